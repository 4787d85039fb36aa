"""Ages, bands and terms as they are written: "Y65", "Under 25", "10-14", "65+" and "6 Mo"."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from bayespension.spec import OLDEST_AGE

OPEN_WIDTH = 5
_LONGEST_LABEL = 100
_UNITS = (
    r" *\b(?:(?:years? of )?service|(?:entry|attained|hire|issue) age|age at (?:entry|hire)"
    r"|age[ds]?|years?|yrs|ann[oi]|ans?|jahre?|años|jaar)\b"
)
_IN_A_YEAR = {
    "|y|yrs?|years?|a|ans?|ann[oi]|j|jahre?|años?|jaar": 1,
    "m|mo|mos|mths?|months?|mes[ei]|meses|mois|monate?|maand(en)?": 12,
    "w|wks?|weeks?": 52,
    "d|days?": 365,
}
_UPWARD = (
    r"(?:\+|(?:&|and|or|e|et|und|y|en) "
    r"(?:up|over|above|more|older|oltre|più|plus|älter|mehr|más|ouder|meer))"
)
_BELOW = "under|below|less than|meno di|moins de|unter|menos de|jonger dan|<|y_lt"
_ABOVE = "over|above|more than|oltre|plus de|über|más de|ouder dan|>"
_FORMS: tuple[tuple[str, Callable[..., tuple[int, int]]], ...] = (
    (r"y?(\d+)(?:\.0+)?", lambda only: (only, only)),
    (r"y?(\d+) ?(?:-|–|—|to|a|à|bis|t/m) ?(\d+)", lambda low, high: (low, high)),
    (r"(\d+) (?:to|but) (?:under|less than) (\d+)", lambda low, end: (low, end - 1)),
    (rf"(?:{_BELOW}) ?(\d+)", lambda end: (end - OPEN_WIDTH, end - 1)),
    (r"(?:up to|fino a|<=|≤) ?(\d+)", lambda end: (end - OPEN_WIDTH + 1, end)),
    (r"(\d+) (?:&|and|or) (?:under|below|less|younger)", lambda end: (end - OPEN_WIDTH + 1, end)),
    (rf"(?:{_ABOVE}) ?(\d+)", lambda end: (end + 1, end + OPEN_WIDTH)),
    (r"(?:>=|≥|y_ge) ?(\d+)", lambda low: (low, low + OPEN_WIDTH - 1)),
    (rf"(\d+) ?{_UPWARD}", lambda low: (low, low + OPEN_WIDTH - 1)),
)
_OPEN_ENDS = ("", "", "", "low", "low", "low", "high", "high", "high")


class Band(NamedTuple):
    low: int
    high: int
    open_end: str
    """`low` or `high`, where that end is assumed."""


def band_of(text: str) -> Band | None:
    """An end that is written is given as it is, even beyond the oldest age."""
    words = re.sub(_UNITS, "", " ".join(text.lower().split())).strip()
    if len(words) > _LONGEST_LABEL:  # Python refuses to read thousands of digits
        return None
    if re.fullmatch(r"\d(\.\d+)?e\+?0?[0-2]", words):  # as a spreadsheet may print 25
        words = f"{float(words):g}"
    for (pattern, ends), open_end in zip(_FORMS, _OPEN_ENDS, strict=True):
        if found := re.fullmatch(pattern, words):
            low, high = ends(*map(int, found.groups()))
            if max(low, 0) <= min(high, OLDEST_AGE):
                return Band(
                    max(low, 0), min(high, OLDEST_AGE) if open_end == "high" else high, open_end
                )
    return None


def term_of(text: str, in_a_year: float = 1) -> float | None:
    """In years. A bare number is in units of which a year has `in_a_year`."""
    found = re.fullmatch(
        r"(?:years? ?)?([0-9]{1,5}(?:[.,][0-9]{1,20})?)[ -]?(\w*)\.?", text.lower()
    )
    for words, parts in _IN_A_YEAR.items() if found else ():
        if found and re.fullmatch(words, found[2]):
            # Spreadsheets that add up twelfths print five years as 4.9999998.
            return round(float(found[1].replace(",", ".")) / (parts if found[2] else in_a_year), 6)
    return None


def position_of(label: str) -> float | None:
    """Where an age, a band, a term or a numbered path stands along its axis."""
    if numbered := re.fullmatch(
        r"(?i)(?:path|scen(?:ario)?|trial|sim(?:ulation)?)\W?_?(\d{1,9})", label
    ):
        return int(numbered[1])
    band = band_of(label)
    return band.low if band else term_of(label)


def single_ages(texts: pd.Series) -> pd.Series:
    """Each as `65` or `65+`, where it is one. Life tables write 60–61 for the age 60."""
    texts = texts.str.replace("\u00a0", " ")
    texts = texts.str.replace("(?i)^(Y_LT1|(under|less than) 1( year)?|<1)$", "0", regex=True)
    texts = texts.str.replace(r"^Y_GE(\d+)$", r"\1+", regex=True)
    texts = texts.str.replace(r"^Y(\d+)$", r"\1", regex=True)
    texts = texts.str.replace(rf"(?i)^(\d+){_UNITS}", r"\1", regex=True)
    texts = texts.str.replace(rf"(?i) {_UPWARD}$", "+", regex=True)
    bands = {text: band for text in texts if (band := band_of(text)) and not band.open_end}
    yearly = {text: band.low for text, band in bands.items() if band.high == band.low + 1}
    starts = {band.low for band in bands.values()}
    if any(low + 1 in starts for low in yearly.values()):
        texts = texts.replace({text: str(low) for text, low in yearly.items()})
    return texts
