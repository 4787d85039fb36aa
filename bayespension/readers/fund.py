"""A fund's own tables: pay, conversion coefficients, cash flows and history."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import unused
from bayespension.readers.amounts import yearly_amounts
from bayespension.readers.opening import Kind, reading
from bayespension.readers.plausible import note_odd_amounts, note_run_of_zeros, note_unusual
from bayespension.readers.selection import value_column
from bayespension.readers.series import calendar_years
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.units import market_fractions
from bayespension.readers.vocabulary import plain
from bayespension.spec import OLDEST_AGE

_HISTORY = ("fund_value", "contributions", "benefits", "expenses", "actives", "pensioners")
_LARGEST_RISE, _LEAP = 0.3, 50
_CASH_FLOWS = Kind(concerns=unused.Concerns((unused.unit, unused.flow)))


def read_pay(
    source: Source, bases: Sequence[str] | None, optional: Sequence[str] = ()
) -> pd.DataFrame:
    """Mean yearly pay by sex and by age or seniority, a column for each contribution base.

    With `bases` None, every column of figures is one.
    """
    with reading(source, Kind(("age", "seniority"))) as table:
        if table.has("age") and table.has("seniority"):
            raise InputError(f"{table.name}: has both age and seniority. Give a pay scale by one.")
        key = "seniority" if table.has("seniority") else "age"
        if bases is None:
            mapped = [name for name in source.columns if name not in (key, "sex")]
            bases = [*mapped, *table.other_numeric_columns((key, "sex", "year", "count"))]
        bases = list(dict.fromkeys([*bases, *filter(table.has, optional)]))
        pay = table.gather(
            sex=table.sexes,
            **{key: partial(table.integers, key, 0, OLDEST_AGE)},
            **{base: partial(yearly_amounts, table, base) for base in bases},
        )
    table.require_unique(pay[["sex", key]])
    ordered = pay.sort_values(["sex", key])
    for base in bases:
        table.refuse(pay[base] == 0, base, "cannot be a point on a pay scale. Remove the row.")
        ends = ordered.groupby("sex")[base]
        if pay[base].max() < _LARGEST_RISE or (ends.last() < 0.6 * ends.first()).any():
            note(
                f"{table.name}: '{table.header(base)}' is read as levels of pay, but looks like "
                "yearly rises. If so, give it as fund.pay_rises.table, with a column `rise`."
            )
        else:
            note_odd_amounts(table, base, pay[base])
    return ordered.reset_index(drop=True)


def read_conversion(source: Source) -> pd.Series:
    """First yearly pension per unit of notional account, by age at retirement."""
    with reading(source, Kind(("age",), "coefficient", ("unit",))) as table:
        ages = table.ages()
        table.require_unique(ages.to_frame("age"))
        column = value_column(table, "coefficient", keys=("age",))
        coefficients = market_fractions(table, column, unit=None)
    table.refuse(~(coefficients > 0), column, "is not a positive coefficient. Correct it.")
    note_unusual(table, column, coefficients, "coefficient")
    return coefficients.set_axis(ages).sort_index().rename("coefficient")


def read_cash_flows(source: Source) -> pd.DataFrame:
    """Yearly contributions, benefits and, if given, expenses, all as positive amounts."""
    with reading(source, _CASH_FLOWS) as table:
        names = ["contributions", "benefits", *filter(table.has, ("refunds", "expenses"))]
        if "refunds" in names and (table.texts("refunds") == "").all():
            names.remove("refunds")
        amounts = {name: partial(_flow, table, name) for name in names}
        flows = table.gather(year=partial(calendar_years, table), **amounts)
        table.require_unique(flows[["year"]])
    flows = flows.sort_values("year", ignore_index=True)
    note_run_of_zeros(table.name, flows.set_index("year")[names].sum(axis=1), "every flow")
    return _with_refunds(table, flows)


def read_history(source: Source) -> pd.DataFrame:
    """By year, those of the fund's own past figures that the table has; NaN where missing."""
    with reading(source, Kind()) as table:
        if not (names := list(filter(table.has, (*_HISTORY, "refunds")))):
            raise table.lacking(f"column among {listing(_HISTORY)}", "Rename or map some.")
        columns = {name: partial(_flow, table, name, optional=True) for name in names}
        history = table.gather(year=partial(calendar_years, table), **columns)
        table.require_unique(history[["year"]])
    history = history.sort_values("year", ignore_index=True)
    for name in set(names) & {"fund_value", "contributions", "actives"}:
        note_run_of_zeros(table.name, history.set_index("year")[name], name)
    return _with_refunds(table, history)


def _flow(table: Table, name: str, optional: bool = False) -> pd.Series:
    """Accounts print every outgo as negative."""
    if name in ("actives", "pensioners"):
        values = table.numbers(name, optional=optional, signed=True)
    else:
        values = yearly_amounts(table, name, optional=optional, signed=True)
    if name in ("benefits", "expenses", "refunds") and values.min() < 0 >= values.max():
        note(f"{table.name}: '{table.header(name)}' is negative throughout, and read as paid out.")
        return values.abs()
    if name != "fund_value":
        table.refuse(values < 0, name, "is negative. Give it as a positive amount.")
        leaps = (values > _LEAP * values.shift()) & (values > _LEAP * values.shift(-1))
        lone = leaps & (values.shift() > 0) & (values.shift(-1) > 0)
        table.remark(lone, name, f"is over {_LEAP} times the rows beside it. Check its unit.")
    return values


def _with_refunds(table: Table, flows: pd.DataFrame) -> pd.DataFrame:
    """Refunds of contributions count as benefits."""
    if "refunds" in flows and "benefits" in flows:
        header, refunds = table.header("benefits"), table.header("refunds")
        if plain(header).startswith("total"):
            note(f"{table.name}: '{refunds}' is taken to be part of '{header}'.")
        else:
            note(f"{table.name}: '{refunds}' is added to '{header}'.")
            flows = flows.assign(benefits=flows["benefits"] + flows["refunds"])
    return flows.drop(columns="refunds", errors="ignore")
