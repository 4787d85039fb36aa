"""The ARMA recursion of one series or a pair, for a block of paths."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayespension.components.pairs import correlate
from bayespension.spec import Floats


@dataclass(frozen=True)
class Dynamics:
    """x = level + Σ phi · (lagged x − lagged level) + shock + Σ theta · lagged shock."""

    level: Floats
    """Broadcasts to (year, series, path)."""
    phi: Floats
    """(lag, series, lagged series, path)."""
    theta: Floats
    """(lag, series, path)."""
    sigma: Floats
    """(series, path)."""
    correlation: Floats
    crisis_probability: Floats
    """That a year's shocks are `crisis_scale` times larger. These three are by path."""
    crisis_scale: Floats

    def shocks(self, years: int, rng: np.random.Generator) -> Floats:
        crisis = rng.spawn(1)[0].random((years, 1, self.sigma.shape[1])) < self.crisis_probability
        normal = correlate(rng.standard_normal((years, *self.sigma.shape)), self.correlation)
        return normal * self.sigma * np.where(crisis, self.crisis_scale, 1)

    def run(
        self,
        shocks: Floats,
        known: Floats,
        start: int,
        adjust: Callable[[int, Floats], Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """The values and the shocks that they imply, both (year, series, path).

        The recursion begins after `start` years, which sit at the level unless `known`. That is
        (year, series), NaN where a value is free. `adjust` may change a year's free values.
        """
        level = np.broadcast_to(self.level, shocks.shape)
        deviation, shocks = np.zeros(shocks.shape), shocks.copy()
        for year in range(len(shocks)):
            expected = np.einsum(
                "lijp,ljp->ip", self.phi[:year], deviation[:year][::-1][: len(self.phi)]
            )
            expected += (self.theta[:year] * shocks[:year][::-1][: len(self.theta)]).sum(axis=0)
            value = level[year] + (expected + shocks[year] if year >= start else 0)
            if adjust and year >= start:
                value = adjust(year, value)
            if year < len(known):
                value = np.where(np.isnan(known[year, :, None]), value, known[year, :, None])
            deviation[year] = value - level[year]
            if year >= start:
                shocks[year] = deviation[year] - expected
        return level + deviation, shocks

    def residuals(self, values: Floats) -> Floats:
        """The shocks (year, series, path) behind (year, series) values; NaN without full lags."""
        order = len(self.phi)
        _, shocks = self.run(np.zeros((len(values), *self.sigma.shape)), values, order)
        missing = np.isnan(values).any(axis=1)
        shocks[np.convolve(missing, np.ones(order + 1))[: len(values)] > 0] = np.nan
        shocks[:order] = np.nan
        return shocks

    def log_density(self, shock: Floats) -> Floats:
        """Of one year's (series, path) shock."""
        size, scaled = len(shock), shock / self.sigma
        distance, spread = (
            scaled[0] ** 2,
            np.log(self.sigma).sum(axis=0) + size / 2 * np.log(2 * np.pi),
        )
        if size == 2:
            distance += (scaled[1] - self.correlation * scaled[0]) ** 2 / (1 - self.correlation**2)
            spread += np.log1p(-(self.correlation**2)) / 2
        calm = np.log1p(-self.crisis_probability) - distance / 2
        crisis = np.log(self.crisis_probability + 1e-300) - distance / (2 * self.crisis_scale**2)
        density: Floats = np.logaddexp(calm, crisis - size * np.log(self.crisis_scale)) - spread
        return density


def largest_root(phi: Floats) -> Floats:
    """By path, of (lag, series, lagged series, path) coefficients. Below 1 is stationary."""
    order, size, _, paths = phi.shape
    if order == 0:
        return np.zeros(paths)
    companion = np.tile(np.eye(order * size, k=-size), (paths, 1, 1))
    companion[:, :size] = phi.transpose(3, 1, 0, 2).reshape(paths, size, -1)
    root: Floats = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    return root
