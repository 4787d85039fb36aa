"""The joint model's equations, once for the graph, the likelihood and the forecast.

Each series reverts to a level, which drifts with its era and its own past average. Its shock has a
variance that follows the past shocks, and is larger and lopsided in crisis years. Apart from the
eras, all of that is a function of the past, and needs no latent state. The arithmetic suits NumPy
and PyTensor alike.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

COLUMNS = {
    "inflation": "inflation",
    "wage": "wage_growth",
    "long_rate": "long_rate",
    "short_rate": "short_rate",
    "equity": "equity",
    "bonds": "bonds",
}
"""The column of each series, in the order in which their shocks pass on."""
MOVED_BY = {
    "wage": ("inflation",),
    "long_rate": ("inflation",),
    "short_rate": ("inflation", "long_rate"),
    "equity": ("inflation", "long_rate"),
    "bonds": ("inflation", "equity"),
}
LEVEL_MEMORY, VARIANCE_MEMORY = 0.9, 0.8
"""The weight that each average keeps from one year to the next."""
CRISIS_CHANCE = 0.1
LARGEST_SQUARE = 16.0
"""Bounds the variance, so that every moment of a fund is finite."""

type Parameters = Mapping[str, Any]


class Past(NamedTuple):
    """What a series' year follows from. All is 0 where nothing has been seen."""

    previous: Any
    seen: Any
    """1 if there is a `previous` value."""
    total: Any
    """The earlier values, weighted by their recency."""
    weight: Any
    """The sum of those weights, which tends to 1."""


class Yields(NamedTuple):
    """Of the long rate, for a year's bonds."""

    change: Any
    seen: Any


def level(
    own: Parameters, name: str, past: Past, levels: Mapping[str, Any], shifts: Mapping[str, Any]
) -> Any:
    """`shifts` are the eras'."""
    centre = own[f"{name}_mean"] + (
        levels["long_rate"] if name == "short_rate" else shifts.get(name, 0)
    )
    if name == "bonds":
        return centre
    return centre + own[f"{name}_drift"] * (past.total - past.weight * centre)


def expected(
    own: Parameters,
    name: str,
    past: Past,
    yields: Yields,
    levels: Mapping[str, Any],
    shocks: Mapping[str, Any],
) -> Any:
    """Given the year's `shocks` to the earlier series; 0 where they are not known."""
    mean = levels[name]
    if name == "bonds":
        mean = mean - own["duration"] * yields.change + (1 - yields.seen) * levels["long_rate"]
    else:
        mean = mean + own[f"{name}_persistence"] * past.seen * (past.previous - mean)
    for other in MOVED_BY.get(name, ()):
        mean = mean + own[f"{name}_on_{other}"] * shocks[other]
    return mean


def variance(
    own: Parameters, name: str, past: Past, yields: Yields, unrest: Any, seen: Mapping[str, Any]
) -> Any:
    """`unrest` is the weighted sum of the past `surprise`. What is not `seen` adds its variance."""
    found = own[f"{name}_sigma"] ** 2 * (1 + own[f"{name}_clustering"] * unrest)
    if name == "bonds":
        found = found + (1 - yields.seen) * (own["duration"] * own["long_rate_sigma"]) ** 2
    else:
        found = found / (1 - (1 - past.seen) * own[f"{name}_persistence"] ** 2)
    for other in MOVED_BY.get(name, ()):
        passed_on = own[f"{name}_on_{other}"] * own[f"{other}_sigma"]
        found = found + (1 - seen[other]) * passed_on**2
    return found


def surprise(own: Parameters, name: str, shock: Any) -> Any:
    """How far a shock's square exceeds the usual, from −1 upward."""
    square = (shock / own[f"{name}_sigma"]) ** 2
    return square / (1 + square / LARGEST_SQUARE) - 1


def mixture(own: Parameters, name: str) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """The mean and spread of a calm year's shock and a crisis's. Together they have variance 1."""
    larger, skew, chance = 1 + own[f"{name}_crisis_excess"], own[f"{name}_skew"], CRISIS_CHANCE
    calm = (1 + chance * (larger**2 - 1) + chance * (1 - chance) * skew**2) ** -0.5
    return (-chance * skew * calm, calm), ((1 - chance) * skew * calm, larger * calm)


def log_density(own: Parameters, name: str, shock: Any, variance: Any) -> Any:
    scaled = shock / variance**0.5
    calm, crisis = (
        np.log(chance) - np.log(spread) - ((scaled - mean) / spread) ** 2 / 2
        for chance, (mean, spread) in zip(
            (1 - CRISIS_CHANCE, CRISIS_CHANCE), mixture(own, name), strict=True
        )
    )
    return np.logaddexp(calm, crisis) - np.log(2 * np.pi * variance) / 2
