"""Eras: slow shifts of the long-run means, which a calm past does not rule out.

Each is a standard normal AR(1) by decade, joined by straight lines and tilted to one side.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayespension.spec import Floats, Integers

WANDERING = ("inflation", "wage", "long_rate")
DECADE = 10
_MEMORY = 0.4
"""From one decade to the next."""
_FURTHEST = 2.0
"""A shift levels off at this many standard deviations, so that no path inflates without bound."""
FEEL_INFLATION = ("wage", "long_rate", "equity")
"""The real series whose means move with the era's inflation."""


def knots_for(years: Integers) -> Integers:
    """Every tenth year back from the last, until the first is covered."""
    return np.arange(years[-1], years[0] - DECADE, -DECADE)[::-1]


def chained(knots: int) -> Floats:
    """(independent normal, knot): turns them into the AR(1), whose first knot is the first one."""
    apart = np.subtract.outer(np.arange(knots), np.arange(knots)).T
    sizes = np.where(np.arange(knots), np.sqrt(1 - _MEMORY**2), 1)
    return np.where(apart >= 0, _MEMORY ** np.maximum(apart, 0), 0) * sizes[:, None]


def joined(knots: Integers, years: Integers) -> Floats:
    """(knot, year): the weights of linear interpolation, level beyond the ends."""
    return np.array([np.interp(years, knots, each) for each in np.eye(len(knots))])


def shifts(own: Mapping[str, Any], standard: Any, of_inflation: Any = 1) -> dict[str, Any]:
    """Of each mean that moves, from the `standard` values by wandering series.

    A shift rises 1 + tilt times as fast as it would far above 0, and falls 1 − tilt times below.
    """
    found = {}
    for at, name in enumerate(WANDERING):
        bounded = standard[at] / (1 + (standard[at] / _FURTHEST) ** 2) ** 0.5
        tilted = bounded + own[f"{name}_tilt"] * ((0.25 + bounded**2) ** 0.5 - 0.5)
        found[name] = own[f"{name}_wander"] * tilted
    inflation = found["inflation"] * of_inflation
    return found | {
        name: found.get(name, 0) + own[f"{name}_in_inflation"] * inflation
        for name in FEEL_INFLATION
    }


def onward(first: Floats, years: int, rng: np.random.Generator) -> Floats:
    """(year, series, path) from the (series, path) values of the first year."""
    knots = DECADE * np.arange((years - 1) // DECADE + 2)
    normals = np.concatenate([first[None], rng.standard_normal((len(knots) - 1, *first.shape))])
    # Knot by knot, so that the early years do not depend on how many follow.
    for at in range(1, len(knots)):
        normals[at] = _MEMORY * normals[at - 1] + np.sqrt(1 - _MEMORY**2) * normals[at]
    before, past = np.divmod(np.arange(years), DECADE)
    share = (past / DECADE)[:, None, None]
    values: Floats = (1 - share) * normals[before] + share * normals[before + 1]
    return values
