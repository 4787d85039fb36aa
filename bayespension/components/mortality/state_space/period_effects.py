"""How each period effect moves: a level that walks, a drift that wanders, and passing shocks.

    drift[t] = r · drift[t−1] + drift_sd · √(1 − r²) · shock
    level[t] = persistence · level[t−1] + drift[t] + volatility · shock
    effect[t] = level[t] + transient_sd · shock

r is `DRIFT_PERSISTENCE`.

A fit keeps only the effects. Their split into level, drift and transient is integrated out, and
a Kalman filter (`onward`) recovers it for whichever year a forecast starts from.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayespension.spec import Floats, Integers

DRIFT_PERSISTENCE = 0.9
"""A change in the pace of improvement lasts about a decade."""

type Pair = tuple[Any, Any]
"""Level and drift."""
type Spread = tuple[Any, Any, Any]
"""The level's variance, its covariance with the drift, and the drift's variance."""


@dataclass(frozen=True)
class Dynamics:
    """The scales are numbers, or arrays by path."""

    persistence: float
    volatility: Any
    drift_sd: Any

    def first_spread(self) -> Spread:
        """The year before the data: stationary if it reverts, else the level's zero point."""
        drift = self.drift_sd**2
        if self.persistence == 1:
            return 0 * drift, 0 * drift, drift
        both = self.persistence * DRIFT_PERSISTENCE
        level = (self.volatility**2 + drift * (1 + both) / (1 - both)) / (1 - self.persistence**2)
        return level, drift / (1 - both), drift

    def step(self, state: Pair, shocks: Any = (0.0, 0.0)) -> Pair:
        renewal = self.drift_sd * (1 - DRIFT_PERSISTENCE**2) ** 0.5
        drift = DRIFT_PERSISTENCE * state[1] + renewal * shocks[1]
        return self.persistence * state[0] + drift + self.volatility * shocks[0], drift

    def widen(self, spread: Spread) -> Spread:
        """The spread one year on."""
        level, cross, drift = spread
        drift = DRIFT_PERSISTENCE**2 * drift + (1 - DRIFT_PERSISTENCE**2) * self.drift_sd**2
        carried = self.persistence * DRIFT_PERSISTENCE * cross
        level = self.persistence**2 * level + 2 * carried + drift + self.volatility**2
        return level, carried + drift, drift

    def covariance(self, years: Integers) -> Floats:
        """Of the level between the given years."""
        count = years[-1] - years[0] + 1
        spreads = [self.widen(self.first_spread())]
        for _ in range(count - 1):
            spreads.append(self.widen(spreads[-1]))
        with_earlier: Pair = (np.array(spreads)[:, 0], np.array(spreads)[:, 1])
        by_lag = np.empty((count, count))
        for lag in range(count):
            by_lag[lag] = with_earlier[0]
            with_earlier = self.step(with_earlier)
        at = years - years[0]
        return np.asarray(by_lag[abs(at[:, None] - at), np.minimum(at[:, None], at)])


def draw_state(mean: Pair, spread: Spread, normals: Floats) -> Pair:
    level, cross, drift = spread
    shared = cross / np.sqrt(np.where(level > 0, level, 1))
    own = np.sqrt(np.maximum(drift - shared**2, 0))
    return mean[0] + np.sqrt(level) * normals[0], mean[1] + shared * normals[0] + own * normals[1]
