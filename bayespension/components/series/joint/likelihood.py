"""The joint model's log likelihood and its gradient in one compiled pass, for the sampler.

As a graph it takes minutes to compile. A test holds this equal to `equations`.
"""

import numpy as np

from bayespension.compiled import compiled
from bayespension.components.graphs.written_gradient import WrittenGradient
from bayespension.components.series.joint.equations import (
    COLUMNS,
    CRISIS_CHANCE,
    LARGEST_SQUARE,
    MOVED_BY,
    VARIANCE_MEMORY,
)
from bayespension.components.series.joint.history import History
from bayespension.spec import Floats

_FAMILIES = ("mean", "drift", "persistence", "sigma", "clustering", "crisis_excess", "skew")
MEAN, DRIFT, PERSISTENCE, SIGMA, CLUSTERING, EXCESS, SKEW, DURATION, LOADINGS = range(9)
"""The columns of a table of parameters. From LOADINGS on there is one for each series."""
VALUE, SEEN, PREVIOUS, SEEN_BEFORE, TOTAL, WEIGHT, CHANGE, HAS_YIELD = range(8)
_LONG, _SHORT, _BONDS = (list(COLUMNS).index(name) for name in ("long_rate", "short_rate", "bonds"))
_SERIES = len(COLUMNS)


def table_names() -> list[list[str]]:
    """By (series, column), the parameter that belongs there, or else any other text."""
    return [
        [
            *(f"{name}_{family}" for family in _FAMILIES),
            "duration" * (name == "bonds"),
            *(f"{name}_on_{other}" * (other in MOVED_BY.get(name, ())) for other in COLUMNS),
        ]
        for name in COLUMNS
    ]


def packed(history: History) -> Floats:
    """(table, series, year, VALUE to HAS_YIELD)."""
    rows = [[own.values, own.seen, *own.past, *history.yields] for own in history.series.values()]
    return np.ascontiguousarray(np.transpose(rows, (3, 0, 2, 1)))


@compiled
def _one_table(
    own: Floats, shifts: Floats, data: Floats, slopes: Floats, by_shift: Floats
) -> float:
    years, total = data.shape[1], 0.0
    centres, level, shock, unrest = np.zeros((4, _SERIES, years))
    for at in range(_SERIES):
        running = 0.0
        for year in range(years):
            row, p = data[at, year], own[at]
            centre = centres[at, year] = p[MEAN] + (
                level[_LONG, year] if at == _SHORT else shifts[at, year]
            )
            mean = level[at, year] = centre + p[DRIFT] * (row[TOTAL] - row[WEIGHT] * centre)
            mean += p[PERSISTENCE] * row[SEEN_BEFORE] * (row[PREVIOUS] - mean)
            if at == _BONDS:
                mean += (1 - row[HAS_YIELD]) * level[_LONG, year] - p[DURATION] * row[CHANGE]
            for other in range(at):
                mean += p[LOADINGS + other] * shock[other, year]
            shock[at, year], unrest[at, year] = row[SEEN] * (row[VALUE] - mean), running
            square = (shock[at, year] / p[SIGMA]) ** 2
            surprise = row[SEEN] * (square / (1 + square / LARGEST_SQUARE) - 1)
            running = VARIANCE_MEMORY * running + (1 - VARIANCE_MEMORY) * surprise
    # Backwards: `by_x` is the slope of the total in x.
    by_level, by_shock = np.zeros((2, _SERIES, years))
    for at in range(_SERIES - 1, -1, -1):
        p, by, by_running = own[at], slopes[at], 0.0
        sigma, phi = p[SIGMA], p[PERSISTENCE]
        for year in range(years - 1, -1, -1):
            row, seen = data[at, year], shock[at, year]
            by_surprise, by_running = (
                (1 - VARIANCE_MEMORY) * by_running,
                VARIANCE_MEMORY * by_running,
            )
            by_mean = 0.0
            if row[SEEN]:
                widened = 1 / (1 - (1 - row[SEEN_BEFORE]) * phi**2)
                usual = sigma**2 * (1 + p[CLUSTERING] * unrest[at, year]) * widened
                unknown = (1 - row[HAS_YIELD]) * p[DURATION] ** 2
                variance = usual + unknown * own[_LONG, SIGMA] ** 2
                for other in range(at):
                    passed_on = p[LOADINGS + other] * own[other, SIGMA]
                    variance += (1 - data[other, year, SEEN]) * passed_on**2
                density, by_scaled = _mixture(seen / np.sqrt(variance), p, by)
                total += density - np.log(2 * np.pi * variance) / 2
                by_variance = -(by_scaled * seen / np.sqrt(variance) + 1) / (2 * variance)
                square = (seen / sigma) ** 2
                by_square = by_surprise / (1 + square / LARGEST_SQUARE) ** 2
                by[SIGMA] += 2 * (by_variance * usual - by_square * square) / sigma
                by[CLUSTERING] += by_variance * sigma**2 * unrest[at, year] * widened
                by_running += by_variance * sigma**2 * p[CLUSTERING] * widened
                by[PERSISTENCE] += by_variance * usual * widened * 2 * (1 - row[SEEN_BEFORE]) * phi
                by[DURATION] += (
                    2 * by_variance * (1 - row[HAS_YIELD]) * p[DURATION] * own[_LONG, SIGMA] ** 2
                )
                slopes[_LONG, SIGMA] += 2 * by_variance * unknown * own[_LONG, SIGMA]
                by_mean = -by_shock[at, year] - by_scaled / np.sqrt(variance)
                by_mean -= 2 * by_square * seen / sigma**2
                for other in range(at):
                    loading, spread = p[LOADINGS + other], own[other, SIGMA]
                    hidden = 2 * by_variance * (1 - data[other, year, SEEN]) * loading * spread
                    by[LOADINGS + other] += hidden * spread + by_mean * shock[other, year]
                    slopes[other, SIGMA] += hidden * loading
                    by_shock[other, year] += by_mean * loading
            if at == _BONDS:
                by[DURATION] -= by_mean * row[CHANGE]
                by_level[_LONG, year] += by_mean * (1 - row[HAS_YIELD])
            by[PERSISTENCE] += by_mean * row[SEEN_BEFORE] * (row[PREVIOUS] - level[at, year])
            on_level = by_level[at, year] + by_mean * (1 - phi * row[SEEN_BEFORE])
            by[DRIFT] += on_level * (row[TOTAL] - row[WEIGHT] * centres[at, year])
            by_centre = on_level * (1 - p[DRIFT] * row[WEIGHT])
            by[MEAN] += by_centre
            if at == _SHORT:
                by_level[_LONG, year] += by_centre
            else:
                by_shift[at, year] = by_centre
    return total


@compiled
def _mixture(scaled: float, own: Floats, slopes: Floats) -> tuple[float, float]:
    """The log density of a shock of variance 1, and its slope. Adds to those of its parameters."""
    larger, skew, chance = 1 + own[EXCESS], own[SKEW], CRISIS_CHANCE
    stretch = np.sqrt(1 + chance * (larger**2 - 1) + chance * (1 - chance) * skew**2)
    calm, crisis = (
        scaled * stretch + chance * skew,
        (scaled * stretch - (1 - chance) * skew) / larger,
    )
    of_crisis = np.log(chance / larger) - crisis**2 / 2
    density = np.logaddexp(np.log(1 - chance) - calm**2 / 2, of_crisis)
    share = np.exp(of_crisis - density)
    by_stretched = -(1 - share) * calm - share * crisis / larger
    by_stretch = (by_stretched * scaled + 1 / stretch) / stretch
    slopes[EXCESS] += share * (crisis**2 - 1) / larger + by_stretch * chance * larger
    slopes[SKEW] += share * crisis * (1 - chance) / larger - (1 - share) * calm * chance
    slopes[SKEW] += by_stretch * chance * (1 - chance) * skew
    return density + np.log(stretch), by_stretched * stretch


def evaluate(parameters: Floats, shifts: Floats, data: Floats) -> tuple[Floats, Floats, Floats]:
    own, shifts, data = np.ascontiguousarray(parameters), shifts.copy(), np.ascontiguousarray(data)
    total, slopes, by_shift = 0.0, np.zeros(own.shape), np.zeros(shifts.shape)
    for at in range(len(data)):
        total += _one_table(own[at], shifts[at], data[at], slopes[at], by_shift[at])
    return np.asarray(total), slopes, by_shift


log_likelihood = WrittenGradient(evaluate)
"""By table and series: of the parameters, the eras' shifts by year, and the `packed` data."""
