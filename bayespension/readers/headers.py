"""A file's headers to the column names that the readers expect."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from bayespension.errors import InputError
from bayespension.readers.cells import as_texts
from bayespension.readers.files.grid import Grid
from bayespension.readers.numbers import is_number
from bayespension.readers.periods import year_headers, year_of
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import NO_HEADER, is_phrase, known_name, plain, sex_in

_MOST_PRINTED_ROWS = 1000
_PERIODS = ("month", "quarter")
_YEARS_LIVED = re.compile(r"(.+ )?L[ _(]?x\)?")
_FIRST, _LAST = "from|min|minimum|lower|da|von", "to|max|maximum|upper|a|bis"


def named(grid: Grid, source: Source) -> Table:
    """The grid's cells under plain names."""
    cells, headers = grid.cells, list(grid.cells.columns)
    levels = grid.levels or [(header,) for header in headers]
    # Life tables tell survivors from years lived by case alone.
    names = ["years_lived" if _YEARS_LIVED.fullmatch(h) else plain(h) for h in headers]
    times = Counter(names)
    for place, column in enumerate(names):
        if column and (times[column] == 1 or known_name(column)):
            continue
        if _is_empty(cells, place):
            names[place] = ""
        elif not (column or any(names[:place])) and year_headers(headers):
            names[place] = "label"
        else:
            number = grid.first_column + place + 1
            names[place] = f"column_{number}"
            headers[place] = f"{headers[place]} {NO_HEADER}{number})".strip()
    kept = [place for place, column in enumerate(names) if column]
    cells, headers = cells.iloc[:, kept], [headers[place] for place in kept]
    names = [names[place] for place in kept]
    if repeated := [h for h, n in zip(headers, names, strict=True) if times[n] > 1]:
        raise InputError(
            f"{source.label}: two columns are headed '{repeated[0]}'. Rename one, or give the "
            "`range` of one table."
        )
    mapped = [plain(name) for name, header in source.columns.items() if name != plain(header)]
    names = _by_meaning(names, _meanings(names, cells), mapped)
    if names[:1] == ["year"] and year_headers(headers) and not _holds(cells, 0, year_of):
        names[0] = "label"  # In the corner of a wide table, "Year" heads the row of years.
    return Table(
        source,
        cells.set_axis(names, axis=1),
        grid.title,
        grid.point_is_decimal,
        headers=dict(zip(names, headers, strict=True)),
        levels={name: levels[place] for name, place in zip(names, kept, strict=True)},
        file_headers=tuple(headers),
        sheet=grid.sheet,
        footnotes=grid.footnotes,
        has_doubts=grid.has_doubts,
    )


def with_bands_joined(table: Table) -> Table:
    """Columns such as From age and To age, as one column of bands."""
    chosen = {
        table.named(header) for header in (*table.source.columns.values(), *table.source.ignore)
    }

    def ends(words: str) -> dict[str | None, str]:
        pattern = f"({words})_(.+)|(.+)_({words})"
        found = (re.fullmatch(pattern, column) for column in table.cells if column not in chosen)
        return {known_name(each[2] or each[3]): each[0] for each in found if each}

    firsts, lasts = ends(_FIRST), ends(_LAST)
    for name in ("age", "seniority", "entry_age"):
        if name in firsts and name in lasts and name not in table.cells:
            low, high = (
                table.peek(each[name]).str.replace(r"\.0+$", "", regex=True)
                for each in (firsts, lasts)
            )
            bands = (low + "-" + high).mask(high == "", low + "+").mask(low == "", "≤" + high)
            cells = table.cells.drop(columns=lasts[name])
            cells[firsts[name]] = bands.mask(low == high, low)
            table = replace(table, cells=cells).renamed(firsts[name], name)
    return table


def with_percent_signs(table: Table) -> Table:
    """A column of nothing but % signs gives the unit of the figures to its left."""
    cells = table.cells
    for figures, signs in pairwise(cells.columns) if len(cells) <= _MOST_PRINTED_ROWS else ():
        if NO_HEADER in table.header(signs) and set(table.peek(signs)) - {""} == {"%"}:
            texts = table.peek(figures).str.rstrip("%")
            cells = cells.assign(**{figures: texts.mask(texts != "", texts + "%")}).drop(
                columns=signs
            )
    return replace(table, cells=cells)


def with_sections(table: Table) -> Table:
    """Rows that say only Males or Females, as a column `sex` for the rows under them."""
    if "sex" in table.cells or len(table.cells) > _MOST_PRINTED_ROWS:
        return table
    texts = table.cells.apply(as_texts)
    alone = texts[(texts != "").sum(axis=1) == 1].sum(axis=1).map(sex_in)
    headings = alone[alone != "total"]
    if headings.nunique() < 2 or headings.index[0] != texts.index[0]:
        return table
    sexes = headings.reindex(texts.index).ffill()
    return replace(table, cells=table.cells.assign(sex=sexes).drop(headings.index))


def _meanings(names: list[str], cells: pd.DataFrame) -> list[str | None]:
    meanings = [known_name(column) for column in names]
    for place, column in enumerate(names):
        is_name = column == "nombre" and not _holds(cells, place, is_number)  # in Spanish
        has_rival = meanings[place] and meanings.count(meanings[place]) > 1
        if is_name or (has_rival and _is_empty(cells, place)):
            meanings[place] = None
        elif column == "x" and {"qx", "lx", "mx"} & set(meanings):
            meanings[place] = "age"
        elif (column.startswith("column_") and not place) or meanings[place] in _PERIODS:
            dated = "year" not in meanings and _holds(cells, place, _is_date)
            meanings[place] = "year" if dated else meanings[place]
    return meanings


def _by_meaning(names: list[str], meanings: list[str | None], mapped: Collection[str]) -> list[str]:
    """Of two headers that mean the same, the name itself is preferred, then a word to a phrase."""
    names = list(names)
    for meaning in set(meanings) - {None, *names, *mapped}:
        places = [place for place, each in enumerate(meanings) if each == meaning]
        places = [place for place in places if not is_phrase(names[place])] or places
        if meaning and (len(places) == 1 or meaning == "id"):
            names[places[0]] = meaning
    return names


def _is_date(text: str) -> bool:
    return year_of(text) is not None and len(text) > len("2020")


def _is_empty(cells: pd.DataFrame, place: int) -> bool:
    return not (as_texts(cells.iloc[:, place]) != "").any()


def _holds(cells: pd.DataFrame, place: int, test: Callable[[str], object]) -> bool:
    return any(map(test, as_texts(cells.iloc[:100, place])))
