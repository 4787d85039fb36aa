"""The yearly indicators that follow from the ledger, path by path."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bayespension.projection.funding.sponsor import OPENING_LIABILITY
from bayespension.projection.timing import AT_END, AT_START, YEARS_DRAWN, YEARS_WORKED

type Values = xr.Variable[Any, Any]

RESERVE_YEARS = 5
"""FPr compares the fund with this many years of pensions, as Italian law does."""

RATIOS = {
    "dependency_ratio": ("pensioners", "actives"),
    "equilibrium_contribution_rate": ("benefits", "payroll"),
    "average_wage": ("payroll", YEARS_WORKED),
    "average_pension": ("pensions", YEARS_DRAWN),
    "average_first_pension": ("first_pensions", "retirements"),
    "replacement_rate": ("average_pension", "average_wage"),
    "balance_to_payroll": ("pension_balance", "payroll"),
    "assets_to_payroll": ("fund_value", "payroll"),
    "liability_to_payroll": ("accrued_liability", "payroll"),
    "funded_ratio": ("fund_value", "accrued_liability"),
    "smoothed_funded_ratio": ("smoothed_value", "accrued_liability"),
    "employer_rate": ("employer_contributions", "payroll"),
    "employer_rate_due": ("employer_due", "payroll"),
    "employer_rate_required": ("employer_required", "payroll"),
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
    "accrued_liability",
    "unfunded_liability",
    "employer_contributions",
)
"""The variables that also come as `real_<name>`, in the prices of the year before the start."""


def variables(paths: xr.Dataset, infinite: bool = False) -> dict[str, Values]:
    """Every yearly variable and indicator. A ratio to zero is NaN; with `infinite`, only 0 ÷ 0."""
    ratio = partial(ratio_of, infinite=infinite)
    known = {
        str(name): each
        for name, each in paths.data_vars.variables.items()
        if "year" in each.dims and name not in (AT_START, AT_END, OPENING_LIABILITY)
    }
    known["pension_balance"] = known["contributions"] - known["benefits"]
    known["total_balance"] = (
        known["pension_balance"] + known["investment_income"] - known["expenses"]
    )
    known["cpr"] = ratio(known["contributions"], known["benefits"])
    known["fpr"] = ratio(known["fund_value"], RESERVE_YEARS * known["benefits"])
    if "accrued_liability" in known:
        known["unfunded_liability"] = known["accrued_liability"] - known["fund_value"]
        known["net_cash_flow_to_assets"] = ratio(
            known["pension_balance"] - known["expenses"],
            known["fund_value"] - known["total_balance"],
        )
    known["pensions"] = known["benefits"] - known.get("refunds", 0) - known.get("lump_sums", 0)
    # Under the year's end timing, those who are counted then are paid for the whole year.
    for time, heads in ((YEARS_WORKED, "actives"), (YEARS_DRAWN, "pensioners")):
        if heads in known:
            known.setdefault(time, known[heads])
    for name, (numerator, denominator) in RATIOS.items():
        if numerator in known and denominator in known:
            # What a sponsor pays for nobody in work is no rate at all.
            own = infinite and not name.startswith("employer")
            known[name] = ratio_of(known[numerator], known[denominator], own)
    for name in ("pensions", YEARS_WORKED, YEARS_DRAWN):
        known.pop(name, None)
    if "price_index" in known:
        known |= {
            f"real_{name}": known[name] / known["price_index"] for name in DEFLATED if name in known
        }
        # The change in the real fund is also less by what inflation takes from the opening one.
        opening = known["fund_value"] - known["total_balance"]
        known["real_total_balance"] -= opening * known["inflation"] / known["price_index"]
        if "average_first_pension" in known:  # awarded as the year begins, or through it
            known["real_average_first_pension"] *= (1 + known["inflation"]) ** (
                0.5 if AT_START in paths else 1
            )
    return known


def ratio_of(numerator: Values, denominator: Values, infinite: bool) -> Values:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio: Values = numerator / np.where(
            denominator.data > 0, denominator.data, 0.0 if infinite else np.nan
        )
    return ratio
