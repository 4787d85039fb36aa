"""What the autoregressive models share: lagged rows, starting values and the recursion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from bayespension.errors import InputError, listing
from bayespension.spec import Floats, Integers

LOWEST_RATE = -0.99
_SPARE_YEARS = 3


def usable_years(
    series: pd.DataFrame, span: tuple[int, int] | None, excluded: Sequence[int], order: int
) -> pd.DataFrame:
    """Rates indexed by year to a table of consecutive years, in which a gap stays a gap."""
    kept = series.sort_index().drop(index=list(excluded), errors="ignore").dropna(how="all")
    if span:
        kept = kept.loc[span[0] : span[1]]
    if len(kept):
        kept = kept.reindex(range(kept.index.min(), kept.index.max() + 1))
    table = kept.rename_axis("year").reset_index()
    rows = len(lagged(kept.to_numpy(), order)) if len(kept) > order else 0
    if rows < order + _SPARE_YEARS:
        raise InputError(
            f"only {rows} years follow {order} observed year(s), and the model needs "
            f"{order + _SPARE_YEARS}. Give more years, widen `years`, or use `fixed`."
        )
    return table


def missing_year_notes(table: pd.DataFrame) -> list[str]:
    missing = table["year"][table.isna().any(axis=1)]
    return [f"Treated as missing: {listing(missing)}."] if len(missing) else []


def lagged(values: Floats, order: int) -> Floats:
    """(row, series, lag) for each year whose lags 0 to `order` are all observed."""
    windows = sliding_window_view(values, order + 1, axis=0)[..., ::-1]
    complete: Floats = windows[~np.isnan(windows).any(axis=(1, 2))]
    return complete


def last_observed(table: pd.DataFrame, order: int, origin: int | None) -> xr.Dataset:
    """The rows from the last `order` consecutive observed years up to `origin`."""
    series = table.set_index("year").loc[:origin]
    if order == 0:
        return xr.Dataset()
    complete = series.notna().all(axis=1).rolling(order).sum() == order
    if not complete.any():
        raise InputError(
            f"the data have no {order} consecutive year(s) up to {origin} for the forecast to "
            "start from. Add earlier years, or start the projection later."
        )
    recent = series.loc[complete[complete].index[-1] - order + 1 :]
    return xr.Dataset(
        {"last_observed": (("year", "series"), recent.to_numpy())},
        coords={"year": recent.index.to_numpy(), "series": list(recent.columns)},
    )


def simulated_years(state: xr.Dataset, order: int, years: Integers) -> Integers:
    """The `order` starting years and all after them, through any gap before the projection."""
    if "last_observed" not in state:
        return np.arange(years[0] - order, years[-1] + 1)
    known = state["year"].to_numpy()
    if known[-1] >= years[0]:
        raise InputError(
            f"this fit forecasts from {known[-1] + 1}, after the projection's start, {years[0]}. "
            f"Refit it from data in this study, or set start = {known[-1] + 1} or later."
        )
    return np.arange(known[0], years[-1] + 1)


def recurse(level: Floats, phi: Floats, shocks: Floats, known: Floats) -> Floats:
    """Run x = level + Σ phi · (lagged x − lagged level) + shock, keeping the `known` values.

    `level` and `shocks` are (year, series, path) and `phi` (lag, series, lagged series, path).
    `known` is (year, series), NaN where unknown; starting years that it lacks sit at the level.
    """
    order = len(phi)
    level = np.broadcast_to(level, shocks.shape)
    deviation = np.zeros(shocks.shape)
    for year in range(len(shocks)):
        if year >= order:
            past = deviation[year - order : year][::-1]
            deviation[year] = np.einsum("lijp,ljp->ip", phi, past) + shocks[year]
        if year < len(known):
            seen = ~np.isnan(known[year])
            deviation[year, seen] = known[year, seen, None] - level[year, seen]
    return level + deviation


def rate_drivers(rates: Floats, names: Sequence[str], years: Integers) -> xr.Dataset:
    """Label the last years of (year, series, path) rates, counting those raised to the floor."""
    rates = rates[-len(years) :]
    floored = np.maximum(rates, LOWEST_RATE)
    drivers = {name: (("year", "path"), floored[:, index]) for index, name in enumerate(names)}
    counts = (rates < LOWEST_RATE).sum(axis=(0, 1))
    return xr.Dataset({**drivers, "floored": ("path", counts)}, coords={"year": years})


def require_stationary(phi: Floats) -> None:
    """Refuse (lag, series, lagged series) coefficients whose process does not settle."""
    order, size, _ = phi.shape
    if order == 0:
        return
    companion = np.eye(order * size, k=-size)
    companion[:size] = np.concatenate(list(phi), axis=1)
    root = np.abs(np.linalg.eigvals(companion)).max()
    if root >= 1 - 1e-12:
        raise ValueError(
            f"phi has a root of size {root:.3f}, so the process has no long-run mean. "
            "Give stationary coefficients, with every root below 1."
        )


def last_density(level: Floats, phi: Floats, covariance: Floats, values: Floats) -> Floats:
    """The log density, by path, of the last row of (year, series) `values` given those before.

    `level` and `phi` are as in `recurse`, and `covariance` is (series, series, path).
    """
    past = (values[:, :, None] - level)[::-1]
    shock = (past[0] - np.einsum("lijp,ljp->ip", phi, past[1 : len(phi) + 1])).T[..., None]
    covariance = np.moveaxis(covariance, -1, 0)
    distance = (shock * np.linalg.solve(covariance, shock)).sum(axis=(1, 2))
    density: Floats = -0.5 * (distance + np.linalg.slogdet(2 * np.pi * covariance)[1])
    return density
