"""The one way in for every table: a source to its named columns and chosen rows."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from bayespension.errors import InputError, Problems, note, unknown
from bayespension.readers import layout
from bayespension.readers.amounts import yearly_amounts
from bayespension.readers.cells import as_texts
from bayespension.readers.files.formats import read_grid
from bayespension.readers.headers import named
from bayespension.readers.selection import filtered, without_totals
from bayespension.readers.source import Source
from bayespension.readers.table import PART, Table
from bayespension.readers.unused import ANY_TABLE, Concerns, account_for
from bayespension.readers.vocabulary import AMOUNTS, KEYS, multiple_in, plain, sex_in

_NEVER_MISSING = set(KEYS) - {"state"}
"""In which 0 or 99 may well be meant."""
_FOR_A_CENSUS = ("statuses", "as_of", "grids")
_FOR_A_SERIES = ("annual", "growth", "add_up")


@contextmanager
def reading(
    source: Source,
    totals_in: Sequence[str] = KEYS,
    concerns: Concerns = ANY_TABLE,
    series: bool = False,
) -> Iterator[Table]:
    """The open table. Afterwards, whichever columns were not read are accounted for."""
    note_idle_options(source, _FOR_A_SERIES * series)
    table = open_table(source, totals_in)
    yield table
    account_for(table, concerns)


def note_idle_options(source: Source, used: Sequence[str]) -> None:
    for key in (*_FOR_A_CENSUS, *_FOR_A_SERIES):
        if key not in used and getattr(source, key):
            note(f"{source.label}: `{key}` has no effect on this kind of table.")


def open_table(source: Source, totals_in: Sequence[str] = KEYS) -> Table:
    """Read a source in long form, with its column mapping and row filters applied.

    Rows labelled as a total in one of the columns `totals_in` are left out, with a warning.
    """
    if source.files:
        return _joined(source, totals_in)
    table = without_totals(filtered(_shaped(source)), totals_in)
    _require_columns(table, source.multiply, "multiply")
    for name, header in source.columns.items():
        if " + " in header and not table.has(header):
            table = _summed(table, name, header.split(" + "))
    for name, steps in source.shift.items():
        shifted = (table.numbers(name, signed=True) + steps) / (table.factor(name) or 1)
        table = table.with_column(table.find(name) or name, shifted)
    if source.years:
        # Growth in the first year needs the level of the year before.
        table = table.keep(table.years().between(source.years[0] - source.growth, source.years[1]))
    if table.cells.empty:
        raise InputError(f"{table.name}: no rows to read. Check the file and any filter on it.")
    units = table.peek("unit").unique()[:10] if table.has("unit") else []
    word = multiple_in(" ; ".join([table.title, *units]))
    if word and not (source.growth or source.multiply):
        note(f"{table.name}: its title or unit says '{word}', but the figures are read as written.")
    return table


def _shaped(source: Source) -> Table:
    grid = read_grid(source)
    eurostat = layout.split_eurostat(grid.cells)
    wanted = [plain(name) for name, header in source.columns.items() if name != plain(header)]
    cells, headers = named(grid.cells if eurostat is None else eurostat, wanted, source.label)
    point_is_decimal = grid.point_is_decimal or eurostat is not None
    table = Table(source, cells, grid.title, point_is_decimal, headers, has_doubts=grid.has_doubts)
    # A column may be named as the file has it, or as it is once the table is long.
    table = without_totals(table, ()) if source.ignore else table
    later = [header for header in source.ignore if not table.has(header)]
    table = _without(table, [header for header in source.ignore if header not in later])
    early = {name: found for name, h in source.columns.items() if (found := table.find(h))}
    table = _mapped(table, early)
    cells, origins = layout.lengthen(table.cells, headers, early.values(), table.name)
    if eurostat is not None and "value" in cells:
        cells = layout.split_flags(cells)
    table = _without(replace(table, cells=cells, origins=origins), later)
    rest = {n: h for n, h in source.columns.items() if n not in early and " + " not in h}
    return _completed(_mapped(table, rest))


def _require_columns(table: Table, names: Iterable[str], option: str) -> None:
    for name in names:
        if not (table.has(name) or name in table.source.columns):
            headers = [table.header(column) for column in table.cells.columns]
            raise InputError(f"{table.name}: {option}: {unknown('column', name, headers)}")


def _without(table: Table, headers: list[str]) -> Table:
    _require_columns(table, headers, "ignore")
    dropped = {table.find(header) for header in headers}
    return replace(table, cells=table.cells.drop(columns=[c for c in table.cells if c in dropped]))


def _mapped(table: Table, columns: dict[str, str]) -> Table:
    cells, headers = {}, dict(table.headers)
    for name, header in columns.items():
        if (found := table.find(header)) is None:
            options = [table.header(column) for column in table.cells.columns]
            raise InputError(
                f"{table.name}: {unknown('column', header, options)} "
                f'Rename one, or map it: columns = {{ {name} = "its header" }}.'
            )
        if found != plain(name) and plain(name) in table.cells and plain(name) not in cells:
            cells[f"{name}_replaced"] = table.cells[plain(name)]
            headers[f"{name}_replaced"] = table.header(name)
        cells[plain(name)], headers[plain(name)] = table.cells[found], table.header(found)
    return replace(table, cells=table.cells.assign(**cells), headers=headers)


def _summed(table: Table, name: str, headers: list[str]) -> Table:
    """An empty cell adds nothing, unless all are empty."""
    terms = [yearly_amounts(table, header, optional=True) for header in headers]
    total = pd.concat(terms, axis=1).sum(axis=1, min_count=1)
    cells = table.cells.drop(columns=[table.find(header) for header in headers])
    return replace(table, cells=cells.assign(**{name: total}), headers=table.headers | {name: name})


def _completed(table: Table) -> Table:
    """With the user's own marks of missing values emptied, and then their `fill`."""
    cells, source = table.cells, table.source
    if source.missing:
        marks = {*source.missing, *(mark.removesuffix(".0") for mark in source.missing)}
        sizes = pd.to_numeric(pd.Series(source.missing), errors="coerce").dropna()

        def emptied(own: pd.Series) -> pd.Series:
            texts = as_texts(own)
            return own.mask(texts.isin(marks) | pd.to_numeric(texts, errors="coerce").isin(sizes))

        cells = cells.assign(
            **{c: emptied(own) for c, own in cells.items() if c not in _NEVER_MISSING}
        )
    for name, value in source.fill.items():
        if (found := table.find(name)) is None:
            cells = cells.assign(**{plain(name): value})
        else:
            own = cells[found].astype(object)
            cells = cells.assign(**{found: own.mask(as_texts(own) == "", value)})
    return replace(table, cells=cells)


def _joined(source: Source, totals_in: Sequence[str]) -> Table:
    problems, parts = Problems(), []
    for part in source.parts:
        with problems.at(""):
            parts.append(_under_common_names(open_table(part, totals_in)))
    problems.raise_any()
    for number, table in enumerate(parts):
        for earlier in (each for each in parts[:number] if each.cells.equals(table.cells)):
            if sex_in(earlier.title) == sex_in(table.title):
                raise InputError(f"{table.name}: has the same rows as {earlier.name}. Remove one.")
    sexes = [sex_in(f"{each.title} {each.source.sheet or ''}") for each in parts]
    if len(set(sexes)) > 1 and not any(each.has("sex") for each in parts):
        parts = [replace(t, cells=t.cells.assign(sex=s)) for t, s in zip(parts, sexes, strict=True)]
    cells = pd.concat(t.cells.set_axis(t.cells.index + n * PART) for n, t in enumerate(parts))
    return Table(
        source,
        cells,
        " ".join(dict.fromkeys(each.title for each in parts)),
        headers={name: header for t in reversed(parts) for name, header in t.headers.items()},
        origins=layout.Origins(is_grid=all(each.origins.is_grid for each in parts)),
        has_doubts=any(each.has_doubts for each in parts),
        parts=tuple(parts),
        used={name for each in parts for name in each.used},
    )


def _under_common_names(table: Table) -> Table:
    """So that "Annual salary" in one file and "Pay" in another make one column."""
    names = {found: name for name in AMOUNTS if (found := table.find(name))}
    headers = {names.get(column, column): header for column, header in table.headers.items()}
    return replace(table, cells=table.cells.rename(columns=names), headers=headers)
