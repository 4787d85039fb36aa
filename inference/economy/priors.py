"""Remake the joint model's default priors: `python -m inference.economy.priors`.

Every country has its own parameters, drawn from one normal law on each parameter's free scale.
The default prior is that law for a new country, with the uncertainty about it.
"""

import json
from functools import cache

import numpy as np
import nutpie
import pandas as pd
import pymc as pm

from bayespension.calibration.diagnostics import summarise
from bayespension.components.series.joint import eras
from bayespension.components.series.joint.equations import COLUMNS, Past, Yields
from bayespension.components.series.joint.graph import on_own_scales, total_likelihood
from bayespension.components.series.joint.history import (
    History,
    Series,
    history_of,
)
from bayespension.components.series.joint.priors import LEARNED, broad_priors
from bayespension.spec import Z95
from inference.economy.countries import CITATION, countries

FIRST_YEAR, LAST_YEAR = 1870, 2020
_MOST_KNOTS = 16
_SPREAD = 0.3
"""The scale of the half-normal prior on how much countries differ, in broad prior deviations."""


def _side_by_side(until: int) -> History:
    each = [history_of(table[table["year"] <= until]) for table in countries().values()]

    def joined(arrays):
        return [np.hstack(own) for own in zip(*arrays, strict=True)]

    series = {
        name: Series(
            *joined(one.series[name][:2] for one in each),
            Past(*joined(one.series[name].past for one in each)),
        )
        for name in COLUMNS
    }
    return History(series, Yields(*joined(one.yields for one in each)), each[0].recency)


def _model(until: int) -> pm.Model:
    priors = broad_priors()
    with pm.Model() as model:
        centre = pm.Normal("centre", shape=len(priors))
        spread = pm.HalfNormal("spread", _SPREAD, shape=len(priors))
        offsets = pm.Normal("offsets", shape=(len(countries()), len(priors)))
        location, scale = np.array([each.location_and_scale for each in priors.values()]).T
        free = location + scale * (centre + spread * offsets)
        values = on_own_scales(priors, free)
        years = np.arange(FIRST_YEAR, until + 1)
        knots = eras.knots_for(years)
        weights = np.zeros((_MOST_KNOTS, len(years)))  # the same shape for any `until`
        weights[: len(knots)] = eras.chained(len(knots)) @ eras.joined(knots, years)
        normals = pm.Normal("eras", shape=(len(countries()) * len(eras.WANDERING), _MOST_KNOTS))
        standard = (normals @ pm.Data("decades", weights)).reshape(
            (len(countries()), len(eras.WANDERING), -1)
        )
        pm.Potential(
            "likelihood", total_likelihood(list(priors), values, standard, _side_by_side(until))
        )
    return model


@cache
def _compiled():
    return nutpie.compile_pymc_model(_model(LAST_YEAR), var_names=["centre", "spread"])


def learn(until: int, draws: int = 1000, chains: int = 2) -> dict:
    """From the years up to this one."""
    data = {each.name: each.get_value() for each in _model(until).data_vars}
    trace = nutpie.sample(
        _compiled().with_data(**data),
        draws=draws,
        tune=max(draws // 2, 200),
        chains=chains,
        seed=0,
        target_accept=0.85,
        save_warmup=False,
        progress_bar=False,
    )
    posterior = trace["posterior"].to_dataset()[["centre", "spread"]]
    centre, spread = (each.to_numpy().reshape(chains * draws, -1) for each in posterior.values())
    middle, size = centre.mean(axis=0), np.sqrt(centre.var(axis=0) + (spread**2).mean(axis=0))
    intervals = {}
    for at, (name, prior) in enumerate(broad_priors().items()):
        location, scale = prior.location_and_scale
        ends = prior.from_free(location + scale * (middle[at] + Z95 * size[at] * np.array([-1, 1])))
        intervals[name] = [float(f"{each:.4g}") for each in ends]
    summary: pd.DataFrame = summarise(posterior)
    return {
        "source": CITATION,
        "highest_r_hat": round(float(summary["r_hat"].max()), 3),
        "lowest_ess_bulk": round(float(summary["ess_bulk"].min())),
        "divergences": int(trace["sample_stats"]["diverging"].sum()),
        "intervals": intervals,
    }


def as_text(learned: dict) -> str:
    """One parameter to a line."""
    text = json.dumps(learned, indent=1, ensure_ascii=False)
    return text.replace("[\n   ", "[").replace(",\n   ", ", ").replace("\n  ]", "]") + "\n"


if __name__ == "__main__":
    LEARNED.write_text(as_text(learn(LAST_YEAR)), "utf-8")
