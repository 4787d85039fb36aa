"""Years, months, quarters and dates as they are written."""

import datetime
import re
from collections.abc import Iterable

import pandas as pd

_MONTHS = (
    "jan gen ene, feb fév, mar mär mrz mrt, apr avr abr, may mag mai mei, jun giu, jul lug, "
    "aug ago aoû, sep set, oct ott okt, nov, dec dic déc dez"
)
_MONTH = {word: n for n, words in enumerate(_MONTHS.split(","), 1) for word in words.split()}
_Y = "(?P<y>[12][0-9]{3})"
_TIME = r"(?:[ t][0-9]{1,2}[:.][0-9]{2}[0-9:.+z -]*(?:[ap]m)?)?"
_NAME = r"(?P<name>[a-zäéû]{3})[a-zäéû]*\.?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:fy ?|yr|≤ ?)?{_Y}(?:[.,]0+|\*+|\+| ?\([a-z]\)| \[yr[0-9]{{4}}\])?",
        rf"{_Y}[-/.](?P<m>[0-9]{{1,2}})[-/.](?P<d>[0-9]{{1,2}}){_TIME}",
        rf"{_Y}(?P<m>[01][0-9])(?P<d>[0-3][0-9])?",
        rf"(?P<a>[0-9]{{1,2}})[-/.](?P<b>[0-9]{{1,2}})[-/.]{_Y}{_TIME}",
        rf"{_Y}(?:[-/]|-?m)(?P<m>[0-9]{{1,2}})",
        rf"(?P<m>[0-9]{{1,2}})[-/]{_Y}",
        rf"{_Y}[- ]?[qt](?P<q>[1-4])",
        rf"[qt](?P<q>[1-4])[- ]{_Y}",
        rf"(?:(?P<d>[0-9]{{1,2}})[-. ]{{0,2}})?{_NAME}[- ]?{_Y}",
        rf"{_Y}[- ]{_NAME}",
        rf"{_NAME} (?P<d>[0-9]{{1,2}}),? {_Y}",
    )
]
_SPLIT_YEAR = re.compile(rf"(?:fy ?)?{_Y} ?[-/–] ?(?P<next>[0-9]{{2}}|[0-9]{{4}})")


def split_year(text: str) -> int | None:
    """2020 for `2020/21` or `2020-2021`."""
    match = _SPLIT_YEAR.fullmatch(text.lower())
    if match and str(int(match["y"]) + 1).endswith(match["next"]):
        return int(match["y"])
    return None


def year_of(text: str) -> int | None:
    """The year of a period, which needs no choice between day first and month first."""
    if year := split_year(text):
        return year
    parts = _parts(text)
    if parts and (_date(parts, True) or _date(parts, False)):
        return int(parts["y"])
    return None


def year_headers(headers: Iterable[str]) -> list[str]:
    """The headers that are years or other periods, if there are several."""
    found = [header for header in headers if 1700 < (year_of(header) or 0) < 2300]
    return found if len(found) > 1 else []


def frequency_of(text: str) -> str:
    parts = _parts(text)
    if split_year(text) or len(parts) < 2:
        return "yearly"
    return "quarterly" if "q" in parts else "daily" if {"a", "d"} & set(parts) else "monthly"


def has_short_year(text: str) -> bool:
    """Such as FY20, Jan-20 or 31/12/20."""
    day = "[0-9]{1,2}[-/. ]"
    short = rf"(?:fy ?|(?:{day})?{_NAME}[- ']+|{day}{day}|q[1-4][- ])[0-9]{{2}}"
    return re.fullmatch(short, text.lower()) is not None


def dates_of(texts: pd.Series, day_first: bool) -> pd.Series:
    """The day of each date, or the first of each month or quarter; NaT for anything else."""
    days = {}
    for text in texts.unique():
        parts = _parts(text)
        days[text] = _date(parts, day_first) if len(parts) > 1 else None
    return pd.to_datetime(texts.astype(object).map(days))


def _parts(text: str) -> dict[str, str]:
    for form in _FORMS:
        if match := form.fullmatch(text.lower()):
            return {part: value for part, value in match.groupdict().items() if value}
    return {}


def _date(parts: dict[str, str], day_first: bool) -> datetime.date | None:
    day, month = int(parts.get("d", 1)), int(parts.get("m", 1))
    if "a" in parts:
        day, month = (int(parts[part]) for part in ("ab" if day_first else "ba"))
    elif "q" in parts:
        month = 3 * int(parts["q"]) - 2
    elif "name" in parts:
        month = _MONTH.get(parts["name"], 0)
    try:
        return datetime.date(int(parts["y"]), month, day)
    except ValueError:
        return None
