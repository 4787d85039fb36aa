"""The fund's account, whatever the membership model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import xarray as xr

from bayespension.projection.indices import Indices, by_year_and_path
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats

type Flows = dict[str, Floats]
"""One year by path: `contributions`, `benefits`, and any `expenses`, rates and head counts."""


class Membership(Protocol):
    """Turns a block of drivers into head counts, contributions and benefits."""

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        """The ledger keeps `fund_value` at its latest figure, for rules that react to it."""


def project(timeline: Timeline, membership: Membership, drivers: xr.Dataset) -> xr.Dataset:
    """Value = last value × (1 + return) + contributions − benefits − expenses, by (year, path).

    Cash moves at the year's end (Fiori Maccioni eq. 28). A fund that runs out holds no risky
    assets. It goes on as a debt at the borrowing rate, so the shortfall stays visible.
    """
    shape = len(timeline.years), drivers.sizes["path"]
    returns = by_year_and_path(drivers, "returns") if "returns" in drivers else np.zeros(shape)
    value, indices = np.full(shape[1], timeline.opening.opening_value), Indices(timeline, drivers)
    book: dict[str, Floats] = defaultdict(lambda: np.zeros(shape))
    for year, flows in enumerate(membership.years(drivers, value)):
        fund = timeline.fund(year)
        rule, rate = (
            fund.expenses,
            flows["returns"] if fund.returns == "notional" else returns[year],
        )
        indices.advance("expenses.growth", year)
        expenses = (
            flows.get("expenses", 0.0)
            + rule.amount * indices.level["expenses.growth"]
            + rule.share_of_contributions * flows["contributions"]
            + rule.share_of_assets * np.maximum(value, 0)
        )
        if fund.borrowing_rate:
            borrowing = indices.rate(fund.borrowing_rate, year)
        else:
            borrowing = rate if fund.returns == "notional" else indices.rates["prices"][year]
        income = value * np.where(value < 0, borrowing, rate)
        value += income + flows["contributions"] - flows["benefits"] - expenses
        own = {"expenses": expenses, "investment_income": income, "returns": rate}
        for name, amounts in {"fund_value": value, **flows, **own}.items():
            book[name][year] = amounts
    return xr.Dataset(
        {name: (("year", "path"), amounts) for name, amounts in book.items()},
        {"year": timeline.years},
    )
