"""Growth rules applied to the economy's paths."""

import numpy as np
import xarray as xr

from bayespension.projection.rules import Growth
from bayespension.spec import Floats, scheduled

INDEX_DRIVERS = {"prices": "inflation", "wages": "wage_growth"}


def by_year_and_path(drivers: xr.Dataset, name: str) -> Floats:
    """A driver as a contiguous array with the year first and the path last."""
    return np.ascontiguousarray(drivers[name].transpose("year", ..., "path"), dtype=float)


def growth_rates(rule: Growth, drivers: xr.Dataset) -> Floats:
    """The rule's rate by (year, path)."""
    years = drivers["year"].to_numpy()
    rates = np.zeros((len(years), drivers.sizes["path"])) + scheduled(rule.plus, years)[:, None]
    if rule.index != "none":
        index = by_year_and_path(drivers, INDEX_DRIVERS[rule.index])
        rates += scheduled(rule.share, years)[:, None] * index
    return np.clip(rates, rule.floor, rule.cap)


def growth_index(rule: Growth, drivers: xr.Dataset) -> Floats:
    """The level at each year's end by (year, path), from 1 in the year before the start."""
    return np.cumprod(1 + growth_rates(rule, drivers), axis=0)
