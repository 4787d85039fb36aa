"""Yearly series: rates as fractions, and counts by sex."""

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.amounts import require_units
from bayespension.readers.annual import (
    dates_within_years,
    in_one_frequency,
    make_annual,
    require_method,
)
from bayespension.readers.opening import Kind, reading
from bayespension.readers.plausible import note_run_of_zeros
from bayespension.readers.selection import label_columns, require_one_series, value_column
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.units import (
    STATE_UNIT,
    UNIT_BOUNDARY,
    Unit,
    market_fractions,
    require_yearly,
    written_rates,
)
from bayespension.readers.vocabulary import SUMMARY

SERIES = Kind(options=("annual", "growth", "add_up", "unit"), totals_in=("year",))
_COUNTS = Kind(options=("annual", "growth", "add_up"), totals_in=("year",))
_LAST_YEAR = 2500
_PERIOD_KEYS = ("year", "month", "quarter")


def read_rates(source: Source, name: str, unit: Unit | None) -> pd.Series:
    """A yearly rate as a fraction, indexed by every year of its span; NaN where missing."""
    with reading(source, SERIES) as table:
        return _rates_of(table, name, unit)


def _rates_of(table: Table, name: str, unit: Unit | None) -> pd.Series:
    table.column("year")
    source, column = table.source, value_column(table, name, keys=_PERIOD_KEYS)
    table = in_one_frequency(table, column)
    dates = dates_within_years(table)
    keys = _one_series(table, column, dates)
    per_period = dates is not None and source.annual in ("compound", "sum")
    if source.growth:
        values = table.numbers(column, optional=True, signed=True)
        table.refuse(values <= 0, column, "is not a level, so has no growth. Remove `growth`.")
    elif per_period:
        values = _period_rates(table, column, unit)
    else:
        if dates is None:
            require_yearly(table, column, by_title=False)
        values = market_fractions(table, column, unit, role=name)
    rates = _yearly(table, keys, values)
    if dates is None and len(ends := keys["year"][~keys["year"].between(*rates.index[[0, -1]])]):
        note(f"{table.name}: left out {listing(sorted(set(ends)))}, as missing.")
    rates = rates.reindex(pd.RangeIndex(rates.index.min(), rates.index.max() + 1, name="year"))
    if source.growth:
        rates = (rates / rates.shift() - 1).iloc[1:]
        if rates.isna().all():
            raise InputError(f"{table.name}: growth needs the levels of two years running.")
    if (source.growth or per_period) and rates.abs().median() > UNIT_BOUNDARY:
        raise InputError(
            f"{table.name}, column '{table.header(column)}': gives a typical yearly rate of "
            f"{rates.abs().median():.0%}. Check `unit`, `annual` and `growth`."
        )
    if len(gaps := rates.index[rates.isna()]):
        note(f"{table.name}: has no value for {listing(gaps)}; read as missing.")
    if name != "equity" and len(extreme := rates.index[rates.abs() > 2 * UNIT_BOUNDARY]):
        note(f"{table.name}: the rate exceeds 60% in size in {listing(extreme)}. Check it.")
    of_returns = name in ("returns", "equity", "bonds") or table.find(column) == "returns"
    if of_returns and dates is not None and source.annual in ("mean", "last") and not source.growth:
        note(
            f'{table.name}: annual = "{source.annual}" takes each value for a yearly return. '
            'If it is that of its own period, set annual = "compound".'
        )
    note_run_of_zeros(table.name, rates, f"'{table.header(column)}'")
    return rates.round(12).rename(name)


def read_counts(source: Source, name: str) -> pd.Series:
    """A yearly count, indexed by year and sex. Missing values are left out."""
    with reading(source, _COUNTS) as table:
        return _counts_of(table, name)


def _counts_of(table: Table, name: str) -> pd.Series:
    source = table.source
    if source.growth or source.annual == "compound":
        raise InputError(f'{table.name}: counts take neither `growth` nor annual = "compound".')
    table.column("year")
    column = value_column(table, name, keys=(*_PERIOD_KEYS, "sex", "age"))
    table = in_one_frequency(table, column)
    dates = dates_within_years(table)
    read = table.gather(sex=table.sexes, value=lambda: table.numbers(column, optional=True))
    keys = _one_series(table, column, dates, sex=read["sex"])
    values = read["value"]
    if table.has("unit_mult"):
        powers = table.numbers("unit_mult", optional=True, signed=True).fillna(0)
        table.refuse(powers.abs() > 15, "unit_mult", "is not a power of ten in use. Correct it.")
        values = values * 10**powers
    elif name != "index":  # whose scale is of no account
        require_units(table, column)
    if values.isna().any() and values.notna().any() and dates is None:
        note(f"{table.name}: left out {listing(keys['year'][values.isna()].unique())}, as missing.")
    counts = _yearly(table, keys, values).rename(name)
    note_run_of_zeros(table.name, counts.groupby("year").sum(), f"'{table.header(column)}'")
    return counts


def calendar_years(table: Table) -> pd.Series:
    years = table.years()
    if table.source.table is None:  # from Python, a Series may well count from 0
        remedy = "Write all four digits, or add them: shift = { year = 2000 }."
        table.refuse(years < 100, "year", f"is no calendar year. {remedy}")
        table.refuse(
            years > _LAST_YEAR, "year", "is no calendar year. Remove it, if it is a total."
        )
    return years


def _period_rates(table: Table, column: str, unit: Unit | None) -> pd.Series:
    """Rates over a day or month, which are too small for their size to show the unit."""
    values, divisor, _ = written_rates(table, column, unit)
    if divisor is None:
        raise InputError(f"{table.name}: does not say the unit of its rates. {STATE_UNIT}")
    if divisor == 100:
        if values.abs().max() < 0.15:
            note(f"{table.name}: read as percent, so no period's rate reaches 0.15%. Check `unit`.")
        elif abs(values.median() - 1) < 0.03 and values.std() < 0.08:
            note(
                f'{table.name}: read as percent. If these are growth factors, set unit = "factor".'
            )
    values = values / divisor - (divisor == 1 and "factor" in (unit, table.source.unit))
    table.refuse(values.abs() >= 1, column, "is a change of 100% or more. Check it, and `unit`.")
    return values


def _one_series(
    table: Table, column: str, dates: pd.Series | None, **others: pd.Series
) -> pd.DataFrame:
    """Each row's year or date and other keys, which only `add_up` allows to repeat."""
    keys = pd.DataFrame({"year": calendar_years(table) if dates is None else dates, **others})
    if table.source.add_up:
        for label in label_columns(table, keys, [column]):
            totals = table.texts(label).str.fullmatch(SUMMARY, case=False)
            table.refuse(totals, label, "would be added to its own parts. Choose with `where`.")
    else:
        require_one_series(table, keys, [column, *_PERIOD_KEYS], " To sum them, set add_up = true.")
    if dates is not None:
        require_method(table)
    for flag in ("obs_flag", "obs_status"):
        if table.has(flag) and (flagged := ~table.texts(flag).isin(["", "A"])).any():
            marks = (table.texts("year") + " (" + table.texts(flag) + ")")[flagged]
            note(f"{table.name}: the publisher flags {listing(marks.unique())}.")
    return keys


def _yearly(table: Table, keys: pd.DataFrame, values: pd.Series) -> pd.Series:
    totals = values.groupby([keys[key] for key in keys]).sum(skipna=False)
    if totals.isna().all():
        raise InputError(f"{table.name}: every value is missing. Check the file.")
    if keys["year"].dtype.kind != "M":
        return totals.dropna()
    if "sex" not in keys:
        return make_annual(table, totals.index.to_series(), totals)
    by_sex = {
        sex: make_annual(table, part.index.get_level_values("year").to_series(), part)
        for sex, part in totals.groupby("sex")
    }
    return pd.concat(by_sex, names=["sex"]).swaplevel().sort_index()


def read_counts_by_sex(source: Source, name: str) -> pd.DataFrame:
    """A yearly count with a column for each sex, or `total` where there is no other."""
    counts = read_counts(source, name).unstack("sex")
    return counts if len(counts.columns) == 1 else counts.drop(columns="total", errors="ignore")
