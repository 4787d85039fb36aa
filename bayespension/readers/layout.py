"""Wide tables to long ones: years, sexes or bands across the top become a column of their own."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import limits
from bayespension.readers.band_labels import band_of
from bayespension.readers.cells import as_texts
from bayespension.readers.files.header_rows import year_headers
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

STRIDE = 10**9
"""A row of a wide table becomes several, labelled row + STRIDE × (1, 2, …) to stay distinct."""
_BESIDE_ITEMS = {"note", "notes", "nota", "ref", "code", "account", "konto"}
_OF_A_STATUS = {"number": "count", "benefit": "pension"}
_AGE_OR_SERVICE = {"age", "age_band", "seniority", "service_band"}


@dataclass(frozen=True)
class Origins:
    """Where the cells of a reshaped table stand in the file."""

    headers: dict[tuple[int, str], str] = field(default_factory=dict)
    """The file's header, by label // STRIDE and column."""
    rows: dict[str, int] = field(default_factory=dict)
    """The file's row for each column of a table that was turned on its side."""
    is_grid: bool = False
    """Whether it was by age down and service across, or the reverse."""


def split_eurostat(cells: pd.DataFrame) -> pd.DataFrame | None:
    """Eurostat's TSV packs its dimensions into one column, headed `unit,geo\\time`."""
    if not cells.shape[1] or not (match := re.fullmatch(r"(?i)(.+)\\time\w*", cells.columns[0])):
        return None
    names = match[1].split(",")
    parts = as_texts(cells.iloc[:, 0]).str.split(",", n=len(names) - 1, expand=True)
    parts = parts.reindex(columns=range(len(names))).set_axis(names, axis=1)
    return pd.concat([parts, cells.iloc[:, 1:]], axis=1)


def split_flags(cells: pd.DataFrame) -> pd.DataFrame:
    """Eurostat's `2850 p` as a value and a flag, in the columns that SDMX-CSV has for them."""
    texts, flag = as_texts(cells["value"]), r"^(.*[0-9:]) +([a-z@A-Z]{1,4})$"
    flags = texts.str.replace(flag, r"\2", regex=True).where(texts.str.match(flag), "")
    return cells.assign(value=texts.str.replace(flag, r"\1", regex=True), obs_flag=flags)


def lengthen(
    cells: pd.DataFrame, headers: dict[str, str], mapped: Collection[str], name: str
) -> tuple[pd.DataFrame, Origins]:
    """The long form of a table. `headers` holds the file's header for each column."""
    # Repeating a row that carries a head count would count its people twice.
    if "count" in cells:
        return cells, Origins()
    down = _AGE_OR_SERVICE & set(cells)
    other = "age" if down & {"seniority", "service_band"} else "seniority"
    finders = {"year": _years_across, "sex": _sexes_across, "status": _statuses_across}
    for key, find in (finders | {other: _bands_across}).items():
        across = {} if key in cells else find(cells, headers)
        if not across or set(across) & set(mapped):
            continue
        _require_whole_headers(list(cells), across, headers, name)
        summaries = (c for c in cells if re.fullmatch(SUMMARY, c.replace("_", " ")))
        totals = [
            c for c in summaries if c not in across and (key in (other, "status") or "_" not in c)
        ]
        if key == "sex" and "year" not in cells:
            totals += [column for column, (label, _) in across.items() if label == "total"]
        if totals:
            shown = listing(f"'{headers.get(column, column)}'" for column in totals)
            note(f"{name}: left out the summary column {shown}.")
            cells = cells.drop(columns=totals)
            across = {column: part for column, part in across.items() if column not in totals}
        labels = [column for column in cells if column not in across]
        if key == "year" and len(cells) < limits.MOST_COLUMNS and "id" not in cells:
            for column in labels if len(labels) == 1 or set(labels) & _BESIDE_ITEMS else ():
                items = as_texts(cells[column])
                if set(labels) - _BESIDE_ITEMS <= {column} and any(map(_is_measure, items)):
                    if others := [f"'{headers[c]}'" for c in labels if c != column]:
                        note(f"{name}: the column {listing(others)} is not used.")
                    return _turned(cells, items, across, name)
        cells, origins = _stacked(cells, key, across, headers, name)
        if key == other:  # a dash in a grid is a cell with nobody in it
            cells["value"] = cells["value"].mask(as_texts(cells["value"]).isin(["-", "–", "—"]))
        return cells, replace(origins, is_grid=key == other)
    return cells, Origins()


def _require_whole_headers(
    columns: list[str], across: Collection[str], headers: dict[str, str], name: str
) -> None:
    """A header over several columns, whose second row is lacking, must not name the first alone."""
    for column, following in pairwise(columns):
        if column in across and headers.get(following, "").startswith(NO_HEADER):
            raise InputError(
                f"{name}: '{headers[column]}' stands over several columns, which have no headers "
                "of their own. Add a second header row that names each, such as mx, qx and lx."
            )


def _is_measure(item: str) -> bool:
    return known_name(item) in MEASURES or any(
        holds_amount(item, n) for n in ("contributions", "benefits")
    )


def _statuses_across(cells: pd.DataFrame, headers: dict[str, str]) -> dict[str, tuple[str, str]]:
    """Such as Retirees and Beneficiaries, each over Number and Annual benefit."""
    across = {}
    for column in cells:
        words = column.split("_")
        for cut in range(1, len(words)):
            if (status := STATUSES.get("_".join(words[:cut]))) and status != "left":
                stem = "_".join(words[cut:])
                across[column] = status, _OF_A_STATUS.get(stem) or known_name(stem) or stem
    counted = {status for status, stem in across.values() if stem == "count"}
    return across if len(counted) > 1 and "id" not in cells else {}


def _bands_across(cells: pd.DataFrame, headers: dict[str, str]) -> dict[str, tuple[str, str]]:
    across = {column: (text, "value") for column, text in headers.items() if band_of(text)}
    is_grid = len(_AGE_OR_SERVICE & set(cells)) == 1 and len(across) > 1 and "id" not in cells
    return {column: across[column] for column in across if column in cells} if is_grid else {}


def _years_across(cells: pd.DataFrame, headers: dict[str, str]) -> dict[str, tuple[str, str]]:
    """For each column of a year: that year, and what the column holds."""
    years = set(year_headers(list(headers.values())))
    across = {c: (text, "value") for c, text in headers.items() if text in years and c in cells}
    if not across and "id" in cells and "seniority" not in cells:
        for column in cells:
            if match := re.fullmatch(r"(\D+?)_?((?:19|20)\d\d)", column):
                across[column] = match[2], known_name(match[1]) or match[1]
    return across if len({year for year, _ in across.values()}) > 1 else {}


def _sexes_across(cells: pd.DataFrame, headers: dict[str, str]) -> dict[str, tuple[str, str]]:
    across: dict[str, tuple[str, str]] = {}
    # On the Continent, x is a man's age and y a woman's.
    for stem, female in (("qx", "qy"), ("lx", "ly")):
        if stem in cells and female in cells:
            across |= {stem: ("male", stem), female: ("female", stem)}
    for column in cells:
        words = column.split("_")
        for word, rest in ((words[-1], words[:-1]), (words[0], words[1:])):
            if word in SEXES and word != "t":
                stem = "_".join(rest)
                across[column] = SEXES[word], known_name(stem) or stem or "value"
    pairs = set(across.values())
    across = {
        column: (sex, stem)
        for column, (sex, stem) in across.items()
        if {("female", stem), ("male", stem)} <= pairs
    }
    return {} if "id" in cells else across


def _stacked(
    cells: pd.DataFrame,
    key: str,
    across: dict[str, tuple[str, str]],
    headers: dict[str, str],
    name: str,
) -> tuple[pd.DataFrame, Origins]:
    groups: dict[str, dict[str, str]] = {}
    for column, (label, stem) in across.items():
        if (stem in cells and stem not in across) or groups.setdefault(label, {}).setdefault(
            stem, column
        ) != column:
            raise InputError(f"{name}: two columns hold {stem} for {key} {label}. Remove one.")
    fixed = cells.drop(columns=list(across))
    limits.require_shape(name, len(cells) * len(groups), fixed.shape[1] + 2)
    # A number must not pass through a common type with text, nor text with a number.
    mixed = len({cells[column].dtype.kind in "iuf" for column in across}) > 1
    blocks, origins = [], Origins()
    for number, (label, columns) in enumerate(groups.items(), 1):
        values = {s: cells[c].astype(object) if mixed else cells[c] for s, c in columns.items()}
        block = fixed.assign(**{key: label}, **values)
        if "id" in cells:
            # An empty cell of a wide panel is a year in which the person was not observed.
            block = block[
                pd.concat([as_texts(v) != "" for v in values.values()], axis=1).any(axis=1)
            ]
        blocks.append(block.set_axis(block.index + number * STRIDE))
        origins.headers.update({(number, s): headers.get(c, c) for s, c in columns.items()})
    return pd.concat(blocks), origins


def _turned(
    cells: pd.DataFrame, items: pd.Series, across: dict[str, tuple[str, str]], name: str
) -> tuple[pd.DataFrame, Origins]:
    """A statement, with an item in each row and a year in each column."""
    names = [known_name(item) or plain(item) or f"row_{row}" for row, item in items.items()]
    if repeated := [item for item in names if names.count(item) > 1 or item == "year"]:
        raise InputError(f"{name}: two rows hold '{repeated[0]}'. Rename one.")
    years = [year for year, _ in across.values()]
    turned = cells[list(across)].astype(object).T.set_axis(names, axis=1).assign(year=years)
    headers = {(n, column): year for n, year in enumerate(years, 1) for column in names}
    labels = [number * STRIDE for number in range(1, len(years) + 1)]
    return turned.set_axis(labels), Origins(headers, dict(zip(names, items.index, strict=True)))
