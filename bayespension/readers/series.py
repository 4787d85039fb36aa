"""Yearly series: rates as fractions, and counts by sex."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.annual import (
    dates_within_years,
    in_one_frequency,
    make_annual,
    require_method,
)
from bayespension.readers.opening import reading
from bayespension.readers.plausible import note_run_of_zeros
from bayespension.readers.selection import label_columns, require_one_series
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import (
    DIVISORS,
    SUMMARY,
    multiple_in,
    plain,
    scale_in,
    scale_in_title,
)

Unit = Literal["percent", "fraction", "factor"]

# Few yearly rates are typically above 30% or below 0.3%, so the median size betrays the unit.
_UNIT_BOUNDARY = 0.3
# Share markets often move by a third in a year, and have more than doubled.
_EQUITY_LIMITS = 0.6, 5
# Interest is the exception: 0.05 has been both 5% and 0.05%.
_INTEREST = re.compile(r"interes|yield|euribor|libor|eonia|sofr|fedfunds|policy_rate|^dgs\d")
_FACTORS = 0.5, 1.7
_PERIOD_KEYS = ("year", "month", "quarter")
_STATE_UNIT = 'Set unit = "percent" or unit = "fraction".'


def read_rates(source: Source, name: str, unit: Unit | None) -> pd.Series:
    """A yearly rate as a fraction, indexed by every year of its span; NaN where missing."""
    with reading(source, totals_in=("year",), series=True) as table:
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
        values = fractions(table, column, unit, role=name)
    rates = _yearly(table, keys, values)
    if dates is None and len(ends := keys["year"][~keys["year"].between(*rates.index[[0, -1]])]):
        note(f"{table.name}: left out {listing(sorted(set(ends)))}, as missing.")
    rates = rates.reindex(pd.RangeIndex(rates.index.min(), rates.index.max() + 1, name="year"))
    if source.growth:
        rates = (rates / rates.shift() - 1).iloc[1:]
        if rates.isna().all():
            raise InputError(f"{table.name}: growth needs the levels of two years running.")
    if (source.growth or per_period) and rates.abs().median() > _UNIT_BOUNDARY:
        raise InputError(
            f"{table.name}, column '{table.header(column)}': gives a typical yearly rate of "
            f"{rates.abs().median():.0%}. Check `unit`, `annual` and `growth`."
        )
    if len(gaps := rates.index[rates.isna()]):
        note(f"{table.name}: has no value for {listing(gaps)}; read as missing.")
    if name != "equity" and len(extreme := rates.index[rates.abs() > 2 * _UNIT_BOUNDARY]):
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
    with reading(source, totals_in=("year",), series=True) as table:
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
    if (word := multiple_in(table.header(column))) and not table.factor(column):
        note(f"{table.name}: its header says '{word}', but the figures are read as written.")
    if table.has("unit_mult"):
        powers = table.numbers("unit_mult", optional=True, signed=True).fillna(0)
        table.refuse(powers.abs() > 15, "unit_mult", "is not a power of ten in use. Correct it.")
        values = values * 10**powers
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
    return years


def value_column(table: Table, name: str, keys: tuple[str, ...]) -> str:
    """The column called `name` or `value`, or else the only numeric one besides the keys."""
    for candidate in (name, "value"):
        if table.has(candidate):
            return candidate
    numeric = table.other_numeric_columns(keys)
    if len(numeric) != 1:
        raise InputError(
            f"{table.name}: cannot tell which column holds {name}, among "
            f"{listing(map(table.header, numeric or table.cells.columns))}. Say which: "
            f'{{ file = "{table.name}", columns = {{ {name} = "its header" }} }}.'
        )
    return numeric[0]


def fractions(
    table: Table,
    column: str,
    unit: Unit | None,
    remedy: str = 'Set unit = "percent".',
    role: str = "",
) -> pd.Series:
    """A column of rates as fractions. A unit that the values contradict is an error."""
    values, known, signs = _with_unit(table, column, unit)
    place = f"{table.name}, column '{table.header(column)}'"
    sizes = values[values != 0].abs()
    typical = sizes.median()
    interest = any(_INTEREST.search(plain(text)) for text in (role, table.header(column)))
    interest |= bool(unit) and role in ("short_rate", "long_rate")
    boundary, largest = _EQUITY_LIMITS if role == "equity" else (_UNIT_BOUNDARY, 1)
    as_factors = not signs and sizes.between(*_FACTORS).all() and abs(typical - 1.05) < 0.2
    if known == "factor":
        table.refuse(
            ~values.between(0, 5) & values.notna(), column, "is no growth factor. Check `unit`."
        )
        if not 0.7 < typical < 1.5:
            raise InputError(
                f"{place}: a typical value, {typical:g}, is no growth factor. {_STATE_UNIT}"
            )
        values = values - 1
    elif as_factors and known != "percent" and role:
        raise InputError(
            f"{place}: its values lie around 1, as growth factors do. If 1.07 is a rise of 7%, set "
            'unit = "factor"; if it is one of 1.07%, set unit = "percent".'
        )
    elif known == "percent":
        if as_factors and role and len(sizes) > 2:
            note(
                f"{place}: is read as percent, but its values lie around 1, as growth factors do. "
                'If 1.07 is a rise of 7%, set unit = "factor".'
            )
        if not signs and typical < _UNIT_BOUNDARY and sizes.max() < 1:
            if not (interest and unit):
                raise InputError(
                    f"{place}: a typical value is {typical:g}, too small for a percentage. If "
                    'these are fractions, set unit = "fraction"; if not, write them with % signs.'
                )
            note(f"{place}: read as percent, so a typical rate is only {typical:g}%.")
        values = values / 100
    else:
        suspect = values.abs() > (boundary if typical > boundary else largest)
        table.refuse(suspect, column, f"is too large for a fraction. {remedy}")
        high = role != "equity" and typical > (0.2 if (values < 0).any() else 0.12)
        if role and known is None and (interest or high) and len(sizes):
            raise InputError(
                f"{place}: a typical value, {typical:g}, could be {typical:g}% or "
                f"{100 * typical:g}%. {_STATE_UNIT}"
            )
    table.refuse(
        values <= -1, column, "is a fall of 100% or more. Correct it, or list it as `missing`."
    )
    if values.count() and values.abs().median() > 2 * _UNIT_BOUNDARY:
        raise InputError(
            f"{place}: a typical value is {typical:g}%, which looks like an index level. "
            "Set growth = true to read its yearly rate of change."
        )
    # Rounding makes 3.8 percent and 0.038 the same number, and so the same fit.
    return values.round(12)


def stated_fractions(table: Table, column: str, signed: bool = False) -> pd.Series:
    """Rates that are fractions, unless their cell, header or title says otherwise."""
    values, signs = (
        table.numbers(column, suffix="%", signed=signed),
        table.texts(column).str.contains("%"),
    )
    scale = scale_in(table.header(column))
    if not (scale or signs.any() or table.factor(column)) and (
        scale := scale_in_title(table.title)
    ):
        note(f"{table.name}: is read as {scale}, as its title says.")
    return values / np.where(signs, 100, DIVISORS[scale or "fraction"])


def _with_unit(table: Table, column: str, unit: Unit | None) -> tuple[pd.Series, Unit | None, bool]:
    """The numbers as written, their unit if anything states it, and whether % signs do."""
    values = table.numbers(column, optional=True, signed=True, suffix="%")
    signs = table.texts(column).str.contains("%", regex=False)
    if signs.any():
        table.refuse(values.notna() & ~signs, column, "lacks the % sign of other rows. Add it.")
        return values, "percent", True
    labels = [table.header(column)]
    if table.has("indicator_name") and table.texts("indicator_name").nunique() == 1:
        labels.append(table.texts("indicator_name").iloc[0])
    if smaller := set(map(scale_in, labels)) - {None, "percent"}:
        return values * 100 / DIVISORS[str(smaller.pop())], "percent", True
    return values, unit or ("percent" if "percent" in map(scale_in, labels) else None), False


def _period_rates(table: Table, column: str, unit: Unit | None) -> pd.Series:
    """Rates over a day or month, which are too small for their size to show the unit."""
    values, unit, _ = _with_unit(table, column, unit)
    if unit is None:
        raise InputError(f"{table.name}: does not say the unit of its rates. {_STATE_UNIT}")
    if unit == "percent":
        if values.abs().max() < 0.15:
            note(f"{table.name}: read as percent, so no period's rate reaches 0.15%. Check `unit`.")
        elif abs(values.median() - 1) < 0.03 and values.std() < 0.08:
            note(
                f'{table.name}: read as percent. If these are growth factors, set unit = "factor".'
            )
        values = values / 100
    values -= unit == "factor"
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
