"""The chosen sheet of a workbook to a grid."""

from collections.abc import Collection
from dataclasses import replace
from itertools import islice

from bayespension.errors import InputError, listing, unknown
from bayespension.readers import limits
from bayespension.readers.cells import Doubtful
from bayespension.readers.files.grid import Grid
from bayespension.readers.files.header_rows import HEAD_ROWS, Header, NoHeaderError
from bayespension.readers.files.printed import Cells, grid_of, header_of, texts_of
from bayespension.readers.files.sheets import Merge, Sheet
from bayespension.readers.source import Source
from bayespension.readers.vocabulary import KEYS, divisor_in, known_name, sex_in


class _PercentOrFraction(Doubtful):
    problem = (
        "may be shown as a percentage, which this kind of workbook does not tell. Save it as xlsx "
        "or CSV."
    )


class SheetsBySexError(InputError):
    """No sheet is named, and the workbook has one for each sex, which may be read together."""

    def __init__(self, name: str, sheets: list[str]) -> None:
        super().__init__(f"{name}: has the sheets {listing(sheets)}. Give each its own `sheet`.")
        self.sheets = sheets


def read_workbook(sheets: dict[str, Sheet], source: Source, mapped: Collection[str]) -> Grid:
    title = _chosen(sheets, source, mapped)
    sheet = sheets[title]
    rows = list(sheet.rows())
    characters = sum(len(cell) for row in rows for cell in row if isinstance(cell, str))
    limits.require_text(source.label, characters)
    merges = sheet.completed(rows)
    left = source.rectangle[1].start
    if header := header_of(rows, source, mapped):
        first = source.rectangle[0].start + header.last + 1
        _fill_merged(rows, merges, first, dict(enumerate(header.names, left)))
        if not sheet.shows_formats:
            _doubt_percentages(rows[first:], header, left)
    return replace(grid_of(rows, source, header), sheet=title)


def _chosen(sheets: dict[str, Sheet], source: Source, mapped: Collection[str]) -> str:
    name = source.label
    if source.sheet is not None:
        if source.sheet not in sheets:
            raise InputError(f"{name}: {unknown('sheet', source.sheet, sheets)}")
        return source.sheet
    reach = source.rectangle[0].start + HEAD_ROWS
    heads = {title: texts_of(list(islice(each.rows(), reach))) for title, each in sheets.items()}
    headers = {
        title: header_of(list(map(list, head)), source, mapped) for title, head in heads.items()
    }
    filled = {title: sum(sum(map(bool, row)) > 1 for row in head) for title, head in heads.items()}
    # A sheet with figures under unknown headers may be the one that is meant.
    tables = [
        title for title, header in headers.items() if (header and header.known) or filled[title] > 4
    ] or [title for title, header in headers.items() if header and filled[title]]
    if sorted(map(sex_in, tables)) == ["female", "male"]:
        raise SheetsBySexError(name, tables)
    if len(tables) > 1:
        sheets_found = listing(tables, 30)
        raise InputError(
            f'{name}: has tables on the sheets {sheets_found}. Say which: sheet = "…".'
        )
    if not tables:
        raise NoHeaderError(name, [row for head in heads.values() for row in head])
    return tables[0]


def _fill_merged(rows: Cells, merges: list[Merge], first: int, names: dict[int, str]) -> None:
    """A label holds for every row that it spans. An amount does not, or it would count twice."""
    for top, left, bottom, _ in merges:
        if first <= top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            wordy = isinstance(value, str) and any(map(str.isalpha, value))
            if wordy or known_name(names.get(left, "")) in (*KEYS, "sex", "status"):
                for row in rows[top : bottom + 1]:
                    row += [None] * (left + 1 - len(row))
                    row[left] = value


def _doubt_percentages(body: Cells, header: Header, left: int) -> None:
    for place, levels in enumerate(header.levels, left):
        if divisor_in(" ".join(levels)) == 100:
            cells = ((row, row[place]) for row in body if place < len(row))
            numeric = [(row, cell) for row, cell in cells if isinstance(cell, int | float)]
            if all(abs(cell) <= 1 for _, cell in numeric):
                for row, cell in numeric:
                    row[place] = _PercentOrFraction(cell)
