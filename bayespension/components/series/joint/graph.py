"""The joint model's PyMC graph. Data and priors are swappable, so it is compiled once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayespension.components.graphs.parameters import from_free
from bayespension.components.graphs.shortcuts import offer_shortcut
from bayespension.components.priors import Prior
from bayespension.components.series.joint import equations, eras
from bayespension.components.series.joint.equations import COLUMNS, CRISIS_CHANCE, Past, Yields
from bayespension.components.series.joint.history import (
    Fitted,
    History,
    Series,
    fitted,
    history_of,
)
from bayespension.components.series.joint.likelihood import log_likelihood, packed, table_names
from bayespension.spec import Integers


def on_own_scales(priors: Mapping[str, Prior], free: Any) -> Any:
    """(…, parameter) values from their free scales, in a few operations for all of them."""
    supports, values = np.array([each.support for each in priors.values()]), free
    for support in np.unique(supports).tolist():
        if (linked := from_free(support, free)) is not free:
            values = pt.where(supports == support, linked, values)
    return values


def total_likelihood(names: Sequence[str], values: Any, standard: Any, history: History) -> Any:
    """Of (table, parameter) values and (table, series, year) eras. The history becomes data."""
    places = np.array(
        [[names.index(each) if each in names else -1 for each in row] for row in table_names()]
    )
    table = (values[:, places.ravel()] * (places.ravel() >= 0)).reshape((-1, *places.shape))
    own = {name: values[:, at, None] for at, name in enumerate(names)}
    shifts = eras.shifts(own, standard.transpose(1, 0, 2))
    by_series = pt.stack([shifts.get(name, 0 * shifts["inflation"]) for name in COLUMNS], axis=1)
    return log_likelihood(table, by_series, pm.Data("history", packed(history)))[0]


def flattened(history: History) -> History:
    """Of one table: by year alone."""
    series = {
        name: Series(own.values[:, 0], own.seen[:, 0], Past(*(each[:, 0] for each in own.past)))
        for name, own in history.series.items()
    }
    return History(series, Yields(*(each[:, 0] for each in history.yields)), history.recency)


def build(table: pd.DataFrame, priors: Mapping[str, Prior]) -> pm.Model:
    whole = history_of(table)
    history = flattened(whole)
    seen = np.array([own.seen for own in history.series.values()]) > 0
    series, rows = np.nonzero(seen)
    columns, years = list(COLUMNS.values()), table["year"].to_numpy()
    cells = [f"{columns[at]} {years[row]}" for at, row in zip(series, rows, strict=True)]
    knots = eras.knots_for(years)
    with pm.Model(
        coords={"observation": cells, "wandering": eras.WANDERING, "decade": knots}
    ) as model:
        # One vector compiles several times faster than a variable for each parameter.
        stated = pm.Data("priors", np.array([each.location_and_scale for each in priors.values()]))
        free = stated[:, 0] + stated[:, 1] * pm.Normal("_standardised", shape=len(priors))
        values = on_own_scales(priors, free)
        own = {name: pm.Deterministic(name, values[at]) for at, name in enumerate(priors)}
        normals = pm.Normal("_eras", shape=(len(eras.WANDERING), len(knots)))
        by_decade = pm.Deterministic(
            "era", normals @ eras.chained(len(knots)), dims=("wandering", "decade")
        )
        standard = by_decade @ pm.Data("decades", eras.joined(knots, years))
        found = fitted(own, history._replace(recency=pt.as_tensor(history.recency)), standard)
        offer_shortcut(
            [_observed(own, found, history, series, rows)],
            total_likelihood(list(priors), values[None], standard[None], whole),
        )
    return model


def _observed(
    own: Mapping[str, Any],
    found: Mapping[str, Fitted],
    history: History,
    series: Integers,
    rows: Integers,
) -> Any:
    """All the series as one variable, which is what ArviZ's checks expect."""
    laws = pt.stack([pt.stacklists(equations.mixture(own, name)) for name in COLUMNS])[series]
    expected = pt.stack([each.expected for each in found.values()])[series, rows, None]
    size = pt.stack([each.variance for each in found.values()])[series, rows, None] ** 0.5
    return pm.NormalMixture(
        "economy",
        np.array([1 - CRISIS_CHANCE, CRISIS_CHANCE]),
        expected + size * laws[..., 0],
        size * laws[..., 1],
        observed=np.array([each.values for each in history.series.values()])[series, rows],
        dims="observation",
    )
