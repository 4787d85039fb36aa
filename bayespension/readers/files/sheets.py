"""The cells of a workbook's sheets. Formulas are never run: their saved values are read.

xlsx goes through openpyxl, which tells a percentage from a fraction and a formula from its value.
Calamine tells neither, and reads the other formats.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from bayespension.readers import limits
from bayespension.readers.cells import Doubtful
from bayespension.readers.files.extents import require_small_sheets
from bayespension.readers.files.formatted import as_shown
from bayespension.readers.files.printed import Cells

type Merge = tuple[int, int, int, int]
"""First row, first column, last row and last column, from 0."""

_SHEET_ROWS = 1_048_576


class _Uncalculated(Doubtful):
    problem = (
        "is a formula with no calculated value. Open the workbook in Excel or LibreOffice, "
        "recalculate it and save it."
    )


@dataclass(frozen=True)
class Sheet:
    rows: Callable[[], Iterator[list[object]]]
    completed: Callable[[Cells], list[Merge]]
    """Marks the doubtful ones among all its cells, and gives the merged ranges."""
    shows_formats: bool


def xlsx_sheets(raw: bytes, name: str) -> dict[str, Sheet]:
    return {
        each.title: Sheet(partial(_xlsx_rows, each, name), partial(_completed, raw, each), True)
        for each in _opened(raw, data_only=True).worksheets
    }


def other_sheets(raw: bytes, name: str) -> dict[str, Sheet]:
    """Of xls, xlsb or ods."""
    from python_calamine import CalamineWorkbook

    require_small_sheets(raw, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(title: str) -> Iterator[list[object]]:
        sheet = book.get_sheet_by_name(title)
        height, width = sheet.end or (0, 0)
        limits.require_within(name, height * width, limits.MOST_WORKBOOK_CELLS, "cells")
        for row in sheet.to_python(skip_empty_area=False):
            yield [None if cell == "" else cell for cell in row]

    def merges(title: str, cells: Cells) -> list[Merge]:
        ranges = book.get_sheet_by_name(title).merged_cell_ranges or []
        return [(*first, *last) for first, last in ranges]

    return {t: Sheet(partial(rows, t), partial(merges, t), False) for t in book.sheet_names}


def _opened(raw: bytes, data_only: bool) -> Any:
    import openpyxl  # type: ignore[import-untyped, unused-ignore]

    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        return openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=data_only, keep_links=False
        )


def _completed(raw: bytes, sheet: Any, cells: Cells) -> list[Merge]:
    from openpyxl.utils import range_boundaries  # type: ignore[import-untyped, unused-ignore]

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        xml = archive.read(sheet._worksheet_path)
        unsaved = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    if re.search(rb"<(\w+:)?f[ >/]", xml):
        _mark_uncalculated(_opened(raw, data_only=False)[sheet.title], cells, bool(unsaved))
    ranges = re.findall(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', xml)
    bounds = (range_boundaries(each.decode()) for each in ranges)
    return [(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in bounds]


def _mark_uncalculated(sheet: Any, cells: Cells, awaits_calculation: bool) -> None:
    """Programs that write formulas save no value with them, or else 0 for every one."""
    sheet.reset_dimensions()
    formulas = {
        (row, place): getattr(cell.value, "text", cell.value)
        for row, own in enumerate(sheet.iter_rows())
        for place, cell in enumerate(own)
        if cell.data_type == "f"
    }
    for row, place in formulas:
        cells[row] += [None] * (place + 1 - len(cells[row]))
    all_zero = awaits_calculation and not any(cells[row][place] for row, place in formulas)
    for (row, place), formula in formulas.items():
        if all_zero or cells[row][place] is None:
            cells[row][place] = _Uncalculated(formula)


def _xlsx_rows(sheet: Any, name: str) -> Iterator[list[object]]:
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
    if value is None and cell.data_type == "str":  # a formula whose result is no text
        return ""
    shown = as_shown(cell.number_format) if type(value) in (int, float) else None
    return shown(value) if shown else value
