"""Deaths and exposures, from Human Mortality Database files or from other tables."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.amounts import require_units
from bayespension.readers.band_labels import band_of, single_ages
from bayespension.readers.cells import per_distinct
from bayespension.readers.opening import Kind, reading
from bayespension.readers.selection import require_one_series, up_to_oldest_age
from bayespension.readers.series import calendar_years
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.together import read_together
from bayespension.readers.units import written_rates
from bayespension.readers.vocabulary import plain

_NO_AGE = ("UNK", "Y_OPEN", "NSP", "Unknown", "Open-ended age class")
IF_SAMPLE_AGES = "If these are one-year rates at sample ages, set interpolate = true."
_CELL = ["year", "sex", "age"]
_HARMLESS_OPEN_AGE = 110
_CONTENTS = {
    "mx": "death_rates?|mx",
    "deaths": "deaths|decessi|morti|deces|sterbefalle|defunciones",
    "exposure": "exposures?|esposti|esposizione",
}
_NEEDED = (
    "Give two HMD files, Deaths_1x1 (or Mx_1x1) and Exposures_1x1, or one table with year, sex, "
    "age, deaths and exposure."
)


def read_mortality(sources: Sequence[Source]) -> pd.DataFrame:
    """Columns year, sex, age, deaths and exposure (person-years); NaN where missing."""
    tables, names = [], listing(source.label for source in sources)
    parts: dict[str, list[pd.Series]] = {}
    with read_together(tuple(sources)) as together:
        for source in (part for each in together for part in each.parts):
            with reading(source, Kind(("age", "year"), options=("unit",))) as table:
                tables.append(table)
                for measure, values in _measures(by_single_age(table)).items():
                    parts.setdefault(measure, []).append(values)
    found = {measure: pd.concat(values) for measure, values in parts.items()}
    lacking = [] if "exposure" in found else ["exposure"]
    lacking += [] if {"deaths", "mx"} & set(found) else ["deaths"]
    if lacking:
        raise InputError(f"{names}: found {listing(found)}, but no {lacking[0]}. {_NEEDED}")
    if len(found) > 2 or any(values.index.has_duplicates for values in found.values()):
        raise InputError(f"{names}: give the same years, sexes and ages twice. {_NEEDED}")
    countries = {table.title.split(",")[0].strip() for table in tables if "(period" in table.title}
    if len(countries) > 1:
        raise InputError(f"{names}: these are of {listing(sorted(countries))}. Use one country's.")
    cells = pd.DataFrame(found)
    shared = min(map(len, found.values())) if len(tables) == 1 else _shared(found, names)
    if shared < len(cells):
        note(f"{names}: {len(cells) - shared} cells are in only one file; read as missing.")
    if "mx" in found:
        cells["deaths"] = cells["mx"] * cells["exposure"]
    cells = cells[["deaths", "exposure"]].reset_index()
    impossible = cells[(cells["deaths"] > 0) & (cells["exposure"] == 0)]
    if len(impossible):
        places = (f"sex {c.sex}, age {c.age}, year {c.year}" for c in impossible.itertuples())
        raise InputError(
            f"{names}: deaths with no exposure for {listing(places, 5)}. "
            "Correct each cell, or mark it missing with '.'."
        )
    young = cells[(cells["deaths"] > cells["exposure"]) & cells["age"].between(1, 80)]
    if len(young):
        note(f"{names}: deaths exceed exposure at ages {listing(young['age'].unique())}.")
    totals = cells.groupby(["sex", "year"])[["deaths", "exposure"]].sum()
    empty = (totals["deaths"] == 0) & (totals["exposure"] > 0) & (totals["deaths"].median() > 20)
    if empty.any():
        years = listing(totals[empty].index.unique("year"))
        note(f"{names}: nobody dies in {years}. If that is not known, set `exclude_years`.")
    return cells.sort_values(_CELL, ignore_index=True)


def by_single_age(table: Table) -> Table:
    """Without Eurostat's unknown and open ages, and the groups that it lists beside single ages."""
    table = up_to_oldest_age(table)
    column = "age_band" if table.has("age_band") and not table.has("age") else "age"
    texts = per_distinct(table.texts(column), single_ages)
    bands = {text: band_of(text) for text in texts.unique()}
    single = {band.low for band in bands.values() if band and band.low == band.high}
    groups = {t: b.high for t, b in bands.items() if b and b.low < b.high and t[-1] != "+"}
    steps = np.diff(sorted(single))
    abridged = len(steps) > 2 and bool((steps[2:] >= 5).all())
    # An abridged table's rates are for the whole of each group: 0, 1–4, 5–9 and so on.
    sampled = abridged and not groups and sorted(single)[:3] != [0, 1, 5]
    abridged &= not (sampled and table.source.interpolate)
    if abridged or not single.issuperset(groups.values()):
        shown = listing(groups or sorted(single), 3)
        raise InputError(
            f"{table.name}: is by age groups ({shown}), which cannot be used. Give single years "
            "of age, as in the Human Mortality Database's 1x1 files."
            + f" {IF_SAMPLE_AGES}"
            * (sampled and not table.has("exposure"))
        )
    if (other := texts.isin([*groups, *_NO_AGE])).any():
        note(f"{table.name}: left out {listing(texts[other].unique())}, as no single age.")
    return table.with_column("age", table.column(column)).keep(~other)


def content_of(table: Table) -> str | None:
    """What a table's unnamed values are, by its title or else its name: deaths, exposure or mx."""
    if "(cohort" in table.title:
        raise InputError(f"{table.name}: holds cohort data. Download the period 1x1 file.")
    for text in (table.title, table.source.sheet or "", table.name):
        named = [
            c for c, words in _CONTENTS.items() if re.search(f"_({words})_", f"_{plain(text)}_")
        ]
        if len(named) == 1:
            return named[0]
    return None


def sexes_of(table: Table) -> pd.Series:
    """The sex column, or else the one sex that the title or the sheet's name gives."""
    if table.has("sex"):
        return table.sexes()
    return pd.Series(table.titled_sex, index=table.cells.index)


def _shared(found: dict[str, pd.Series], names: str) -> int:
    first, second = found.values()
    shared = len(first.index.intersection(second.index))
    if not shared:
        raise InputError(f"{names}: have no year, sex and age in common. {_NEEDED}")
    return shared


def _measures(table: Table) -> dict[str, pd.Series]:
    content = content_of(table)
    columns = {measure: measure for measure in _CONTENTS if table.has(measure)}
    if "deaths" in columns:
        columns.pop("mx", None)
    if not columns and content and table.has("value"):
        columns = {content: "value"}
    if not columns:
        remedy = (
            'values = "…"' if table.has_unnamed_values else 'columns = { deaths = "its header" }'
        )
        raise table.lacking(
            "header, title or name that says deaths or exposure", f"Say which it holds: {remedy}."
        )
    for column in (column for measure, column in columns.items() if measure != "mx"):
        require_units(table, column)

    def figures(measure: str) -> pd.Series:
        if measure != "mx":
            return table.numbers(columns[measure], optional=True)
        written = written_rates(table, columns[measure], signed=False)
        return written.values / (written.divisor or 1)

    cells = table.gather(
        year=partial(calendar_years, table),
        sex=partial(sexes_of, table),
        age=partial(table.ages, open_group=True),
        **{name: partial(figures, name) for name in columns},
    )
    require_one_series(table, cells[_CELL], list(columns.values()), "")
    opened = table.open_ages()
    below = opened & (cells["age"] < cells.groupby(["year", "sex"])["age"].transform("max"))
    table.refuse(below, "age", "is an open group that overlaps older ages. Remove the row.")
    cells.loc[pooled_ages(table, cells), list(columns)] = float("nan")
    return dict(cells.set_index(_CELL).items())


def pooled_ages(table: Table, cells: pd.DataFrame) -> pd.Series:
    """The open age groups whose figures are far from those of their first age. Says which."""
    pooled = table.open_ages()[cells.index] & (cells["age"] < _HARMLESS_OPEN_AGE)
    if pooled.any():
        groups = listing(f"{age}+" for age in sorted(cells["age"][pooled].unique()))
        note(
            f"{table.name}: {groups} is no single year of age, so it is left out. Rates "
            "from there on are extrapolated."
        )
    return pooled
