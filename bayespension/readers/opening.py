"""The one way in for every table: a source to its named columns and chosen rows."""

from collections.abc import Sequence
from dataclasses import replace

from bayespension.errors import InputError, note, unknown
from bayespension.readers import layout
from bayespension.readers.files.formats import read_grid
from bayespension.readers.headers import named
from bayespension.readers.selection import filtered, without_totals
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import KEYS, multiple_in, plain


def open_table(source: Source, totals_in: Sequence[str] = KEYS) -> Table:
    """Read a source in long form, with its column mapping and row filters applied.

    Rows labelled as a total in one of the columns `totals_in` are left out, with a warning.
    """
    grid = read_grid(source)
    eurostat = layout.split_eurostat(grid.cells)
    wanted = [plain(name) for name, header in source.columns.items() if name != plain(header)]
    cells, headers = named(grid.cells if eurostat is None else eurostat, wanted, source.label)
    table = Table(source, cells, grid.title, grid.point_is_decimal or eurostat is not None, headers)
    early = {name: found for name, h in source.columns.items() if (found := table.find(h))}
    table = _mapped(table, early)
    cells, origins = layout.lengthen(table.cells, headers, early.values(), table.name)
    if eurostat is not None and "value" in cells:
        cells = layout.split_flags(cells)
    table = replace(table, cells=cells, origins=origins)
    table = _mapped(table, {name: h for name, h in source.columns.items() if name not in early})
    table = without_totals(filtered(table), totals_in)
    for name, steps in source.shift.items():
        shifted = {table.find(name) or name: table.numbers(name, signed=True) + steps}
        table = replace(table, cells=table.cells.assign(**shifted))
    if source.years:
        # Growth in the first year needs the level of the year before.
        table = table.keep(table.years().between(source.years[0] - source.growth, source.years[1]))
    if table.cells.empty:
        raise InputError(f"{table.name}: no rows to read. Check the file and any filter on it.")
    units = table.texts("unit").unique()[:10] if table.has("unit") else []
    if not source.growth and (word := multiple_in(" ; ".join([table.title, *units]))):
        note(f"{table.name}: its title or unit says '{word}', but the figures are read as written.")
    return table


def _mapped(table: Table, columns: dict[str, str]) -> Table:
    cells, headers = {}, dict(table.headers)
    for name, header in columns.items():
        if not table.has(header):
            raise InputError(
                f"{table.name}: {unknown('column', header, table.cells.columns)} "
                f'Rename one, or map it: columns = {{ {name} = "its header" }}.'
            )
        cells[plain(name)], headers[plain(name)] = table.column(header), table.header(header)
    return replace(table, cells=table.cells.assign(**cells), headers=headers)
