"""Rates, factors and pay rises for every age and year of service."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.spec import AGES, OLDEST_AGE, Floats, Integers, scheduled

RATE_KEYS = ("age", "seniority", "duration")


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
        if list(sexes) == ["total"] and len(self.grids) == 1:  # one sex's may stand for everyone
            sexes = list(self.grids)
        if "total" not in self.grids and not set(sexes) <= set(self.grids):
            raise InputError(
                f"{self.label}: has rows for {listing(self.grids)}, but the fund's people are "
                f"{listing(sexes)}. Add their rows, or map a column to each sex: "
                'columns = { female = "…", male = "…" }.'
            )
        grid = np.array([self.grids[sex if sex in self.grids else "total"] for sex in sexes])

        def at(sex: Integers, **keys: Integers) -> Any:
            return grid[sex, *(np.clip(keys[key], 0, OLDEST_AGE) for key in self.keys)]

        return at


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


def interpolated(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A row for each whole year between the printed ones, along each of `keys` in turn."""
    for key in keys:
        others = [name for name in rows if name not in (key, "rate")]
        lines = []
        for _, own in rows.groupby(others) if others else [((), rows)]:
            printed = own.sort_values(key)
            years = np.arange(printed[key].iloc[0], printed[key].iloc[-1] + 1)
            line = {key: years, "rate": np.interp(years, printed[key], printed["rate"])}
            lines.append(pd.DataFrame(line).assign(**printed[others].iloc[0]))
        rows = pd.concat(lines, ignore_index=True)[rows.columns]
    return rows


def by_age_and_service(rows: pd.DataFrame, before: float | None) -> Floats:
    """Of a table by entry age. Each entry age holds until the next, and the first also before.

    Someone who entered younger than the first has its first rate until they reach it.
    """
    age, seniority = np.meshgrid(AGES, AGES, indexing="ij")
    entries = np.unique(rows["entry_age"])
    if "age" in rows:
        # Entry may fall between two printed ages, of which the younger has an empty cell.
        is_first = rows["age"] == rows.groupby("entry_age")["age"].transform("min")
        since_entry = np.maximum(rows["entry_age"], rows["age"].min())
        has_gap = is_first & (rows["age"] > since_entry)
        rows = rows.assign(age=rows["age"].mask(has_gap, since_entry))
    own = np.maximum(np.searchsorted(entries, age - seniority, "right") - 1, 0)
    grid = rate_grid(rows, {"entry_age": entries, "age": AGES, "seniority": AGES}, before)
    by_entry: Floats = grid[own, np.maximum(age, entries[0]), seniority]
    return by_entry
