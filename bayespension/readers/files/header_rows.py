"""Finding a table's header, which may span several rows, among the first rows of a file."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from bayespension.errors import InputError, listing
from bayespension.readers.band_labels import band_of, position_of
from bayespension.readers.numbers import MISSING, is_number
from bayespension.readers.periods import year_headers, year_of
from bayespension.readers.vocabulary import KEYS, axes_in, known_name, payments_in, plain

HEAD_ROWS = 60
_MOST_FURTHER_ROWS = 3
"""How far a header reaches above, and below, the row by which it is found."""

type Rows = Sequence[Sequence[str]]
type Levels = tuple[str, ...]
"""The texts over a column, from the top down, with those that span it from the left."""


class Header(NamedTuple):
    names: list[str]
    levels: list[Levels]
    first: int
    last: int
    """The positions of its rows. With no header, `last` is just before `first`."""
    known: int
    """How many of its names are known. 0: it is only the likeliest row."""


class NoHeaderError(InputError):
    def __init__(self, name: str, rows: Rows = ()) -> None:
        first = next((row for row in rows if any(row)), None)
        found = f" Its first row is: {listing((cell[:60] for cell in first), 8)}." if first else ""
        super().__init__(
            f"{name}: found no header row of two or more names, with figures under it.{found} Add "
            "one, or describe the table with `header_rows`, `down` and `across`."
        )


def find_header(rows: Rows, mapped: Collection[str]) -> Header | None:
    if special := _of_ons_series(rows) or _of_indexed_frame(rows):
        return special
    margin = _margin(rows)
    rows = [row[margin:] for row in rows]
    # Where no word is known, the reader says which columns it wants, and which the file has.
    if not (found := _by_known_words(rows, mapped) or _by_shape(rows)):
        return None
    position, known = found
    first, last = _first_row(rows, position), _last_row(rows, position)
    block = _padded(rows[first : last + 1])
    names = block[position - first]
    for lower in block[position - first + 1 :]:
        names = _joined(names, lower, always=True)
    for upper in reversed(block[: position - first]):
        names = _joined(upper, names, always=False)
    return Header([""] * margin + names, [()] * margin + _levels(block), first, last, known)


def stated_header(rows: Rows, count: int) -> Header:
    """The first `count` rows, after any empty ones."""
    first = next((position for position, row in enumerate(rows) if any(row)), 0)
    margin = _margin(rows)
    if not (block := _padded([row[margin:] for row in rows[first : first + count]])):
        return Header([], [], first, first - 1, 0)
    names = block[-1]
    for upper in reversed(block[:-1]):
        # In the first column, a title may stand over the name.
        corner = names[:1] if names and known_name(names[0]) else []
        names = corner + _joined(upper, names, always=True)[len(corner) :]
    return Header(
        [""] * margin + names, [()] * margin + _levels(block), first, first + count - 1, 0
    )


def _margin(rows: Rows) -> int:
    """How many columns at the left hold nothing but titles."""
    return min((_first(row) for row in rows if sum(map(bool, row)) > 1), default=0)


def _by_known_words(rows: Rows, mapped: Collection[str]) -> tuple[int, int] | None:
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


def _by_shape(rows: Rows) -> tuple[int, int] | None:
    """The first row of words, or of a grid's labels, that has figures under it."""
    for position, (row, below) in enumerate(pairwise(rows)):
        # The column of dates often has no header.
        named = sum(map(bool, row)) + bool(row and below and not row[0] and year_of(below[0]))
        if named > 1 and _labels(row) and _has_figures(below):
            return position, 0
        if _is_axis(row) and _figures_follow(rows, position):
            return position, 0
    return None


def _first_row(rows: Rows, position: int) -> int:
    """A row above belongs to the header if it stands over more than the first column."""
    first, corner = position, _first(rows[position])
    while first > max(position - _MOST_FURTHER_ROWS, 0):
        above = rows[first - 1]
        spans = any(above[corner + 1 :]) and (
            _labels(above) or year_headers(above) or _is_axis(above)
        )
        if not spans:
            break
        first -= 1
    return first


def _last_row(rows: Rows, position: int) -> int:
    last = position
    for at in range(position + 1, min(position + 1 + _MOST_FURTHER_ROWS, len(rows) - 1)):
        if not _continues(*_padded([rows[at - 1], rows[at]])):
            break
        following = next((row for row in rows[at + 1 :] if any(row)), [])
        if _has_figures(following) or (_is_axis(rows[at]) and _figures_follow(rows, at)):
            last = at
    return last


def _continues(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` cannot be data, and so is the header's next row."""
    if not any(lower):
        return False
    pairs = list(zip(upper, lower, strict=True))[_first(upper) :]
    fills_gaps = any(low and not up for up, low in pairs)
    if _is_axis(lower) and not _labels(lower):
        # As a row of terms in years stands under the same in months.
        return fills_gaps or (_is_axis(upper) and plain(lower[0]) in ("years", "months"))
    names = [cell for cell in upper if cell]
    return _labels(lower) and (
        fills_gaps
        or len(set(names)) < len(names)
        or any(known_name(up) in KEYS and low in ("", "x") for up, low in pairs)
        or (_is_axis(upper) and not any(lower[1:]) and bool(axes_in(lower[0])))
    )


def _is_axis(row: Sequence[str]) -> bool:
    """Whether it could label a grid: a corner with no figure, and then rising ages or terms."""
    if not row or position_of(row[0]) is not None or year_of(row[0]):
        return False
    places = [position_of(cell) for cell in row[1:] if any(map(str.isdigit, cell))]
    found = list(dict.fromkeys(place for place in places if place is not None))
    in_months = all(abs(12 * place - round(12 * place)) < 0.05 for place in found)
    return len(found) > 1 and None not in places and in_months and found == sorted(found)


def _joined(upper: list[str], lower: list[str], always: bool) -> list[str]:
    times, names = Counter(lower), []
    for up, over, low in zip(upper, _spread(upper, lower), lower, strict=True):
        both = f"{over} {low}".strip()
        needed = times[low] > 1 or not low or (payments_in(over) and len(over.split()) <= 3)
        # Otherwise the upper cell may be a title, or the name of a group of columns.
        names.append(both if needed or (always and (up or not known_name(low))) else low)
    return names


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """The upper cell that heads each column: its own, or the last to its left, as if merged.

    Where the lower cells repeat in groups that have one upper cell each, it heads its whole group,
    wherever in the group it is printed.
    """
    spread, over = [], ""
    for up, low in zip(upper, lower, strict=True):
        over = (up or over) if low else ""
        spread.append(up or over)
    times = Counter(lower)
    groups: list[dict[str, int]] = []
    for place, low in enumerate(lower):
        if low and times[low] > 1:
            groups += [{}] if not groups or low in groups[-1] else []
            groups[-1][low] = place
    heads = [[upper[place] for place in group.values() if upper[place]] for group in groups]
    if all(len(own) == 1 for own in heads):
        for group, (head,) in zip(groups, heads, strict=True):
            for place in group.values():
                spread[place] = head
    return spread


def _levels(block: list[list[str]]) -> list[Levels]:
    rows = [block[-1]]
    for upper in reversed(block[:-1]) if block[-1] else ():
        below = [" ".join(filter(None, column)) for column in zip(*rows, strict=True)]
        # What stands in the corner is about the rows, and does not span the columns.
        rows.insert(0, [upper[0], *_spread(upper[1:], below[1:])])
    return [tuple(filter(None, column)) for column in zip(*rows, strict=True)]


def _of_ons_series(rows: Rows) -> Header | None:
    """The UK statistics office describes each series in rows of its own, and has no header."""
    firsts = [row[0] if row else "" for row in rows[:12]]
    if firsts[:2] != ["Title", "CDID"] or not (dated := [*filter(year_of, firsts)]):
        return None
    codes, units = _padded([rows[1], rows[firsts.index("Unit")] if "Unit" in firsts else []])
    names = [code + " (%)" * (unit == "%") for code, unit in zip(codes, units, strict=True)]
    return _of_names(["year", *names[1:]], firsts.index(dated[0]) - 1)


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
            return _of_names([row[0], *map(" ".join, zip(*levels, strict=True))], position)
    return None


def _of_names(names: list[str], last: int) -> Header:
    return Header(names, [(name,) for name in names], last, last, len(names))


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


def _figures_follow(rows: Rows, position: int) -> bool:
    return any(map(_has_figures, rows[position + 1 : position + 1 + _MOST_FURTHER_ROWS]))


def _first(row: Sequence[str]) -> int:
    return next((place for place, cell in enumerate(row) if cell), 0)


def _padded(rows: Rows) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    return [[*row, *[""] * (width - len(row))] for row in rows]
