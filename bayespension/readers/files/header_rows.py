"""Finding a table's header, which may span several rows, among the first rows of a file."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from bayespension.errors import InputError, listing
from bayespension.readers.band_labels import band_of
from bayespension.readers.numbers import CURRENCY, MISSING, NUMBER_LIKE
from bayespension.readers.periods import year_of
from bayespension.readers.vocabulary import KEYS, known_name, payments_in, plain

HEAD_ROWS = 60

type Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    names: list[str]
    last: int
    """The position of its last row."""
    known: int
    """How many of its names are known. 0: it is only the likeliest row."""


def find_header(rows: Rows, mapped: Collection[str]) -> Header | None:
    if special := _of_ons_series(rows) or _of_indexed_frame(rows):
        return special
    if found := _by_known_words(rows, mapped):
        return _with_second_row(rows, *found)
    # The reader then says which columns it wants, and which the file has.
    for position, row in enumerate(rows[:-1]):
        below = rows[position + 1]
        # The column of dates often has no header.
        named = sum(map(bool, row)) + bool(row and below and not row[0] and year_of(below[0]))
        if named > 1 and _labels(row) and _has_figures(below):
            return _with_second_row(rows, position, 0)
    return None


def no_header(name: str, rows: Rows = ()) -> InputError:
    first = next((row for row in rows if any(row)), None)
    found = f" Its first row is: {listing((cell[:60] for cell in first), 8)}." if first else ""
    return InputError(
        f"{name}: found no header row of two or more names, with figures under it.{found} Add one."
    )


def is_number(text: str) -> bool:
    return len(text) < 50 and re.fullmatch(NUMBER_LIKE, re.sub(CURRENCY, "", text)) is not None


def year_headers(headers: Sequence[str]) -> list[str]:
    """The headers that are years or other periods, if there are several."""
    found = [header for header in headers if 1700 < (year_of(header) or 0) < 2300]
    return found if len(found) > 1 else []


def _by_known_words(
    rows: Sequence[Sequence[str]], mapped: Collection[str]
) -> tuple[int, int] | None:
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


def _with_second_row(rows: Rows, position: int, known: int) -> Header:
    above, row, below, next_below = (
        list(rows[at]) if 0 <= at < len(rows) else [] for at in range(position - 1, position + 3)
    )
    if any(below) and _labels(below) and _has_figures(next_below) and _completes(row, below):
        return Header(_joined(row, below, always=True), position + 1, known)
    spans = any(above[_first(row) + 1 :]) and (_labels(above) or year_headers(above))
    return Header(_joined(above, row, always=False) if spans else row, position, known)


def _completes(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` cannot be data: it fills the header's gaps, or has nothing under its key."""
    upper, lower = _padded(upper, lower)
    pairs = list(zip(upper, lower, strict=True))[_first(upper) :]
    names = [cell for cell in upper if cell]
    return (
        len(set(names)) < len(names)
        or any(low and not up for up, low in pairs)
        or any(known_name(up) in KEYS and low in ("", "x") for up, low in pairs)
    )


def _joined(upper: list[str], lower: list[str], always: bool) -> list[str]:
    """An upper cell also heads the columns to its right that have none, as a merged cell does."""
    upper, lower = _padded(upper, lower)
    times, names, over = Counter(lower), [], ""
    for up, low in zip(upper, lower, strict=True):
        over = (up or over) if low else ""
        both = f"{up or over} {low}".strip()
        needed = times[low] > 1 or not low or (payments_in(over) and len(over.split()) <= 3)
        # Otherwise the upper cell may be a title, or the name of a group of columns.
        names.append(both if needed or (always and (up or not known_name(low))) else low)
    return names


def _of_ons_series(rows: Rows) -> Header | None:
    """The UK statistics office describes each series in rows of its own, and has no header."""
    firsts = [row[0] if row else "" for row in rows[:12]]
    if firsts[:2] != ["Title", "CDID"] or not (dated := [*filter(year_of, firsts)]):
        return None
    codes, units = _padded(
        list(rows[1]), list(rows[firsts.index("Unit")]) if "Unit" in firsts else []
    )
    names = [code + " (%)" * (unit == "%") for code, unit in zip(codes, units, strict=True)]
    return Header(["year", *names[1:]], firsts.index(dated[0]) - 1, len(names))


def _of_indexed_frame(rows: Rows) -> Header | None:
    """As pandas saves several levels of headers: the key's name has the last row to itself."""
    for position in range(1, min(4, len(rows) - 1)):
        row, above = rows[position], rows[:position]
        alone = len(row) > 1 and known_name(row[0]) in KEYS and not any(row[1:])
        if alone and all(
            len(each) == len(row) and all(each[1:]) and _labels(each) for each in above
        ):
            if any(known_name(each[0]) in KEYS for each in above):
                return None
            levels = [each[1:] for each in above if len(set(each[1:])) > 1] or [above[0][1:]]
            return Header([row[0], *map(" ".join, zip(*levels, strict=True))], position, len(row))
    return None


def _labels(row: Sequence[str]) -> bool:
    """Whether it holds only words and bands."""
    return all(
        cell.lower() not in MISSING and (not is_number(cell) or _is_range(cell))
        for cell in row
        if cell
    )


def _is_range(cell: str) -> bool:
    band = band_of(cell)
    return band is not None and band.high > band.low


def _has_figures(row: Sequence[str]) -> bool:
    return any(is_number(cell) and not _is_range(cell) for cell in row)


def _first(row: Sequence[str]) -> int:
    return next((place for place, cell in enumerate(row) if cell), 0)


def _padded(first: list[str], second: list[str]) -> tuple[list[str], list[str]]:
    gap = len(first) - len(second)
    return first + [""] * -gap, second + [""] * gap
