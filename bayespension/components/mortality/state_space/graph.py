"""The PyMC graph of the state-space model: priors on its scales, and the density given them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayespension.components.mortality.likelihood import (
    crude_log_rates,
    data,
    negative_binomial_terms,
)
from bayespension.components.mortality.state_space import density, shapes
from bayespension.components.mortality.state_space.period_effects import Dynamics
from bayespension.components.mortality.state_space.priors import AT_70
from bayespension.components.mortality.state_space.shapes import Effect
from bayespension.components.mortality.state_space.tables import Tables, pack
from bayespension.components.mortality.whitening import (
    Pilot,
    cohort_information,
    diagonalise,
)
from bayespension.components.priors import Prior
from bayespension.spec import Floats, Integers

if TYPE_CHECKING:
    import pymc as pm

CURVE = ("level", "slope")
"""Priors on the curve `a`, which follow from it and are not sampled."""
_ENTRY = ("sex_gap", "period", "deviation", "youth")
"""Smallest first. Each is whitened given the earlier ones, with the later ones integrated out."""


def labels(grid: xr.Dataset, parts: list[Effect], cohort: bool) -> dict[str, Any]:
    coords = {name: grid[name].to_numpy() for name in ("sex", "age", "year")}
    coords |= {part.dims[0]: np.arange(part.patterns.shape[1]) + 1 for part in parts[1:]}
    if cohort:
        coords["birth_year"] = shapes.birth_years(coords["age"], coords["year"])
    return coords


def build(
    grid: xr.Dataset, parts: list[Effect], priors: dict[str, Prior], pandemic_years: tuple[int, ...]
) -> "pm.Model":
    import pymc as pm
    import pytensor.tensor as pt

    from bayespension.components.graphs.counts import observe_deaths
    from bayespension.components.graphs.shortcuts import offer_shortcut
    from bayespension.components.mortality.state_space.density_op import LogDensity

    coords = labels(grid, parts, "cohort_sd" in priors)
    parts = sorted(parts, key=lambda part: _ENTRY.index(part.name))
    kernels = [_kernels(part, coords["year"], pandemic_years, priors) for part in parts]
    tables, turns = _tables(grid, parts, kernels, priors)
    rows, years = tables.deaths.shape
    starts = len(tables.cohort_basis) + years * tables.bounds[0]
    with pm.Model(coords=coords) as model:
        scales = {name: prior.variable(name) for name, prior in priors.items() if name not in CURVE}
        if AT_70 in scales:
            gap = data("slowdown_share", np.array([shapes.beyond_mean_at_70(coords["age"])]))[0]
            mean = scales[AT_70] + gap * scales["slowdown"]
            scales["improvement"] = pm.Deterministic("improvement", mean)
        extra, shape, normaliser = scales.get("overdispersion"), 0.0, 0.0
        if extra is not None:
            shape, normaliser = negative_binomial_terms(tables.deaths, extra)
        ordered = [
            scales["improvement"],
            (_typical(priors["roughness"]) / scales["roughness"]) ** 2,
            scales.get("cohort_sd", 1.0) ** 2,
            shape,
            scales["slowdown"],
            *(scales[name] ** 2 for each in kernels for name in each),
        ]
        assert len(ordered) == density.LEADING_SCALES + sum(map(len, kernels))
        values, sizes = pack(tables)
        inputs = (
            pm.Flat("_whitened_effects", shape=int(starts[-1] + rows)),
            pt.stack(ordered).astype(float),
            np.zeros(0),
            data("tables", values),
            data("sizes", sizes),
        )
        prior, _, _, effects = LogDensity(with_deaths=False)(*inputs)
        sexes, ages, _ = grid["deaths"].shape
        a = pm.Deterministic("a", effects[-rows:].reshape((sexes, ages)), dims=("sex", "age"))
        features = shapes.curve_features(coords["age"])
        for name, weights in zip(CURVE, features, strict=False):
            pm.Deterministic(name, (a * weights).sum(axis=1), dims="sex")
        log_rate = a.reshape((rows, 1)) - scales["improvement"] * tables.trend
        log_rate += scales["slowdown"] * tables.slowing
        for part, turn, start, end in zip(parts, turns, starts[:-1], starts[1:], strict=True):
            series = data(f"{part.name}_turn", turn) @ effects[start:end].reshape((-1, years))
            series = series if len(part.dims) == 2 else series[0]
            series = pm.Deterministic(part.name, series, dims=part.dims)
            log_rate += part.patterns @ pt.atleast_2d(series)
        if "cohort_sd" in priors:
            cohort = pm.Deterministic("cohort", effects[: starts[0]], dims="birth_year")
            log_rate += tables.cohort_shares.T * cohort[tables.born]
        deaths, exposure = grid["deaths"].to_numpy(), grid["exposure"].to_numpy()
        terms = [
            pm.Potential("effect_density", prior),
            observe_deaths(deaths, exposure, log_rate.reshape(deaths.shape), extra),
        ]
        offer_shortcut(terms, LogDensity(with_deaths=True)(*inputs)[0] + normaliser)
    return model


def _typical(prior: Prior) -> float:
    return float(np.exp(prior.location_and_scale[0]))


def _kernels(
    part: Effect, years: Integers, pandemic_years: tuple[int, ...], priors: dict[str, Prior]
) -> dict[str, Floats]:
    """For each scale, the covariance over years that it adds when it is 1."""
    kernels: dict[str, Any] = {
        f"{part.prefix}volatility": Dynamics(part.persistence, 1.0, 0.0).covariance(years),
        f"{part.prefix}drift_sd": Dynamics(part.persistence, 0.0, 1.0).covariance(years),
        f"{part.prefix}transient_sd": np.eye(len(years)),
        "pandemic_size": np.diag(np.isin(years, pandemic_years) * part.pandemic_share**2),
    }
    return {name: kernel for name, kernel in kernels.items() if name in priors}


def _tables(
    grid: xr.Dataset,
    parts: list[Effect],
    kernels: list[dict[str, Floats]],
    priors: dict[str, Prior],
) -> tuple[Tables, list[Floats]]:
    """The density's tables, and for each effect the turn from their patterns back to its own."""
    ages, years = grid["age"].to_numpy(), grid["year"].to_numpy()
    deaths, exposure = (
        grid[name].to_numpy().reshape(-1, len(years)).astype(float)
        for name in ("deaths", "exposure")
    )
    pilot, row_ages = Pilot.of(deaths, exposure), np.tile(ages, grid.sizes["sex"])
    typical = [sum(_typical(priors[name]) ** 2 * each[name] for name in each) for each in kernels]
    over_years = [diagonalise(np.asarray(each), pilot.year_precision()) for each in typical]
    flat, slower = shapes.trend_patterns(row_ages).T[..., None]
    elapsed = (years - years[0])[:, None]
    others = [(part.patterns, basis) for part, (basis, _) in zip(parts, over_years, strict=True)]
    for name, pattern in (
        (AT_70 if AT_70 in priors else "improvement", flat),
        ("slowdown", slower),
    ):
        others.append((pattern, priors[name].location_and_scale[1] * elapsed))
    periods, turns = _period_tables(pilot, parts, kernels, over_years)
    tables = Tables(
        deaths=deaths,
        exposure=exposure,
        crude=crude_log_rates(deaths, exposure),
        pilot=pilot.log_rates,
        trend=flat * elapsed.T,
        slowing=slower * elapsed.T,
        **_cohort_tables(pilot, row_ages, years, others if "cohort_sd" in priors else []),
        **periods,
        **_curve_tables(pilot, ages, priors),
    )
    return tables, turns


def _period_tables(
    pilot: Pilot,
    parts: list[Effect],
    kernels: list[dict[str, Floats]],
    over_years: list[tuple[Floats, Floats]],
) -> tuple[dict[str, Any], list[Floats]]:
    """Each effect is estimated from the log rates, in which the later ones count as noise.

    That noise follows their scales. The deviations can mimic the index exactly, so the data pin
    the index down where its scales are the larger, and leave it to its prior where theirs are.
    """
    turns, patterns, scoring, information, turned, blur = [], [], [], [], [], []
    usual = [
        part.patterns * np.median(np.linalg.svd(basis, compute_uv=False)) / len(basis) ** 0.5
        for part, (basis, _) in zip(parts, over_years, strict=True)
    ]
    for place, (part, (basis, by_wave)) in enumerate(zip(parts, over_years, strict=True)):
        rows = pilot.row_precision(np.hstack([part.patterns[:, :0], *usual[place + 1 :]]))
        precision = part.patterns.T @ rows @ part.patterns
        turn, by_pattern = diagonalise(np.eye(len(precision)), precision)
        inverse = np.linalg.inv(basis)
        turns.append(turn)
        patterns.append((part.patterns @ turn).T)
        estimating = patterns[-1] @ rows / by_pattern[:, None]
        counting_noise = estimating**2 @ (1 / pilot.by_row)
        scoring.append(estimating / counting_noise[:, None])
        information.append(np.outer(1 / counting_noise, by_wave))
        in_waves = [[inverse @ each @ inverse.T for each in own.values()] for own in kernels]
        turned += in_waves[place]
        leaks = [((estimating @ other.patterns) ** 2).sum(axis=1) for other in parts]
        blur.append(
            [
                np.outer(leaks[at] * (at > place), kernel.diagonal())
                for at in range(len(parts))
                for kernel in in_waves[at]
            ]
        )
    counts = [len(turn) for turn in turns]
    owner = np.repeat(np.arange(len(parts)), counts)
    return {
        "bounds": np.cumsum([0, *counts])[None],
        "patterns": np.vstack(patterns),
        "scoring": np.vstack(scoring),
        "overlap": np.vstack(scoring) @ np.vstack(patterns).T * (owner[:, None] > owner),
        "year_scoring": np.vstack([pilot.year_precision() @ basis for basis, _ in over_years]),
        "year_basis": np.vstack([basis.T for basis, _ in over_years]),
        "kernels": np.vstack(turned),
        "information": np.vstack(information),
        "blur": np.concatenate(blur, axis=1).reshape(len(turned), -1),
    }, turns


def _cohort_tables(
    pilot: Pilot, ages: Integers, years: Integers, others: list[tuple[Floats, Floats]]
) -> dict[str, Any]:
    """The cohort effects are a stationary AR(1). With no `others` the model has none."""
    born, shares = years - ages[:, None] - (years[0] - ages[-1]), shapes.cohort_shares(ages)
    basis, score, information = np.empty((0, 0)), np.empty(0), np.empty(0)
    if others:
        precision, score = cohort_information(pilot, born, shares, others)
        order = np.arange(len(score))
        correlation = shapes.COHORT_PERSISTENCE ** abs(order[:, None] - order)
        basis, information = diagonalise(correlation, precision)
    return {
        "born": born,
        "cohort_shares": shares[None],
        "cohort_basis": basis.T,
        "cohort_score": (score @ basis)[None],
        "cohort_information": information[None],
    }


def _curve_tables(pilot: Pilot, ages: Integers, priors: dict[str, Prior]) -> dict[str, Any]:
    """`a` has normal priors on the level, the slope and the bends of each sex's curve."""
    from scipy.linalg import block_diag

    curves = np.linalg.inv(shapes.curve_features(ages))
    by_sex = pilot.by_row.reshape(-1, len(ages))
    centres, spreads = np.array([priors[name].location_and_scale for name in CURVE]).T
    root = curves * np.r_[spreads, np.full(len(ages) - 2, _typical(priors["roughness"]))]
    turns, information = zip(
        *(diagonalise(np.eye(len(ages)), root.T * weights @ root) for weights in by_sex),
        strict=True,
    )
    turn, basis = block_diag(*turns), block_diag(*(root @ each for each in turns))
    bends = np.tile(np.arange(len(ages)) >= len(CURVE), len(by_sex))
    return {
        "year_weights": pilot.by_year[None],
        "curve_line": np.tile(curves[:, : len(CURVE)] @ centres, len(by_sex))[None],
        "curve_basis": basis.T,
        "curve_scoring": pilot.by_row[:, None] * basis,
        "curve_information": np.concatenate(information)[None],
        "curve_bending": (turn[bends] ** 2).sum(axis=0)[None],
        "curve_straight": turn[~bends].T,
    }
