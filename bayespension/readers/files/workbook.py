"""A sheet of an xlsx workbook to a grid. Formulas are never run: their saved values are read."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from bayespension.errors import InputError, listing, unknown
from bayespension.readers import limits
from bayespension.readers.cells import Percent, text_of
from bayespension.readers.files.grid import (
    HEAD_ROWS,
    Grid,
    find_header,
    no_header,
    title_of,
    without_notes,
)

_SHEET_ROWS = 1_048_576


def read_workbook(raw: bytes, name: str, sheet: str | None, mapped: Collection[str]) -> Grid:
    import openpyxl  # type: ignore[import-untyped, unused-ignore]

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require_within(name, size, limits.MOST_WORKBOOK_BYTES, "bytes unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{name}: is a zip archive of {listing(archive.namelist(), 5)}, not an xlsx "
                "workbook. Unpack it and name the table, or save it as xlsx or CSV."
            )
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
        )
        chosen = _choose({each.title: each for each in book.worksheets}, sheet, mapped, name)
        rows = list(_rows(chosen, name))
    head = _texts(rows[:HEAD_ROWS])
    if not (header := find_header(head, mapped)):
        raise no_header(f"{name}, sheet '{chosen.title}'")
    position = header[0]
    width = max(map(len, rows[position:]), default=0)
    padded = [[*row, *[None] * (width - len(row))] for row in rows[position:]]
    cells = pd.DataFrame(padded, index=range(position + 1, len(rows) + 1), dtype=object)
    cells = cells.iloc[1:].set_axis([text_of(cell) for cell in cells.iloc[0]], axis=1)
    return Grid(without_notes(cells, name), title_of(head[:position], name), False)


def _choose(sheets: dict[str, Any], sheet: str | None, mapped: Collection[str], name: str) -> Any:
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{name}: {unknown('sheet', sheet, sheets)}")
        return sheets[sheet]
    heads = {title: _texts(list(islice(_rows(s, name), HEAD_ROWS))) for title, s in sheets.items()}
    # A sheet with figures under unknown headers may be the one that is meant.
    tables = [
        title
        for title, head in heads.items()
        if find_header(head, mapped) or sum(sum(map(bool, row)) > 1 for row in head) > 4
    ]
    if len(tables) > 1:
        raise InputError(
            f"{name}: has tables on the sheets {listing(tables, 30)}. "
            f'Say which: {{ file = "{name}", sheet = "{tables[0]}" }}.'
        )
    if not tables:
        raise no_header(name)
    return sheets[tables[0]]


def _texts(rows: list[list[object]]) -> list[list[str]]:
    return [[text_of(cell) for cell in row] for row in rows]


def _rows(sheet: Any, name: str) -> Iterator[list[object]]:
    # Some programs record too small a size, which would cut the table short.
    sheet.reset_dimensions()
    widest = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_value(cell) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        widest = max(widest, len(row), len(cells) // 10)
        limits.require_within(name, number, _SHEET_ROWS, "rows")
        limits.require_within(name, widest, limits.MOST_COLUMNS, "columns")
        limits.require_within(name, number * widest, limits.MOST_WORKBOOK_CELLS, "cells")
        yield row


def _value(cell: Any) -> object:
    value = cell.value
    # A % sign that is quoted or escaped is only a label, and does not scale the number.
    if (
        type(value) in (int, float)
        and "%" in (style := cell.number_format)
        and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style)
    ):
        return Percent(value * 100)
    return value
