"""A period effect carried on from its past, by a Kalman filter that runs into the future.

A future year is its prediction plus one normal surprise, from which the filter learns as from an
observed one. That has the law of `period_effects`, for a third of the random numbers.
"""

import numpy as np

from bayespension.compiled import in_place
from bayespension.components.mortality.state_space.period_effects import (
    DRIFT_PERSISTENCE,
    Dynamics,
    Spread,
)
from bayespension.spec import Floats, Integers


class Filter:
    """Of one effect by (pattern, path). The `spread` is that of the year before the first."""

    def __init__(self, patterns: int, paths: int, spread: Spread = (0.0, 0.0, 0.0)) -> None:
        self._state = np.zeros((2, patterns, paths))
        self._spread = np.array([each + np.zeros(paths) for each in spread])

    def observe(self, dynamics: Dynamics, years: Integers, effects: Floats, noise: Floats) -> None:
        """Effects by (year, pattern, path), with their transient variances by (year, path)."""
        steps = np.diff(years, prepend=years[0] - 1)
        self._run(dynamics, steps, np.array(effects, float, order="C"), noise, 0.0 * steps, False)

    def simulate(
        self, dynamics: Dynamics, normals: Floats, noise: Floats, shocks: Floats
    ) -> Floats:
        """The next years' effects, in place of their `normals`. Shocks move the level for good."""
        self._run(dynamics, np.ones(len(normals), np.int64), normals, noise, shocks, True)
        return normals

    def _run(
        self,
        dynamics: Dynamics,
        steps: Integers,
        values: Floats,
        noise: Floats,
        shocks: Floats,
        drawn: bool,
    ) -> None:
        by_path = np.zeros(values.shape[-1])
        variances = np.array([dynamics.volatility**2 + by_path, dynamics.drift_sd**2 + by_path])
        noise = np.ascontiguousarray(noise + np.zeros((len(values), len(by_path))))
        memories, gains = (dynamics.persistence, DRIFT_PERSISTENCE), np.empty_like(self._spread)
        _run(
            self._state,
            self._spread,
            gains,
            memories,
            variances,
            steps,
            values,
            noise,
            shocks,
            drawn,
        )


@in_place
def _run(
    state: Floats,
    spread: Floats,
    gains: Floats,
    memories: tuple[float, float],
    variances: Floats,
    steps: Integers,
    values: Floats,
    noise: Floats,
    shocks: Floats,
    drawn: bool,
) -> None:
    (keeps, lasts), patterns, paths = memories, state.shape[1], state.shape[2]
    of_level, cross, of_drift = spread[0], spread[1], spread[2]
    to_level, to_drift, sd = gains[0], gains[1], gains[2]
    for year in range(len(values)):
        for _ in range(steps[year]):
            for path in range(paths):
                of_drift[path] = lasts**2 * of_drift[path] + (1 - lasts**2) * variances[1, path]
                carried = keeps * lasts * cross[path]
                added = 2 * carried + of_drift[path] + variances[0, path]
                of_level[path] = keeps**2 * of_level[path] + added
                cross[path] = carried + of_drift[path]
            for pattern in range(patterns):
                level, drift, shock = state[0, pattern], state[1, pattern], shocks[year]
                for path in range(paths):
                    drift[path] *= lasts
                    level[path] = keeps * level[path] + drift[path] + shock
        for path in range(paths):
            total = max(of_level[path] + noise[year, path], 1e-300)
            to_level[path], to_drift[path] = of_level[path] / total, cross[path] / total
            sd[path] = np.sqrt(total)
            of_drift[path] = max(of_drift[path] - cross[path] * to_drift[path], 0.0)
            cross[path] *= 1 - to_level[path]
            of_level[path] *= 1 - to_level[path]
        for pattern in range(patterns):
            level, drift, value = state[0, pattern], state[1, pattern], values[year, pattern]
            if drawn:
                for path in range(paths):
                    value[path] = level[path] + sd[path] * value[path]
            for path in range(paths):
                surprise = value[path] - level[path]
                level[path] += to_level[path] * surprise
                drift[path] += to_drift[path] * surprise
