"""Indicators, events and outcomes that follow from the ledger, path by path."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayespension.projection.timing import AT_END, AT_START, at_year_end
from bayespension.spec import Floats

type Values = xr.Variable[Any, Any]

RESERVE_YEARS = 5
"""FPr compares the fund with this many years of pensions, as Italian law does."""

_RATIOS = {
    "dependency_ratio": ("pensioners", "actives"),
    "equilibrium_contribution_rate": ("benefits", "payroll"),
    "average_wage": ("payroll", "actives"),
    "average_pension": ("pensions", "pensioners"),
    "average_first_pension": ("first_pensions", "retirements"),
    "replacement_rate": ("average_pension", "average_wage"),
}
DEFLATED = (
    "fund_value",
    "contributions",
    "benefits",
    "pension_balance",
    "total_balance",
    "average_wage",
    "average_pension",
    "average_first_pension",
)
"""The variables that also come as `real_<name>`, in the prices of the year before the start."""


def variables(paths: xr.Dataset, infinite: bool = False) -> dict[str, Values]:
    """Every yearly variable and indicator. A ratio to zero is NaN; with `infinite`, only 0 ÷ 0."""
    ratio = partial(_ratio, infinite=infinite)
    known = {
        str(name): each
        for name, each in paths.data_vars.variables.items()
        if "year" in each.dims and name not in (AT_START, AT_END)
    }
    known["pension_balance"] = known["contributions"] - known["benefits"]
    known["total_balance"] = (
        known["pension_balance"] + known["investment_income"] - known["expenses"]
    )
    known["cpr"] = ratio(known["contributions"], known["benefits"])
    known["fpr"] = ratio(known["fund_value"], RESERVE_YEARS * known["benefits"])
    known["pensions"] = known["benefits"] - known.get("refunds", 0) - known.get("lump_sums", 0)
    for name, (numerator, denominator) in _RATIOS.items():
        if numerator in known and denominator in known:
            known[name] = ratio(known[numerator], known[denominator])
    del known["pensions"]
    if "price_index" in known:
        known |= {
            f"real_{name}": known[name] / known["price_index"] for name in DEFLATED if name in known
        }
        if "average_first_pension" in known:  # awarded as the year begins, or through it
            known["real_average_first_pension"] *= (1 + known["inflation"]) ** (
                0.5 if AT_START in paths else 1
            )
    return known


_FIRST_YEARS = {
    "cpr_below_1": "first_deficit_year",
    "total_balance_below_0": "first_loss_year",
    "fpr_below_1": "first_thin_reserve_year",
}


def _shortfalls(paths: xr.Dataset) -> dict[str, Values]:
    own = paths.variables
    return {
        "cpr_below_1": own["contributions"] < own["benefits"],
        "fpr_below_1": own["fund_value"] < RESERVE_YEARS * own["benefits"],
        "total_balance_below_0": own["contributions"] + own["investment_income"]
        < own["benefits"] + own["expenses"],
    }


def events(paths: xr.Dataset) -> dict[str, Values]:
    """Whether each event holds in a year, and `ever_` by that year. Needs the `outcomes`."""
    year = paths.variables["year"]
    return {
        **_shortfalls(paths),
        "fund_exhausted": year >= paths.variables["exhaustion_year"],
        **{
            f"ever_{event}": year >= paths.variables[first] for event, first in _FIRST_YEARS.items()
        },
    }


def outcomes(paths: xr.Dataset, interest: Floats | None = None) -> Iterator[tuple[str, Values]]:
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
        _FIRST_YEARS[event]: first_year(held.data) for event, held in _shortfalls(paths).items()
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
    if interest is not None:
        paid_out = at_year_end(flows, "benefits", 1 + interest[:, None])
        found["pv_benefits"] = (paid_out / np.cumprod(1 + interest)[:, None]).sum(axis=0)
    return ((name, xr.Variable("path", values)) for name, values in found.items())


def _ratio(numerator: Values, denominator: Values, infinite: bool) -> Values:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio: Values = numerator / np.where(
            denominator.data > 0, denominator.data, 0.0 if infinite else np.nan
        )
    return ratio
