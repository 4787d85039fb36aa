"""Amortisation, held as the payments that are already set for each coming year."""

import numpy as np

from bayespension.projection.rules.funding import Funding, Level
from bayespension.spec import Floats


class Amortisation:
    """All layers are one schedule. What its value leaves of the unfunded liability is a new layer.

    So a new layer also takes up whatever the sponsor paid too little or too much.
    """

    def __init__(self, years: int, paths: int) -> None:
        self._due = np.zeros((years, paths))
        self._set_until = 0
        self._begun = False

    def stop(self) -> None:
        self._due[:], self._begun = 0, False

    def payment(
        self,
        year: int,
        rule: Funding,
        liability: Floats,
        assets: Floats,
        worth: Floats,
        pay_growth: Floats,
    ) -> Floats:
        """Of the year at this position, by path.

        `worth` is the value now of 1 paid in this and each later year, by path or for all.
        """
        due, unfunded = self._due[year:], liability - assets
        lag = rule.lag if self._begun else 0
        growth = pay_growth if rule.payroll_growth is None else rule.payroll_growth + 0 * pay_growth

        def instalments(years: int, level: Level) -> Floats:
            span = slice(lag, lag + years)
            shape = np.cumprod(1 + growth[span]) if level == "pay" else np.ones(years)
            payments: Floats = shape[:, None] / (shape[:, None] * worth[span]).sum(axis=0)
            return payments

        def set_payments(payments: Floats, amount: Floats | float) -> None:
            due[lag : lag + len(payments)] += payments * amount
            self._set_until = max(self._set_until, year + lag + len(payments))

        def outstanding() -> Floats:
            years = max(self._set_until - year, 0)
            value: Floats = (worth[:years] * due[:years]).sum(axis=0)
            return value

        if not self._begun and rule.amortisation != "open":
            for layer in sorted(rule.opening_layers, key=lambda each: each.balance is None):
                balance = unfunded - outstanding() if layer.balance is None else layer.balance
                set_payments(instalments(layer.years, layer.level or rule.level), balance)
        self._begun = True
        cancelled = (unfunded <= 0) & (rule.surplus != "amortise")
        later = due[lag : max(self._set_until - year, 0)]
        later *= ~cancelled & (rule.amortisation != "open")
        if rule.amortisation != "none":
            set_payments(
                instalments(rule.years, rule.level), (unfunded - outstanding()) * ~cancelled
            )
        if rule.surplus == "credit":
            # It is worked out anew each year, so only its first payment is ever set.
            excess = np.minimum(rule.surplus_above * liability - assets - outstanding(), 0)
            first = instalments(rule.surplus_years or rule.years, rule.level)[:1]
            set_payments(first, excess * cancelled)
        payment: Floats = np.maximum(due[0], 0) if rule.surplus == "keep" else due[0].copy()
        return payment
