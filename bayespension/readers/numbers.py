"""Numbers as they are written: which mark is the decimal one is shown, never guessed."""

import re
from collections.abc import Callable

import pandas as pd

from bayespension.readers.money import CURRENCY

MISSING = (
    "",
    ".",
    "..",
    "...",
    "…",
    ":",
    "na",
    "n/a",
    "n.a.",
    "n.d.",
    "nan",
    "#n/a",
    "#n/d",
    "null",
)
NUMBER_LIKE = r"\W*\d[\d\W]*([eE][+-]?\d+)?"
_NINES = [10**digits - less for digits in range(3, 10) for less in (1, 0.1, 0.01)]
_CODES = [-99, -99.9, -99.99, *_NINES, *(-each for each in _NINES)]
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[decimal]} '’][0-9]{{3}})+"
    whole = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?"
    return rf"[+-]?(?:{whole}|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def is_number(text: str) -> bool:
    return len(text) < 50 and re.fullmatch(NUMBER_LIKE, re.sub(CURRENCY, "", text)) is not None


def bare(texts: pd.Series) -> pd.Series:
    """Cells without currency signs, with plain spaces and minus signs."""
    if not texts.str.contains("[^0-9.,-]|[0-9]-$").any():
        return texts
    texts = texts.str.replace("[\u00a0\u2009\u202f]", " ", regex=True)
    texts = texts.str.replace("[−–]", "-", regex=True)
    texts = texts.str.replace(rf"^([(+-]?) *(?:{CURRENCY}) *", r"\1", regex=True)
    texts = texts.str.replace(rf" *(?:{CURRENCY})(\)?)$", r"\1", regex=True).str.strip()
    # Accounts write a negative amount in brackets, or with its sign last.
    texts = texts.str.replace(r"^([0-9][0-9., ']*)-$", r"-\1", regex=True)
    return texts.str.replace(r"^\(([0-9][^()]*)\)$", r"-\1", regex=True)


def parse(texts: pd.Series, decimal: str) -> pd.Series:
    """The cells as numbers, given the decimal mark; NaN where a cell is not one."""
    digits = texts.where(texts.str.fullmatch(_pattern(decimal)))
    digits = digits.str.replace(f"[{_OTHER_MARK[decimal]} '’]", "", regex=True)
    return digits.str.replace(",", ".").astype("float64[pyarrow]").astype(float)


def marks_shown(texts: pd.Series) -> set[str]:
    """The decimal marks that some cell can only be read with: `3,4` shows one, `3,400` none."""
    fits = {mark: texts.str.fullmatch(_pattern(mark)) for mark in _OTHER_MARK}
    return {mark for mark, other in _OTHER_MARK.items() if (fits[mark] & ~fits[other]).any()}


def likely_codes(values: pd.Series) -> pd.Series:
    """Values such as 99999, where they are far beyond the others or the commonest of all."""
    found = values.isin(_CODES)
    if not found.any():
        return found
    others, times = values[~found], values[found].value_counts()
    commonest = times.index[times > max([2, *others.value_counts().head(1)])]
    return found & ((values.abs() > 1.5 * others.abs().max()) | values.isin(commonest))


def decimal_mark(
    texts: pd.Series, stated: str | None, point_is_decimal: bool, elsewhere: Callable[[], set[str]]
) -> tuple[str, pd.Series, str]:
    """A column's decimal mark; or else the cells that leave it in doubt, and why.

    `elsewhere` gives the marks that the table's other columns show.
    """
    none = pd.Series(False, index=texts.index)
    marked = texts.str.contains("[.,]")
    if stated or not marked.any():
        return stated or ".", none, ""
    commas = texts.str.contains(",", regex=False)
    shown = marks_shown(texts[marked])
    if len(shown) == 2:
        return ".", commas, "mixes decimal commas with decimal points. Use one kind."
    if shown:
        return shown.pop(), none, ""
    doubtful = marked & parse(texts, ".").notna()
    shown = elsewhere() if doubtful.any() else {"."}
    if len(shown) == 1:
        return shown.pop(), none, ""
    if point_is_decimal and not shown and not commas.any():
        return ".", none, ""
    return (
        ".",
        doubtful,
        "could hold a decimal mark or a thousands separator. Say which is the decimal mark: "
        '{ file = "…", decimal = "," } or decimal = ".".',
    )
