"""Indicators and events that follow from the ledger, path by path."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

RESERVE_YEARS = 5
"""FPr compares the fund with this many years of pensions, as Italian law does."""


def variables(paths: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """Every yearly variable and indicator, one at a time. A ratio to zero is NaN."""
    yield from ((str(name), values) for name, values in paths.items() if "year" in values.dims)
    pension_balance = paths["contributions"] - paths["benefits"]
    yield "pension_balance", pension_balance
    yield "total_balance", pension_balance + paths["investment_income"] - paths["expenses"]
    yield "cpr", _ratio(paths["contributions"], paths["benefits"])
    yield "fpr", _ratio(paths["fund_value"], RESERVE_YEARS * paths["benefits"])
    if "actives" in paths:
        yield "dependency_ratio", _ratio(paths["pensioners"], paths["actives"])


def events(paths: xr.Dataset) -> dict[str, xr.DataArray]:
    """Whether each event holds in a year. A fund that ran out once counts from then on."""
    return {
        "cpr_below_1": paths["contributions"] < paths["benefits"],
        "fpr_below_1": paths["fund_value"] < RESERVE_YEARS * paths["benefits"],
        "fund_exhausted": paths["year"] >= exhaustion_year(paths),
    }


def exhaustion_year(paths: xr.Dataset) -> xr.DataArray:
    """The first year that ends with the fund below zero; NaN if there is none."""
    first = paths["year"].where(paths["fund_value"] < 0, np.inf).min("year")
    return first.where(np.isfinite(first))


def _ratio(numerator: xr.DataArray, denominator: xr.DataArray) -> xr.DataArray:
    return numerator / denominator.where(denominator > 0)
