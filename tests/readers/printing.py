"""Rows of cells saved as a user might save them."""

import csv
import io

import openpyxl


def workbook(path, **sheets):
    """A cell may be a pair of its value and its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for place, cell in enumerate(row, 1):
                value, style = cell if isinstance(cell, tuple) else (cell, "General")
                if value not in ("", None):
                    sheet.cell(number, place, value).number_format = style
    book.save(path)
    return path


def saved(folder, rows, form):
    """As xlsx, as plain CSV, or as a spreadsheet on an Italian Windows saves CSV."""
    if form == "xlsx":
        return workbook(folder / "table.xlsx", Sheet1=rows)
    text, width, local = io.StringIO(), max(map(len, rows)), form == "windows"
    for row in rows:
        cells = [f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in row]
        figures = [
            cell.replace(".", ",") if local and cell[:1] in "-0123456789" else cell
            for cell in cells
        ]
        csv.writer(text, delimiter=";" if local else ",").writerow(
            figures + [""] * (width - len(row))
        )
    (folder / "table.csv").write_bytes(text.getvalue().encode("utf-8-sig" if local else "utf-8"))
    return folder / "table.csv"


def cells_between(top, left, rows):
    """The range of these rows, when `top` rows and `left` columns come before them."""
    right = openpyxl.utils.get_column_letter(left + max(map(len, rows)))
    return f"{openpyxl.utils.get_column_letter(left + 1)}{top + 1}:{right}{top + len(rows)}"
