"""Cells of any type as text, at a cost that depends on how many of them differ."""

import datetime
from collections.abc import Callable

import pandas as pd


class Percent(float):
    """A spreadsheet number that is displayed with a % sign; its value is the displayed one."""


class Money(float):
    """A spreadsheet number that is displayed with a currency's sign."""

    currency: str

    def __new__(cls, value: float, currency: str = "") -> "Money":
        amount = super().__new__(cls, value)
        amount.currency = currency
        return amount


class Doubtful(str):
    """A workbook's cell that cannot be trusted, which matters only if it is read."""

    problem = ""


def text_of(cell: object) -> str:
    if isinstance(cell, str):
        return str(cell.strip())
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, Percent):
        return f"{cell:.15g}%"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell).strip()


def as_texts(cells: pd.Series) -> pd.Series:
    """Trimmed text, empty where a cell is missing."""
    if isinstance(cells.dtype, pd.StringDtype):
        return cells.astype(str).fillna("").str.strip()
    if cells.dtype == object:
        # Not by distinct value: 1, True and Percent(1) are equal, but read differently.
        return pd.Series(map(text_of, cells.to_numpy()), index=cells.index, dtype=str)
    return per_distinct(cells, lambda distinct: as_texts(distinct.astype(object)))


def per_distinct(cells: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """`convert(cells)`, computed once for each distinct value."""
    codes, distinct = cells.factorize(use_na_sentinel=False)
    return pd.Series(convert(pd.Series(distinct)).array.take(codes), index=cells.index)
