"""Bands of age or service, such as "Under 25", "10-14" and "65+", spread over single years."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bayespension.errors import note
from bayespension.readers.cells import per_distinct
from bayespension.readers.table import Table
from bayespension.spec import OLDEST_AGE

YOUNGEST_ENTRY = 14
OPEN_WIDTH = 5
_USUAL_ENTRY = 18
_BAND_COLUMNS = {"age": "age_band", "seniority": "service_band"}
_FORMS: tuple[tuple[str, Callable[..., tuple[int, int]]], ...] = (
    (r"y?(\d+)(?:\.0+)?", lambda only: (only, only)),
    (r"y?(\d+) ?(?:-|–|—|to|a) ?(\d+)", lambda low, high: (low, high)),
    (r"(?:under|below|less than|meno di|<|y_lt) ?(\d+)", lambda end: (end - OPEN_WIDTH, end - 1)),
    (r"(?:up to|fino a|<=|≤) ?(\d+)", lambda end: (end - OPEN_WIDTH + 1, end)),
    (r"(?:over|above|more than|oltre|>) ?(\d+)", lambda end: (end + 1, end + OPEN_WIDTH)),
    (r"(?:>=|≥|y_ge) ?(\d+)", lambda low: (low, low + OPEN_WIDTH - 1)),
    (
        r"(\d+) ?(?:\+|(?:&|and|or|e) (?:up|over|above|more|older|oltre|più))",
        lambda low: (low, low + OPEN_WIDTH - 1),
    ),
)
_CLOSED_FORMS = 2


def band_end(table: Table, key: str, end: str) -> pd.Series:
    """The `low` or `high` end of each row's age or seniority, which may be a band."""
    column = _column_of(table, key)
    if table.column(column).dtype.kind in "iuf":
        return table.integers(column, 0, OLDEST_AGE) if end == "low" else table.column(column)
    texts = table.texts(column)
    ends = per_distinct(
        texts,
        lambda each: each.map(lambda text: _band(" ".join(text.split()))[end == "high"]).astype(
            float
        ),
    )
    if end == "low":
        problem = (
            f"is not a whole number up to {OLDEST_AGE}, or a band such as 25-29 or 65+. Correct it."
        )
        table.refuse(ends.isna(), column, problem)
        if opened := [text for text in texts.unique() if _band(text)[2]]:
            note(f"{table.name}: {', '.join(opened)} in {column} taken as {OPEN_WIDTH} years wide.")
    return ends


def spread_bands(table: Table, people: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Share each row's count equally among its years, leaving out unlikely ages at entry."""
    rows = people
    for key in keys:
        low, high = (rows[f"{key}_{end}"].to_numpy(int) for end in ("low", "high"))
        width = high - low + 1
        rows = rows.iloc[np.repeat(np.arange(len(rows)), width)].drop(
            columns=[f"{key}_low", f"{key}_high"]
        )
        rows.insert(
            keys.index(key) + 1,
            key,
            np.arange(len(rows)) - np.repeat(width.cumsum() - width - low, width),
        )
    if "seniority" in keys:
        entry = rows["age"] - rows["seniority"]
        latest = entry if len(rows) == len(people) else entry.groupby(level=0).transform("max")
        table.refuse(
            (latest < YOUNGEST_ENTRY)[~latest.index.duplicated()],
            _column_of(table, "seniority"),
            f"means entry before age {YOUNGEST_ENTRY}. Give seniority in years, and check the age.",
        )
        rows = rows[entry >= np.minimum(latest, _USUAL_ENTRY)]
    if len(rows) == len(people):
        return rows
    return rows.assign(count=rows["count"] / rows.groupby(level=0)["count"].transform("size"))


def _column_of(table: Table, key: str) -> str:
    return _BAND_COLUMNS[key] if table.has(_BAND_COLUMNS[key]) and not table.has(key) else key


def _band(text: str) -> tuple[float, float, bool]:
    """The two ends, and whether one of them is assumed."""
    words = re.sub(r" *\b(?:years?|yrs|ann[oi])\b", "", text.lower()).strip()
    for number, (pattern, ends) in enumerate(_FORMS):
        if found := re.fullmatch(pattern, words):
            low, high = ends(*map(int, found.groups()))
            if max(low, 0) <= min(high, OLDEST_AGE):
                return max(low, 0), min(high, OLDEST_AGE), number >= _CLOSED_FORMS
    return np.nan, np.nan, False
