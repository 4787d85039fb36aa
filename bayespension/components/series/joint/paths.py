"""The joint model run forwards, a year at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from bayespension.components.series.base import LOWEST_RATE
from bayespension.components.series.joint import equations, eras
from bayespension.components.series.joint.equations import (
    COLUMNS,
    CRISIS_CHANCE,
    LEVEL_MEMORY,
    VARIANCE_MEMORY,
    Parameters,
    Past,
    Yields,
)
from bayespension.components.series.joint.scales import LOWEST_YIELD, to_rate, to_series
from bayespension.spec import Floats

_CRISIS_BEYOND = NormalDist().inv_cdf(1 - CRISIS_CHANCE)


@dataclass(frozen=True)
class Start:
    """As the first simulated year begins. Omitted: nothing has been seen."""

    past: Mapping[str, Past] = field(
        default_factory=lambda: dict.fromkeys(COLUMNS, Past(0, 0, 0, 0))
    )
    unrest: Mapping[str, Any] = field(default_factory=lambda: dict.fromkeys(COLUMNS, 0))
    last_yield: float = np.nan


@dataclass(frozen=True)
class Course:
    """What is imposed on the paths. The first two are rates by (year, series)."""

    known: Floats
    """NaN where free."""
    shifts: Floats
    view_weights: Floats
    views: Mapping[str, Any] = field(default_factory=dict)


def normals(years: int, paths: int, rng: np.random.Generator) -> Floats:
    """(year, series, for the shock or the crisis, path)."""
    return rng.standard_normal((years, len(COLUMNS), 2, paths))


def run(
    own: Parameters, start: Start, course: Course, noise: Floats, standard: Floats
) -> dict[str, Floats]:
    """Each column by (year, path), with the average of inflation as `trend`.

    The eras' `standard` is by (year, wandering series, path).
    """
    past, unrest, paths = dict(start.past), dict(start.unrest), noise.shape[-1]
    last_yield = np.full(paths, start.last_yield)
    found = {name: np.empty((len(noise), paths)) for name in (*COLUMNS.values(), "trend")}
    mixtures, seen = (
        {name: equations.mixture(own, name) for name in COLUMNS},
        dict.fromkeys(COLUMNS, 1),
    )
    for year, drawn in enumerate(noise):
        levels: dict[str, Any] = {}
        shocks: dict[str, Floats] = {}
        bases: tuple[Any, Any, Any] = 0, 0, last_yield
        yields, viewed = Yields(0, 0), course.view_weights[year] * ("inflation" in course.views)
        shifts = eras.shifts(own, standard[year], 1 - viewed)
        for at, (name, column) in enumerate(COLUMNS.items()):
            levels[name] = level = equations.level(own, name, past[name], levels, shifts)
            if name in course.views:
                levels[name] = level + course.view_weights[year] * (course.views[name] - level)
            mean = equations.expected(own, name, past[name], yields, levels, shocks)
            size = equations.variance(own, name, past[name], yields, unrest[name], seen) ** 0.5
            (normal, luck), (calm, crisis) = drawn[at], mixtures[name]
            value = mean + size * np.where(
                luck > _CRISIS_BEYOND, crisis[0] + crisis[1] * normal, calm[0] + calm[1] * normal
            )
            rate = to_rate(name, value, *bases)
            known, shift = course.known[year, at], course.shifts[year, at]
            if shift or not np.isnan(known):
                lowest = LOWEST_YIELD + 1e-4 if name.endswith("_rate") else LOWEST_RATE
                rate = np.maximum(
                    rate + shift if np.isnan(known) else np.full(paths, known), lowest
                )
                value = to_series(name, rate, *bases)
            found[column][year], shocks[name] = rate, value - mean
            surprise = equations.surprise(own, name, shocks[name])
            unrest[name] = VARIANCE_MEMORY * unrest[name] + (1 - VARIANCE_MEMORY) * surprise
            _, _, total, weight = past[name]
            total, weight = (
                LEVEL_MEMORY * old + (1 - LEVEL_MEMORY) * new
                for old, new in ((total, value), (weight, 1))
            )
            past[name] = Past(value, 1, total, weight)
            if name == "inflation":
                bases = value, total / weight, last_yield
            elif name == "long_rate" and not np.isnan(last_yield[0]):
                yields = Yields(rate - last_yield, 1)
        found["trend"][year], last_yield = np.expm1(bases[1]), found["long_rate"][year]
    return found
