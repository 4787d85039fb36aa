"""A panel's log likelihood with its gradient, as one compiled pass. It equals that of `hazards`.

Import it only where a graph is built. With f the fading, an outcome's chance after e years in view
is A[e] ÷ (all outcomes' A[e]), where A[e] = mass[e] · chance[e] + f · A[e + 1].
"""

from typing import Any

import numpy as np

from bayespension.compiled import in_place, inner
from bayespension.components.graphs.written_gradient import WrittenGradient
from bayespension.spec import Floats, Integers


@inner
def _one_start(
    chances: Floats, counts: Floats, fading: float, by_log: Floats, work: Floats
) -> tuple[float, float]:
    """Of one state's (outcome, duration) tables, staying first: the sum, and its slope in fading.

    Adds to `by_log`, the slopes in the log chances.
    """
    outcomes, durations = chances.shape
    mass, at_risk, seen, pulled, sums = work[0], work[1], work[2], work[3], work[4:]
    reaching, last = 1.0, durations - 1
    for year in range(durations):
        mass[year], at_risk[year], seen[year], pulled[year] = reaching, 0.0, 0.0, 0.0
        reaching = max(reaching * chances[0, year], 1e-280)
    tail = 1 / (1 - fading * chances[0, last])
    mass[last] *= tail
    total = by_fading = 0.0
    for outcome in range(outcomes):
        running = 0.0
        for year in range(last, -1, -1):
            running = mass[year] * chances[outcome, year] + fading * running
            sums[outcome, year] = running
            at_risk[year] += running
            seen[year] += counts[outcome, year]
    for outcome in range(outcomes):
        running = 0.0
        for year in range(durations):
            running = fading * running - seen[year] / at_risk[year]
            if counts[outcome, year] > 0:
                total += counts[outcome, year] * np.log(sums[outcome, year] / at_risk[year])
                running += counts[outcome, year] / sums[outcome, year]
            slope = running * mass[year] * chances[outcome, year]
            by_log[outcome, year] += slope
            pulled[year] += slope
            if year < last:
                by_fading += running * sums[outcome, year + 1]
    by_log[0, last] += pulled[last] * fading * chances[0, last] * tail
    later = 0.0
    for year in range(last, -1, -1):
        by_log[0, year] += later
        later += pulled[year]
    return total, by_fading + pulled[last] * chances[0, last] * tail


@in_place
def _all_states(
    odds: Floats,
    fading: Floats,
    counts: Floats,
    firsts: Integers,
    by_odds: Floats,
    by_fading: Floats,
    work: Floats,
) -> float:
    total, durations = 0.0, odds.shape[2]
    for group in range(len(odds)):
        for state in range(len(firsts) - 1):
            first, moves = firsts[state], firsts[state + 1] - firsts[state]
            chances, by_log = work[0, : moves + 1], work[1, : moves + 1]
            for year in range(durations):
                every = 1.0
                for move in range(moves):
                    every += odds[group, first + move, year]
                chances[0, year], by_log[0, year] = 1 / every, 0.0
                for move in range(moves):
                    chances[move + 1, year] = odds[group, first + move, year] * chances[0, year]
                    by_log[move + 1, year] = 0.0
            for start in range(len(fading) if moves else 0):
                own = counts[start, group, first + state : first + state + moves + 1]
                value, slope = _one_start(chances, own, fading[start], by_log, work[2])
                total += value
                by_fading[start] += slope
            for year in range(durations):
                every = 0.0
                for outcome in range(moves + 1):
                    every += by_log[outcome, year]
                for move in range(moves):
                    alone = by_log[move + 1, year] / max(odds[group, first + move, year], 1e-300)
                    by_odds[group, first + move, year] = alone - every * chances[0, year]
    return total


def evaluate(odds: Floats, fading: Floats, counts: Floats, firsts: Integers) -> tuple[Any, ...]:
    odds, fading = np.ascontiguousarray(odds), np.ascontiguousarray(fading)
    by_odds, by_fading = np.zeros(odds.shape), np.zeros(fading.shape)
    work = np.zeros((3, len(firsts) + 4, odds.shape[2]))
    total = _all_states(odds, fading, counts, firsts, by_odds, by_fading, work)
    return np.asarray(total), by_odds, by_fading


log_likelihood = WrittenGradient(evaluate)
"""Of the odds (group, move, duration), the fading by start, and `Layout.by_outcome`."""
