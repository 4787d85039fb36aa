"""The totals that an active member's value is linear in, in the order of `careers`."""

import numpy as np

from bayespension.projection.cohorts import kernel
from bayespension.projection.cohorts import tier_indices as keys
from bayespension.projection.cohorts.groups import averaged_years
from bayespension.projection.cohorts.state import Members
from bayespension.projection.cohorts.tier_indices import TierIndices
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.careers import PAY
from bayespension.spec import Floats, Integers

_IN_MONEY = "none"
"""Names no rule, so its level stays at 1."""


class Totals:
    def __init__(self, timeline: Timeline) -> None:
        self.bases, self.slots = len(timeline.bases), averaged_years(timeline)
        stated = {key for fund in timeline.versions for key in fund.amount_growth()}
        self.keys = [
            *(keys.ACCOUNT, keys.ACCRUED, keys.REFUNDABLE),
            *["pay_growth"] * self.bases,
            *[_IN_MONEY] * self.slots,
            *sorted(key for key in stated if "pensionable_pay" in key),
            *(keys.LIMITS, keys.ON_DEATH),
        ]
        """Of each total's index."""
        self.pay = slice(PAY, PAY + self.bases)
        self.past = slice(self.pay.stop, self.pay.stop + self.slots)
        self.amounts = slice(self.past.stop, None)

    def levels(self, indices: TierIndices) -> Floats:
        """By (total, path)."""
        return np.array([indices.level[key] for key in self.keys])

    def _slots(self, date: int) -> Integers:
        """Of past pay from the latest year. This order is its own inverse."""
        return (date - 1 - np.arange(self.slots)) % max(self.slots, 1)

    def per_head(self, members: Members, date: int, levels: Floats) -> Floats:
        """(group, total) in money, on the first path, as the year at position `date` begins."""
        heads, found = members.heads[:, :1], np.ones((len(members.heads), len(self.keys)))
        people = np.where(heads > 0, heads, np.inf)
        for total, units in enumerate((members.account, members.accrued, members.refundable)):
            found[:, total] = (units[:, :1] / people)[:, 0] if len(units) else 0
        found[:, self.pay] = members.pay[..., 0] / people
        found[:, self.past] = members.past_pay[:, self._slots(date), 0] / people
        in_money: Floats = found * levels[:, 0]
        return in_money

    def weighed(
        self, members: Members, groups: Integers, factors: Floats, date: int, levels: Floats
    ) -> Floats:
        """(which, path): the sum over groups of their totals × (position, total, which) factors."""
        sums = np.zeros((len(self.keys), factors.shape[2], levels.shape[1]))

        def weigh(totals: Floats, own: Floats) -> Floats:
            return kernel.weigh(totals, groups, np.ascontiguousarray(own))

        for total, units in enumerate((members.account, members.accrued, members.refundable)):
            if len(units):
                sums[total] = weigh(units[:, None], factors[:, total, None])
        sums[self.pay] = weigh(members.pay, factors[:, self.pay])
        order = self._slots(date)
        sums[self.past] = weigh(members.past_pay, factors[:, self.past][:, order])[order]
        if (on_heads := factors[:, self.amounts]).any():
            found = weigh(members.heads[:, None], on_heads.reshape(len(groups), 1, -1))
            sums[self.amounts] = found.reshape(sums[self.amounts].shape)
        weighed: Floats = (sums * levels[:, None]).sum(axis=0)
        return weighed
