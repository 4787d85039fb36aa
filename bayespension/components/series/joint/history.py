"""A table of consecutive years, as all that the equations need of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayespension.components.series.joint import equations, eras
from bayespension.components.series.joint.equations import (
    COLUMNS,
    LEVEL_MEMORY,
    VARIANCE_MEMORY,
    Parameters,
    Past,
    Yields,
)
from bayespension.components.series.joint.scales import to_series
from bayespension.spec import Floats


class Series(NamedTuple):
    """By (year, 1), so that draws or countries can go on the last axis."""

    values: Any
    seen: Any
    past: Past


class History(NamedTuple):
    series: dict[str, Series]
    yields: Yields
    recency: Any
    """(year, earlier year): the weights of past surprises."""


class Fitted(NamedTuple):
    expected: Any
    variance: Any
    shock: Any
    """0 where the value is missing."""
    unrest: Any


def _recency(years: int, memory: float) -> Floats:
    ago = np.subtract.outer(np.arange(years), np.arange(years)) - 1
    return np.where(ago >= 0, (1 - memory) * memory ** np.maximum(ago, 0), 0.0)


def history_of(table: pd.DataFrame) -> History:
    """With a series for every column of the model; one that the table lacks is never seen."""
    rates = table.reindex(columns=list(COLUMNS.values())).astype(float)
    weights, inflation = _recency(len(table) + 1, LEVEL_MEMORY), np.log1p(rates["inflation"])
    total, weight = (weights[1:, :-1] @ each for each in (inflation.fillna(0), inflation.notna()))
    trend = total / np.where(weight > 0, weight, np.nan)
    change = rates["long_rate"].diff()
    last_yield = rates["long_rate"].shift().where(change.notna())

    def series(name: str) -> Series:
        values = np.asarray(to_series(name, rates[COLUMNS[name]], inflation, trend, last_yield))
        own = np.nan_to_num(values)[:, None], 1.0 * np.isfinite(values)[:, None]
        before = (np.vstack([[0.0], each[:-1]]) for each in own)
        return Series(*own, Past(*before, *(weights[:-1, :-1] @ each for each in own)))

    yields = Yields(change.fillna(0).to_numpy()[:, None], 1.0 * change.notna().to_numpy()[:, None])
    return History(
        {name: series(name) for name in COLUMNS}, yields, _recency(len(table), VARIANCE_MEMORY)
    )


def fitted(own: Parameters, history: History, standard: Any) -> Mapping[str, Fitted]:
    """Each year's one-step forecast of each series. The eras are by (series, year, …)."""
    levels: dict[str, Any] = {}
    found: dict[str, Fitted] = {}
    shifts = eras.shifts(own, standard)
    seen = {name: series.seen for name, series in history.series.items()}
    for name, series in history.series.items():
        levels[name] = equations.level(own, name, series.past, levels, shifts)
        shocks = {other: each.shock for other, each in found.items()}
        mean = equations.expected(own, name, series.past, history.yields, levels, shocks)
        shock = (series.values - mean) * series.seen
        unrest = history.recency @ (equations.surprise(own, name, shock) * series.seen)
        variance = equations.variance(own, name, series.past, history.yields, unrest, seen)
        found[name] = Fitted(mean, variance, shock, unrest)
    return found


def log_likelihoods(own: Parameters, history: History, standard: Any) -> dict[str, Any]:
    """By series and (year, …); 0 where the value is missing."""
    return {
        name: history.series[name].seen
        * equations.log_density(own, name, each.shock, each.variance)
        for name, each in fitted(own, history, standard).items()
    }
