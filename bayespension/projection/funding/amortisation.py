"""Amortisation, held as the payments that are already set for each coming year."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayespension.projection.rules.funding import Funding, Layer, Level
from bayespension.spec import Floats

_SHORT = 3
"""A period of up to this many times the lag is short."""


class Outlook(NamedTuple):
    """What a valuation expects of its own year and of each later one."""

    worth: Floats
    """The value now of 1 paid in each year, by path or for all."""
    pay_growth: Floats
    delivered: Callable[[Floats], Floats]
    """What payments by (year, path) would bring in, given the limits on the sponsor's rate."""


class Amortisation:
    """All layers are one schedule. What its value leaves of the unfunded liability is a new layer.

    So a new layer also takes up whatever the sponsor paid too little or too much.
    """

    def __init__(self, years: int, paths: int) -> None:
        self._layers = np.zeros((years, paths))
        self._credits = np.zeros((years, paths))
        """Of a surplus. They stand apart because each valuation works them out anew."""
        self._set_until = 0
        self._undecided = 0
        """The first year whose payment no valuation has settled."""

    def stop(self) -> None:
        self._layers[:], self._credits[:], self._undecided = 0, 0, 0

    def payment(
        self,
        year: int,
        rule: Funding,
        opening_layers: Sequence[Layer],
        liability: Floats,
        assets: Floats,
        outlook: Outlook,
    ) -> Floats:
        """Of the year at this position, by path.

        A valuation settles the year at the end of the lag. A policy's first valuation, or one that
        lengthens the lag, also settles the years before that, which no other has reached.
        """
        layers, credits, worth = self._layers[year:], self._credits[year:], outlook.worth
        first = min(max(self._undecided - year, 0), rule.lag)
        self._undecided = year + rule.lag + 1
        unfunded, growth = liability - assets, outlook.pay_growth
        if rule.payroll_growth is not None:
            growth = np.full_like(growth, rule.payroll_growth)
        shortest = min([rule.years, *(layer.years for layer in opening_layers)])

        def spread(schedule: Floats, amount: Floats, lag: int, years: int, level: Level) -> None:
            span = slice(lag, lag + years)
            shape = np.cumprod(1 + growth[span]) if level == "pay" else np.ones(years)
            schedule[span] += shape[:, None] / (shape[:, None] * worth[span]).sum(axis=0) * amount
            self._set_until = max(self._set_until, year + span.stop)

        def outstanding(lag: int) -> Floats:
            years = max(self._set_until - year, lag)
            due = layers[:years] + credits[:years]
            if lag:
                due[:lag] = _counted(due[:lag], rule, shortest, outlook)
            value: Floats = (worth[:years] * due).sum(axis=0)
            return value

        for layer in sorted(opening_layers, key=lambda each: each.balance is None):
            rest = unfunded - outstanding(0)
            balance = rest if layer.balance is None else np.full_like(rest, layer.balance)
            spread(layers, balance, 0, layer.years, layer.level or rule.level)
        cancelled = (unfunded <= 0) & (rule.surplus != "amortise")
        later = slice(first, max(self._set_until - year, 0))
        layers[later] *= ~cancelled & (rule.amortisation != "open")
        credits[later] = 0
        for lag in range(first, rule.lag + 1):
            if rule.amortisation != "none":
                rest = unfunded - outstanding(lag)
                spread(layers, rest * ~cancelled, lag, rule.years, rule.level)
            if rule.surplus == "credit":
                excess = np.minimum(rule.surplus_above * liability - assets - outstanding(lag), 0)
                period = rule.surplus_years or rule.years
                spread(credits, excess * cancelled, lag, period, rule.level)
        return _allowed(layers[0] + credits[0], rule)


def _allowed(due: Floats, rule: Funding) -> Floats:
    return np.maximum(due, 0) if rule.surplus == "keep" else due


def _counted(due: Floats, rule: Funding, period: int, outlook: Outlook) -> Floats:
    """What a valuation takes the payments of the lag's years to bring in.

    A credit counts only as far as there is a contribution to set it against. A payment counts in
    full, and a later valuation finds any shortfall, unless the period is short. Its layers would
    then end before the shortfall's began, and the rate would fall and rise again.
    """
    if period <= _SHORT * rule.lag:
        return outlook.delivered(_allowed(due, rule))
    if rule.surplus == "keep":
        return due
    return np.maximum(due, np.minimum(outlook.delivered(due), 0))
