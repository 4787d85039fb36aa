"""What runs down a grid and what runs across it: as the user states, or else as its headers say.

A header is never overruled. Where nothing says, the usual axis is taken if its labels allow that.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayespension.errors import InputError, listing, note
from bayespension.readers.band_labels import band_of, position_of, term_of
from bayespension.readers.files.header_rows import Levels
from bayespension.readers.periods import year_headers, year_of
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import (
    NO_HEADER,
    SEXES,
    axes_in,
    known_name,
    parts_of_a_year,
    plain,
)
from bayespension.spec import YOUNGEST_ENTRY

_COLUMNS = {"age_band": "age", "service_band": "seniority"}
_NO_AXES = ("sex", "status", "tier", "from", "to", "state")
_AGES = ("age", "entry_age")
_LATEST_ENTRY = 55
_LAST_COLUMN = ("ultimate", "ult", "thereafter")
"""After the select years, it stands for all later ones."""

type _Said = list[tuple[str, ...]]


class Heading(NamedTuple):
    """Of a column of a grid."""

    label: str
    """Its place along the axis, such as "5-9"."""
    rest: Levels
    """What else stands over it."""


class Across(NamedTuple):
    axis: str
    columns: dict[str, Heading]


def axes_of(table: Table, axes: Sequence[str], of_values: bool) -> tuple[Table, Across | None]:
    """The table with its first column named for its axis, and the axis along its top, if any.

    `axes` are those that its kind of table may have. With `of_values`, that kind is one figure by
    its axes, so that its first column is an axis even where it is no grid.
    """
    source = table.source
    if source.header_rows == 0:
        return _without_header(table)
    columns = _labelled(table, axes)
    if source.down == "path" and len(columns) == table.cells.shape[1]:
        table = _counted(table, "path")
    corner = _corner(table, columns, axes)
    said = axes_in(" ".join(table.levels.get(corner, ())))
    # In two rows, the lower word is nearer to the rows that it heads.
    said = said[::-1] if len(table.levels.get(corner, ())) > 1 else said
    if (
        of_values
        and not source.down
        and (("another axis",) in said or (len(said) > 1 and not columns))
    ):
        raise InputError(
            f"{table.name}: '{table.header(corner)}' is none of {listing(axes)}. Give the table by "
            "those."
        )
    down = _down(table, corner, said, axes, bool(columns) or of_values)
    across = _across(table, corner, down, columns, said, axes) if columns else None
    if across and corner and not down:
        others = [axis for axis in axes if axis != across.axis]
        unnamed = corner == "label" or table.header(corner).startswith(NO_HEADER)
        dated = others == ["year"] and table.peek(corner).map(year_of).notna().mean() > 0.5
        down = others[0] if len(others) == 1 and (unnamed or dated) else None
    if down and down != _COLUMNS.get(corner, corner):
        table = table.renamed(corner, down)
    if source.across and not across:
        raise table.lacking(f"columns of {source.across}", "Check `range` and `header_rows`.")
    if across and down:
        rows = table.peek(corner if table.has(corner) else down).tolist()
        _require_ages(
            table, {down: rows, across.axis: [each.label for each in across.columns.values()]}
        )
    return table, across


def _labelled(table: Table, axes: Sequence[str]) -> dict[str, Heading]:
    """The columns that are headed by a year, an age, a band, a term or a path."""
    stated = table.source.across

    def is_label(text: str) -> bool:
        if year_headers([text, text]) or band_of(text):
            return True
        return not {"term", "path"}.isdisjoint(axes) and position_of(text) is not None

    found = {}
    for place, column in enumerate(table.cells):
        levels = table.levels.get(column, ())
        texts = [_without_sex(level) for level in levels]
        at = next((at for at in reversed(range(len(texts))) if is_label(texts[at])), None)
        if at is not None:
            sex = levels[at].replace(texts[at], "").strip()
            found[column] = Heading(
                texts[at], (*levels[:at], *[sex] * bool(sex), *levels[at + 1 :])
            )
        elif stated == "path" and place and levels and not known_name(levels[-1]):
            found[column] = Heading(levels[-1], levels[:-1])
        # By entry age, an ultimate column is by attained age, and so no part of the grid.
        elif (
            found
            and levels
            and plain(levels[-1]) in _LAST_COLUMN
            and "entry_age" not in table.cells
        ):
            last = band_of([*found.values()][-1].label)
            found |= {column: Heading(f"{last.high + 1}+", levels[:-1])} if last else {}
    years = set(year_headers(each.label for each in found.values()))
    if years and ("path" not in axes or 2 * len(years) > len(found)):
        found = {column: each for column, each in found.items() if each.label in years}
    labels = {each.label for each in found.values()}
    is_mapped = any(table.named(header) in found for header in table.source.columns.values())
    return found if len(labels) > 1 - bool(stated) and not is_mapped else {}


def _without_sex(text: str) -> str:
    words = text.split()
    sexes = [SEXES.get(plain(word)) in ("female", "male") for word in words]
    if len(words) > 1 and sexes[0]:
        return " ".join(words[1:])
    # After a number, M may be months.
    return " ".join(words[:-1]) if len(words) > 1 and sexes[-1] and len(words[-1]) > 1 else text


def _corner(table: Table, across: dict[str, Heading], axes: Sequence[str]) -> str:
    """The column whose cells label the rows."""
    others = [column for column in table.cells if column not in across and column not in _NO_AXES]
    wanted = [table.source.down] if table.source.down else axes
    known = [column for column in others if _COLUMNS.get(column, column) in wanted]
    return next(iter(known or others), "")


def _down(table: Table, corner: str, said: _Said, axes: Sequence[str], guess: bool) -> str | None:
    stated, own = table.source.down, _COLUMNS.get(corner, corner)
    if stated and not corner:
        raise table.lacking(f"column of {stated}", "Check `range`.")
    if stated:
        _require_agreement(table, "down", stated, said, table.levels.get(corner, ()))
        return stated
    if corner in table.source.columns:
        return own if own in axes else None
    if own in axes:
        return "entry_age" if said == [("entry_age",)] else own
    # Tables side by side have a first column each, and none of those is the others'.
    rivals = [
        c
        for c in table.cells
        if c != corner and not re.search("[0-9]", c) and said and axes_in(c) == said
    ]
    down = (
        next((axis for axis in said[0] if axis in axes), None)
        if said and guess and not rivals
        else None
    )
    if down and len(said) == 1:
        note(f"{table.name}: '{table.header(corner)}' is read as {down}.")
    return down


def _across(
    table: Table,
    corner: str,
    down: str | None,
    columns: dict[str, Heading],
    in_corner: _Said,
    axes: Sequence[str],
) -> Across | None:
    labels, stated = [each.label for each in columns.values()], table.source.across
    captions = tuple(dict.fromkeys(text for each in columns.values() for text in each.rest))
    said = [each for text in (*captions, *labels) for each in axes_in(text)] + in_corner
    said = list(dict.fromkeys(each for each in said if down not in each))
    written = (*captions, *table.levels.get(corner, ()), labels[0])
    if year_headers(labels) and all(map(year_of, labels)):
        said = [each for each in said if each == ("another axis",)] or [("year",)]
    if stated:
        _require_agreement(table, "across", stated, said, written)
        axis: str | None = stated
    elif said == [("year",)]:
        axis = "year"
    elif not (down or said) and "term" not in axes:
        return None
    elif said:
        possible = {next((axis for axis in each if axis in axes), None) for each in said}
        if len(possible) > 1 or not (axis := possible.pop()):
            raise _undecided(table, f"'{listing(written, 3)}'", labels)
    else:
        axis = _guessed(table, corner, down, labels, captions, axes)
    if axis is None or (axis in table.cells and axis != corner):
        return None
    return Across(axis, columns)


def _guessed(
    table: Table,
    corner: str,
    down: str | None,
    labels: list[str],
    captions: Levels,
    axes: Sequence[str],
) -> str | None:
    """What runs across, where no header says."""
    if "term" not in axes and parts_of_a_year(" ".join(captions)) > 1:
        raise _undecided(table, f"'{listing(captions, 3)}'", labels)
    if "term" in axes:
        return (
            "term" if down != "term" and all(term_of(each) is not None for each in labels) else None
        )
    if down not in (*_AGES, "seniority") or "seniority" not in axes:
        return None
    places = [position_of(each) or 0 for each in labels]
    could_be_ages = min(places) >= YOUNGEST_ENTRY
    if down == "entry_age":
        return "age" if could_be_ages else "seniority"
    if could_be_ages and ("entry_age",) in axes_in(table.title):
        raise _undecided(table, "a title that speaks of entry ages", labels)
    rows = [place for each in table.peek(corner) if (place := position_of(each)) is not None]
    if down == "seniority":
        # Attained ages would run on to retirement, or leave room for the longest service.
        if (
            "entry_age" in axes
            and max(places) < _LATEST_ENTRY
            and max(rows, default=0) >= min(places) > 0
        ):
            raise _undecided(table, "no word of whether they are ages or entry ages", labels)
        return "age"
    if could_be_ages and "entry_age" in axes and max(places) >= min(rows, default=np.inf):
        raise _undecided(table, "no word of what they are, and too long for service", labels)
    if "entry_age" in axes and (
        could_be_ages or any(plain(each) not in SEXES for each in captions)
    ):
        note(
            f"{table.name}: the columns {listing(labels, 3)} are read as years of service. If they "
            "are something else, say what with `across`."
        )
    return "seniority"


def _undecided(table: Table, under: str, labels: list[str]) -> InputError:
    return InputError(
        f"{table.name}: cannot tell what runs across it. It has the columns {listing(labels, 4)}, "
        f"with {under}. If they are ages, entry ages, service, years, terms or paths, say which "
        "with `across`."
    )


def _require_agreement(table: Table, key: str, stated: str, said: _Said, written: Levels) -> None:
    if said and not any(stated in each for each in said):
        raise InputError(
            f"{table.name}: `{key}` is {stated}, but its header says {' or '.join(said[0])} "
            f"('{' '.join(dict.fromkeys(written))[:100]}'). Correct `{key}`, or leave that header "
            "out of `range`."
        )


def _require_ages(table: Table, labels: dict[str, list[str]]) -> None:
    """In a grid by service too, nobody is a child, or younger than the shortest service."""
    places = {
        axis: sorted({place for each in texts if (place := position_of(each)) is not None})
        for axis, texts in labels.items()
    }
    for axis in (
        axis for axis in _AGES if len(places.get(axis, ())) > 1 and places.get("seniority")
    ):
        ages = places[axis]
        if ages[1] < YOUNGEST_ENTRY - 1 or (axis == "age" and ages[-1] < places["seniority"][0]):
            raise InputError(
                f"{table.name}: {listing(labels[axis], 4)} would be {axis.replace('_', ' ')}s, "
                "which they cannot be. Say what its rows and columns are, with `down` and `across`."
            )


def _without_header(table: Table) -> tuple[Table, Across | None]:
    """Columns count from 1, and so do the rows of paths or years that have no labels."""
    source, columns = table.source, list(table.cells)
    if source.down:
        places = np.array([position_of(each) for each in table.peek(columns[0])], dtype=float)
        if source.down in ("path", "year") and columns[0] != "year" and not _counts(places):
            table = _counted(table, source.down)
        else:
            table = table.renamed(columns.pop(0), source.down)
    if not source.across:
        return table.renamed(columns[0], "value") if len(columns) == 1 else table, None
    if not (source.down and columns):
        raise InputError(
            f"{table.name}: has no header, so it needs `down` and a column of figures."
        )
    if source.across not in ("path", "year", "term") and source.across not in source.shift:
        raise InputError(
            f"{table.name}: has no header, so its columns count from 1. Say where its "
            f"{source.across} begins: for 0, shift = {{ {source.across} = -1 }}."
        )
    numbers = np.array([int(column.removeprefix("column_")) for column in columns])
    labels = map(str, numbers - numbers[0] + 1)
    return table, Across(
        source.across, {c: Heading(n, ()) for c, n in zip(columns, labels, strict=True)}
    )


def _counted(table: Table, axis: str) -> Table:
    return replace(table, cells=table.cells.assign(**{axis: np.arange(1, len(table.cells) + 1)}))


def _counts(places: np.ndarray) -> bool:
    return len(places) > 1 and bool((np.diff(places) == 1).all() and places[0] % 1 == 0)
