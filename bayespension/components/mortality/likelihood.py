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


def observe_deaths(
    deaths: Floats, exposure: Floats, log_rate: Any, overdispersion: Any = None
) -> None:
    """Add the likelihood, up to a constant. With `overdispersion` c, the variance is μ + (cμ)².

    It is written out because published deaths can be fractional, and centred to keep its digits.
    """
    import pymc as pm
    import pytensor.tensor as pt

    counts, expected = data("deaths", deaths), data("exposure", exposure) * pt.exp(log_rate)
    density = counts * (log_rate - data("crude", crude_log_rates(deaths, exposure)))
    if overdispersion is None:
        pm.Potential("_likelihood", (density + counts - expected).sum())
        return
    shape = negative_binomial_shape(deaths, overdispersion)
    density -= (counts + shape) * pt.log((expected + shape) / (counts + shape))
    pm.Potential("_likelihood", density.sum())


def negative_binomial_shape(deaths: Floats, overdispersion: Any) -> Any:
    """Add the part of the likelihood that does not depend on the rates, and give 1 / c²."""
    import pymc as pm
    import pytensor.tensor as pt

    lowest, highest = _LOG_OVERDISPERSIONS
    bounded = pt.clip(pt.log(overdispersion), lowest + 1e-6, highest - 1e-6)
    angle = pt.arccos((2 * bounded - lowest - highest) / (highest - lowest))
    series = data("series", _normaliser(deaths)) * pt.cos(np.arange(_DEGREE + 1) * angle)
    pm.Potential("_normaliser", series.sum())
    return pt.exp(-2 * bounded)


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
    normals = sliding_window_view(rng.standard_normal(cells + paths - 1), paths)
    variance = np.log1p(overdispersion**2)
    log_rates += normals * np.copysign(np.sqrt(variance), rng.random(paths) - 0.5)
    log_rates -= variance / 2
