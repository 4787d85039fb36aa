"""Yearly series: rates as fractions, and counts by sex."""

from typing import Literal

import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.readers.source import Source
from bayespension.readers.table import Table, open_table
from bayespension.readers.text import plain

Unit = Literal["percent", "fraction"]

# Few yearly rates are typically above 30% or below 0.3%, so the median size betrays the unit.
_UNIT_BOUNDARY = 0.3


def read_rates(source: Source, name: str, unit: Unit | None) -> pd.Series:
    """A yearly rate as a fraction, indexed by every year of its span; NaN where missing."""
    table = open_table(source)
    column = value_column(table, name, keys=("year",))
    rates = _by_keys(table, pd.DataFrame({"year": table.years()}), fractions(table, column, unit))
    return rates.reindex(range(rates.index.min(), rates.index.max() + 1)).rename(name)


def read_counts(source: Source, name: str) -> pd.Series:
    """A yearly count, indexed by year and sex. Missing values are left out."""
    table = open_table(source)
    column = value_column(table, name, keys=("year", "sex", "age"))
    keys = pd.DataFrame({"year": table.years(), "sex": table.sexes()})
    return _by_keys(table, keys, table.numbers(column, optional=True)).rename(name)


def value_column(table: Table, name: str, keys: tuple[str, ...]) -> str:
    """The column called `name` or `value`, or else the only numeric one besides the keys."""
    for candidate in (name, "value"):
        if table.has(candidate):
            return candidate
    numeric = table.other_numeric_columns(keys)
    if len(numeric) != 1:
        raise InputError(
            f"{table.name}: cannot tell which column holds {name}, among "
            f"{listing(numeric or table.cells.columns)}. Say which: "
            f'{{ file = "{table.name}", columns = {{ {name} = "its header" }} }}.'
        )
    return numeric[0]


def fractions(
    table: Table, column: str, unit: Unit | None, remedy: str = 'Set unit = "percent".'
) -> pd.Series:
    """A column of rates as fractions. A unit that the values contradict is an error."""
    values = table.numbers(column, optional=True, signed=True, suffix="%")
    signs = table.texts(column).str.endswith("%")
    if signs.any():
        table.refuse(values.notna() & ~signs, column, "lacks the % sign of other rows. Add it.")
        unit = "percent"
    elif unit is None:
        header = plain(table.source.columns.get(column, column))
        unit = "percent" if {"percent", "pct"} & set(header.split("_")) else "fraction"
    sizes = values[values != 0].abs()
    typical = sizes.median()
    if unit == "percent":
        if not signs.any() and typical < _UNIT_BOUNDARY and sizes.max() < 1:
            raise InputError(
                f"{table.name}, column '{column}': a typical value is {typical:g}, too small for "
                'a percentage. If these are fractions, set unit = "fraction".'
            )
        values = values / 100
    else:
        suspect = values.abs() > (_UNIT_BOUNDARY if typical > _UNIT_BOUNDARY else 1)
        table.refuse(suspect, column, f"is too large for a fraction. {remedy}")
    table.refuse(values <= -1, column, "is a fall of 100% or more. Correct it.")
    if values.abs().median() > 2 * _UNIT_BOUNDARY:
        raise InputError(
            f"{table.name}, column '{column}': a typical value is {typical:g}%, which looks like "
            "an index level. Give yearly rates of change."
        )
    # Rounding makes 3.8 percent and 0.038 the same number, and so the same fit.
    return values.round(12)


def _by_keys(table: Table, keys: pd.DataFrame, values: pd.Series) -> pd.Series:
    if not table.source.add_up:
        table.require_unique(
            keys, 'Keep one, or pick a series with where = { column = "value" }, or set add_up.'
        )
    totals = values.groupby([keys[key] for key in keys]).sum(skipna=False).dropna()
    if totals.empty:
        raise InputError(f"{table.name}: every value is missing. Check the file.")
    return totals
