"""A census's rows to its members and its pensioners."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, listing, note
from bayespension.readers import unused
from bayespension.readers.amounts import yearly_amounts
from bayespension.readers.census import bands, dates, heads
from bayespension.readers.census.pay_rows import with_pay_rows
from bayespension.readers.census.rows import OPEN_AGE, OTHERS, RIGHTS, band_column, merged
from bayespension.readers.census.statuses import KINDS, statuses_of
from bayespension.readers.numbers import is_number
from bayespension.readers.opening import Kind, open_table
from bayespension.readers.panel import covariate, labels
from bayespension.readers.plausible import note_odd_amounts, note_unusual
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import KEYS, divisor_in, plain

CENSUS = Kind(
    ("age", "seniority", "year"),
    prepare=with_pay_rows,
    options=("statuses", "as_of", "grids"),
    totals_in=(*KEYS, "status", "kind", "tier"),
)
_NOT_AMOUNTS = (
    *KEYS,
    "sex",
    "status",
    "kind",
    "count",
    "tier",
    "entry_year",
    "hire_date",
    "duration",
)
_OF_PEOPLE = (
    unused.status,
    unused.period,
    unused.unit,
    unused.date,
    unused.part_time,
    unused.group,
    unused.heads,
    unused.band,
)
_PERSONAL = "phone|post_?code|zip|spouse_(date|dob|age)|birth|^dob$|hire|_(id|no|number)$"
_OF_MEMBERS = unused.Concerns((*_OF_PEOPLE, unused.amount("salary")), _PERSONAL)
_OF_PENSIONERS = unused.Concerns(
    (*_OF_PEOPLE, unused.amount("pension")),
    f"{_PERSONAL}|salar|^pay|earnings|gehalt|service|senior|retire?ment_(date|year|age)|date_.*retir|commenc|leaving|exit|termin",
)

type _Columns = dict[str, Callable[[], pd.Series]]


def read_members(
    source: Source,
    required: Sequence[str] = (),
    optional: Sequence[str] | None = (),
    pay_bands: Collection[tuple[str, float]] = (),
    start: int | None = None,
    has_states: bool = False,
) -> pd.DataFrame:
    """The active members: sex, age, seniority, count, the named amounts a head, and their labels.

    With `optional` None, every column of figures is an amount. Like rows are merged, unless an
    amount named in `pay_bands` puts them in different bands of that relative width.
    """
    problems = Problems()
    table, others = _opened(source, "active", ("active",), has_states, problems)
    with problems.at(""):
        members = _members(table, required, optional, pay_bands, start, has_states, others)
    if problems and others:  # the same round names the faults in their rows
        with problems.at(""):
            read_pensioners(source, start)
    problems.raise_any()
    return members


def _members(
    table: Table,
    required: Sequence[str],
    optional: Sequence[str] | None,
    pay_bands: Collection[tuple[str, float]],
    start: int | None,
    has_states: bool,
    others: list[str],
) -> pd.DataFrame:
    grids = heads.joined_grids(table)
    optional = _figures_in(table, bool(others)) if optional is None else optional
    amounts = _distinct(
        table, [*required, *(n for n in optional if table.has(n) or table.has(f"total_{n}"))]
    )
    columns = {name: partial(_amounts, table, name) for name in amounts} | _tier_columns(table)
    amounts += list(grids)

    def state() -> pd.Series:
        states = labels(table, "state")
        table.refuse(states.isna(), "state", "is missing. Fill it in.")
        return states.astype(str)

    if has_states and table.has("state"):
        columns["state"] = state
    if has_states and table.has("duration"):
        columns["duration"] = partial(covariate, table, "duration")
    if others and table.has("pension") and "pension" not in amounts:
        paid = table.texts("pension").str.contains("[1-9]")
        table.remark(paid, "pension", "is not used, since the member is active.")
    people = _people(table, ("age", "seniority"), columns | grids, start, _OF_MEMBERS)
    bands.note_open_bands(table, ["age", "seniority"], pd.Series(False, people.index))
    bases = [name for name in amounts if name not in (*RIGHTS, *grids)]
    for name in ["salary"] if "salary" in bases else bases[:1]:  # a bonus may well be 0
        _check_amounts(table, name, people)
    for name, width in pay_bands:
        if name in people:
            people[band_column(name, width)] = np.log(people[name].clip(1e-9)) // np.log1p(width)
    return _by_single_years(table, people, ("age", "seniority"), amounts, others)


def read_pensioners(
    source: Source, start: int | None = None, kinds: Sequence[str] = KINDS, keep_open: bool = False
) -> pd.DataFrame:
    """Pensioners of these kinds: sex, age, count, each head's yearly pension, kind and labels.

    With `keep_open`, those of an open band such as 80+ are at its first age, and marked OPEN_AGE.
    """
    problems = Problems()
    table, others = _opened(source, "retired", kinds, False, problems)
    with problems.at(""):
        pensioners = _pensioners(table, start, others, keep_open)
    problems.raise_any()
    return pensioners


def _pensioners(
    table: Table, start: int | None, others: list[str], keep_open: bool
) -> pd.DataFrame:
    kind = table.cells["_status"]

    def pension() -> pd.Series:
        if not (table.has("accrued_pension") and (kind == "deferred").any()):
            return _amounts(table, "pension")
        paid = table.peek("pension").str.contains("[1-9]") if table.has("pension") else False
        kept = (kind == "deferred") & np.logical_not(paid)
        parts = (("accrued_pension", kept), ("pension", ~kept))
        return pd.concat(_amounts(table.keep(r), name) for name, r in parts if r.any())[kind.index]

    def share() -> pd.Series:
        shares = table.numbers("share_before")
        table.refuse(shares > 1, "share_before", "is above 1. Give a fraction.")
        return shares

    columns: _Columns = {"pension": pension, "kind": lambda: kind, **_tier_columns(table)}
    columns |= {"share_before": share} if table.has("share_before") else {}
    people = _people(table, ("age",), columns, start, _OF_PENSIONERS)
    _check_amounts(table, "pension", people)
    # Deferred members leave an open band by retiring, and not only by dying.
    thinning = bands.open_above(table)[people.index] & (people["kind"] != "deferred") & keep_open
    bands.note_open_bands(table, ["age"], thinning)
    if thinning.any():
        people = people.assign(
            age_high=people["age_high"].mask(thinning, people["age_low"]), **{OPEN_AGE: thinning}
        )
    return _by_single_years(table, people, ("age",), ["pension"], others)


def _opened(
    source: Source, usual: str, wanted: Sequence[str], has_states: bool, problems: Problems
) -> tuple[Table, list[str]]:
    """The rows of the wanted statuses, and the statuses of the other people in it."""
    table = open_table(source, CENSUS)
    found = statuses_of(table, usual, has_states, problems)
    present = sorted(set(found.dropna().unique()) - {"left"})
    if not set(present) & set(wanted):
        problems.raise_any()
        raise InputError(
            f"{table.name}: has nobody who is {' or '.join(wanted)}; its people are "
            f"{listing(present) or 'all gone'}. Give another table, or say what its words mean: "
            f'statuses = {{ "its word" = "{usual}" }}.'
        )
    table.used.add("_status")
    heads.note_two_statuses(table, found)
    table = table.with_column("_status", found).keep(found.isin(wanted))
    return table, [status for status in present if status not in wanted]


def _figures_in(table: Table, mixed: bool) -> list[str]:
    """With no study to name the amounts: pay, and the columns that have a figure in every row."""
    known = (*_NOT_AMOUNTS, *["pension"] * mixed, *["value"] * table.origins.is_grid)
    mapped = [name.removeprefix("total_") for name in table.source.columns if name not in known]
    pay, names = table.find("salary") or table.find("total_salary"), []
    numeric = table.other_numeric_columns(known)
    for column in table.cells.columns:
        if column == pay and "salary" not in mapped:
            names.append("salary" if "_" in column or not table.has("salary") else column)
        elif column in numeric and not divisor_in(table.header(column)):
            texts = table.peek(column).drop_duplicates()
            some = [text for text in texts[:50] if text]
            tests = (unused.period, unused.part_time, unused.heads, unused.band)
            if texts.head(1000).map(is_number).all() and not (
                unused.date(table, column, [*some, ""])
                or any(test(table, column, some) for test in tests)
            ):
                names.append(column)
    if extra := [name for name in names if name != "salary" and table.find(name) != pay]:
        note(
            f"{table.name}: a study uses {listing(extra)} only if its rules name such a right or "
            "`base`."
        )
    return list(dict.fromkeys([*mapped, *names]))


def _distinct(table: Table, names: Sequence[str]) -> list[str]:
    """Two names do not share a column, unless the user maps both to it."""
    exact = {table.find(n) for n in names if plain(table.header(n)) == plain(n) or n in table.cells}
    own = (
        n
        for n in names
        if n in table.cells or plain(table.header(n)) == plain(n) or table.find(n) not in exact
    )
    return list(dict.fromkeys(own))


def _amounts(table: Table, name: str) -> pd.Series:
    """A row with nobody in it needs none."""
    if not table.has(name) and table.has(f"total_{name}"):
        counts = heads.counts(table)
        return (_amounts(table, f"total_{name}") / counts).where(counts > 0, 0.0)
    table.column(name)
    if not table.has("count"):
        return yearly_amounts(table, name)
    peopled = table.peek("count").str.contains("[1-9]") | (table.peek(name).str.contains("[0-9]"))
    return yearly_amounts(table.keep(peopled), name).reindex(table.cells.index, fill_value=0.0)


def _check_amounts(table: Table, name: str, people: pd.DataFrame) -> None:
    if column := next(filter(table.has, (name, f"total_{name}")), None):
        own = people[people["count"] > 0]
        heads.require_no_grand_total(table, column, own["count"], own[name])
        note_odd_amounts(table, column, own[name], own["count"])


def _tier_columns(table: Table) -> _Columns:
    columns: _Columns = {
        "tier": lambda: labels(table, "tier").astype(object).fillna("").astype(str),
        "entry_year": partial(table.integers, "entry_year", 1800, 2300),
    }
    found = {name: read for name, read in columns.items() if table.has(name)}
    if table.has("hire_date") and not found and (table.peek("hire_date") != "").any():
        found["entry_year"] = lambda: dates.dates_in(table, "hire_date", optional=True).dt.year
    return found


def _people(
    table: Table,
    keys: Sequence[str],
    others: _Columns,
    start: int | None,
    concerns: unused.Concerns,
) -> pd.DataFrame:
    """A row for each of the table's, with both ends of its bands."""
    problems, parts, day = Problems(), {}, None
    with problems.at(""):
        day = dates.census_day(table, start)
    for key in keys if not problems else ():
        with problems.at(""):
            parts[key] = _years(table, key, day).add_prefix(f"{key}_")
    with problems.at(""):
        rest = table.gather(sex=table.sexes, count=partial(heads.counts, table), **others)
    if len(parts) == len(keys):
        unused.account_for(table, concerns)
    problems.raise_any()
    people = pd.concat([rest[["sex"]], *parts.values(), rest.drop(columns="sex")], axis=1)
    if table.origins.is_grid:
        people = people[people["count"] > 0]
    if people["sex"].nunique() > 1:
        table.refuse(people["sex"] == "total", "sex", "would count people twice. Remove the row.")
    if not table.has("id"):
        people = bands.without_subtotals(table, people, keys)
    columns = {key: bands.column_of(table, key) or dates.DATES[key] for key in keys}
    if "seniority" in keys:
        people = bands.of_working_age(table, people, columns["seniority"])
    statuses = table.cells["_status"][people.index]
    for status in statuses.unique():
        own = people[(statuses == status) & (people["count"] > 0)]
        if "state" not in people:
            note_unusual(table, columns["age"], own["age_low"], f"age, {status}", own["age_high"])
    return people


def _years(table: Table, key: str, day: pd.Timestamp | None) -> pd.DataFrame:
    column, dated = bands.column_of(table, key), dates.DATES[key]
    if column:
        return bands.band_ends(table, column)
    if not table.has(dated):
        raise table.lacking_column(key, f"; or map a date to {dated}")
    years = dates.whole_years_since(table, dated, day)
    return pd.DataFrame({"low": years, "high": years})


def _by_single_years(
    table: Table, people: pd.DataFrame, keys: Sequence[str], amounts: list[str], others: list[str]
) -> pd.DataFrame:
    # Merged first, or a million people in bands would become a hundred million rows.
    tidy = merged(bands.spread_bands(merged(people, amounts), keys, table.name), amounts)
    tidy.attrs[OTHERS] = others
    return tidy
