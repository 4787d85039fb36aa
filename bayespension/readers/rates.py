"""Tables by age and service whose rows each hold until the next: rates, factors and pay rises."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.band_labels import band_of
from bayespension.readers.opening import reading
from bayespension.readers.panel import covariate
from bayespension.readers.plausible import USUAL, note_unusual
from bayespension.readers.remembered import remembered
from bayespension.readers.series import fractions, stated_fractions, value_column
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.spec import (
    AGES,
    MOST_YEARS,
    OLDEST_AGE,
    YOUNGEST_ENTRY,
    Floats,
    Integers,
    scheduled,
)

RATE_KEYS = ("age", "seniority", "duration")
_CAREER_KEYS = ("age", "seniority")
_EXIT_KEYS = (*_CAREER_KEYS, "years_to_retirement")
_LARGEST_RISE = 0.5
_LARGEST_FACTOR = 5


@dataclass(frozen=True)
class Steps:
    """Values by sex and by each of `keys`, for every whole year from 0."""

    grids: dict[str, Floats]
    keys: tuple[str, ...]
    label: str = ""

    @classmethod
    def of_schedule(cls, key: str, steps: Mapping[int, float]) -> "Steps":
        return cls({"total": scheduled(steps, AGES)}, (key,))

    def lookup(self, sexes: Sequence[str]) -> Callable[..., Floats]:
        """A function of a sex's position among `sexes`, and of the keys by name."""
        if "total" not in self.grids and not set(sexes) <= set(self.grids):
            raise InputError(
                f"{self.label}: has rows for {listing(self.grids)}, but the fund's people are "
                f"{listing(sexes)}. Add their rows."
            )
        grid = np.array([self.grids[sex if sex in self.grids else "total"] for sex in sexes])

        def at(sex: Integers, **keys: Integers) -> Any:
            return grid[sex, *(np.clip(keys[key], 0, OLDEST_AGE) for key in self.keys)]

        return at


def _keyed_rows(table: Table, keys: Sequence[str], **more: Callable[[], pd.Series]) -> pd.DataFrame:
    given = [key for key in keys if table.has(key) and (table.texts(key) != "").any()]
    rows = table.gather(**more, **{key: partial(_first_year, table, key) for key in given})
    table.require_unique(rows, 'Keep one, or choose rows: where = { column = "value" }.')
    return rows


def _first_year(table: Table, key: str) -> pd.Series:
    """A row holds until the next, so of a band only its beginning matters."""
    texts = table.texts(key)
    starts = {
        text: str(int(key == "duration") if band.open_end == "low" else band.low)
        for text in texts.unique()
        if (band := band_of(text)) and (band.high > band.low or band.open_end)
    }
    if not starts:
        return covariate(table, key)
    return covariate(table.with_column(table.find(key) or key, texts.replace(starts)), key)


def _fractions(table: Table, name: str, most: float, signed: bool = False) -> pd.Series:
    column = value_column(table, name, keys=("sex", "state", "from", "to", "duration", *_EXIT_KEYS))
    values = stated_fractions(table, column, signed)
    remedy = f'Give fractions, or head it "{name}_percent".'
    table.refuse(values.abs() > most, column, f"is above {most:g}. {remedy}")
    if name in USUAL:
        note_unusual(table, column, values, name)
    return values


def read_rate_rows(table: Table, **more: Callable[[], pd.Series]) -> pd.DataFrame:
    """Yearly probabilities, by whichever of age, seniority and duration the table has."""
    return _keyed_rows(table, RATE_KEYS, **more).assign(rate=_fractions(table, "rate", 1))


def rate_grid(rows: pd.DataFrame, axes: Mapping[str, Integers], before: float | None = 0) -> Floats:
    """The rates at every point of `axes`. Before the first row: `before`, or None for that row."""
    if not axes:
        return np.array(rows["rate"].iloc[0])
    key, *rest = axes
    parts = dict(list(rows.groupby(key))) if key in rows else {0: rows}
    inner = {name: axes[name] for name in rest}
    grids = np.array([rate_grid(part, inner, before) for part in parts.values()])
    first = grids[:1] if before is None else np.full_like(grids[:1], before)
    grid: Floats = np.concatenate([first, grids])[np.searchsorted(list(parts), axes[key], "right")]
    return grid


def note_late_starts(table: Table, parts: Mapping[str, pd.DataFrame]) -> None:
    """Say where the rates of each labelled part of a table are taken as 0."""
    late = []
    for label, rows in parts.items():
        firsts = []
        outer: list[str] = []
        for key, lowest in zip(RATE_KEYS, (YOUNGEST_ENTRY, 0, 1), strict=True):
            if key in rows:
                first = rows.groupby(outer)[key].min() if outer else rows[[key]].min()
                if first.max() > lowest:
                    firsts.append(f"{key} {listing(sorted(set(first[first > lowest])), 3)}")
                outer.append(key)
        late += [" or ".join(firsts) + label] if firsts else []
    if late:
        note(f"{table.name}: the rate is 0 before its first row, at {'; '.join(late)}.")


def _steps(table: Table, rows: pd.DataFrame, before: float | None) -> Steps:
    axes = {key: AGES for key in _EXIT_KEYS if key in rows}
    grids = {sex: rate_grid(own, axes, before) for sex, own in rows.groupby("sex")}
    return Steps(grids, tuple(axes), table.name)


@remembered
def read_exit_rates(source: Source) -> Steps:
    """Yearly probabilities; 0 before the first row."""
    with reading(source) as table:
        if table.has("duration"):
            raise InputError(
                f"{table.name}: an active member's duration is their seniority. Rename it."
            )
        rows = _keyed_rows(table, _EXIT_KEYS, sex=table.sexes).assign(
            rate=_fractions(table, "rate", 1)
        )
    note_late_starts(
        table, {f" for {sex}" * (sex != "total"): own for sex, own in rows.groupby("sex")}
    )
    return _steps(table, rows, 0)


@remembered
def read_factors(source: Source) -> Steps:
    """What a pension is multiplied by; NaN before the first row."""
    with reading(source) as table:
        rows = _keyed_rows(table, _CAREER_KEYS, sex=table.sexes)
        if not table.has("factor") and (table.has("reduction") or table.has("reduction_percent")):
            raise InputError(
                f"{table.name}: has reductions. Give the `factor` that remains: 1 − each."
            )
        factors = _fractions(table, "factor", _LARGEST_FACTOR)
    return _steps(table, rows.assign(rate=factors), np.nan)


@remembered
def read_pay_rises(source: Source) -> Steps:
    """Yearly rises in pay; the first row's before it."""
    with reading(source) as table:
        rows = _keyed_rows(table, _CAREER_KEYS, sex=table.sexes)
        rises = _fractions(table, "rise", _LARGEST_RISE, signed=True)
    return _steps(table, rows.assign(rate=rises), None)


def read_curve(source: Source) -> dict[int, float]:
    """Yearly spot rates by their term in years."""
    with reading(source) as table:
        terms = table.integers("term", 0, MOST_YEARS)
        table.require_unique(terms.to_frame("term"))
        column = value_column(table, "rate", keys=("term",))
        rates = fractions(table, column, unit=None, remedy='Head it "rate_percent".')
    table.refuse(rates.isna(), column, "is missing. Fill it in, or remove the row.")
    note_unusual(table, column, rates, "spot rate")
    return dict(zip(terms.tolist(), rates.tolist(), strict=True))
