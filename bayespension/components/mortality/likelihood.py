"""Counts of deaths given death rates: Poisson or negative binomial, as density and as draws."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from bayespension.components.priors import Prior
from bayespension.spec import Floats

OVERDISPERSION = Prior(
    0.002, 0.08, "positive", "relative spread of one age's rate in one year, beyond Poisson"
)
_LOG_OVERDISPERSIONS = (np.log(1e-4), np.log(3.0))
_DEGREE = 63


def crude_log_rates(deaths: Floats, exposure: Floats) -> Floats:
    return np.log((deaths + 0.5) / (exposure + 1))


def data(name: str, values: Any) -> Any:
    """Values that a later fit of the same shape can swap for its own."""
    import pymc as pm

    return pm.Data(f"_{name}", np.ascontiguousarray(values))


def add_deaths(deaths: Floats, exposure: Floats, log_rate: Any, overdispersion: Any = None) -> None:
    """Add the observed deaths, and the same likelihood as one sum, centred to keep its digits."""
    import pytensor.tensor as pt

    from bayespension.components.graphs.counts import observe_deaths
    from bayespension.components.graphs.shortcuts import offer_shortcut

    counts, expected = data("deaths", deaths), data("exposure", exposure) * pt.exp(log_rate)
    density = counts * (log_rate - data("crude", crude_log_rates(deaths, exposure)))
    if overdispersion is None:
        total = (density + counts - expected).sum()
    else:
        shape, total = negative_binomial_terms(deaths, overdispersion)
        total += (density - (counts + shape) * pt.log((expected + shape) / (counts + shape))).sum()
    offer_shortcut([observe_deaths(deaths, exposure, log_rate, overdispersion)], total)


def negative_binomial_terms(deaths: Floats, overdispersion: Any) -> tuple[Any, Any]:
    """1 / c², and the part of the summed likelihood that does not depend on the rates."""
    import pytensor.tensor as pt

    lowest, highest = _LOG_OVERDISPERSIONS
    bounded = pt.clip(pt.log(overdispersion), lowest + 1e-6, highest - 1e-6)
    angle = pt.arccos((2 * bounded - lowest - highest) / (highest - lowest))
    series = data("series", _normaliser(deaths)) * pt.cos(np.arange(_DEGREE + 1) * angle)
    return pt.exp(-2 * bounded), series.sum()


def _normaliser(deaths: Floats) -> Floats:
    """The negative binomial's gamma functions, summed over cells, as a Chebyshev series.

    They depend on the overdispersion alone, and cell by cell they would cost more than all the
    rest of a gradient.
    """
    from scipy.special import gammaln

    counts = deaths[deaths > 0]

    def total(position: Any) -> Any:
        shape = np.exp(-2 * np.interp(position, (-1, 1), _LOG_OVERDISPERSIONS))[:, None]
        terms = gammaln(counts + shape) - gammaln(shape) - counts * np.log(shape)
        terms += counts - (counts + shape) * np.log1p(counts / shape)
        return np.asarray(terms.sum(axis=1))

    return np.asarray(chebyshev.chebinterpolate(total, _DEGREE), dtype=float)


def draw_deaths(
    table: pd.DataFrame, rates: xr.DataArray, rng: np.random.Generator, overdispersion: float = 0.0
) -> pd.DataFrame:
    """`table` with synthetic deaths at its own exposures. Missing cells stay missing."""
    cells = {name: xr.DataArray(table[name].to_numpy()) for name in ("sex", "age", "year")}
    expected = rates.sel(cells).to_numpy() * table["exposure"].fillna(0).to_numpy()
    if overdispersion:
        expected *= rng.gamma(overdispersion**-2, overdispersion**2, len(table))
    expected = np.minimum(expected, 1e15)  # a wide prior can ask for more than NumPy can draw
    return table.assign(deaths=np.where(table["deaths"].notna(), rng.poisson(expected), np.nan))


def add_noise(log_rates: Floats, overdispersion: Floats, rng: np.random.Generator) -> None:
    """Add one year's overdispersion to (cell, path) log rates, in place.

    The factor is lognormal with the gamma's mean and variance, since gamma draws would use other
    random numbers for other parameters. Each path reads its own window of one run of normals,
    under a random sign: a path's cells are independent, paths are uncorrelated, and it takes
    cells + paths draws rather than cells × paths.
    """
    cells, paths = log_rates.shape
    run = rng.standard_normal(cells + paths - 1).astype(log_rates.dtype)
    variance = np.log1p(overdispersion**2).astype(log_rates.dtype)
    signed = np.copysign(np.sqrt(variance), rng.random(paths) - 0.5).astype(log_rates.dtype)
    log_rates += sliding_window_view(run, paths) * signed
    log_rates -= variance / 2
