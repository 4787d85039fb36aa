"""Counts as observed variables: deaths given their rates, and where members were a year later."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayespension.spec import Floats

MOST_DEATHS = 1e15
"""A wide prior can ask for more than can be drawn."""


def observe_deaths(
    deaths: Floats, exposure: Floats, log_rate: Any, overdispersion: Any = None
) -> Any:
    """Poisson by (sex, age, year); with `overdispersion` c, the variance is μ + (cμ)².

    PyMC's own distributions would round published deaths, which can be fractional.
    """
    extra = () if overdispersion is None else (overdispersion,)
    return pm.CustomDist(
        "deaths",
        log_rate,
        exposure,
        *extra,
        dist=_draw_deaths,
        logp=_death_density,
        observed=deaths.astype(float),
        dims=("sex", "age", "year"),
        class_name="NegativeBinomialDeaths" if extra else "PoissonDeaths",
    )


def _death_density(deaths: Any, log_rate: Any, exposure: Any, overdispersion: Any = None) -> Any:
    expected = exposure * pt.exp(log_rate)
    log_expected = log_rate + pt.log(pt.switch(exposure > 0, exposure, 1))
    density = deaths * log_expected - pt.gammaln(deaths + 1)
    if overdispersion is None:
        return density - expected
    shape = overdispersion**-2
    density += pt.gammaln(deaths + shape) - pt.gammaln(shape) - deaths * pt.log(shape)
    return density - (deaths + shape) * pt.log1p(expected / shape)


def _draw_deaths(log_rate: Any, exposure: Any, *overdispersion_and_size: Any) -> Any:
    expected = exposure * pt.exp(log_rate)
    for overdispersion in overdispersion_and_size[:-1]:
        shape = overdispersion**-2
        expected *= pm.Gamma.dist(shape, shape, shape=tuple(expected.shape))
    return pm.Poisson.dist(pt.minimum(expected, MOST_DEATHS)).astype(float)


def observe_moves(cells: list[str], states: list[str], counts: Floats, chances: Any) -> Any:
    """Add `counts` (cell, next state), each cell being a kind of year at risk.

    The density is that of the members' own histories, so it has no multinomial coefficient and
    equals the sum over members.
    """
    pm.modelcontext(None).add_coords({"cell": cells, "next_state": states})
    return pm.CustomDist(
        "counts",
        np.rint(counts.sum(axis=1)).astype(int),
        chances,
        dist=lambda at_risk, chance, size: pm.Multinomial.dist(at_risk, chance).astype(float),
        logp=lambda seen, _, chance: (seen * pt.log(pt.switch(seen > 0, chance, 1))).sum(axis=-1),
        signature="(),(s)->(s)",
        observed=counts.astype(float),
        dims=("cell", "next_state"),
        class_name="Moves",
    )
