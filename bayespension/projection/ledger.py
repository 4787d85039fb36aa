"""The fund's account, whatever the membership model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import xarray as xr

from bayespension.projection.growth import by_year_and_path, growth_index
from bayespension.projection.rules import Fund
from bayespension.spec import Floats

type Flows = dict[str, Floats]
"""One year by path: `contributions`, `benefits`, and any `expenses` and head counts."""


class Membership(Protocol):
    """Turns a block of drivers into head counts, contributions and benefits."""

    def years(self, drivers: xr.Dataset) -> Iterator[Flows]: ...


def project(fund: Fund, membership: Membership, drivers: xr.Dataset) -> xr.Dataset:
    """Value = last value × (1 + return) + contributions − benefits − expenses, by (year, path).

    Cash moves at the year's end (Fiori Maccioni eq. 28). A fund that runs out goes on as a debt
    that bears the same return, so the shortfall stays visible.
    """
    returns = by_year_and_path(drivers, "returns")
    rule = fund.expenses
    overheads = np.zeros_like(returns)
    if rule.amount:
        overheads = rule.amount * growth_index(rule.growth, drivers)
    value = np.full(returns.shape[1], fund.opening_value)
    book: dict[str, Floats] = defaultdict(lambda: np.empty_like(returns))
    for year, flows in enumerate(membership.years(drivers)):
        expenses = (
            flows.get("expenses", 0.0)
            + overheads[year]
            + rule.share_of_contributions * flows["contributions"]
            + rule.share_of_assets * np.maximum(value, 0)
        )
        income = value * returns[year]
        value = value + income + flows["contributions"] - flows["benefits"] - expenses
        entries = {"fund_value": value, **flows, "expenses": expenses, "investment_income": income}
        for name, amounts in entries.items():
            book[name][year] = amounts
    return xr.Dataset(
        {name: (("year", "path"), amounts) for name, amounts in book.items()},
        {"year": drivers["year"]},
    )
