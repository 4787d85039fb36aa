"""Out-of-sample log scores: panels leave whole members out, and time series the future."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.cache import cached_tables
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import Fit, calibrate
from bayespension.calibration.sampling import Sampling
from bayespension.components.panels.base import PanelComponent
from bayespension.errors import InputError, located
from bayespension.spec import Floats

HIGHEST_PARETO_K = 0.7
_DRAWS = 1000
_CHUNK = 2000
_STEADY_SD = 0.25
_FEWEST_HELD_OUT = 3


@dataclass(frozen=True)
class Scores:
    """The log predictive density of each held-out unit: a member or a year."""

    elpd: pd.Series
    unit: str
    unreliable: int = 0
    """Members with a high Pareto k, or years whose refit did not converge."""


def score(fit: Fit, table: pd.DataFrame, sampling: Sampling) -> Scores:
    stored = cached_tables(_score_tables, fit, table, sampling)
    return Scores(stored["elpd"].set_index("held_out")["elpd"], *stored["about"].iloc[0])


def _score_tables(fit: Fit, table: pd.DataFrame, sampling: Sampling) -> dict[str, pd.DataFrame]:
    if isinstance(fit.component, PanelComponent):
        scores = leave_members_out(*fit.component.member_log_likelihood(fit.draws(_DRAWS), table))
        if "id" not in table:  # counts do not say who is who
            scores = replace(scores, unit="years at risk")
    else:
        scores = leave_future_out(fit, table, sampling)
    about = pd.DataFrame([{"unit": scores.unit, "unreliable": scores.unreliable}])
    return {"elpd": scores.elpd.rename_axis("held_out").reset_index(name="elpd"), "about": about}


def leave_members_out(log_probabilities: Floats, counts: Any) -> Scores:
    """PSIS-LOO from (draw, cell) log probabilities and sparse (member, cell) counts.

    ArviZ smooths the weights of the most influential members, and of any whose weights vary
    much. In a large panel the rest have nearly equal weights, with no tail to smooth.
    """
    from arviz_stats.base import array_stats

    by_cell, members = np.ascontiguousarray(log_probabilities.T), counts.shape[0]
    elpd, spread = np.empty(members), np.empty(members)
    for first in range(0, members, _CHUNK):
        rows = slice(first, first + _CHUNK)
        likelihood = counts[rows] @ by_cell
        elpd[rows], spread[rows] = -log_mean(-likelihood), likelihood.std(axis=1)
    varied = np.argsort(-spread)[: max(_CHUNK // 2, int((spread > _STEADY_SD).sum()))]
    varied = varied[spread[varied] > 1e-9]
    unreliable = 0
    for first in range(0, len(varied), _CHUNK):
        chosen = varied[first : first + _CHUNK]
        elpd[chosen], pareto_k, _ = array_stats.loo((counts[chosen] @ by_cell)[:, None, :])
        unreliable += int((pareto_k > HIGHEST_PARETO_K).sum())
    return Scores(pd.Series(elpd), "members", unreliable)


def leave_future_out(fit: Fit, table: pd.DataFrame, sampling: Sampling) -> Scores:
    """Refit on the years before each of the latest ones, and score that year's forecast."""
    component = fit.component
    if fit.additions:
        raise InputError(
            f"{component.label}: comparing refits it on earlier years, which would lose the "
            "additions to its model. Make them in a subclass's `build`, or use arviz.compare."
        )
    years = component.comparable_years(table)
    held_out = min(len(years) // 2, component.most_refits)
    if held_out < _FEWEST_HELD_OUT:
        raise InputError(f"comparing models needs {2 * _FEWEST_HELD_OUT} years. Give more data.")
    elpd, unreliable = {}, 0
    for year in years[-held_out:]:
        with located(f"refitting before {year}"):
            past = calibrate(component, sampling, table=table[table["year"] < year])
        unreliable += bool(past.failures)
        exact = component.log_density(past.draws(), table[table["year"] <= year])
        if exact is None:
            elpd[year] = _simulated_score(past, table[table["year"] == year], int(year))
        else:
            elpd[year] = float(log_mean(exact))
    return Scores(pd.Series(elpd), "years", unreliable)


def _simulated_score(past: Fit, rows: pd.DataFrame, year: int) -> float:
    """Each cell's normal log score around the simulated forecast, summed."""
    driver = Driver(past, np.array([year]), seed=0)
    drivers = xr.concat([driver.block(number) for number in range(4)], "path")
    predicted = past.component.predicted(drivers, rows, np.random.default_rng(0))
    total = 0.0
    for name, seen in past.component.observed(rows).items():
        mean, sd = predicted[name].mean("path"), predicted[name].std("path")
        total += float((-0.5 * ((seen - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))).sum())
    return total


def log_mean(logs: Floats) -> Floats:
    """The log of the mean of exp(logs) over the last axis."""
    peak = logs.max(axis=-1, keepdims=True)
    mean: Floats = peak[..., 0] + np.log(np.exp(logs - peak).mean(axis=-1))
    return mean
