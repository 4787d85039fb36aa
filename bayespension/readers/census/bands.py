"""Ages and service as whole years, fractions or bands, and bands spread over single years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import limits
from bayespension.readers.band_labels import OPEN_WIDTH, Band, band_of
from bayespension.readers.cells import per_distinct
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import parts_of_a_year
from bayespension.spec import OLDEST_AGE, YOUNGEST_ENTRY

_USUAL_ENTRY = 18
_BAND_COLUMNS = {"age": "age_band", "seniority": "service_band"}
_NEITHER = (
    f"is not a number of years up to {OLDEST_AGE}, or a band such as 25-29 or 65+. Correct it."
)


def column_of(table: Table, key: str) -> str | None:
    return next(filter(table.has, (key, _BAND_COLUMNS[key])), None)


def band_ends(table: Table, column: str) -> pd.DataFrame:
    """The `low` and `high` end of each row's years. Fractions go to the nearest whole year."""
    bands = {} if table.column(column).dtype.kind in "iuf" else _bands_in(table, column)
    ends = pd.DataFrame(np.nan, table.cells.index, ["low", "high"])
    for place, end in enumerate(ends) if bands else ():
        known = {text: float(band[place]) for text, band in bands.items()}
        ends[end] = table.texts(column).map(known)
    table.refuse(ends["high"] > OLDEST_AGE, column, _NEITHER)
    if (plain_rows := ends["low"].isna()).any():
        own = table.keep(plain_rows)
        if own.column(column).dtype.kind not in "iuf":
            wordy = per_distinct(own.texts(column), lambda t: t.str.contains(r"\d ?[-+–]|[a-zA-Z]"))
            own.refuse(wordy.astype(bool), column, _NEITHER)
        years = own.by_file(column, lambda each: _in_years(each, column))
        own.refuse(years > OLDEST_AGE, column, _NEITHER)
        if (years % 1 != 0).any():
            note(f"{table.name}: '{table.header(column)}' is rounded to the nearest whole year.")
        ends = ends.fillna(dict.fromkeys(ends, np.floor(years + 0.5)))
    return ends.astype("int64")


def _in_years(table: Table, column: str) -> pd.Series:
    parts = 1 if table.factor(column) else parts_of_a_year(table.whole_header(column))
    return table.numbers(column) / parts


def _bands_in(table: Table, column: str) -> dict[str, Band]:
    texts = table.texts(column).drop_duplicates()
    found = {t: band for t in texts[~texts.str.fullmatch("[0-9.,]*")] if (band := band_of(t))}
    header = table.header(column)
    if found and parts_of_a_year(table.whole_header(column)) > 1:
        raise InputError(
            f"{table.name}: the bands {listing(found, 3)} are not of years. Make them so."
        )
    closed = {text: band for text, band in found.items() if not band.open_end}
    starts = {band.low for band in found.values() if band.high > band.low}
    shared = [text for text, band in closed.items() if band.low < band.high in starts]
    if shared and not any(
        band.high + 1 in starts for band in closed.values() if band.high not in starts
    ):
        note(
            f"{table.name}: the bands of '{header}' share their ends ({listing(shared, 3)}), so "
            "each is read as ending just before its second figure."
        )
        found |= {t: b._replace(high=max(b.high - 1, b.low)) for t, b in closed.items()}
    return found


def open_above(table: Table) -> pd.Series:
    """Whether each row's age is a band such as 80+."""
    column = column_of(table, "age")
    bands = {} if column is None else _open_bands(table, column)
    above = [text for text, band in bands.items() if band.open_end == "high"]
    return (
        table.peek(column).isin(above) if column and above else pd.Series(False, table.cells.index)
    )


def note_open_bands(table: Table, keys: Sequence[str], thinning: pd.Series) -> None:
    """`thinning` marks the rows that a study will spread by its life table."""
    for column in filter(None, (column_of(table, key) for key in keys)):
        for rows, how in (
            (~thinning, f"taken as {OPEN_WIDTH} years wide"),
            (thinning, "thinned out by the life table"),
        ):
            if opened := _open_bands(
                table.keep(rows.reindex(table.cells.index, fill_value=False)), column
            ):
                note(f"{table.name}: {', '.join(opened)} in {table.header(column)} {how}.")


def _open_bands(table: Table, column: str) -> dict[str, Band]:
    if table.column(column).dtype.kind in "iuf":
        return {}
    bands = {text: band_of(text) for text in table.peek(column).unique()}
    return {text: band for text, band in bands.items() if band and band.open_end}


def without_subtotals(table: Table, people: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A row whose bands cover those of other rows, and whose count is their sum, is a subtotal."""
    ends = [f"{key}_{end}" for key in keys for end in ("low", "high")]
    lows, highs = people[ends[::2]].to_numpy(), people[ends[1::2]].to_numpy()
    if (lows == highs).all():
        return people
    box = people.groupby(ends).ngroup().to_numpy()
    first = np.unique(box, return_index=True)[1]
    low, high = lows[first], highs[first]
    wide = np.flatnonzero((high > low).any(axis=1))
    limits.require_within(table.name, len(wide) * len(first), limits.MOST_CELLS, "pairs of bands")
    others = wide[:, None] != np.arange(len(first))
    covers = ((low[wide, None] <= low) & (high <= high[wide, None])).all(axis=-1) & others
    meets = ((low[wide, None] <= high) & (low <= high[wide, None])).all(axis=-1) & others
    labels = [name for name in ("sex", "tier", "kind", "state") if name in people]
    group = people.groupby(labels, observed=True).ngroup()
    leaf = ~np.isin(box, wide[covers.any(axis=1)])
    subtotal, overlapping = (pd.Series(False, people.index) for _ in range(2))
    for place in np.flatnonzero(meets.any(axis=1)):
        own = box == wide[place]
        inner = people["count"][covers[place][box] & leaf].groupby(group).agg(["sum", "size"])
        sums, sizes = inner.reindex(group[own]).to_numpy(float).T
        subtotal[own] = np.isclose(sums, people["count"][own]) & (sizes > 1)
    for place in np.flatnonzero(meets.any(axis=1)):
        own = (box == wide[place]) & ~subtotal
        overlapping |= own & group.isin(group[meets[place][box] & ~subtotal])
    column = column_of(table, "age") or "birth_date"
    table.remark(subtotal & (people["count"] > 0), column, "is left out as a subtotal.")
    table.remark(overlapping, column, "has bands that overlap another row's. Both are counted.")
    return people[~subtotal]


def of_working_age(table: Table, people: pd.DataFrame, column: str) -> pd.DataFrame:
    """A grid may label its bands by their midpoints, which can be too close for someone in both."""
    excess = YOUNGEST_ENTRY - (people["age_high"] - people["seniority_low"])
    steps = [np.diff(np.unique(people[f"{key}_low"])) for key in ("age", "seniority")]
    of_midpoints = table.origins.is_grid and (people["age_low"] == people["age_high"]).all()
    reach = sum(each.min() // 2 for each in steps if len(each)) if of_midpoints else 0
    problem = f"means entry before age {YOUNGEST_ENTRY}"
    table.refuse(excess > reach, column, f"{problem}. Give seniority in years, and check the age.")
    table.remark(
        excess > 0, column, f"{problem}, so it is taken for a band's midpoint, and lowered."
    )
    ends = ("seniority_low", "seniority_high")
    return people.assign(**{end: people[end] - excess.clip(lower=0) for end in ends})


def spread_bands(people: pd.DataFrame, keys: Sequence[str], name: str) -> pd.DataFrame:
    """Share each row's count equally among its years, leaving out unlikely ages at entry."""
    rows = people
    for key in keys:
        low, high = (rows[f"{key}_{end}"].to_numpy(int) for end in ("low", "high"))
        width = high - low + 1
        limits.require_within(name, width.sum(), limits.MOST_ROWS, "rows, with its bands spread")
        rows = rows.iloc[np.repeat(np.arange(len(rows)), width)].drop(
            columns=[f"{key}_low", f"{key}_high"]
        )
        rows.insert(
            keys.index(key) + 1,
            key,
            np.arange(len(rows)) - np.repeat(width.cumsum() - width - low, width),
        )
    if len(rows) == len(people):
        return rows
    if "seniority" in keys:
        entry = rows["age"] - rows["seniority"]
        rows = rows[entry >= np.minimum(entry.groupby(level=0).transform("max"), _USUAL_ENTRY)]
    return rows.assign(count=rows["count"] / rows.groupby(level=0)["count"].transform("size"))
