"""The chosen sheet of a workbook to a grid."""

from collections.abc import Collection
from itertools import islice

import pandas as pd

from bayespension.errors import InputError, listing, unknown
from bayespension.readers import limits
from bayespension.readers.cells import Doubtful, text_of
from bayespension.readers.files.grid import Grid, title_of, without_notes
from bayespension.readers.files.header_rows import HEAD_ROWS, find_header, no_header
from bayespension.readers.files.sheets import Cells, Merge, Sheet
from bayespension.readers.vocabulary import KEYS, known_name, scale_in


class _PercentOrFraction(Doubtful):
    problem = (
        "may be shown as a percentage, which this kind of workbook does not tell. Save it as xlsx "
        "or CSV."
    )


def read_workbook(
    sheets: dict[str, Sheet], name: str, title: str | None, mapped: Collection[str]
) -> Grid:
    title = _chosen(sheets, title, mapped, name)
    sheet = sheets[title]
    rows = list(sheet.rows())
    limits.require_text(name, sum(len(c) for row in rows for c in row if isinstance(c, str)))
    merges, head = sheet.completed(rows), _texts(rows[:HEAD_ROWS])
    if not (header := find_header(head, mapped)):
        raise no_header(f"{name}, sheet '{title}'", head)
    first = header.last + 1
    width = max([len(header.names), *map(len, rows[first:])])
    names = [*header.names, *[""] * (width - len(header.names))]
    body = [[*row, *[None] * (width - len(row))] for row in rows[first:]]
    _fill_merged(body, merges, first, names)
    if not sheet.shows_formats:
        _doubt_percentages(body, names)
    cells = pd.DataFrame(body, range(first + 1, len(rows) + 1), range(width), dtype=object)
    return Grid(
        without_notes(cells.set_axis(names, axis=1), name),
        title_of(head[: header.last], name),
        point_is_decimal=False,
        has_doubts=any(isinstance(cell, Doubtful) for row in body for cell in row),
    )


def _chosen(sheets: dict[str, Sheet], title: str | None, mapped: Collection[str], name: str) -> str:
    if title is not None:
        if title not in sheets:
            raise InputError(f"{name}: {unknown('sheet', title, sheets)}")
        return title
    heads = {title: _texts(list(islice(s.rows(), HEAD_ROWS))) for title, s in sheets.items()}
    headers = {title: find_header(head, mapped) for title, head in heads.items()}
    # A sheet with figures under unknown headers may be the one that is meant.
    tables = [
        title
        for title, header in headers.items()
        if (header and header.known) or sum(sum(map(bool, row)) > 1 for row in heads[title]) > 4
    ] or [title for title, header in headers.items() if header]
    if len(tables) > 1:
        raise InputError(
            f"{name}: has tables on the sheets {listing(tables, 30)}. "
            f'Say which: {{ file = "{name}", sheet = "{tables[0]}" }}.'
        )
    if not tables:
        raise no_header(name, [row for head in heads.values() for row in head])
    return tables[0]


def _texts(rows: Cells) -> list[list[str]]:
    return [[text_of(cell) for cell in row] for row in rows]


def _fill_merged(body: Cells, merges: list[Merge], first: int, names: list[str]) -> None:
    """A label holds for every row that it spans. An amount does not, or it would count twice."""
    for top, left, bottom, _ in merges:
        if first <= top < first + len(body) and left < len(names):
            value = body[top - first][left]
            wordy = isinstance(value, str) and any(map(str.isalpha, value))
            if wordy or known_name(names[left]) in (*KEYS, "sex", "status"):
                for row in body[top - first : bottom - first + 1]:
                    row[left] = value


def _doubt_percentages(body: Cells, names: list[str]) -> None:
    for place in (place for place, name in enumerate(names) if scale_in(name) == "percent"):
        numeric = [(row, cell) for row in body if isinstance(cell := row[place], int | float)]
        if all(abs(cell) <= 1 for _, cell in numeric):
            for row, cell in numeric:
                row[place] = _PercentOrFraction(cell)
