"""Numbers as they are written: which mark is the decimal one is shown, never guessed."""

import pandas as pd

MISSING = ("", ".", "..", ":", "na", "n/a", "nan", "#n/a", "null")
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER_MARK[decimal]} '’]\d{{3}})+"
    return rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


def bare(texts: pd.Series) -> pd.Series:
    """Cells without currency signs, with plain spaces and minus signs."""
    spaced = texts.str.replace("[\u00a0\u202f]", " ", regex=True).str.replace("−", "-")
    return spaced.str.replace("[€$£]", "", regex=True).str.strip()


def parse(texts: pd.Series, decimal: str) -> pd.Series:
    """The cells as numbers, given the decimal mark; NaN where a cell is not one."""
    digits = texts.where(texts.str.fullmatch(_pattern(decimal)))
    digits = digits.str.replace(f"[{_OTHER_MARK[decimal]} '’]", "", regex=True)
    return digits.str.replace(",", ".").astype(float)


def marks_shown(texts: pd.Series) -> set[str]:
    """The decimal marks that some cell can only be read with: `3,4` shows one, `3,400` none."""
    fits = {mark: texts.str.fullmatch(_pattern(mark)) for mark in _OTHER_MARK}
    return {mark for mark, other in _OTHER_MARK.items() if (fits[mark] & ~fits[other]).any()}
