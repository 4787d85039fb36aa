"""A fund's own tables: members, pensioners, pay, conversion coefficients and cash flows."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.readers.bands import band_end, spread_bands
from bayespension.readers.opening import open_table
from bayespension.readers.panel import covariate, labels
from bayespension.readers.remembered import remembered
from bayespension.readers.series import fractions, value_column
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.spec import OLDEST_AGE

_HISTORY = ("fund_value", "contributions", "benefits", "expenses", "actives", "pensioners")
_KINDS = {
    "retired": "retiree retirement service life",
    "disabled": "disability",
    "survivor": "beneficiary widow widower spouse",
    "deferred": "",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in (kind, *words.split())}

type _Columns = dict[str, Callable[[], pd.Series]]


@remembered
def read_members(
    source: Source,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    pay_bands: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Members: sex, age, seniority, count, the named amounts a head, and their labels.

    Bands of age or service are spread over single years. Like rows are merged, unless an amount
    named in `pay_bands` puts them in different bands of that relative width.
    """
    table = open_table(source)
    amounts = [*required, *(name for name in optional if table.has(name) and name not in required)]
    columns = {name: partial(table.numbers, name) for name in amounts} | _tier_columns(table)

    def state() -> pd.Series:
        states = labels(table, "state")
        table.refuse(states.isna(), "state", "is missing. Fill it in.")
        return states.astype(str)

    if table.has("state"):
        columns["state"] = state
    if table.has("duration"):
        columns["duration"] = partial(covariate, table, "duration")
    people = _people(table, ("age", "seniority"), columns)
    for name, width in (pay_bands or {}).items():
        if name in people:
            people[f"{name} band"] = np.log(people[name].clip(1e-9)) // np.log1p(width)
    return _merged(people, amounts)


@remembered
def read_pensioners(source: Source) -> pd.DataFrame:
    """Pensioners: sex, age, count, the yearly pension of each head, their kind and labels."""
    table = open_table(source)

    def pension() -> pd.Series:
        if table.has("pension") or not table.has("total_pension"):
            return table.numbers("pension")
        return (table.numbers("total_pension") / _counts(table)).where(_counts(table) > 0, 0.0)

    def kind() -> pd.Series:
        if not table.has("kind"):
            return pd.Series("retired", table.cells.index)
        kinds = table.texts("kind").str.lower().map(_KIND_OF)
        table.refuse(kinds.isna(), "kind", f"is not one of {listing(_KINDS)}. Correct it.")
        return kinds

    def share() -> pd.Series:
        shares = table.numbers("share_before")
        table.refuse(shares > 1, "share_before", "is above 1. Give a fraction.")
        return shares

    columns = {"pension": pension, "kind": kind} | _tier_columns(table)
    columns |= {"share_before": share} if table.has("share_before") else {}
    return _merged(_people(table, ("age",), columns), ["pension"])


def _tier_columns(table: Table) -> _Columns:
    columns: _Columns = {
        "tier": lambda: labels(table, "tier").astype(object).fillna("").astype(str),
        "entry_year": partial(table.integers, "entry_year", 1800, 2300),
    }
    return {name: read for name, read in columns.items() if table.has(name)}


@remembered
def read_pay(source: Source, bases: Sequence[str]) -> pd.DataFrame:
    """Mean yearly pay by sex and by age or seniority, a column for each contribution base."""
    table = open_table(source)
    if table.has("age") and table.has("seniority"):
        raise InputError(f"{table.name}: has both age and seniority. Give a pay scale by one.")
    key = "seniority" if table.has("seniority") else "age"
    pay = table.gather(
        sex=table.sexes,
        **{key: partial(table.integers, key, 0, OLDEST_AGE)},
        **{base: partial(table.numbers, base) for base in bases},
    )
    table.require_unique(pay[["sex", key]])
    for base in bases:
        table.refuse(pay[base] == 0, base, "cannot be a point on a pay scale. Remove the row.")
    return pay.sort_values(["sex", key], ignore_index=True)


@remembered
def read_conversion(source: Source) -> pd.Series:
    """First yearly pension per unit of notional account, by age at retirement."""
    table = open_table(source)
    ages = table.ages()
    table.require_unique(ages.to_frame("age"))
    column = value_column(table, "coefficient", keys=("age",))
    coefficients = fractions(table, column, unit=None, remedy='Head it "coefficient_percent".')
    table.refuse(~(coefficients > 0), column, "is not a positive coefficient. Correct it.")
    return coefficients.set_axis(ages).sort_index().rename("coefficient")


def read_cash_flows(source: Source) -> pd.DataFrame:
    """Yearly contributions, benefits and, if given, expenses, all as positive amounts."""
    table = open_table(source)
    flows = table.years().to_frame("year")
    table.require_unique(flows)
    names = ["contributions", "benefits", *(["refunds"] if table.has("refunds") else [])]
    if table.has("expenses"):
        names.append("expenses")
    elif strays := table.other_numeric_columns(["year", *names]):
        raise InputError(
            f"{table.name}: has no column 'expenses', but has '{strays[0]}'. Rename that if it "
            "holds them, or add a column of zeros."
        )
    flows = flows.join(table.gather(**{name: partial(table.numbers, name) for name in names}))
    return _with_refunds(flows).sort_values("year", ignore_index=True)


def read_history(source: Source) -> pd.DataFrame:
    """By year, those of the fund's own past figures that the table has; NaN where missing."""
    table = open_table(source)
    names = [name for name in (*_HISTORY, "refunds") if table.has(name)]
    if not names:
        raise InputError(
            f"{table.name}: has none of the columns {listing(_HISTORY)}. Rename or map some."
        )
    columns = {
        name: partial(table.numbers, name, optional=True, signed=name == "fund_value")
        for name in names
    }
    history = table.gather(year=table.years, **columns)
    table.require_unique(history[["year"]])
    return _with_refunds(history).sort_values("year", ignore_index=True)


def _with_refunds(flows: pd.DataFrame) -> pd.DataFrame:
    """Refunds of contributions count as benefits."""
    if "refunds" in flows and "benefits" in flows:
        flows = flows.assign(benefits=flows["benefits"] + flows["refunds"])
    return flows.drop(columns="refunds", errors="ignore")


def _counts(table: Table) -> pd.Series:
    if table.has("id") and not table.has("count"):
        table.require_unique(table.column("id").to_frame("id"))
        return pd.Series(1.0, table.cells.index)
    return table.numbers("count")


def _people(
    table: Table, keys: Sequence[str], others: Mapping[str, Callable[[], pd.Series]]
) -> pd.DataFrame:
    ends = {
        f"{key}_{end}": partial(band_end, table, key, end)
        for key in keys
        for end in ("low", "high")
    }
    people = table.gather(sex=table.sexes, **ends, count=partial(_counts, table), **others)
    if people["sex"].nunique() > 1:
        table.refuse(people["sex"] == "total", "sex", "would count people twice. Remove the row.")
    return spread_bands(table, people, keys)


def _merged(people: pd.DataFrame, amounts: list[str]) -> pd.DataFrame:
    """One row for each kind of person, with the mean amounts."""
    keys = [name for name in people if name not in ("count", *amounts)]
    totals = people.assign(**{name: people[name] * people["count"] for name in amounts})
    merged = totals.groupby(keys, as_index=False).sum()
    heads = merged["count"].where(merged["count"] > 0, 1)
    return merged.assign(**{name: merged[name] / heads for name in amounts})
