"""The table among a sheet's cells: in the range and under the headers that are stated or found."""

import json
import re
from collections.abc import Collection, Sequence

import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.readers.cells import Doubtful, as_texts, text_of
from bayespension.readers.files.grid import Grid, title_of, without_notes
from bayespension.readers.files.header_rows import (
    HEAD_ROWS,
    Header,
    NoHeaderError,
    Rows,
    find_header,
    stated_header,
)
from bayespension.readers.numbers import is_number
from bayespension.readers.source import Source
from bayespension.readers.vocabulary import AMOUNTS, plain, sex_in, unit_phrases

type Cells = list[list[object]]


def texts_of(rows: Cells) -> list[list[str]]:
    return [[text_of(cell) for cell in row] for row in rows]


def header_of(rows: Cells, source: Source, mapped: Collection[str]) -> Header | None:
    """That of the table in the source's range."""
    down, across = source.rectangle
    head = texts_of([row[across] for row in rows[down][:HEAD_ROWS]])
    stated = source.header_rows
    return find_header(head, mapped) if stated is None else stated_header(head, stated)


def grid_of(rows: Cells, source: Source, header: Header | None) -> Grid:
    down, across = source.rectangle
    if header is None:
        raise NoHeaderError(source.label, texts_of([row[across] for row in rows[down][:HEAD_ROWS]]))
    first = down.start + header.last + 1
    body = [row[across] for row in rows[first : down.stop]]
    width = max([len(header.names), *map(len, body)])
    names = [*header.names, *[""] * (width - len(header.names))]
    body = [[*row, *[None] * (width - len(row))] for row in body]
    cells = pd.DataFrame(body, range(first + 1, first + 1 + len(body)), range(width), dtype=object)
    if header.names and (repeats := repeated_headers(cells, header)):
        raise several_tables(texts_of(rows[: down.stop]), [first, *repeats], source, width)
    above = texts_of([row[across] for row in rows[down.start : first]])
    outer = _outer_title(rows, down.start, across)
    title = f"{outer} {title_of(above, header, source.label, down.start)}"
    cells, footnotes = without_notes(cells.set_axis(names, axis=1), source.label)
    return Grid(
        cells,
        title.strip(),
        point_is_decimal=False,
        has_doubts=any(isinstance(cell, Doubtful) for row in body for cell in row),
        levels=(*header.levels, *[()] * (width - len(header.levels))),
        first_column=across.start,
        footnotes=footnotes,
    )


def _outer_title(rows: Cells, top: int, across: slice) -> str:
    """The words just above a range, and what the top of the sheet says of units."""
    if not top:
        return ""
    above = texts_of(rows[max(top - HEAD_ROWS, 0) : top])
    # Of tables side by side, each has its own caption.
    nearest = _caption([row[across] for row in above]) or _caption(above)
    head = texts_of(rows[: min(top, HEAD_ROWS)])
    end = next((position for position, row in enumerate(head) if _has_figures(row)), len(head))
    of_sheet = " ".join(cell for row in head[:end] if sum(map(bool, row)) == 1 for cell in row)
    return nearest if unit_phrases(nearest) else " ".join([*unit_phrases(of_sheet), nearest])


def _caption(rows: Rows) -> str:
    """The text of the last of these rows, back to the figures of any table before."""
    return " ".join(cell for row in rows[_end_of_figures(rows) :] for cell in row if cell)


def _end_of_figures(rows: Rows) -> int:
    return max((n for n, row in enumerate(rows, 1) if _has_figures(row)), default=0)


def _has_figures(row: Sequence[str]) -> bool:
    return any(map(is_number, row))


def repeated_headers(cells: pd.DataFrame, header: Header) -> list[int]:
    """The numbers of the rows that begin as the header does, and so head another table."""
    own = [(place, levels[-1]) for place, levels in enumerate(header.levels) if levels][:2]
    if len(own) < 2 or own[1][0] >= cells.shape[1] or not any(map(str.isalpha, own[0][1])):
        return []
    for place, text in own:
        cells = cells[as_texts(cells.iloc[:, place]) == text]
    return list(cells.index)


def several_tables(rows: Rows, headers: list[int], source: Source, width: int) -> InputError:
    """`headers` are the numbers of the last row of each table's header."""
    tables, (start, left) = {}, (each.start for each in source.rectangle)
    for header, following in zip(headers, [*headers[1:], len(rows) + 1], strict=True):
        end = _end_of_figures(rows[: following - 1])
        cells = f"{_letters(left)}{start + 1}:{_letters(left + width - 1)}{end}"
        tables[cells], start = _caption(rows[start : header - 1]), end
    found = listing(
        f"{cells} ('{words[:60]}')" if words else cells for cells, words in tables.items()
    )
    return InputError(
        f"{source.label}: holds several tables, in {found}. {_remedy(tables, source)}"
    )


def _remedy(tables: dict[str, str], source: Source) -> str:
    def one(cells: str) -> str:
        keys = {"file": source.file and source.file.name, "sheet": source.sheet, "range": cells}
        given = (f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in keys.items() if v)
        return f"{{ {', '.join(given)} }}"

    (first, _), (second, caption), *_ = tables.items()
    if sorted(map(sex_in, tables.values())) == ["female", "male"]:
        return f"Read both, in place of `file`: files = [{one(first)}, {one(second)}]."
    if len(tables) == 2 and re.search(f"_({AMOUNTS['salary']})_", f"_{plain(caption)}_"):
        name = "total_salary" if "total" in caption.lower() else "salary"
        return (
            f'For heads and their pay, set range = "{first}", grids = {{ {name} = {one(second)} }}.'
        )
    return "Give the `range` of the one that is meant, or each of them under `files`."


def _letters(place: int) -> str:
    rest, last = divmod(place, 26)
    return (_letters(rest - 1) if rest else "") + chr(65 + last)
