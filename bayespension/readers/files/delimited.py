"""Delimited text to a grid, parsed by Arrow."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, note
from bayespension.readers import limits
from bayespension.readers.cells import as_texts
from bayespension.readers.files.grid import Grid, title_of, without_notes
from bayespension.readers.files.header_rows import HEAD_ROWS, Header, NoHeaderError, find_header
from bayespension.readers.files.printed import grid_of, header_of, repeated_headers, several_tables
from bayespension.readers.source import Source
from bayespension.readers.vocabulary import SUMMARY

_SPACES = " "
_HEAD_CHARACTERS = 500_000
_MOST_RAGGED = 100_000


def read_delimited(text: str, source: Source, mapped: Collection[str]) -> Grid:
    name = source.label
    limits.require_within(name, text.count("\n") - HEAD_ROWS, limits.MOST_ROWS, "rows")
    if source.range or source.header_rows is not None:
        return _described(text, source, mapped)
    lines = _lines(text[:_HEAD_CHARACTERS])[:HEAD_ROWS]
    delimiter, found = _dialect(lines, mapped, name)
    header, position = found.names, found.last
    rows, ends = _head(lines, delimiter)
    first_row = position + 2
    count = text.count("\n") - ends[position] + (not text.endswith("\n"))
    limits.require_shape(name, count, len(header))
    body = text[sum(map(len, lines[: ends[position]])) :].encode(errors="replace")
    point_is_decimal = delimiter in (",", _SPACES)
    mark = delimiter
    if delimiter == _SPACES:
        body, mark = re.sub(rb"(?m)^\t|\t$", b"", re.sub(rb"[ \t]+", b"\t", body)), "\t"
    if b'"' in body:
        body = _checked_quotes(body, mark, name, first_row)
    named = max(place for place, cell in enumerate(header) if cell) + 1
    widths = Counter(len(row) for row in rows[position + 1 :] if named <= len(row) <= named + 50)
    width = widths.most_common(1)[0][0] if widths else named
    cells, ragged = _parse(body, mark, width, first_row, name)
    if repeats := repeated_headers(cells, found):
        rows, _ = _head(_lines(text), delimiter)
        raise several_tables(rows, [position + 1, *repeats], source, named)
    cells, footnotes = _whole_rows(cells, ragged, named, name)
    return Grid(
        cells.set_axis(header[:named], axis=1),
        title_of(rows, found, name),
        point_is_decimal,
        levels=tuple(found.levels[:named]),
        footnotes=footnotes,
    )


def _described(text: str, source: Source, mapped: Collection[str]) -> Grid:
    """Read as the sheet that a spreadsheet would make of it."""
    lines = _lines(text)
    sample = lines[source.rectangle[0]][:HEAD_ROWS]

    def splits_most(delimiter: str) -> bool:
        widths = [len(row) for row in _head(sample, delimiter)[0] if any(row)]
        return 2 * sum(width > 1 for width in widths) > len(widths)

    # Commas come after the others, since they may be decimal marks.
    delimiter = next(filter(splits_most, ("\t", ";", "|", ",")), _SPACES)
    widest = max((line.count(delimiter) for line in lines if delimiter != _SPACES), default=0)
    limits.require_within(source.label, len(lines) * widest, limits.MOST_WORKBOOK_CELLS, "cells")
    if '"' in text and delimiter != _SPACES:
        _checked_quotes(text.encode(errors="replace"), delimiter, source.label, 1)
    rows: list[Any] = _head(lines, delimiter)[0]
    grid = grid_of(rows, source, header_of(rows, source, mapped))
    return replace(grid, point_is_decimal=delimiter in (",", _SPACES))


def _lines(text: str) -> list[str]:
    return [line + "\n" for line in text.split("\n")]


def _head(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    if delimiter == _SPACES:
        return [line.split() for line in lines], list(range(1, len(lines) + 1))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        pass  # An overlong cell ends the search; the rows above it may still hold the header.
    return rows, ends


def _dialect(lines: list[str], mapped: Collection[str], name: str) -> tuple[str, Header]:
    """The delimiter under which a header best fits the row below it, and that header."""
    found = []
    for delimiter in ("\t", ";", ",", "|", _SPACES):
        rows, _ = _head(lines, delimiter)
        if not (header := find_header(rows, mapped)):
            continue
        position, known = header.last, header.known
        below = next((row for row in rows[position + 1 :] if any(row)), rows[position])
        fits = len(below) == len(rows[position])
        if delimiter != _SPACES:
            found.append(((known > 0, len(below) > 1, True, known, fits), delimiter, header))
        elif fits and not re.search("[;,|]", lines[position]):
            # Spaces leave no empty cell, so no header has two rows.
            own = header._replace(names=rows[position], levels=[(n,) for n in rows[position]])
            found.append(((known > 0, True, False, known, fits), delimiter, own))
    if not found:
        raise NoHeaderError(name, [[line.strip()] for line in lines])
    return max(found, key=lambda each: each[0])[1:]


def _checked_quotes(body: bytes, delimiter: str, name: str, first_row: int) -> bytes:
    """Arrow lets an unclosed quotation mark swallow the rows below it, so look for one first."""
    mark = delimiter.encode()
    if mark + b' "' in body or b'" ' in body or b'  "' in body:
        edge = re.escape(mark) + b"\n"
        body = re.sub(b"(?<![^" + edge + b']) +"', b'"', body)
        body = re.sub(b'" +(?![^' + edge + b"])", b'"', body)
    lines = io.TextIOWrapper(io.BytesIO(body), "utf-8")
    row = first_row
    try:
        for _ in csv.reader(lines, delimiter=delimiter, strict=True):
            row += 1
    except csv.Error as error:
        raise InputError(f"{name}, row {row}: {error}. Check its quotation marks.") from None
    return body


def _parse(
    body: bytes, delimiter: str, width: int, first_row: int, name: str
) -> tuple[pd.DataFrame, dict[int, list[str]]]:
    """The rows that have `width` cells, and the others by row number."""
    import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
    from pyarrow import csv as arrow

    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[first_row + row.number - 1] = row.text
        return "skip" if len(ragged) <= _MOST_RAGGED else "error"

    names = [str(place) for place in range(width)]
    try:
        cells = arrow.read_csv(
            pa.BufferReader(body or b"\n"),
            # Only a single thread knows the number of a ragged row.
            arrow.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            arrow.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).to_pandas()
        split = {row: next(_split(text, delimiter), []) for row, text in ragged.items()}
    except (pa.ArrowException, csv.Error):
        raise InputError(
            f"{name}, from row {min(ragged, default=first_row)}: the rows do not have {width} "
            "cells each. Save the table again as CSV."
        ) from None
    rows = pd.RangeIndex(first_row, first_row + len(cells) + len(ragged))
    cells.index = rows.delete(np.array(list(ragged)) - first_row) if ragged else rows
    return cells, split


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader([text], delimiter=delimiter)


def _whole_rows(
    cells: pd.DataFrame, ragged: dict[int, list[str]], named: int, name: str
) -> tuple[pd.DataFrame, str]:
    """Put ragged rows back; refuse those whose cells may have slipped under another header."""
    width = cells.shape[1]
    comments = [row for row, texts in ragged.items() if texts and re.match(r"#(?!\d)", texts[0])]
    if comments:
        note(f"{name}, row {comments[0]}: left out {len(comments)} lines that begin with #.")
    for row in comments:
        del ragged[row]
    sizes = {
        row: len(texts)
        for row, texts in ragged.items()
        if (len(texts) < named or any(map(str.strip, texts[named:])))
        and not (len(texts) < named and texts and re.fullmatch(SUMMARY, texts[0].strip().lower()))
    }
    if ragged:
        padded = [(texts + [""] * width)[:width] for texts in ragged.values()]
        extra = pd.DataFrame(padded, index=list(ragged), columns=cells.columns, dtype=str)
        cells = pd.concat([cells, extra]).sort_index()
    cells, footnotes = without_notes(cells, name)
    for place in range(named, width):
        overflowing = cells.index[as_texts(cells.iloc[:, place]) != ""]
        sizes |= dict.fromkeys(overflowing[:5], place + 1)
    problems = Problems()
    lost = [row for row in sizes if row in cells.index or _only_beyond(ragged.get(row), named)]
    for row in sorted(lost)[:5]:
        problems.add(
            f"{name}, row {row}: has {sizes[row]} cells under {named} headers. "
            "Remove notes, and quote numbers that contain the delimiter."
        )
    problems.raise_any()
    return cells.iloc[:, :named], footnotes


def _only_beyond(texts: list[str] | None, named: int) -> bool:
    """Whether a row looks empty only because all its content lies past the last header."""
    return bool(texts and not "".join(texts[:named]).strip() and "".join(texts).strip())
