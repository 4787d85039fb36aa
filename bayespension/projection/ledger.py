"""The fund's account, whatever the membership model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import xarray as xr

from bayespension.projection.funding.sponsor import OPENING_LIABILITY, AssumedRates, Sponsor
from bayespension.projection.indices import Indices
from bayespension.projection.portfolio import Portfolio
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import AT_END, AT_START, Flows, mid_year_benefits
from bayespension.spec import Floats


def of_tier(name: str, tier: str) -> str:
    """What a variable or measure is called for one tier. NetCDF allows no slash in a name."""
    return f"{name}: {tier.replace('/', '_').strip()}"


class Membership(Protocol):
    """Turns a block of drivers into head counts, contributions and benefits."""

    variables: list[str]
    """The names of its flows."""

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        """The ledger keeps `fund_value` at its latest figure, for rules that react to it."""


def project(
    timeline: Timeline,
    membership: Membership,
    drivers: xr.Dataset,
    assumed: AssumedRates | None = None,
) -> xr.Dataset:
    """Value = last value × (1 + return) + contributions − benefits − expenses, by (year, path).

    That is with cash moving at the year's end (Fiori Maccioni eq. 28). A fund that runs out holds
    no risky assets. It goes on as a debt at the borrowing rate, so the shortfall stays visible.

    `assumed` comes with a membership that also gives its liabilities.
    """
    shape = len(timeline.years), drivers.sizes["path"]
    portfolio = Portfolio(timeline, drivers)
    value, indices = np.full(shape[1], timeline.opening.opening_value), Indices(timeline, drivers)
    book: dict[str, Floats] = defaultdict(lambda: np.zeros(shape))
    sponsor = assumed and Sponsor(timeline, assumed, shape[1])
    for year, flows in enumerate(membership.years(drivers, value)):
        fund = timeline.fund(year)
        earned = portfolio.earn(year, value, flows.get(OPENING_LIABILITY))
        flows = earned | flows if fund.returns == "notional" else flows | earned
        rule, rate = fund.expenses, flows["returns"]
        indices.advance("expenses.growth", year)
        expenses = (
            flows.get("expenses", 0.0)
            + rule.amount * indices.level["expenses.growth"]
            + rule.share_of_assets * np.maximum(value, 0)
        )
        if sponsor:
            flows = flows | sponsor.contribute(year, value, flows, expenses)
        expenses = expenses + rule.share_of_contributions * flows["contributions"]
        if fund.borrowing_rate:
            borrowing = indices.rate(fund.borrowing_rate, year)
        else:
            borrowing = rate if fund.returns == "notional" else indices.rates["prices"][year]
        if fund.through_year:
            flows = {AT_START: 0 * value, AT_END: 0 * value} | flows
            income = _through_the_year(value, flows, expenses, rate, borrowing)
        else:
            income = value * np.where(value < 0, borrowing, rate)
        opening = value.copy()
        value += income + flows["contributions"] - flows["benefits"] - expenses
        own = {"expenses": expenses, "investment_income": income}
        flows = {"fund_value": value, **flows, **own}
        if sponsor:
            flows |= sponsor.review(year, opening, flows)
        for name, amounts in flows.items():
            book[name][year] = amounts
    return xr.Dataset(
        {name: (("year", "path"), amounts) for name, amounts in book.items()},
        {"year": timeline.years},
    )


def _through_the_year(
    value: Floats, flows: Flows, expenses: Floats, rate: Floats, borrowing: Floats
) -> Floats:
    """The year's income, earned in two halves on what is then in the fund."""
    income, held = 0 * value, value - flows[AT_START]
    for paid_in in (0, flows["contributions"] - mid_year_benefits(flows) - expenses):
        held = held + paid_in + income
        income = income + held * (np.sqrt(1 + np.where(held < 0, borrowing, rate)) - 1)
    return income
