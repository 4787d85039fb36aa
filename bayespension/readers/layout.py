"""Wide tables to long ones: an axis, the sexes or the statuses across the top become columns."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import limits
from bayespension.readers.axes import Across
from bayespension.readers.band_labels import band_of, position_of
from bayespension.readers.cells import as_texts
from bayespension.readers.inputs import note_unused
from bayespension.readers.named_cells import STRIDE, Origins
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import (
    MEASURES,
    NO_HEADER,
    SEXES,
    STATUSES,
    SUMMARY,
    holds_amount,
    known_name,
    plain,
)

_BESIDE_ITEMS = {"note", "notes", "nota", "ref", "code", "account", "konto"}
_UNDER_A_LABEL = {"benefit": "pension"} | dict.fromkeys(("number", "no", "n"), "count")
"""Words that have one meaning only where they are repeated under each band or status."""
_OF_CAREERS = ("age", "seniority", "entry_age", "duration", "years_to_retirement")


class _Place(NamedTuple):
    """Where a wide table's column goes in the long one."""

    labels: tuple[tuple[str, str], ...]
    """Such as sex and male."""
    column: str


type _Places = dict[str, _Place]


def lengthen(table: Table, across: Across | None) -> Table:
    cells = table.cells
    # Repeating a row that carries a head count would count its people twice.
    if "count" in cells:
        return table
    mapped = {table.named(h) for n, h in table.source.columns.items() if n not in SEXES}
    if across and (across.axis == "year" or "id" not in cells):
        places = _along(across, by_sex="sex" not in cells)
    elif "id" in cells:
        places = _years_in_names(table)
    else:
        options = (_sexes_across(table), _statuses_across(table))
        places = next((each for each in options if each and mapped.isdisjoint(each)), {})
    if not places or not mapped.isdisjoint(places):
        return table
    _require_whole_headers(table, places)
    key = next(iter(places.values())).labels[0][0]
    table, places = _without_summaries(table, places, key)
    if key == "year" and (items := _items_of_statement(table, places)):
        return _turned(table, items, places)
    table = _stacked(table, places)
    if across:  # its caption may say that the labels are months
        captions = dict.fromkeys(text for each in across.columns.values() for text in each.rest)
        table = replace(table, levels=table.levels | {across.axis: tuple(captions)})
    if key in _OF_CAREERS and "value" in table.cells:  # a dash in a grid is an empty cell
        dashes = as_texts(table.cells["value"]).isin(["-", "–", "—"])
        table = table.with_column("value", table.cells["value"].mask(dashes))
        return replace(table, origins=replace(table.origins, is_grid=True))
    return table


def _along(across: Across, by_sex: bool) -> _Places:
    """Each label may have a column for each sex, and for each of several figures."""
    labels, rests = {}, {}
    for column, heading in across.columns.items():
        label = heading.label
        band = band_of(label)
        is_number = across.axis == "path" or (
            band and band.low == band.high and across.axis != "term"
        )
        if is_number and (place := position_of(label)) is not None:  # as Age 25 and Year 1 are
            label = str(int(place))
        labels[column] = ((across.axis, label),)
        rests[column] = [plain(each) for each in heading.rest]
    sexes = {column: _sex_and_rest("_".join(rest)) for column, rest in rests.items()}
    if by_sex and all(sexes.values()) and {"female", "male"} <= {s[0] for s in sexes.values() if s}:
        for column, found in sexes.items():
            assert found is not None
            labels[column] += (("sex", found[0]),)  # type: ignore[assignment]
            rests[column] = [each for each in rests[column] if each not in SEXES]
    if len(set(labels.values())) == len(labels):
        return {column: _Place(own, "value") for column, own in labels.items()}
    shared = set.intersection(*map(set, rests.values()))
    names = {c: "_".join(each for each in rest if each not in shared) for c, rest in rests.items()}
    return {c: _Place(labels[c], _meaning(name)) for c, name in names.items()}


def _meaning(words: str) -> str:
    return _UNDER_A_LABEL.get(words) or known_name(words) or words or "value"


def _years_in_names(table: Table) -> _Places:
    """Of a wide panel, such as salary_2019 and salary_2020."""
    places = {}
    for column in table.cells if {"year", "seniority"}.isdisjoint(table.cells) else ():
        if match := re.fullmatch(r"(\D+?)_?((?:19|20)\d\d)", column):
            places[column] = _Place((("year", match[2]),), known_name(match[1]) or match[1])
    return places if len({place.labels for place in places.values()}) > 1 else {}


def _sex_and_rest(name: str) -> tuple[str, str, str] | None:
    """The sex that a name has among its words, with the words before and after it."""
    words = name.split("_")
    ends = (0, len(words) - 1)
    found = [
        (SEXES[word], "_".join(words[:place]), "_".join(words[place + 1 :]))
        for place, word in enumerate(words)
        if word in SEXES and word != "t" and (place in ends or len(word) > 3 or word == "men")
    ]
    return min(found, key=lambda each: each[0] == "total", default=None)


def _sexes_across(table: Table) -> _Places:
    if "sex" in table.cells:
        return {}
    found = {column: parts for column in table.cells if (parts := _sex_and_rest(column))}
    # Words before the sex that all the columns share, as in "Teachers; Males", are a title.
    is_title = len({before for _, before, after in found.values() if after}) == 1
    pairs = {}
    for column, (sex, before, after) in found.items():
        rest = after if after and is_title else f"{before}_{after}".strip("_")
        pairs[column] = sex, "age" if rest == "x" else known_name(rest) or rest or "value"
    # On the Continent, x is a man's age and y a woman's.
    for male, female in (("qx", "qy"), ("lx", "ly")):
        if male in table.cells and female in table.cells:
            pairs |= {male: ("male", male), female: ("female", male)}
    return {
        column: _Place((("sex", sex),), rest)
        for column, (sex, rest) in pairs.items()
        if {("female", rest), ("male", rest)} <= set(pairs.values())
    }


def _statuses_across(table: Table) -> _Places:
    """Such as Retirees and Beneficiaries, each over Number and Annual benefit."""
    places = {}
    for column in table.cells if "status" not in table.cells else ():
        words = column.split("_")
        for cut in range(1, len(words)):
            if (status := STATUSES.get("_".join(words[:cut]))) and status != "left":
                rest = "_".join(words[cut:])
                places[column] = _Place((("status", status),), _meaning(rest))
    return places if sum(place.column == "count" for place in places.values()) > 1 else {}


def _require_whole_headers(table: Table, places: _Places) -> None:
    """A header over several columns, whose second row is lacking, must not name the first alone."""
    for column, following in pairwise(table.cells):
        unnamed = table.headers.get(following, "").startswith(NO_HEADER)
        if (
            column in places
            and following not in places
            and unnamed
            and table.holds_numbers(following)
        ):
            raise InputError(
                f"{table.name}: '{table.header(column)}' stands over several columns, which have "
                "no headers of their own. Add a second header row that names each, such as mx, qx "
                "and lx."
            )


def _without_summaries(table: Table, places: _Places, key: str) -> tuple[Table, _Places]:
    def is_summary(column: str) -> bool:
        if column in places:
            return places[column].labels == (("sex", "total"),) and "year" not in table.cells
        is_alone = key not in ("year", "sex") or "_" not in column
        return is_alone and re.fullmatch(SUMMARY, column.replace("_", " ")) is not None

    if totals := [column for column in table.cells if is_summary(column)]:
        shown = listing(f"'{table.header(column)}'" for column in totals)
        note(f"{table.name}: left out the summary column {shown}.")
    kept = {column: place for column, place in places.items() if column not in totals}
    return replace(table, cells=table.cells.drop(columns=totals)), kept


def _stacked(table: Table, places: _Places) -> Table:
    cells = table.cells
    groups: dict[tuple[tuple[str, str], ...], dict[str, str]] = {}
    levels: dict[str, dict[str, None]] = {}
    for column, (labels, name) in places.items():
        taken = (name in cells and name not in places) or name in dict(labels)
        if groups.setdefault(labels, {}).setdefault(name, column) != column or taken:
            shown = ", ".join(" ".join(label) for label in labels)
            raise InputError(
                f"{table.name}: two columns are for {shown}, of which one is "
                f"'{table.header(column)}'. Keep one, with `range` or `ignore`."
            )
        levels.setdefault(name, {}).update(dict.fromkeys(table.levels.get(column, ())))
    fixed = cells.drop(columns=list(places))
    limits.require_shape(table.name, len(cells) * len(groups), fixed.shape[1] + 2)
    # A number must not pass through a common type with text, nor text with a number.
    mixed = len({cells[column].dtype.kind in "iuf" for column in places}) > 1
    blocks, origins = [], Origins()
    for number, (labels, columns) in enumerate(groups.items(), 1):
        values = {n: cells[c].astype(object) if mixed else cells[c] for n, c in columns.items()}
        block = fixed.assign(**dict(labels), **values)
        if "id" in cells:
            # An empty cell of a wide panel is a year in which the person was not observed.
            filled = pd.concat([as_texts(each) != "" for each in values.values()], axis=1)
            block = block[filled.any(axis=1)]
        blocks.append(block.set_axis(block.index + number * STRIDE))
        origins.headers.update({(number, n): table.header(c) for n, c in columns.items()})
    headers = {c: header for c, header in table.headers.items() if c not in places}
    for name, texts in levels.items():
        headers[name] = next((text for text in texts if plain(text) == name), name)
    own_levels = {name: tuple(texts) for name, texts in levels.items()}
    return replace(
        table,
        cells=pd.concat(blocks),
        headers=headers,
        levels=table.levels | own_levels,
        origins=origins,
    )


def _items_of_statement(table: Table, places: _Places) -> str | None:
    """The column of a statement that names its rows, such as Contributions and Benefits."""
    labels = [column for column in table.cells if column not in places]
    plain_years = all(
        len(place.labels) == 1 and place.column == "value" for place in places.values()
    )
    if len(table.cells) >= limits.MOST_COLUMNS or "id" in labels or not plain_years:
        return None
    for column in labels if len(labels) == 1 or set(labels) & _BESIDE_ITEMS else ():
        if set(labels) - _BESIDE_ITEMS <= {column} and any(map(_is_measure, table.peek(column))):
            note_unused(table.name, [table.header(other) for other in labels if other != column])
            return str(column)
    return None


def _is_measure(item: str) -> bool:
    return known_name(item) in MEASURES or any(
        holds_amount(item, name) for name in ("contributions", "benefits")
    )


def _turned(table: Table, column: str, places: _Places) -> Table:
    """A statement has an item in each row and a year in each column."""
    items = table.peek(column)
    names = [known_name(item) or plain(item) or f"row_{row}" for row, item in items.items()]
    if repeated := [item for item in names if names.count(item) > 1 or item == "year"]:
        raise InputError(f"{table.name}: two rows hold '{repeated[0]}'. Rename one.")
    years = [place.labels[0][1] for place in places.values()]
    turned = table.cells[list(places)].astype(object).T.set_axis(names, axis=1).assign(year=years)
    by_year = {(number, name): year for number, year in enumerate(years, 1) for name in names}
    # The corner may say in what all the items are, as "EUR thousands" does.
    title = " ".join([table.title, *table.levels.get(column, ())]).strip()
    return replace(
        table,
        cells=turned.set_axis([number * STRIDE for number in range(1, len(years) + 1)]),
        title=title,
        headers={name: item or name for name, item in zip(names, items, strict=True)},
        file_headers=(*table.file_headers, *items),
        origins=Origins(by_year, dict(zip(names, items.index, strict=True))),
    )
