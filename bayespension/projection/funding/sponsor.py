"""The sponsor's contributions, and the gains and losses that move them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayespension.projection.funding.amortisation import Amortisation, Outlook
from bayespension.projection.funding.limits import Budget, Limits
from bayespension.projection.funding.smoothing import SmoothedAssets
from bayespension.projection.rules.funding import Funding, Layer
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Discount, Flows, at_year_end
from bayespension.spec import Floats

OPENING_LIABILITY = "opening_liability"
"""As a year begins, under that year's rules."""
INTEREST = "valuation_interest"
"""Of the year, where it follows a rate."""
RISE_YEARS = 5
SHARED = {"indexation": "indexation_granted", "member_rate": "extra_member_rate"}
"""The variable that each kind of risk sharing gives."""


def shared_variables(timeline: Timeline) -> list[str]:
    rules = [fund.risk_sharing for fund in timeline.versions]
    return [name for key, name in SHARED.items() if any(getattr(each, key, None) for each in rules)]


def valued_variables(timeline: Timeline, follows: bool) -> list[str]:
    """What a membership gives once it has its liabilities."""
    own = [OPENING_LIABILITY, "accrued_liability", "normal_cost"]
    return [*own, *[INTEREST, "interest_loss"] * follows, *shared_variables(timeline)]


class AssumedRates(NamedTuple):
    """The valuation's, by (version of the rules, year), until long after the projection ends."""

    interest: Floats
    pay_growth: Floats


class Sponsor:
    """Each year takes `contribute`, and then `review` once the ledger has closed it."""

    def __init__(self, timeline: Timeline, assumed: AssumedRates, paths: int) -> None:
        self._timeline, self._assumed = timeline, assumed
        years = assumed.interest.shape[1]
        self._layers, self._assets = Amortisation(years, paths), SmoothedAssets(years, paths)
        rules = [fund.funding for fund in timeline.versions if fund.funding]
        self._span = max((each.longest_period for each in rules), default=0) + max(
            (each.lag for each in rules), default=0
        )
        self._smooths = any(fund.funding and fund.funding.smoothing for fund in timeline.versions)
        self._limits = Limits(np.full((2, paths), np.nan), np.zeros(paths))
        self._rates: list[Floats] = []
        """The required rate of each year so far."""
        self._opened: list[object] = []
        """The opening layers, gains and rates that have acted."""
        self._liability: Floats | None = None

    def contribute(self, year: int, value: Floats, flows: Flows, expenses: Floats) -> Flows:
        """The flows that the policy changes. `expenses` are all but a share of contributions."""
        if not self._timeline.has_sponsor:
            return {}
        fund, fixed = self._timeline.fund(year), flows["employer_contributions"]
        payroll, when = flows["payroll"], int(self._timeline.years[year])
        members = flows["contributions"] - fixed
        kept = 1 - fund.expenses.share_of_contributions
        budget = Budget(expenses, members, fixed, payroll, flows["actives"], kept)
        payment, due, required, paid = 0 * fixed, fixed, fixed, fixed
        if rule := fund.funding:
            begins = year == 0 or not self._timeline.fund(year - 1).funding
            opening_layers = self._begin(year, rule) if begins else ()
            version = self._timeline.version[year]
            interest = self._assumed.interest[version, year : year + self._span, None]
            if INTEREST in flows:
                interest = interest + (flows[INTEREST] - interest[0])
            worth = Discount.of(interest, fund.through_year).middle
            budget = budget._replace(cost=flows["normal_cost"] / worth[0] + expenses)
            growth = self._assumed.pay_growth[version, year:]
            delivered = partial(
                self._limits.delivered, budget=budget, rule=rule, year=when, pay_growth=growth
            )
            payment = self._layers.payment(
                year,
                rule,
                opening_layers,
                flows[OPENING_LIABILITY],
                self._assets.value(year, rule.smoothing, value),
                Outlook(worth, growth, delivered),
            )
            due = budget.due(payment)
            required = self._limits.required(due, budget, rule, when)
            paid = budget.paid(required, rule, when) + sum(
                each.amount * (1 + each.growth) ** (when - each.years[0])
                for each in rule.fixed_payments
                if each.years[0] <= when <= each.years[1]
            )
        else:
            self._layers.stop()
        self._limits = self._limits.after(required, budget)
        rate = required / np.where(payroll > 0, payroll, np.nan)
        lowest = np.fmin.reduce([*self._rates[-RISE_YEARS:], rate])
        self._rates.append(rate)
        return {
            "contributions": members + paid,
            "employer_contributions": paid,
            "employer_due": due,
            "employer_required": required,
            "amortisation_payment": payment,
            "employer_rate_rise": rate - lowest,
        }

    def _begin(self, year: int, rule: Funding) -> tuple[Layer, ...]:
        """Gives the opening layers. A policy that starts again repeats nothing that has acted."""
        if rule.opening_rate is not None and self._is_new(rule.opening_rate):
            rates = np.full_like(self._limits.rates, rule.opening_rate)
            self._limits = self._limits._replace(rates=rates)
            self._rates = self._rates or [rates[0]]
        if rule.smoothing and self._is_new(rule.smoothing.deferred_gains):
            self._assets.begin(year, rule.smoothing.deferred_gains)
        layered = rule.amortisation != "open" and self._is_new(rule.opening_layers)
        return rule.opening_layers if layered else ()

    def _is_new(self, opening: object) -> bool:
        new = opening not in self._opened
        self._opened.append(opening)
        return new

    def review(self, year: int, opening_value: Floats, flows: Flows) -> Flows:
        """The year's losses against the valuation's assumptions; a gain is negative."""
        growth = 1 + flows.get(INTEREST, self._assumed.interest[self._timeline.version[year], year])
        paid_in, paid_out, expenses = (
            at_year_end(flows, name, growth) for name in ("contributions", "benefits", "expenses")
        )
        assets = opening_value * growth + paid_in - paid_out - expenses
        liability = (flows[OPENING_LIABILITY] + flows["normal_cost"]) * growth - paid_out
        found = {
            "investment_loss": assets - flows["fund_value"],
            "liability_loss": flows["accrued_liability"]
            - liability
            - flows.get("interest_loss", 0),
        }
        if self._timeline.changes:
            before = flows[OPENING_LIABILITY] if self._liability is None else self._liability
            found["liability_change"] = flows[OPENING_LIABILITY] - before
        self._liability = flows["accrued_liability"]
        if self._smooths:
            rule = self._timeline.fund(year).funding
            smoothing = rule.smoothing if rule else None
            self._assets.defer(
                year, smoothing, -found["investment_loss"], flows.get("interest_loss", 0.0)
            )
            found["smoothed_value"] = self._assets.value(year + 1, smoothing, flows["fund_value"])
        return found
