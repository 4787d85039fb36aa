"""Paths of the state-space model: its past drawn from the prior, and its future from a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayespension.components.base import paths_last
from bayespension.components.mortality.likelihood import add_noise
from bayespension.components.mortality.state_space import shapes
from bayespension.components.mortality.state_space.period_effects import Pair, draw_state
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
        """By (year, sex, age, path)."""
        # A stream for each source, drawn a year at a time, so that a longer run extends a shorter.
        cohort_rng, noise_rng, pandemic_rng, *streams = rng.spawn(3 + len(self.parts))
        a = paths_last(draws, "a")
        scales = {
            str(name): paths_last(draws, str(name)) for name in draws if draws[name].ndim == 1
        }
        sexes, ages, paths = a.shape
        struck = pandemic_rng.random((len(self.shocks), paths)) < self.pandemic_chance
        series = [
            self._series(part, draws, scales, struck, stream)
            for part, stream in zip(self.parts, streams, strict=True)
        ]
        trend = shapes.trend_patterns(np.tile(self.ages, sexes))
        pace, past_pace = (
            np.array([-each["improvement"], each["slowdown"]]) for each in (scales, _past(scales))
        )
        patterns = np.hstack([trend, *(part.patterns for part in self.parts)])
        cohorts = self._cohorts(draws, scales, cohort_rng) if "cohort_sd" in scales else None
        shares = shapes.cohort_shares(self.ages)[:, None]
        rates = np.empty((len(self.years), sexes, ages, paths))
        for year, *effects in zip(self._simulated, *series, strict=True):
            # The years before the first are simulated in its place, and overwritten.
            logs = rates[max(year - self.years[0], 0)]
            by_row = logs.reshape(-1, paths)
            elapsed = (self.past[-1] - self.past[0]) * past_pace + (year - self.past[-1]) * pace
            np.matmul(patterns, np.vstack([elapsed, *effects]), out=by_row)
            logs += a
            if cohorts is not None:
                oldest = year - self.past[0]
                logs += shares * cohorts[oldest : oldest + ages][::-1]
            if "overdispersion" in scales:
                add_noise(by_row, scales["overdispersion"], noise_rng)
            np.exp(logs, out=logs)
        return rates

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
    ) -> Iterator[Floats]:
        """One effect by (pattern, path), for each simulated year."""
        dynamics, shape = part.dynamics(scales), (part.patterns.shape[1], draws.sizes["path"])
        transient, pandemic = part.transient_sd(scales), part.pandemic_sd(scales)
        normals = rng.standard_normal((2, *shape))
        state: Pair = (np.zeros(shape), np.zeros(shape))  # fixed parameters start on their trend
        if part.name in draws:
            history = draws[part.name].transpose("year", ..., "path").to_numpy()[: len(self.past)]
            known = np.isin(self.past, self.pandemic_years)[:, None]
            past = _past(scales)
            noise = part.transient_sd(past) ** 2 + known * part.pandemic_sd(past) ** 2
            state = draw_state(*part.dynamics(past).filter(self.past, history, noise), normals)
        for shock, hit in zip(self.shocks, struck, strict=True):
            normals = rng.standard_normal((4, *shape))
            state = dynamics.step(state, normals)
            if part.name == "period":
                state = state[0] + shock, state[1]
                normals[3] = abs(normals[3])  # a pandemic raises mortality
            yield state[0] + transient * normals[2] + hit * pandemic * normals[3]

    def _cohorts(
        self, draws: xr.Dataset, scales: dict[str, Floats], rng: np.random.Generator
    ) -> Floats:
        """By (year of birth, path), from the oldest in the first year of the past."""
        count, paths = len(shapes.birth_years(self.ages, self.past)), draws.sizes["path"]
        known = (
            paths_last(draws, "cohort")[:count] if "cohort" in draws else np.zeros((count, paths))
        )
        normals = rng.standard_normal((len(self.shocks), paths))
        return np.vstack([known, next_cohorts(known[-1], scales["cohort_sd"], normals)])
