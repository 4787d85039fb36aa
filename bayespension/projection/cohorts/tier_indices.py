"""The level of each of one tier's indices, and the amounts that follow them."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.state import Levels
from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.indices import Indices
from bayespension.spec import Floats

NO_LIMIT = 1e100
"""Infinity would make NaN of a group with nobody in it."""
_ACCOUNT, _ACCRUED = "notional_account.rate", "earnings_related.revaluation"
_REFUNDABLE, _DEFERRED = "withdrawal.refund_interest", "withdrawal.revaluation"
_LIMITS, _ON_DEATH = "pension_limits.growth", "death_benefit.growth"


class PoolLevels(NamedTuple):
    """By path, what a unit of each total of the pensioners and deferred members is worth."""

    pension: Floats
    """(strand, path)."""
    deferred: Floats
    account: Floats
    death_amount: Floats


class TierIndices(Indices):
    def __init__(self, plan: TierPlan, drivers: xr.Dataset) -> None:
        super().__init__(plan.timeline, drivers)
        self._shares = plan.strands.shares[:, None]
        self._amounts = {key for fund in plan.timeline.versions for key in fund.amount_growth()}
        self.level["indexation"] = np.ones((len(self._shares), self._paths))
        self._slowing: Floats | None = None
        self.awarded = np.ones(self._paths)
        """New credits and awards begin at a balancing cut's level, or catching up would overpay."""

    def meet_balancing(self, year: int, before: Floats, after: Floats, restorable: bool) -> None:
        """The balance index moves when indexation does: at the year's end, or from its start."""
        self._slowing, ones = after / before, np.ones(self._paths)
        self.awarded, self._next_awarded = (before, after) if restorable else (ones, ones)
        if self._timeline.fund(year).through_year:
            self._slow()

    def _slow(self) -> None:
        if self._slowing is not None:
            for key in ("indexation", _ACCOUNT):
                self.level[key] = self.level[key] * self._slowing
            self.awarded, self._slowing = self._next_awarded, None

    def advance_pay(self, year: int) -> None:
        if self._timeline.records_pay(year):
            self.advance("pay_growth", year)

    def advance_rights(self, year: int) -> None:
        """Every index but pay's."""
        fund = self._timeline.fund(year)
        rate = later = self.rate(fund.indexation, year)
        if fund.prorated_indexation:
            later = self.rate(fund.prorated_indexation.later, year)
        growth = 1 + self._shares * rate + (1 - self._shares) * later
        self.level["indexation"] = self.level["indexation"] * growth
        for key in (_ACCOUNT, _ACCRUED, _REFUNDABLE, _DEFERRED, *self._amounts):
            self.advance(key, year)
        self._slow()

    def levels(self, year: int) -> Levels:
        """As they now stand, for the rules of this year."""
        fund, level = self._timeline.fund(year), self.level
        limits, death = fund.pension_limits, fund.death_benefit
        most = NO_LIMIT if limits is None or limits.maximum is None else limits.maximum
        return Levels(
            account=level[_ACCOUNT],
            accrued=level[_ACCRUED],
            refundable=level[_REFUNDABLE],
            pay=level["pay_growth"],
            minimum_pension=(limits.minimum if limits else 0.0) * level[_LIMITS],
            maximum_pension=most * level[_LIMITS],
            death_amount=(death.amount if death else 0.0) * level[_ON_DEATH],
            awarded=self.awarded,
        )

    def pool_levels(self) -> PoolLevels:
        return PoolLevels(
            *(self.level[key] for key in ("indexation", _DEFERRED, _ACCOUNT, _ON_DEATH))
        )
