"""The results' tables as an Excel workbook."""

from datetime import datetime
from math import isfinite
from pathlib import Path

import pandas as pd

from bayespension.report.assumptions import assumptions
from bayespension.report.cautions import cautions
from bayespension.report.headlines import headlines
from bayespension.report.tables import ResultTables

_LONGEST_SHEET_NAME = 31
_UNDATED = datetime(1980, 1, 1)
"""The zip format's first day, so that the same results give the same bytes."""


def write_workbook(results: ResultTables, path: Path) -> None:
    from xlsxwriter import Workbook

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
    sheets = {
        "summary": pd.DataFrame({"Summary": lines}),
        **{name: results.table(name) for name in results.table_names},
        "assumptions": pd.DataFrame(assumptions(manifest), columns=["key", "value"]),
        "provenance": pd.DataFrame(provenance, columns=["input", "status", "note"]),
    }
    with Workbook(path) as book:
        book.set_properties({"created": _UNDATED})
        bold = book.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name[:_LONGEST_SHEET_NAME])
            sheet.freeze_panes(1, 0)
            for column, (header, values) in enumerate(table.items()):
                sheet.write_string(0, column, header, bold)
                is_text = values.dtype.kind not in "biuf"
                longest = max(
                    len(header), int(values.str.len().max()) if is_text and len(values) else 12
                )
                sheet.set_column(column, column, min(longest + 2, 120))
                # Each cell is written by its type, so text is never taken for a formula or a link.
                write = (
                    sheet.write_string
                    if is_text
                    else sheet.write_boolean
                    if values.dtype == bool
                    else sheet.write_number
                )
                for row, value in enumerate(values.tolist(), start=1):
                    if is_text or isfinite(value):
                        write(row, column, value)
