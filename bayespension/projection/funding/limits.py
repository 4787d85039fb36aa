"""From an amortisation payment to what the sponsor must pay, within the limits on its rate."""

from typing import NamedTuple

import numpy as np

from bayespension.projection.rules.funding import Funding
from bayespension.spec import Floats, scheduled

_LEAST_ACTIVES = 0.8
"""Of the most so far. A step that shrank with a closing plan's payroll would starve the plan."""


class Budget(NamedTuple):
    """A year's amounts by path, apart from amortisation."""

    cost: Floats
    """The normal cost and expenses."""
    members: Floats
    fixed: Floats
    """The employer's own contributions at fixed rates."""
    payroll: Floats
    actives: Floats
    kept: float
    """The share of contributions that expenses leave."""

    def due(self, payment: Floats) -> Floats:
        return np.maximum((self.cost + payment) / self.kept - self.members, 0)

    def paid(self, required: Floats, rule: Funding, year: int) -> Floats:
        """Before any fixed payments."""
        paid: Floats = np.maximum(scheduled(rule.share_paid, year) * required, self.fixed)
        return paid

    def grown(self, factor: float) -> "Budget":
        amounts = (self.cost, self.members, self.fixed, self.payroll)
        cost, members, fixed, payroll = (each * factor for each in amounts)
        return Budget(cost, members, fixed, payroll, self.actives, self.kept)


class Limits(NamedTuple):
    """What they remember of the years before."""

    rates: Floats
    """Last year's required contribution as a share of each of `_bases`, or NaN for no rate."""
    most_actives: Floats

    def required(self, due: Floats, budget: Budget, rule: Funding, year: int) -> Floats:
        """The floor and the cap prevail over the largest step."""
        if rule.largest_step is not None:  # a NaN, for no rate then or now, limits nothing
            bases = self._bases(budget)
            due = np.fmax(due, ((self.rates - rule.largest_step) * bases).min(axis=0))
            due = np.fmin(due, ((self.rates + rule.largest_step) * bases).max(axis=0))
        due = np.maximum(due, scheduled(rule.floor, year) * budget.payroll)
        if rule.cap:
            due = np.minimum(due, scheduled(rule.cap, year) * budget.payroll)
        return np.maximum(due, budget.fixed)

    def after(self, required: Floats, budget: Budget) -> "Limits":
        return Limits(required / self._bases(budget), np.maximum(self.most_actives, budget.actives))

    def delivered(
        self, payments: Floats, budget: Budget, rule: Funding, year: int, pay_growth: Floats
    ) -> Floats:
        """What the sponsor would pay beyond the costs, if these were due from this `year` on.

        A later year's costs are taken to be this year's, grown with pay.
        """
        limits, found = self, []
        for ahead, payment in enumerate(payments):
            required = limits.required(budget.due(payment), budget, rule, year + ahead)
            paid = budget.paid(required, rule, year + ahead)
            found.append((paid + budget.members) * budget.kept - budget.cost)
            limits = limits.after(required, budget)
            budget = budget.grown(1 + pay_growth[ahead + 1])
        return np.array(found)

    def _bases(self, budget: Budget) -> Floats:
        """The two payrolls on which a step is measured. The one that allows more prevails.

        One is the year's own. The other is that of the least number of members, at its average pay.
        """
        payroll, actives = (
            np.where(each > 0, each, np.nan) for each in (budget.payroll, budget.actives)
        )
        return np.array(
            [payroll, payroll * np.maximum(_LEAST_ACTIVES * self.most_actives / actives, 1)]
        )
