"""The size of an ods or xlsb workbook's sheets, found without holding their cells.

Calamine sets memory aside for every cell up to a sheet's last, and ends the process if it cannot.
A small file can ask for any amount, by repeating cells or by one value in a far corner.
"""

import io
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from bayespension.readers import limits

_ODS_CELLS = ("table:table-cell", "table:covered-table-cell")
_ODS_CONTENT = ("office:", "table:formula")
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)
"""The types of record that begin a row, and that hold a cell's value."""


def require_small_sheets(raw: bytes, name: str) -> None:
    """An xls file is let through, since its format holds no sheet beyond the limit."""
    if not raw.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        for member in archive.namelist():
            if member == "content.xml":
                with archive.open(member) as content:
                    _OdsCount(name).read(content)
            elif member.startswith("xl/worksheets/") and member.count("/") == 2:
                _count_xlsb(archive.read(member), name)


class _OdsCount:
    """All its sheets count together, since all are loaded. Empty cells at the edges do not."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._earlier_cells = self._characters = 0
        self._height = self._width = self._row = self._column = 0
        self._rows_repeated = self._copies = 1

    def read(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._add_text(len(text))
        parser.EntityDeclHandler = _refuse_entity
        parser.ParseFile(content)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier_cells += self._height * self._width
            self._height = self._width = self._row = 0
        elif tag == "table:table-row":
            self._rows_repeated = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._rows_repeated, 0
        elif tag in _ODS_CELLS:
            repeated = int(attributes.get("table:number-columns-repeated", 1))
            self._column, self._copies = self._column + repeated, repeated * self._rows_repeated
            if held := [text for key, text in attributes.items() if key.startswith(_ODS_CONTENT)]:
                self._height, self._width = self._row, max(self._width, self._column)
                cells = self._earlier_cells + self._height * self._width
                limits.require_within(self._name, cells, limits.MOST_WORKBOOK_CELLS, "cells")
                self._add_text(max(map(len, held)))
        elif tag == "text:s":
            self._add_text(int(attributes.get("text:c", 1)))

    def _add_text(self, length: int) -> None:
        self._characters += length * self._copies
        limits.require_text(self._name, self._characters)


def _refuse_entity(*_: object) -> None:
    raise ValueError("it declares an XML entity")


def _count_xlsb(sheet: bytes, name: str) -> None:
    row = height = width = 0
    for kind, number in _records(sheet):
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_VALUES:
            height, width = max(height, row + 1), max(width, number + 1)
    limits.require_within(name, height * width, limits.MOST_WORKBOOK_CELLS, "cells")


def _records(sheet: bytes) -> Iterator[tuple[int, int]]:
    """Each record's type and first field, which for a row or a cell is its position."""
    at = 0
    while at < len(sheet):
        kind, at = _packed_number(sheet, at)
        size, at = _packed_number(sheet, at)
        yield kind, int.from_bytes(sheet[at : at + 4], "little")
        at += size


def _packed_number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits in each of up to four bytes, lowest first; and where the next field begins."""
    number = 0
    for place in range(4):
        number |= (data[at + place] & 0x7F) << 7 * place
        if data[at + place] < 0x80:
            break
    return number, at + place + 1
