"""Tables and coefficients of autoregressive models: lagged rows, starting values, stationarity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from bayespension.components.series.recursion import largest_root
from bayespension.errors import InputError
from bayespension.spec import Floats, Integers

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
    rows = len(lagged(kept.to_numpy(), order)) if len(kept) > order else 0
    if rows < order + _SPARE_YEARS:
        raise InputError(
            f"only {rows} years follow {order} observed year(s), and the model needs "
            f"{order + _SPARE_YEARS}. Give more years, widen `years`, or use `fixed`."
        )
    return kept.rename_axis("year").reset_index()


def lagged(values: Floats, order: int) -> Floats:
    """(row, series, lag) for each year whose lags 0 to `order` are all observed."""
    windows = sliding_window_view(values, order + 1, axis=0)[..., ::-1]
    complete: Floats = windows[~np.isnan(windows).any(axis=(1, 2))]
    return complete


def years_with_lags(series: pd.DataFrame, order: int) -> Integers:
    """The years of the rows of `lagged`, for a table indexed by year."""
    complete = series.notna().all(axis=1).rolling(order + 1).sum() == order + 1
    return np.asarray(series.index[complete])


def last_observed(series: pd.DataFrame, order: int, origin: int | None) -> xr.Dataset:
    """The rows of a table indexed by year, from its last `order` consecutive years to `origin`."""
    series = series.loc[:origin]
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


def simulated_years(state: xr.Dataset, start: int, years: Integers) -> Integers:
    """The `start` starting years and all after them, through any gap before the projection."""
    if "last_observed" not in state:
        return np.arange(years[0] - start, years[-1] + 1)
    known = state["year"].to_numpy()
    if known[-1] >= years[0]:
        raise InputError(
            f"this fit forecasts from {known[-1] + 1}, after the projection's start, {years[0]}. "
            f"Refit it from data in this study, or set start = {known[-1] + 1} or later."
        )
    return np.arange(known[0], years[-1] + 1)


def require_stationary(phi: Floats) -> None:
    """Refuse (lag, series, lagged series) coefficients whose process does not settle."""
    root = float(largest_root(phi[..., None])[0])
    if root >= 1 - 1e-12:
        raise ValueError(
            f"phi has a root of size {root:.3f}, so the process has no long-run mean. "
            "Give stationary coefficients, with every root below 1."
        )


def from_partials(partials: Sequence[Any], sign: int = -1) -> list[Any]:
    """Durbin–Levinson: partial autocorrelations in (−1, 1) give exactly the stationary ARs.

    With `sign` 1 they give exactly the invertible moving averages.
    """
    weights: list[Any] = []
    for partial in partials:
        pairs = zip(weights, weights[::-1], strict=True)
        weights = [*(a + sign * partial * b for a, b in pairs), partial]
    return weights
