"""Refit a component on its past alone, and score its forecasts against what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import calibrate
from bayespension.calibration.sampling import Sampling
from bayespension.components.base import Component
from bayespension.errors import InputError
from bayespension.spec import Floats, Spec

FORECASTS = ("posterior", "plug_in", "naive")
FEWEST_YEARS = 5
_DEFAULT_ORIGINS = 5
_PIT_BINS = 10


class Consequence(Protocol):
    """A further observed quantity that follows from a component's forecast."""

    def observed(self) -> xr.Dataset: ...

    def predicted(self, forecast: xr.Dataset) -> xr.Dataset: ...


@dataclass(frozen=True)
class Origin:
    """One forecast to make and score. It pickles, and needs no other origin's result."""

    component: Component
    table: pd.DataFrame
    """All the component's data, past and future."""
    year: int
    """The last year that the fit sees."""
    horizon: int
    window: int
    """How many years up to `year` the fit sees. Equal windows share one compiled model."""
    paths: int = 1000
    seed: int = 1
    sampling: Sampling | None = None
    consequence: Consequence | None = None

    @property
    def past(self) -> pd.DataFrame:
        seen = self.table["year"].between(self.year - self.window + 1, self.year)
        return self.table[seen].reset_index(drop=True)


@dataclass(frozen=True)
class Scored:
    scores: pd.DataFrame
    """A row for each forecast and observation: its labels, band, `pit`, `crps` and `log_score`."""
    failures: list[str]
    """The convergence rules that the origin's fit breaks."""


def score_origin(origin: Origin) -> Scored:
    """Score the full posterior forecast, the plug-in one and a naive one, on the same values."""
    component, past = origin.component, origin.past
    fit = calibrate(component, origin.sampling, origin.year, past)
    outcomes, history = component.observed(origin.table), component.observed(past)
    last = min(origin.year + origin.horizon, int(outcomes["year"].max()))
    years = np.arange(origin.year + 1, last + 1)
    driver = Driver(fit, years, origin.seed)

    def stream(*key: int) -> np.random.Generator:
        return np.random.default_rng([origin.seed, origin.year, *key])

    def forecast(plug_in: bool) -> xr.Dataset:
        blocks = [
            component.predicted(
                driver.block(number, size, plug_in), origin.table, stream(1, number)
            )
            for number, size in enumerate(block_sizes(origin.paths))
        ]
        return xr.concat([block[list(outcomes)] for block in blocks], "path")

    naive = {
        name: naive_forecast(
            history[name], years, origin.paths, bool(outcome.attrs.get("trending")), stream(2)
        )
        for name, outcome in outcomes.items()
    }
    forecasts, frames = [forecast(False), forecast(True), xr.Dataset(naive)], []
    outcomes = outcomes.reindex(year=years)
    if follows := origin.consequence:
        outcomes = outcomes.assign(follows.observed().reindex(year=years))
        forecasts = [each.assign(follows.predicted(each)) for each in forecasts]
    for name, outcome in outcomes.items():
        samples = [
            each[name].reindex_like(outcome).transpose(*outcome.dims, "path").to_numpy()
            for each in forecasts
        ]
        values = outcome.to_numpy()
        usable = np.isfinite(values) & np.all([np.isfinite(s).all(axis=-1) for s in samples], 0)
        cells = outcome.rename("observed").to_dataframe()[["observed"]].reset_index()
        cells = cells[usable.ravel()].assign(variable=name, origin=origin.year)
        for label, sample in zip(FORECASTS, samples, strict=True):
            low, middle, high = np.quantile(sample[usable], [0.05, 0.5, 0.95], axis=-1)
            found = {"p5": low, "p50": middle, "p95": high}
            found |= scores(sample[usable], values[usable], stream(3))
            frames.append(
                cells.assign(forecast=label, horizon=cells["year"] - origin.year, **found)
            )
    return Scored(pd.concat(frames, ignore_index=True), fit.failures)


def naive_forecast(
    history: xr.DataArray, years: Any, paths: int, trending: bool, rng: np.random.Generator
) -> xr.DataArray:
    """Each series on its own, with normal errors and no parameter uncertainty.

    It keeps its past mean and spread; one that `observed` marks with the attribute `trending`
    walks on from its last value with its past drift. NaN for a series with too little past.
    """
    history = history.transpose(..., "year")
    series = history.to_numpy().reshape(-1, history.sizes["year"])
    moments = np.array(list(_naive_moments(series, history["year"].to_numpy(), years, trending)))
    normals = rng.standard_normal((len(series), len(years), paths))
    samples = moments[:, 0, :, None] + moments[:, 1, :, None] * normals
    coords = {dim: history[dim] for dim in history.dims[:-1]} | {"year": years}
    shape = (*history.shape[:-1], len(years), paths)
    return xr.DataArray(samples.reshape(shape), coords, (*history.dims, "path"))


def _naive_moments(series: Floats, past: Any, years: Any, trending: bool) -> Iterator[Any]:
    ones = np.ones(len(years))
    for row in series:
        values, when = row[np.isfinite(row)], past[np.isfinite(row)]
        if len(values) < 2 + trending:
            yield ones * np.nan, ones * np.nan
        elif trending:
            drift, gaps = (values[-1] - values[0]) / (when[-1] - when[0]), np.diff(when)
            variance = ((np.diff(values) - drift * gaps) ** 2 / gaps).sum() / (len(gaps) - 1)
            yield values[-1] + drift * (years - when[-1]), np.sqrt(variance * (years - when[-1]))
        else:
            yield ones * values.mean(), ones * values.std(ddof=1)


def scores(samples: Floats, observed: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """Score (observation, path) samples. Lower CRPS and log scores are better.

    The PIT is the observation's rank with ties broken at random, so that it is uniform under a
    calibrated forecast of counts too. The log score is minus the log of a kernel density.
    """
    from scipy.special import logsumexp

    count = samples.shape[-1]
    errors = np.sort(samples, axis=-1) - observed[:, None]
    tied = abs(errors) < 1e-12
    below = ((errors < 0) & ~tied).sum(axis=-1)
    pit = (below + rng.random(len(observed)) * (tied.sum(axis=-1) + 1)) / (count + 1)
    # Half the mean distance between two different paths, from their order.
    spread = errors @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    width = np.maximum(1.06 * count**-0.2 * errors.std(axis=-1), 1e-9)
    kernels = logsumexp(-((errors / width[:, None]) ** 2) / 2, axis=-1)
    return {
        "pit": pit,
        "crps": abs(errors).mean(axis=-1) - spread,
        "log_score": np.log(count * width * (2 * np.pi) ** 0.5) - kernels,
    }


def summarise_scores(scored: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Mean scores, the share inside the central 50% and 90% bands, and the PIT's histogram."""
    pit = scored["pit"]
    bins = np.minimum(pit * _PIT_BINS // 1, _PIT_BINS - 1)
    values = pd.DataFrame(
        {
            "coverage50": pit.between(0.25, 0.75),
            "coverage90": pit.between(0.05, 0.95),
            "crps": scored["crps"],
            "log_score": scored["log_score"],
            "rmsd": (scored["p50"] - scored["observed"]) ** 2,
            "pit_mean": pit,
            **{f"pit_decile{number + 1}": bins == number for number in range(_PIT_BINS)},
        }
    )
    groups = values.groupby([scored[key] for key in by], sort=False, dropna=False)
    means = groups.mean().assign(rmsd=lambda table: table["rmsd"] ** 0.5)
    return pd.concat([groups.size().rename("observations"), means], axis=1).reset_index()


class Backtest(Spec):
    """Which past forecasts to make. The defaults suit each component's own years."""

    origins: tuple[int, ...] | None = Field(default=None, min_length=1, max_length=200)
    """The last year that each refit sees. Omitted: up to five, spread from the middle of the data
    to a horizon before their end."""
    horizon: int | None = Field(default=None, ge=1, le=100)
    """Years ahead to score. Omitted: a quarter of the data's years, at most 10."""
    window: int | None = Field(default=None, ge=FEWEST_YEARS)
    """The most years that a refit sees. Omitted: as many as the first origin has."""
    paths: int = Field(default=1000, ge=100, le=20_000)
    """Paths of each forecast."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """Of the forecasts' random numbers."""

    def plan(self, component: Component, table: pd.DataFrame, sampling: Sampling) -> list[Origin]:
        """The component's origins, each with enough past to fit and some future to score."""
        outcomes = component.observed(table)
        known = sum(each.count(set(each.dims) - {"year"}) for each in outcomes.values())
        years = np.sort(outcomes["year"].to_numpy()[np.asarray(known) > 0])
        if len(years) <= FEWEST_YEARS:
            raise InputError(
                f"a backtest needs more than {FEWEST_YEARS} years; found {len(years)}. "
                "Give more data."
            )
        horizon = self.horizon or min(len(years) // 4, 10)
        chosen = sorted(set(self.origins or _spread_out(years, horizon)))
        window = self.window or max(int(chosen[0] - table["year"].min() + 1), FEWEST_YEARS)
        for year in chosen:
            seen = ((years > year - window) & (years <= year)).sum()
            scored = ((years > year) & (years <= year + horizon)).sum()
            if seen < FEWEST_YEARS or not scored:
                raise InputError(
                    f"the origin {year} has {seen} year(s) to fit and {scored} to score, and needs "
                    f"{FEWEST_YEARS} and 1. The data run from {years[0]} to {years[-1]}; change "
                    "backtest.origins, window or horizon."
                )
        return [
            Origin(component, table, year, horizon, window, self.paths, self.seed, sampling)
            for year in chosen
        ]


def _spread_out(years: Any, horizon: int) -> list[int]:
    first = max(len(years) // 2, FEWEST_YEARS) - 1
    last = max(len(years) - 1 - horizon, first)
    origins = years[np.linspace(first, last, _DEFAULT_ORIGINS).round().astype(int)]
    # An origin just before a long gap in the data moves to where it has something to score.
    return [int(max(year, years[years > year][0] - horizon)) for year in origins]
