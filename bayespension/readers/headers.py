"""A file's headers to the column names that the readers expect."""

import re
from collections import Counter
from collections.abc import Callable, Collection

import pandas as pd

from bayespension.errors import InputError
from bayespension.readers.cells import as_texts
from bayespension.readers.files.header_rows import is_number, year_headers
from bayespension.readers.periods import year_of
from bayespension.readers.vocabulary import NO_HEADER, is_phrase, known_name, plain

_PERIODS = ("month", "quarter")
_YEARS_LIVED = re.compile(r"L[ _(]?x\)?")


def named(
    cells: pd.DataFrame, mapped: Collection[str], name: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The cells under plain names, and the file's header for each name."""
    headers = list(cells.columns)
    # Life tables tell survivors from years lived by case alone.
    names = ["years_lived" if _YEARS_LIVED.fullmatch(h) else plain(h) for h in headers]
    times = Counter(names)
    for place, column in enumerate(names):
        if column and (times[column] == 1 or known_name(column)):
            continue
        if not (as_texts(cells.iloc[:, place]) != "").any():
            names[place] = ""
        elif not (column or any(names[:place])) and year_headers(headers):
            names[place] = "label"
        else:
            names[place] = f"column_{place + 1}"
            headers[place] = f"{headers[place]} {NO_HEADER}{place + 1})".strip()
    kept = [place for place, column in enumerate(names) if column]
    cells, headers = cells.iloc[:, kept], [headers[place] for place in kept]
    names = [names[place] for place in kept]
    if repeated := [h for h, n in zip(headers, names, strict=True) if times[n] > 1]:
        raise InputError(f"{name}: two columns are headed '{repeated[0]}'. Rename one.")
    names = _by_meaning(names, _meanings(names, cells), mapped)
    if names[:1] == ["year"] and year_headers(headers) and not _holds(cells, 0, year_of):
        names[0] = "label"  # In the corner of a wide table, "Year" heads the row of years.
    return cells.set_axis(names, axis=1), dict(zip(names, headers, strict=True))


def _meanings(names: list[str], cells: pd.DataFrame) -> list[str | None]:
    meanings = [known_name(column) for column in names]
    for place, column in enumerate(names):
        if column == "nombre" and not _holds(cells, place, is_number):  # Spanish for a name
            meanings[place] = None
        elif column == "x" and {"qx", "lx", "mx"} & set(meanings):
            meanings[place] = "age"
        elif column == "column_1" or meanings[place] in _PERIODS:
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


def _holds(cells: pd.DataFrame, place: int, test: Callable[[str], object]) -> bool:
    return any(map(test, as_texts(cells.iloc[:100, place])))
