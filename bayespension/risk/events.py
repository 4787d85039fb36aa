"""Events, and outcomes of whole paths."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayespension.projection.funding.sponsor import OPENING_LIABILITY
from bayespension.projection.timing import at_year_end
from bayespension.risk.indicators import RATIOS, RESERVE_YEARS, Values, ratio_of
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Floats

_ROUNDING = 1e-9
"""A ratio this near a level is at it."""
_FIRST_YEARS = {
    "cpr_below_1": "first_deficit_year",
    "total_balance_below_0": "first_loss_year",
    "fpr_below_1": "first_thin_reserve_year",
}


def _first_year(event: str) -> str:
    """The name of the outcome."""
    return _FIRST_YEARS.get(event, f"first_year_{event}")


def _shortfalls(paths: xr.Dataset, thresholds: Thresholds) -> dict[str, Values]:
    own, watched = dict(paths.variables), {each.measure for each in thresholds.each}
    own |= {
        name: ratio_of(own[top], own[bottom], infinite=False)
        for name, (top, bottom) in RATIOS.items()
        if name in watched and top in own and bottom in own
    }
    passed = {
        each.event: (own[each.measure] - each.level) * (-1 if each.below else 1) > _ROUNDING
        for each in thresholds.each
        if each.measure in own
    }
    return {
        "cpr_below_1": own["contributions"] < own["benefits"],
        "fpr_below_1": own["fund_value"] < RESERVE_YEARS * own["benefits"],
        "total_balance_below_0": own["contributions"] + own["investment_income"]
        < own["benefits"] + own["expenses"],
    } | passed


def events(paths: xr.Dataset, thresholds: Thresholds) -> dict[str, Values]:
    """Whether each event holds in a year, and `ever_` by that year. Needs the `outcomes`."""
    year, held = paths.variables["year"], _shortfalls(paths, thresholds)
    return {
        **held,
        "fund_below_0": paths.variables["fund_value"] < 0,
        "fund_exhausted": year >= paths.variables["exhaustion_year"],
        **{f"ever_{event}": year >= paths.variables[_first_year(event)] for event in held},
    }


def outcomes(
    paths: xr.Dataset, thresholds: Thresholds, interest: Floats | None = None
) -> Iterator[tuple[str, Values]]:
    """One number for each whole path; NaN where the thing does not happen.

    `npv` is discounted at the path's own return, so that the last fund value, discounted, is the
    opening value plus `npv` unless it borrowed: Fratoni et al. (2022) eqs. 5 and 7. `pv_benefits`
    is discounted at `interest`, by year, so that it moves only when pensions do.
    """
    years = paths["year"].to_numpy()
    flows = {name: each.to_numpy() for name, each in paths.data_vars.variables.items()}
    value, returns = flows["fund_value"], flows["returns"]
    paid_in, paid_out, expenses = (
        at_year_end(flows, name, 1 + returns) for name in ("contributions", "benefits", "expenses")
    )

    def first_year(held: NDArray[np.bool_]) -> Floats:
        return np.where(held.any(axis=0), years[held.argmax(axis=0)], np.nan)

    firsts = {
        _first_year(event): first_year(held.data)
        for event, held in _shortfalls(paths, thresholds).items()
    }
    peak = value.argmax(axis=0)
    peak_year = np.where(peak < len(years) - 1, years[peak], np.nan)
    discount = 1 / np.cumprod(1 + returns, axis=0)
    found = {
        "exhaustion_year": first_year(value < 0),
        **firsts,
        "peak_year": peak_year,
        "warning_time": peak_year - firsts["first_deficit_year"],
        "npv": ((paid_in - paid_out - expenses) * discount).sum(axis=0),
    }
    if "accrued_liability" in flows:
        change = flows["contributions"] + flows["investment_income"] - flows["benefits"]
        assets = np.vstack([value[0] - change[0] + flows["expenses"][0], value])
        owed = np.vstack([flows[OPENING_LIABILITY][0], flows["accrued_liability"]])
        funded = assets >= owed * (1 - _ROUNDING)
        found["years_to_full_funding"] = np.where(funded.any(axis=0), funded.argmax(axis=0), np.nan)
    if interest is not None:
        paid_out = at_year_end(flows, "benefits", 1 + interest[:, None])
        found["pv_benefits"] = (paid_out / np.cumprod(1 + interest)[:, None]).sum(axis=0)
    return ((name, xr.Variable("path", values)) for name, values in found.items())
