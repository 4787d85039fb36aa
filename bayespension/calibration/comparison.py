"""Rank a component's models on the same held-out data, weight them, and give a verdict."""

import json
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import Fit, calibrate, forecasting_from, given_fit, weigh
from bayespension.calibration.sampling import Sampling
from bayespension.calibration.scoring import HIGHEST_PARETO_K, Scores, score
from bayespension.components.base import Component
from bayespension.spec import Floats
from bayespension.storage import as_group

DECISIVE_ERRORS = 2
DECISIVE_NATS = 4
_PRIOR_UNITS = 3
"""Plain stacking gives all the weight to a lead of 0.1 nats. This gives two thirds to one of 4."""


def calibrate_all(
    component: Component,
    sampling: Sampling,
    origin: int | None,
    tables: Mapping[str, pd.DataFrame],
) -> Fit:
    """Fit a component and any rivals. The best comes back, carrying the others and the ranking."""
    if (ranked := given_fit(component)) and ranked.rivals:
        return forecasting_from(ranked, origin)
    fits = {
        each.label: forecasting_from(given, origin)
        if (given := given_fit(each))
        else calibrate(each, sampling, origin, tables.get(each.label))
        for each in component.candidates
    }
    if not component.rivals:
        return fits[component.label]
    scores = {name: score(fit, tables[name], sampling) for name, fit in fits.items()}
    table = rank(scores)
    first, *others = (fits[name] for name in table["model"])
    best = replace(first, rivals=tuple(others))
    best.tree["comparison"] = xr.DataTree(as_group(table))
    best.tree.attrs["verdict"] = verdict(table, scores)
    best.tree.attrs["notes"] = json.dumps(best.notes + _warnings(scores))
    weigh(best, component.combine)
    return best


def rank(scores: Mapping[str, Scores]) -> pd.DataFrame:
    """The rows of comparison.csv, best first, on the units that every model can score."""
    elpd = pd.DataFrame({name: each.elpd for name, each in scores.items()}).dropna()
    elpd = elpd[elpd.sum().sort_values(ascending=False, kind="stable").index]
    behind = elpd.sub(elpd.iloc[:, 0], axis=0)
    columns = {
        "elpd": elpd.sum(),
        "se": elpd.std() * len(elpd) ** 0.5,
        "elpd_diff": behind.sum(),
        "diff_se": behind.std() * len(elpd) ** 0.5,
        "weight": 0.0,
        "held_out": len(elpd),
        "unreliable": pd.Series({name: each.unreliable for name, each in scores.items()}),
    }
    table = pd.DataFrame(columns, index=elpd.columns).rename_axis("model").reset_index()
    undecided = table["model"].isin(leaders(table)).to_numpy()
    return table.assign(weight=stacking_weights(elpd.to_numpy(), _PRIOR_UNITS * undecided))


def stacking_weights(elpd: Floats, prior: Floats | float = 0.0) -> Floats:
    """The mixture of (unit, model) predictive densities with the best log score.

    The Dirichlet `prior` credits each model with that many units which it alone predicts.
    """
    from scipy.optimize import minimize

    # Scaled by unit, since the density of a long history underflows.
    density = np.exp(elpd - elpd.max(axis=1, keepdims=True))

    units = len(elpd) + np.broadcast_to(prior, elpd.shape[1]).sum()

    def loss(weights: Floats) -> tuple[float, Floats]:
        mixed = density @ weights + 1e-300
        value = units * weights.sum() - np.log(mixed).sum() - (prior * np.log(weights)).sum()
        return value, units - density.T @ (1 / mixed) - prior / weights

    models = elpd.shape[1]
    found = minimize(
        loss, np.full(models, 1 / models), jac=True, bounds=[(1e-12, None)] * models, tol=1e-14
    )
    weights: Floats = np.round(found.x / found.x.sum(), 9)
    return weights


def leaders(table: pd.DataFrame) -> list[str]:
    """The models that the best does not beat decisively, itself first."""
    beaten = -table["elpd_diff"] > np.maximum(DECISIVE_ERRORS * table["diff_se"], DECISIVE_NATS)
    return list(table["model"][~beaten])


def verdict(table: pd.DataFrame, scores: Mapping[str, Scores]) -> str:
    tied, runner_up = leaders(table), table.iloc[1]
    unit = next(iter(scores.values())).unit
    margin = (
        f"{-runner_up['elpd_diff']:,.1f} nats ahead of {runner_up['model']}, with a standard "
        f"error of {runner_up['diff_se']:,.1f}, on {runner_up['held_out']:,} held-out {unit}"
    )
    if len(tied) == 1:
        return f"The data favour {tied[0]}: it is {margin}."
    beaten = [name for name in table["model"] if name not in tied]
    rest = f" {', '.join(beaten)} predicts clearly worse." if beaten else ""
    return f"The data cannot tell {' from '.join(tied)}: {tied[0]} is only {margin}.{rest}"


def _warnings(scores: Mapping[str, Scores]) -> list[str]:
    high_k = f"have a Pareto k above {HIGHEST_PARETO_K}"
    return [
        f"For {name}, {each.unreliable} held-out {each.unit} "
        f"{'did not converge' if each.unit == 'years' else high_k}, so its score is "
        "less sure than its standard error says."
        for name, each in scores.items()
        if each.unreliable
    ]
