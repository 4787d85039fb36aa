"""The results' tables as an Excel workbook."""

import io
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import count
from math import isinf
from pathlib import Path
from typing import Any

import pandas as pd

from bayespension.report.assumptions import assumptions
from bayespension.report.cautions import cautions
from bayespension.report.headlines import headlines
from bayespension.report.tables import ResultTables

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384
"""Of a sheet, below its header."""
_LONGEST_TEXT = 32_767
_LONGEST_SHEET_NAME = 31
_UNDATED = datetime(1980, 1, 1)
"""The zip format's first day, so that the same results give the same bytes."""


def write_workbook(results: ResultTables, path: Path) -> None:
    manifest = results.manifest
    lines = [
        manifest["study"]["title"],
        *headlines(results),
        *(f"{heading}: {text}" for _, heading, text in cautions(results)),
        *manifest["notes"],
        "Rates are fractions. Money is nominal unless its name begins with real_.",
    ]
    provenance = [
        {"input": name, **origin} for name, origin in manifest["study"]["provenance"].items()
    ]
    tables = {
        **{name: results.table(name) for name in results.table_names},
        "assumptions": pd.DataFrame(assumptions(manifest), columns=["key", "value"]),
        "provenance": pd.DataFrame(provenance, columns=["input", "status", "note"]),
    }
    _write_sheets(_sheets(tables, lines), path)


def _sheets(tables: Mapping[str, pd.DataFrame], lines: list[str]) -> dict[str, pd.DataFrame]:
    """The summary and the tables, within Excel's limits. The summary says what had to move."""
    sheets, moved = {"summary": pd.DataFrame()}, []
    for name, table in tables.items():
        titles = []
        for part in _parts(_with_short_texts(table)):
            titles.append(_free_title(name, {title.lower() for title in sheets}))
            sheets[titles[-1]] = part
        if len(titles) > 1:
            moved += [f"The table {name} is too large for one sheet. It is on {', '.join(titles)}."]
        elif titles != [name]:
            moved += [f"The table {name} is on the sheet {titles[0]}."]
    return sheets | {"summary": _with_short_texts(pd.DataFrame({"Summary": [*lines, *moved]}))}


def _with_short_texts(table: pd.DataFrame) -> pd.DataFrame:
    """A text that is too long for its cell goes on in the next columns."""
    columns = {}
    for header, values in table.items():
        columns[header] = values
        for piece, start in enumerate(range(_LONGEST_TEXT, _longest(values), _LONGEST_TEXT), 2):
            columns[header] = values.str[:_LONGEST_TEXT]
            columns[f"{header} (part {piece})"] = values.str[start : start + _LONGEST_TEXT]
    return pd.DataFrame(columns, copy=False)


def _parts(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for row in range(0, len(table) or 1, _MOST_ROWS):
        for column in range(0, table.shape[1] or 1, _MOST_COLUMNS):
            yield table.iloc[row : row + _MOST_ROWS, column : column + _MOST_COLUMNS]


def _free_title(name: str, taken: set[str]) -> str:
    allowed = re.sub(r"[][:*?/\\']", "_", name)
    endings = (f" ({number})" if number > 1 else "" for number in count(1))
    titles = (allowed[: _LONGEST_SHEET_NAME - len(ending)] + ending for ending in endings)
    return next(title for title in titles if title.lower() not in taken)


def _longest(values: pd.Series) -> int:
    """The length of the longest text, or room for a number."""
    if values.dtype.kind in "biuf" or values.isna().all():
        return 12
    return int(values.str.len().max())


def _write_sheets(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # Rows wait in files beside the workbook, since a million of them would fill the memory.
    content = io.BytesIO()
    book = Workbook(content, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    book.set_properties({"created": _UNDATED})
    bold = book.add_format({"bold": True})
    for title, table in sheets.items():
        _write_sheet(book.add_worksheet(title), table, bold)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None  # the system's own error, such as that of a full disk
    path.write_bytes(content.getbuffer())


def _write_sheet(sheet: Any, table: pd.DataFrame, bold: Any) -> None:
    sheet.freeze_panes(1, 0)
    for column, (header, values) in enumerate(table.items()):
        sheet.write_string(0, column, header, bold)
        sheet.set_column(column, column, min(max(len(header), _longest(values)) + 2, 120))
    # Each cell is written by its type, so text is never taken for a formula or a link.
    for row, values in enumerate(table.itertuples(index=False, name=None), start=1):
        for column, value in enumerate(values):
            if isinstance(value, str):
                sheet.write_string(row, column, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif pd.isna(value):
                continue
            elif isinf(value):  # Excel has no such number
                sheet.write_string(row, column, str(value))
            else:
                sheet.write_number(row, column, value)
