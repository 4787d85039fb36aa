"""Life tables: one-year probabilities of death, from qx, lx or mx."""

import re
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note, unknown
from bayespension.readers.mortality import (
    IF_SAMPLE_AGES,
    by_single_age,
    content_of,
    pooled_ages,
    sexes_of,
)
from bayespension.readers.opening import Kind, reading
from bayespension.readers.selection import require_one_series
from bayespension.readers.source import Source
from bayespension.readers.steps import interpolated
from bayespension.readers.table import Table
from bayespension.readers.units import DIVISORS, require_yearly, written_rates
from bayespension.readers.vocabulary import known_name

LifeTableUnit = Literal["fraction", "percent", "per-mille"]

_SPARSE_AGE, _SOMEONE_DIES = 90, 40
_OF_SURVIVING = "has chances of surviving. Give those of dying: 1 − each."
_INDICATORS = {
    "qx": r"PROBDEATH|\(qx\)",
    "mx": r"DEATHRATE|\(Mx\)",
    "lx": r"SURVIVORS|\(lx\)",
    "px": r"PROBSURV|\(px\)",
}
"""Eurostat's codes and labels."""
_GRADUAL_END = 0.3
_LIFE_TABLE = Kind(("age", "year"), options=("unit", "interpolate"))
_IF_OPEN = "If that row is an open group, write its age with a + to have older ages extrapolated."


def read_life_table(source: Source, unit: LifeTableUnit | None = None) -> pd.DataFrame:
    """Columns sex, age and qx (a fraction), after year where the table or its title has one.

    The first of qx, lx and mx that the table has is used: qx = 1 − l(x+1) / l(x), or
    qx = 1 − exp(−mx). `unit` is that of qx or mx, where the header does not state it.
    Ages run without a gap, unless they are interpolated. The last qx is as given, and may be
    below 1; from lx it is 1. An open group such as 85+ is left out.
    """
    if unit is not None and unit not in get_args(LifeTableUnit):
        raise InputError(unknown("unit", unit, get_args(LifeTableUnit)))
    with reading(source, _LIFE_TABLE) as table:
        return _life_table(by_single_age(table), unit)


def _life_table(table: Table, unit: LifeTableUnit | None) -> pd.DataFrame:
    measure, column = _measure(table)
    cells = table.gather(
        **({"year": table.years} if table.has("year") else {}),
        sex=partial(sexes_of, table),
        age=partial(table.ages, open_group=True),
        qx=partial(table.numbers, column, optional=True, suffix="" if measure == "lx" else "%"),
    )
    require_one_series(table, cells.drop(columns="qx"), [column], "")
    if "year" not in cells and (year := re.search(r"(?i)\b(?:anno|year): *(\d{4})\b", table.title)):
        cells.insert(0, "year", int(year[1]))
    groups = [key for key in ("year", "sex") if key in cells]
    cells = _covered(table, column, cells.sort_values([*groups, "age"]), groups)
    pooled = pooled_ages(table, cells)
    if measure == "lx":
        if table.source.interpolate:
            raise InputError(f"{table.name}: survivors cannot be interpolated. Give qx or mx.")
        cells = _from_survivors(table, column, cells, groups, pooled)
    else:
        cells = cells[~pooled]
        rates = _in_fractions(table, column, cells, unit, most=1 if measure == "qx" else 10)
        cells = cells.assign(qx=rates if measure == "qx" else -np.expm1(-rates))
        _note_sudden_end(table, cells, groups)
        none = (cells["qx"] == 0) & (cells["age"] > _SOMEONE_DIES)
        table.remark(none, column, "lets nobody die. If it is not known, set missing = [0].")
        cells = _log_linear(table, column, cells) if table.source.interpolate else cells
    return cells.reset_index(drop=True)


def _log_linear(table: Table, column: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Between sample ages, mortality grows by the same factor each year."""
    table.refuse(cells["qx"] == 0, column, "cannot be interpolated from. Give every age near it.")
    logs = cells.assign(qx=np.log(cells["qx"])).rename(columns={"qx": "rate"})
    filled = interpolated(logs, ["age"]).rename(columns={"rate": "qx"})
    return filled.assign(qx=np.exp(filled["qx"]).round(15))


def _measure(table: Table) -> tuple[str, str]:
    described = table.described
    indicated = (name for name, words in _INDICATORS.items() if re.search(words, described))
    if (content := next(indicated, None) or content_of(table)) == "px":
        raise InputError(f"{table.name}: {_OF_SURVIVING}")
    measures = ("qx", "lx", "mx")
    for measure in (*(name for name in measures if name in table.source.columns), *measures):
        if table.has(measure):
            if measure == "qx" and (
                known_name(table.header("qx")) == "mx"
                or (content == "mx" and "value" in table.source.columns.values())
            ):
                note(f"{table.name}: holds death rates, mx, but they are mapped to qx and read so.")
            return measure, measure
    if content in _INDICATORS and table.has("value"):
        return content, "value"
    if table.has("improvement"):
        raise InputError(
            f"{table.name}: is an improvement scale, not probabilities of death. Give the base "
            "table."
        )
    if table.has("years_lived"):
        header = table.header("years_lived")
        raise InputError(
            f"{table.name}: has only '{header}', which stands for the years lived at each age. "
            f'Give qx, lx or mx. If these are survivors, say so: columns = {{ lx = "{header}" }}.'
        )
    remedy = 'values = "qx"' if table.has_unnamed_values else 'columns = { qx = "its header" }'
    raise table.lacking(
        "column qx, lx or mx",
        f"Say what the values are: {remedy} for probabilities of death, or else lx for survivors "
        "or mx for central death rates.",
    )


def _covered(table: Table, column: str, cells: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    """The unbroken run of ages with values. National data thin out only at the oldest ages."""
    by = [cells[key] for key in groups]
    given = cells["qx"].notna()
    if not given.any():
        raise InputError(f"{table.name}: every value is missing. Check the file.")
    begun = given.groupby(by).cummax()
    ended = (begun & ~given & (cells["age"] >= _SPARSE_AGE)).groupby(by).cummax()
    goes_on = given[::-1].groupby(by).cummax()[::-1]
    kept = begun & goes_on & ~ended
    table.refuse(kept & ~given, column, "is missing. Fill it in.")
    if not kept.all():
        ages = listing(sorted(cells["age"][~kept].unique()))
        note(f"{table.name}: left out ages {ages} where the values have not begun or break off.")
    cells = cells[kept]
    gaps = (cells.groupby(groups)["age"].diff() > 1) & (not table.source.interpolate)
    table.refuse(gaps, "age", f"follows a gap. Give every single year of age. {IF_SAMPLE_AGES}")
    return cells


def _from_survivors(
    table: Table, column: str, cells: pd.DataFrame, groups: list[str], pooled: pd.Series
) -> pd.DataFrame:
    alive = cells["qx"]
    rises = cells.groupby(groups)["qx"].diff() > 0
    table.refuse(rises, column, "is more than the survivors a year younger. Correct it.")
    if not (alive > 0).any():
        raise InputError(f"{table.name}: has no survivors at any age. Check the file.")
    following = cells.groupby(groups)["qx"].shift(-1)
    if (cut := following.isna() & (alive > 0) & ~pooled).any():
        ages = listing(cells["age"][cut].unique())
        note(
            f"{table.name}: ends with survivors at age {ages}, who are taken to die in that "
            f"year. {_IF_OPEN}"
        )
    return cells.assign(qx=1 - following.fillna(0) / alive)[(alive > 0) & ~pooled]


def _note_sudden_end(table: Table, cells: pd.DataFrame, groups: list[str]) -> None:
    sudden = (cells["qx"] == 1) & (cells.groupby(groups)["qx"].shift() < _GRADUAL_END)
    if sudden.any():
        ages = listing(cells["age"][sudden].unique())
        note(f"{table.name}: qx leaps to 1 at age {ages}, so everyone dies then. {_IF_OPEN}")


def _in_fractions(
    table: Table, column: str, cells: pd.DataFrame, unit: str | None, most: float
) -> pd.Series:
    require_yearly(table, column)
    # A title that says "per 100,000" is often about the survivors alone.
    by_title = _implausible(cells["qx"], cells["age"], most).any()
    divisor = written_rates(table, column, unit, by_title=by_title).divisor or 1
    rates, ages = cells["qx"] / divisor, cells["age"]
    if (wrong := _implausible(rates, ages, most)).any():
        if cells["qx"].max() <= 1 and cells["qx"].median() > 0.8:
            raise InputError(f"{table.name}: {_OF_SURVIVING}")
        fitting = [
            u
            for u in get_args(LifeTableUnit)
            if not _implausible(cells["qx"] / DIVISORS[u], ages, most).any()
        ]
        choice = " or ".join(f'unit = "{each}"' for each in fitting)
        # One odd cell says nothing of the unit.
        remedy = f"Set {choice}." if fitting and (wrong.sum() > 1 or wrong.all()) else "Correct it."
        size = "large" if rates[wrong].iloc[0] > 0.1 else "small"
        read_as = f"per {divisor:,}" if divisor > 1 else "as a fraction"
        table.refuse(wrong, column, f"is too {size} at that age, {read_as}. {remedy}")
    return rates.round(15)


def _implausible(rates: pd.Series, ages: pd.Series, most: float) -> pd.Series:
    """No population loses a tenth a year in working life, nor under 0.3% a year past 80."""
    wrong = rates > most
    for span, odd in ((ages.between(10, 50), rates > 0.1), (ages >= 80, rates < 0.003)):
        if span.sum() > 1 and odd[span].mean() > 0.5:
            wrong |= span & odd
    return wrong
