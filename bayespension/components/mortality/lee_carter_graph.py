"""The PyMC graph of the Lee–Carter models, in coordinates that are close to standard normals.

The loadings come first, then the index given the loadings and the walk's parameters, and then `a`.
Sampled as it stands, the index would be squeezed into a funnel wherever the walk is tighter than
the deaths can resolve: under a small volatility, or a correlation near 1.

Here loadings average 1 and the index is k ÷ the number of ages, so that the priors mean the same
for any number of ages.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import null_space

from bayespension.components.graphs.series import shock_density
from bayespension.components.mortality.likelihood import add_deaths, data
from bayespension.components.mortality.whitening import Pilot, diagonalise
from bayespension.components.priors import Prior
from bayespension.spec import Floats

_TYPICAL_STEP = 0.04
"""Of the index in a year, with its drift. It only steadies the rough estimate of the loadings."""
_SCORING_STEPS = 20


@dataclass(frozen=True)
class _Waves:
    """Patterns over the years that are independent both under the walk and in the deaths."""

    patterns: Floats
    """(wave, year). Each sums to zero. A walk of unit volatility has a standard normal of each."""
    information: Floats
    """By wave: the data's precision, for each unit of an age's weight and squared loading."""
    trend: Floats
    """By wave: its amount in an index that rises by 1 a year."""
    scores: Floats
    """(sex, age, wave): the information times the amount that each age's log rates show."""

    @classmethod
    def of(cls, pilot: Pilot, grid: xr.Dataset) -> "_Waves":
        roots = np.diff(grid["year"]) ** 0.5
        walks = np.tril(np.ones((len(roots) + 1, len(roots))), -1) * roots
        walks -= walks.mean(axis=0)
        precision = pilot.year_precision()
        turn, information = diagonalise(np.eye(len(roots)), walks.T @ precision @ walks)
        scores = (pilot.log_rates @ precision @ walks @ turn).reshape(*grid["deaths"].shape[:2], -1)
        return cls((walks @ turn).T, information, roots @ turn, scores)


def build(grid: xr.Dataset, priors: dict[str, Prior]) -> pm.Model:
    deaths, exposure = grid["deaths"].to_numpy(), grid["exposure"].to_numpy()
    sexes, ages, years = deaths.shape
    pilot = Pilot.of(deaths.reshape(-1, years), exposure.reshape(-1, years))
    waves, row_weights = _Waves.of(pilot, grid), pilot.by_row.reshape(sexes, ages)
    with pm.Model(coords={name: grid[name].to_numpy() for name in grid["deaths"].dims}) as model:
        improvement = priors["improvement"].variable("improvement", "sex")
        volatility = priors["volatility"].variable("volatility", "sex")
        correlation = priors["correlation"].variable("correlation") if sexes == 2 else None
        overdispersion, weights = None, data("weights", row_weights)
        if "overdispersion" in priors:
            overdispersion = priors["overdispersion"].variable("overdispersion")
            weights /= 1 + weights / years * overdispersion**2

        loading = _loadings(waves, row_weights)
        information = (weights * loading**2).sum(axis=1, keepdims=True)
        information *= data("information", waves.information)
        fall = improvement[:, None] * data("trend", waves.trend)
        score = ((weights * loading)[:, :, None] * data("scores", waves.scores)).sum(axis=1)
        shocks = _shocks(score + information * fall, information, volatility, correlation)
        index = (shocks - fall) @ data("patterns", waves.patterns)

        a = _levels(pilot, loading, index, priors["a"])
        b = pm.Deterministic("b", loading / ages, dims=("sex", "age"))
        k = pm.Deterministic("k", index * ages, dims=("sex", "year"))
        add_deaths(deaths, exposure, a[:, :, None] + b[:, :, None] * k[:, None, :], overdispersion)
    return model


def _loadings(waves: _Waves, weights: Floats) -> Any:
    """By (sex, age), with their prior."""
    by_sex = [
        _rough_loadings(scores, waves.information, own)
        for scores, own in zip(waves.scores, weights, strict=True)
    ]
    centre, root = map(np.array, zip(*by_sex, strict=True))
    free = pm.Flat("_loading", shape=(len(root), root.shape[2]))
    loading = data("centre", centre) + (data("root", root) * free[:, None]).sum(axis=-1)
    pm.Potential("b_density", -((loading - 1) ** 2).sum() / 2)
    return loading


def _rough_loadings(scores: Floats, information: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """One sex's loadings by Fisher scoring, and a root of their covariance. Both keep the mean."""
    ages, changes = len(weights), null_space(np.ones((1, len(weights))))
    # Equal loadings would be a poor start where the ages with most deaths move against the rest.
    weighted = scores * np.sqrt(weights[:, None] / (information + 1e-12))
    leading = np.linalg.svd(weighted, full_matrices=False)[0][:, 0]
    loading = leading * np.sqrt(weights * weights.sum()) / (weights + weights.mean() / ages)
    loading *= np.sign(loading.sum())
    loading += 1 - loading.mean()
    for _ in range(_SCORING_STEPS):
        pull = weights * loading
        precision = pull @ loading * information + _TYPICAL_STEP**-2
        amounts = pull @ scores / precision
        size = information @ (amounts**2 + 1 / precision)
        gradient = weights * (scores @ amounts) - size * pull - (loading - 1)
        # The index takes up any change of scale, so only the prior holds that direction.
        fisher = size * (np.diag(weights) - np.outer(pull, pull) / (pull @ loading)) + np.eye(ages)
        values, vectors = np.linalg.eigh(changes.T @ fisher @ changes)
        root = changes @ (vectors / np.sqrt(values)) @ vectors.T
        step = root @ (root.T @ gradient)
        loading += step / max(1, abs(step).max())
    return loading, root


def _shocks(score: Any, information: Any, volatility: Any, correlation: Any) -> Any:
    """The walk's shocks by (sex, wave), with their prior. The second sex is given the first."""
    sexes = range(1 if correlation is None else 2)
    free = pm.Flat("_index", shape=(len(sexes), len(pm.modelcontext(None).coords["year"]) - 1))
    prior = volatility**-2 / (1 if correlation is None else 1 - correlation**2)
    scores = [score[sex] for sex in sexes]
    precisions = [information[sex] + prior[sex] for sex in sexes]
    if correlation is not None:
        tie = correlation * prior[0] * volatility[0] / volatility[1]
        scores[0] += tie * scores[1] / precisions[1]
        precisions[0] -= tie**2 / precisions[1]
    shocks = [scores[0] / precisions[0] + free[0] / pt.sqrt(precisions[0])]
    if correlation is not None:
        mean = (scores[1] + tie * shocks[0]) / precisions[1]
        shocks.append(mean + free[1] / pt.sqrt(precisions[1]))
    pm.Potential("jacobian", -sum(pt.log(each).sum() for each in precisions) / 2)
    density = shock_density(shocks, [volatility[sex] for sex in sexes], correlation)
    pm.Potential("k_density", density.sum())
    return pt.stack(shocks)


def _levels(pilot: Pilot, loading: Any, index: Any, prior: Prior) -> Any:
    """`a` with its prior, around each age's mean log rate less what the index explains of it."""
    coords, (location, spread) = pm.modelcontext(None).coords, prior.location_and_scale
    shape = len(coords["sex"]), len(coords["age"])
    explained = loading * (index * data("year_weights", pilot.by_year)).sum(axis=1, keepdims=True)
    mean = data("mean_log_rate", (pilot.log_rates @ pilot.by_year).reshape(shape)) - explained
    error = data("error", (pilot.by_row.reshape(shape) + 1) ** -0.5)
    a = pm.Deterministic("a", mean + error * pm.Flat("_a", shape=shape), dims=("sex", "age"))
    pm.Potential("a_density", -(((a - location) / spread) ** 2).sum() / 2)
    return a
