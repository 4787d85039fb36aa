"""Finding the table in a sheet of cells: its header row, and the notes under it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.cells import as_texts, text_of
from bayespension.readers.numbers import CURRENCY, NUMBER_LIKE
from bayespension.readers.periods import year_of
from bayespension.readers.vocabulary import KEYS, known_name, plain

HEAD_ROWS = 60
_MOST_NOTES = 60
_CREDIT = re.compile(r"(?i)(sources?|font[ei]|not[ae]s?|n\.?b\.?|last updated?) ?:")
_MARKER = re.compile(r"(\*+|#|©|\(?\w\)) *[^\W\d]")


@dataclass(frozen=True)
class Grid:
    """Cells under the file's own headers, indexed by the row number that the user sees."""

    cells: pd.DataFrame
    title: str = ""
    point_is_decimal: bool = True
    """Whether `1.234`, with no other evidence, is safe to read as a little over one."""


def is_number(text: str) -> bool:
    return len(text) < 50 and re.fullmatch(NUMBER_LIKE, re.sub(CURRENCY, "", text)) is not None


def year_headers(headers: Sequence[str]) -> list[str]:
    """The headers that are years or other periods, if there are several."""
    found = [header for header in headers if 1700 < (year_of(header) or 0) < 2300]
    return found if len(found) > 1 else []


def find_header(rows: Sequence[Sequence[str]], mapped: Collection[str]) -> tuple[int, int] | None:
    """The position of the header among the first rows, and how many of its names are known."""
    best: tuple[int, int] | None = None
    for position, row in enumerate(rows):
        filled = [cell for cell in row if plain(cell)]
        years = year_headers(filled)
        numeric = sum(is_number(cell) for cell in filled)
        names = [known_name(cell) or plain(cell) in mapped for cell in filled]
        keyed = any(name is True or name in KEYS for name in names)
        # Figures end the search, unless they are years in a row wider than a mere title.
        if best and numeric and not (years and len(filled) > sum(map(bool, rows[best[0]]))):
            break
        # "Year, 2024" above a table is a caption.
        caption = len(filled) == 2 and numeric == 1
        across = years and len(years) >= numeric and row[0] not in years
        if len(filled) < 2 or caption or not (keyed or across):
            continue
        known = sum(map(bool, names)) + len(years)
        # A title can hold known words, but seldom has as many cells as the rows under it.
        if best is None or known >= best[1] or len(row) != len(rows[best[0]]):
            best = position, known
        if years:
            break
    return best


def no_header(name: str) -> InputError:
    return InputError(
        f"{name}: found no header row with two or more columns, one of them {listing(KEYS)}, "
        'or with years across. Add one, or map its names: columns = { year = "its header" }.'
    )


def title_of(rows: Sequence[Sequence[str]], name: str) -> str:
    """The text above the header. Rows of figures there are not left out in silence."""
    figures = [
        number
        for number, row in enumerate(rows, 1)
        if sum(map(is_number, row)) >= max(2, sum(map(bool, row)) / 2)
    ]
    if figures:
        note(f"{name}, rows {listing(figures, 5)}: left out figures above the header.")
    return " ".join(cell for row in rows for cell in row if cell)


def without_notes(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows that are neither empty nor footnotes."""
    empty = cells
    for position in range(cells.shape[1]):
        column = empty.iloc[:, position]
        empty = empty[column.isna() if column.dtype.kind in "iuf" else as_texts(column) == ""]
    if len(empty):
        cells = cells[~cells.index.isin(empty.index)]
    if len(cells) < 2:
        return cells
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
    return cells.iloc[: len(cells) - len(notes)]
