"""Paths of the state-space model: its past drawn from the prior, and its future from a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayespension.components.base import paths_last
from bayespension.components.mortality.likelihood import add_noise
from bayespension.components.mortality.state_space import shapes
from bayespension.components.mortality.state_space.period_effects import draw_state
from bayespension.components.mortality.state_space.shapes import COHORT_PERSISTENCE, Effect
from bayespension.spec import Floats, Integers


def prior_effect(
    part: Effect,
    scales: dict[str, Any],
    years: Integers,
    pandemic_years: tuple[int, ...],
    rng: np.random.Generator,
) -> Floats:
    """One effect's series by (pattern, year)."""
    dynamics, count = part.dynamics(scales), part.patterns.shape[1]
    state = draw_state((0.0, 0.0), dynamics.first_spread(), rng.standard_normal((2, count)))
    series = []
    for year in range(years[0], years[-1] + 1):
        shocks = rng.standard_normal((4, count))
        state = dynamics.step(state, shocks)
        pandemic = (year in pandemic_years) * part.pandemic_sd(scales) * shocks[3]
        series.append(state[0] + part.transient_sd(scales) * shocks[2] + pandemic)
    return np.asarray(np.array(series)[years - years[0]].T)


def next_cohorts(last: Any, sd: Any, normals: Floats) -> Floats:
    """The effects of the years of birth that follow one whose effect is `last`."""
    effects = normals * sd * (1 - COHORT_PERSISTENCE**2) ** 0.5
    for effect in effects:
        effect += COHORT_PERSISTENCE * last
        last = effect
    return np.asarray(effects)


def _past(scales: dict[str, Floats]) -> dict[str, Floats]:
    """The fitted values, where a scenario has changed those of the future."""
    return {name: scales.get(f"past_{name}", values) for name, values in scales.items()}


@dataclass(frozen=True)
class Future:
    """The death rates of `years`, simulated from the end of the last of the years `past`."""

    parts: list[Effect]
    ages: Integers
    past: Integers
    years: Integers
    pandemic_years: tuple[int, ...]
    pandemic_chance: float
    shocks: Floats
    """A scenario's addition to the index's innovation, in each year after `past`."""

    def death_rates(self, draws: xr.Dataset, rng: np.random.Generator) -> Floats:
        """By (year, sex, age, path), in single precision: a rate is good to about a millionth."""
        # A stream for each source, drawn a year at a time, so that a longer run extends a shorter.
        cohort_rng, noise_rng, pandemic_rng, *streams = rng.spawn(3 + len(self.parts))
        a = paths_last(draws, "a")
        names = [str(name) for name in draws if draws.variables[name].ndim == 1]
        scales = {name: paths_last(draws, name) for name in names}
        sexes, ages, paths = a.shape
        struck = pandemic_rng.random((len(self.shocks), paths)) < self.pandemic_chance
        series = [
            self._series(part, draws, scales, struck, stream)
            for part, stream in zip(self.parts, streams, strict=True)
        ]
        pace, past_pace = (
            np.array([-each["improvement"], each["slowdown"]]) for each in (scales, _past(scales))
        )
        ahead = (self._simulated - self.past[-1])[:, None, None]
        elapsed = (self.past[-1] - self.past[0]) * past_pace + ahead * pace
        effects = np.concatenate([elapsed, *series], axis=1, dtype=np.float32)
        cohorts = self._cohorts(draws, scales, cohort_rng) if "cohort_sd" in scales else None
        shares = shapes.cohort_shares(self.ages)[:, None].astype(np.float32)
        a, rates = a.astype(np.float32), np.empty((len(self.years), sexes, ages, paths), np.float32)
        for year, own in zip(self._simulated, effects, strict=True):
            # The years before the first are simulated in its place, and overwritten.
            logs = rates[max(year - self.years[0], 0)]
            by_row = np.matmul(self._patterns, own, out=logs.reshape(-1, paths))
            if cohorts is not None:
                oldest = year - self.past[0]
                logs += shares * cohorts[oldest : oldest + ages][::-1]
            if "overdispersion" in scales:
                add_noise(by_row, scales["overdispersion"], noise_rng)
            logs += a
            np.exp(logs, out=logs)
        return rates

    @cached_property
    def _patterns(self) -> Floats:
        """By (sex and age, pattern): the trend's, then each effect's."""
        trend = shapes.trend_patterns(np.resize(self.ages, len(self.parts[0].patterns)))
        return np.hstack([trend, *(part.patterns for part in self.parts)], dtype=np.float32)

    @property
    def _simulated(self) -> Integers:
        return np.arange(self.past[-1] + 1, self.years[-1] + 1)

    def _series(
        self,
        part: Effect,
        draws: xr.Dataset,
        scales: dict[str, Floats],
        struck: Any,
        rng: np.random.Generator,
    ) -> Floats:
        """One effect by (simulated year, pattern, path)."""
        from bayespension.components.mortality.state_space.onward import Filter  # imports Numba

        shape = part.patterns.shape[1], draws.sizes["path"]
        running = Filter(*shape)  # fixed parameters start on their trend
        if part.name in draws:
            history = draws.variables[part.name].transpose("year", ..., "path").data
            known, past = np.isin(self.past, self.pandemic_years)[:, None], _past(scales)
            noise = part.transient_sd(past) ** 2 + known * part.pandemic_sd(past) ** 2
            running = Filter(*shape, part.dynamics(past).first_spread())
            seen = history[: len(self.past)].reshape(-1, *shape)
            running.observe(part.dynamics(past), self.past, seen, noise)
        dynamics, passing = part.dynamics(scales), part.transient_sd(scales) ** 2
        pandemic, count = struck * part.pandemic_sd(scales), len(self.shocks)
        if part.name != "period":
            normals = rng.standard_normal((count, *shape))
            return running.simulate(dynamics, normals, passing + pandemic**2, np.zeros(count))
        normals = rng.standard_normal((count, 2, *shape))
        usual = running.simulate(dynamics, normals[:, 0].copy(), passing, self.shocks)
        return np.asarray(usual + pandemic[:, None] * abs(normals[:, 1]))  # it raises mortality

    def _cohorts(
        self, draws: xr.Dataset, scales: dict[str, Floats], rng: np.random.Generator
    ) -> Floats:
        """By (year of birth, path), from the oldest in the first year of the past."""
        count, paths = len(shapes.birth_years(self.ages, self.past)), draws.sizes["path"]
        known = (
            paths_last(draws, "cohort")[:count] if "cohort" in draws else np.zeros((count, paths))
        )
        normals = rng.standard_normal((len(self.shocks), paths))
        later = next_cohorts(known[-1], scales["cohort_sd"], normals)
        return np.vstack([known, later], dtype=np.float32)
