"""The level of each of one tier's indices, and the amounts that follow them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.state import Levels
from bayespension.projection.cohorts.strands import Strands
from bayespension.projection.indices import Indices
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats

NO_LIMIT = 1e100
"""Infinity would make NaN of a group with nobody in it."""
ACCOUNT, ACCRUED = "notional_account.rate", "earnings_related.revaluation"
REFUNDABLE, DEFERRED = "withdrawal.refund_interest", "withdrawal.revaluation"
LIMITS, ON_DEATH = "pension_limits.growth", "death_benefit.growth"


class PoolLevels(NamedTuple):
    """By path, what a unit of each total of the pensioners and deferred members is worth."""

    pension: Floats
    """(strand, path)."""
    deferred: Floats
    account: Floats
    death_amount: Floats

    @classmethod
    def of(cls, level: Mapping[str, Floats]) -> "PoolLevels":
        return cls(level["indexation"], level[DEFERRED], level[ACCOUNT], level[ON_DEATH])


def stated_amounts(fund: Fund) -> tuple[float, float, float]:
    """The minimum and the maximum pension, and the amount paid on a death in service."""
    limits, death = fund.pension_limits, fund.death_benefit
    most = NO_LIMIT if limits is None or limits.maximum is None else limits.maximum
    return limits.minimum if limits else 0.0, most, death.amount if death else 0.0


class TierIndices(Indices):
    def __init__(self, timeline: Timeline, strands: Strands, drivers: xr.Dataset) -> None:
        super().__init__(timeline, drivers)
        self._shares = strands.shares[:, None]
        self._amounts = {key for fund in timeline.versions for key in fund.amount_growth()}
        self.granted: dict[str, Floats] = {}
        """The share of this year's rise that is given, for what follows the funded ratio."""
        self.imposed: dict[str, Floats] = {}
        """Levels to take at this year's end, on the paths where they are not NaN."""
        self.level["indexation"] = np.ones((len(self._shares), self._paths))
        self._slowing: Floats | None = None
        self._unlimited = [np.full(self._paths, each) for each in (0.0, NO_LIMIT, 0.0)]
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
            for key in ("indexation", ACCOUNT):
                self.level[key] = self.level[key] * self._slowing
            self.awarded, self._slowing = self._next_awarded, None

    def advance_pay(self, year: int) -> None:
        self.advance("pay_growth", year)
        self._impose(self.imposed.keys() & {"pay_growth"})

    def _impose(self, keys: Iterable[str]) -> None:
        for key in keys:
            level = self.imposed[key]
            self.level[key] = np.where(np.isnan(level), self.level[key], level)

    def advance_rights(self, year: int) -> None:
        """Every index but pay's."""
        fund = self._timeline.fund(year)
        rate = later = self.rate(fund.indexation, year, self.granted.get("pensions"))
        if fund.prorated_indexation:
            later = self.rate(fund.prorated_indexation.later, year, self.granted.get("pensions"))
        growth = 1 + (rate if later is rate else self._shares * rate + (1 - self._shares) * later)
        self.level["indexation"] = self.level["indexation"] * growth
        self.advance(ACCRUED, year, self.granted.get("accrued"))
        self.advance(DEFERRED, year, self.granted.get("deferred"))
        for key in (ACCOUNT, REFUNDABLE, *self._amounts):
            self.advance(key, year)
        self._slow()
        self._impose(self.imposed)

    def levels(self, year: int) -> Levels:
        """As they now stand, for the rules of this year."""
        level, fund = self.level, self._timeline.fund(year)
        least, most, on_death = self._unlimited
        if fund.pension_limits or fund.death_benefit:
            units = level[LIMITS], level[LIMITS], level[ON_DEATH]
            least, most, on_death = map(np.multiply, stated_amounts(fund), units)
        return Levels(
            account=level[ACCOUNT],
            accrued=level[ACCRUED],
            refundable=level[REFUNDABLE],
            pay=level["pay_growth"],
            minimum_pension=least,
            maximum_pension=most,
            death_amount=on_death,
            awarded=self.awarded,
        )

    def pool_levels(self) -> PoolLevels:
        return PoolLevels.of(self.level)
