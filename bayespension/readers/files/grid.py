"""A table's cells, without the title above them and the notes below."""

import re
from dataclasses import dataclass

import pandas as pd

from bayespension.errors import listing, note
from bayespension.readers.cells import as_texts, text_of
from bayespension.readers.files.header_rows import Header, Levels, Rows
from bayespension.readers.numbers import is_number

_MOST_NOTES = 60
_CREDIT = re.compile(r"(?i)(sources?|font[ei]|not[ae]s?|n\.?b\.?|last updated?) ?:|_{5}")
_MARKER = re.compile(r"(\*+|#|©|\(?\w\)) *[^\W\d]")


@dataclass(frozen=True)
class Grid:
    """Cells under the file's own headers, indexed by the row number that the user sees."""

    cells: pd.DataFrame
    title: str = ""
    point_is_decimal: bool = True
    """Whether `1.234`, with no other evidence, is safe to read as a little over one."""
    has_doubts: bool = False
    """Whether any cell is `Doubtful`."""
    levels: tuple[Levels, ...] = ()
    """Of each column's header, where that may have several rows."""
    first_column: int = 0
    """Its position in the file."""
    sheet: str = ""
    footnotes: str = ""


def title_of(rows: Rows, header: Header, name: str, skipped: int = 0) -> str:
    """The text above the header's last row. Rows of figures there are not left out in silence."""
    figures = [
        number
        for number, row in enumerate(rows[: header.first], skipped + 1)
        if sum(map(is_number, row)) >= max(2, sum(map(bool, row)) / 2)
    ]
    if figures:
        note(f"{name}, rows {listing(figures, 5)}: left out figures above the header.")
    return " ".join(cell for row in rows[: max(header.last, 0)] for cell in row if cell)


def without_notes(cells: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    """The rows that are neither empty nor footnotes, and the footnotes' text."""
    empty = cells
    for position in range(cells.shape[1]):
        column = empty.iloc[:, position]
        empty = empty[column.isna() if column.dtype.kind in "iuf" else as_texts(column) == ""]
    if len(empty):
        cells = cells[~cells.index.isin(empty.index)]
    if len(cells) < 2:
        return cells, ""
    tail = {
        row: [text for text in map(text_of, values) if text]
        for row, *values in cells.iloc[1:].tail(_MOST_NOTES).itertuples(name=None)
    }
    has_figures = any(is_number(text_of(cell)) for cell in cells.iloc[0])
    notes: list[int] = []
    wordy: list[int] = []
    for row, texts in reversed(tail.items()):
        figures = any(map(is_number, texts))
        sentence = len(texts) == 1 and re.match(r"\D.*[ :]", texts[0]) and not figures
        marked = _CREDIT.match(texts[0]) or (_MARKER.match(texts[0]) and not figures)
        if not marked and not sentence and (figures or not has_figures):
            break
        wordy.append(row)
        # Other rows of words count as notes only below an evident note or an empty row.
        if marked or sentence or (row - 1 in empty.index and not texts[0][0].isdigit()):
            notes = list(wordy)
    if notes:
        first = " ".join(tail[notes[-1]])[:60]
        note(f"{name}, row {listing(notes[::-1], 5)}: left out as a footnote ('{first}').")
    return cells.iloc[: len(cells) - len(notes)], " ; ".join(" ".join(tail[row]) for row in notes)
