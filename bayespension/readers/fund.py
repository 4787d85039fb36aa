"""A fund's own tables: members, pensioners, pay, conversion coefficients and cash flows."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.bands import YOUNGEST_ENTRY, band_end, spread_bands
from bayespension.readers.opening import open_table
from bayespension.readers.panel import covariate, labels
from bayespension.readers.series import fractions, value_column
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import scale_in
from bayespension.spec import OLDEST_AGE, Floats, Integers

RATE_KEYS = ("age", "seniority", "duration")
_HISTORY = ("fund_value", "contributions", "benefits", "expenses", "actives", "pensioners")
_KINDS = ("retired", "disabled", "survivor", "deferred")


def read_members(
    source: Source, required: Sequence[str] = (), optional: Sequence[str] = ()
) -> pd.DataFrame:
    """Members: sex, age, seniority, count, any state and duration, and the named amounts a head.

    Bands of age or service are spread over single years. Like rows are merged.
    """
    table = open_table(source)
    amounts = [*required, *(name for name in optional if table.has(name) and name not in required)]
    columns: dict[str, Callable[[], pd.Series]] = {
        name: partial(table.numbers, name) for name in amounts
    }
    if table.has("state"):
        columns["state"] = lambda: labels(table, "state").astype(str)
    if table.has("duration"):
        columns["duration"] = partial(covariate, table, "duration")
    return _merged(_people(table, ("age", "seniority"), columns), amounts)


def read_pensioners(source: Source) -> pd.DataFrame:
    """Pensioners: sex, age, count, the yearly pension of each head, and their kind."""
    table = open_table(source)

    def pension() -> pd.Series:
        if table.has("pension") or not table.has("total_pension"):
            return table.numbers("pension")
        return (table.numbers("total_pension") / _counts(table)).where(_counts(table) > 0, 0.0)

    def kind() -> pd.Series:
        if not table.has("kind"):
            return pd.Series("retired", table.cells.index)
        kinds = table.texts("kind").str.lower()
        table.refuse(~kinds.isin(_KINDS), "kind", f"is not one of {listing(_KINDS)}. Correct it.")
        return kinds

    return _merged(_people(table, ("age",), {"pension": pension, "kind": kind}), ["pension"])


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


def read_rate_rows(table: Table, **more: Callable[[], pd.Series]) -> pd.DataFrame:
    """Yearly probabilities, by whichever of age, seniority and duration the table has."""
    keys = {
        key: partial(covariate, table, key)
        for key in RATE_KEYS
        if table.has(key) and (table.texts(key) != "").any()
    }
    rows = table.gather(**more, **keys)
    table.require_unique(rows, 'Keep one, or choose rows: where = { column = "value" }.')
    column = value_column(table, "rate", keys=("sex", "state", "from", "to", *RATE_KEYS))
    percent = table.texts(column).str.contains("%") | (scale_in(table.header(column)) == "percent")
    rates = table.numbers(column, suffix="%") / np.where(percent, 100, 1)
    table.refuse(rates > 1, column, 'is above 1. Give fractions, or head it "rate_percent".')
    return rows.assign(rate=rates)


def rate_grid(rows: pd.DataFrame, axes: Mapping[str, Integers]) -> Floats:
    """The rates at every point of `axes`. Each row holds until the next; before the first, 0."""
    if not axes:
        return np.array(rows["rate"].iloc[0])
    key, *rest = axes
    parts = dict(list(rows.groupby(key))) if key in rows else {0: rows}
    grids = np.array(
        [rate_grid(part, {name: axes[name] for name in rest}) for part in parts.values()]
    )
    from_zero = np.concatenate([np.zeros_like(grids[:1]), grids])
    grid: Floats = from_zero[np.searchsorted(list(parts), axes[key], side="right")]
    return grid


def note_late_starts(table: Table, parts: Mapping[str, pd.DataFrame]) -> None:
    """Say where the rates of each labelled part of a table are taken as 0."""
    late = []
    for label, rows in parts.items():
        firsts = []
        outer: list[str] = []
        for key, lowest in zip(RATE_KEYS, (YOUNGEST_ENTRY, 0, 1), strict=True):
            if key in rows:
                first = rows.groupby(outer)[key].min() if outer else rows[[key]].min()
                if first.max() > lowest:
                    firsts.append(f"{key} {listing(sorted(set(first[first > lowest])), 3)}")
                outer.append(key)
        late += [" or ".join(firsts) + label] if firsts else []
    if late:
        note(f"{table.name}: the rate is 0 before its first row, at {'; '.join(late)}.")


def read_exit_rates(source: Source) -> tuple[dict[str, Floats], bool]:
    """For each sex given, the rates by (age, seniority) from 0; and whether they use seniority."""
    table = open_table(source)
    if table.has("duration"):
        raise InputError(
            f"{table.name}: an active member's duration is their seniority. Rename it."
        )
    axes = dict.fromkeys(RATE_KEYS[:2], np.arange(OLDEST_AGE + 1))
    rows = read_rate_rows(table, sex=table.sexes)
    note_late_starts(
        table, {f" for {sex}" * (sex != "total"): own for sex, own in rows.groupby("sex")}
    )
    return {sex: rate_grid(own, axes) for sex, own in rows.groupby("sex")}, "seniority" in rows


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
