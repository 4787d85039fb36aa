"""How many people each row of a census stands for, with nobody counted twice."""

import re
from collections.abc import Callable
from functools import partial

import pandas as pd

from bayespension.errors import InputError, note
from bayespension.readers.amounts import require_units, yearly_amounts
from bayespension.readers.census.bands import band_ends, column_of
from bayespension.readers.opening import Kind, reading
from bayespension.readers.source import Source
from bayespension.readers.table import Table

_OF_A_CELL = ("age", "age_band", "seniority", "service_band", "sex", "tier", "_status")
_FEW_ROWS = 6
"""Among so few, one may be the sum of the others by chance."""


def counts(table: Table) -> pd.Series:
    if table.origins.is_grid:
        table.used.add("value")
        _require_one_row_a_band(table)
        if re.fullmatch(
            r"(?i)(average|mean|total) (annual )?(pay|salar(y|ies)|earnings)", table.title
        ):
            raise InputError(
                f"{table.name}: holds '{table.title}'. Give the grid of heads, and this in `grids`."
            )
        require_units(table, "value", of_people=True)
        return table.people("value", optional=True).fillna(0)
    if table.has("count"):
        found = table.people("count")
        require_units(table, "count", of_people=True)
        twins = table.cells[(found > 1) | table.has("birth_date")].duplicated()
        table.remark(twins, "count", "is in a row that repeats an earlier one. Both are counted.")
        if table.has("id") and (found == 1).all():
            _require_each_once(table)
        return found
    if not table.has("id"):
        size = (
            'values = "count"' if table.has_unnamed_values else 'columns = { count = "its header" }'
        )
        raise table.lacking(
            "column 'count' or 'id'",
            f"If a row is a group, name its size: {size}. If it is one "
            "person, map their number to id, or set fill = { count = 1 }.",
        )
    _require_each_once(table)
    return pd.Series(1.0, table.cells.index)


def _require_each_once(table: Table) -> None:
    """One person may draw two kinds of pension. 007 and 7 are one number, saved in two ways."""
    ids = table.texts("id")
    table.refuse(ids == "", "id", "is missing. Fill it in, or remove the row if it is a total.")
    ids = ids.str.upper().str.replace(r"^0+(\d+)$", r"\1", regex=True)
    for _, own in ids.groupby(table.cells["_status"]):
        table.require_unique(own.to_frame("id"), "Keep one row for each person.")


def _require_one_row_a_band(table: Table) -> None:
    """Valuation reports put a row of pay under each row of heads."""
    keys = [c for c in table.cells if c in _OF_A_CELL]
    if not table.parts and (twice := table.cells[keys].duplicated()).any():
        raise InputError(
            f"{table.name}, row {table.rows(twice.index[twice])}: repeats the band of an earlier "
            "row. If a column tells them apart, keep the rows of heads with `where`, and give any "
            'rows of pay as a second grid: grids = { salary = { file = "…", where = { … } } }.'
        )


def note_two_statuses(table: Table, statuses: pd.Series) -> None:
    if table.has("id") and statuses.nunique() > 1:
        ids = table.peek("id")[statuses != "left"]
        twice = ids.duplicated() & ~pd.concat([ids, statuses[ids.index]], axis=1).duplicated()
        table.remark(twice & (ids != ""), "id", "is in the table under two statuses. Both count.")


def require_no_grand_total(
    table: Table, column: str, counts: pd.Series, amounts: pd.Series
) -> None:
    """Under a label that is not known, it still shows by being the sum of all the other rows."""
    money = counts * amounts
    if (counts == 1).all():
        found = (2 * amounts - amounts.sum()).abs() < 1
    else:
        alike = ((2 * money / money.sum() - 1).abs() < 0.001) & (amounts.nunique() > 2)
        found = (2 * counts == counts.sum()) & (alike | ((2 * amounts - amounts.sum()).abs() < 1))
    problem = "is in a row that equals the sum of all the others. If it is a total, remove it."
    if len(counts) > 2 and money.any():
        (table.refuse if len(counts) > _FEW_ROWS else table.remark)(found, column, problem)


def joined_grids(table: Table) -> dict[str, Callable[[], pd.Series]]:
    """For each of the source's `grids`, what reads its amount for every cell of this grid."""
    if table.source.grids and not table.origins.is_grid:
        raise InputError(
            f"{table.name}: is no grid of age by service, so takes no `grids`. Give it columns."
        )
    return {
        name.removeprefix("total_"): partial(_of_grid, table, name, own)
        for name, own in table.source.grids.items()
    }


def _of_grid(table: Table, name: str, source: Source) -> pd.Series:
    with reading(source, Kind(("age", "seniority"))) as grid:
        if not grid.origins.is_grid:
            raise grid.lacking("bands of service across", "Lay it out like the grid of members.")
        if re.search("(?i)total|payroll", grid.title) and not name.startswith("total_"):
            note(
                f"{grid.name}: is read as means, although its title speaks of totals. If it holds "
                f"those, name it total_{name} in `grids`."
            )
        values = yearly_amounts(grid, "value", optional=True).set_axis(_cells(grid))
    if values.index.has_duplicates:
        raise InputError(f"{grid.name}: has a band twice. Keep one grid in each table.")
    found = values.reindex(_cells(table, grid.has("sex"))).set_axis(table.cells.index)
    problem = f"has no {name} in {grid.name}. Give it the same bands, and fill in its cell."
    table.refuse((counts(table) > 0) & ~(found > 0), "value", problem)
    return (found / counts(table) if name.startswith("total_") else found).where(
        counts(table) > 0, 0.0
    )


def _cells(table: Table, by_sex: bool = True) -> pd.MultiIndex:
    ends = [band_ends(table, column_of(table, key) or key) for key in ("age", "seniority")]
    sexes = table.sexes() if by_sex else pd.Series("total", table.cells.index)
    return pd.MultiIndex.from_frame(pd.concat([sexes, *ends], axis=1, ignore_index=True))
