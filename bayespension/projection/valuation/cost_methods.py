"""The factors that turn a tier's totals into its accrued liability and normal cost."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespension.projection.cohorts import kernel
from bayespension.projection.cohorts.pools import HEADS
from bayespension.projection.cohorts.state import Members
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.valuation.assumed_tier import AssumedTier
from bayespension.projection.valuation.basis import LongerLives
from bayespension.projection.valuation.careers import PAY, Careers, follow
from bayespension.projection.valuation.totals import Totals
from bayespension.spec import MOST_YEARS, Floats, Integers

LIABILITY, NORMAL_COST, BENEFITS, FUTURE_PAY, FIRST_YEAR_PAY = range(5)
"""What active members' factors are for."""


@dataclass(frozen=True)
class Factors:
    """On one date, for each unit of money in a total."""

    date: int
    """The position of the year that begins."""
    totals: Totals
    groups: Integers
    actives: Floats
    """(position among `groups`, total, what for, variant of the interest)."""
    pools: dict[str, Floats]
    """By status: (deferral, sex, age, total, variant)."""
    youngest: int

    def of_actives(self, tier: TierBlock) -> Floats:
        """(what for, variant, path)."""
        return self._weighed(tier, tier.actives.members, self.groups, self.actives)

    def of_entrants(self, tier: TierBlock, entrants: Members) -> Floats:
        """(variant, path): the liability of those who joined in the year before."""
        groups = tier.plan.groups.entry_group[self.date - 1]
        factors = self.actives[np.searchsorted(self.groups, groups), :, : LIABILITY + 1]
        found: Floats = self._weighed(tier, entrants, np.arange(len(groups)), factors)[LIABILITY]
        return found

    def _weighed(
        self, tier: TierBlock, members: Members, groups: Integers, factors: Floats
    ) -> Floats:
        flat = factors.reshape(*factors.shape[:2], factors.shape[2] * factors.shape[3])
        sums = self.totals.weighed(
            members, groups, flat, self.date, self.totals.levels(tier.indices)
        )
        return sums.reshape(*factors.shape[2:], -1)

    def of_pools(self, tier: TierBlock) -> Floats:
        """(deferred or in payment, variant, path)."""
        level, pools = tier.indices.pool_levels(), tier.pools
        values = np.zeros((2, self.actives.shape[-1], len(level.deferred)))
        for (status, deferral), pool in pools.by_key.items():
            cells, sex, age = pool.present(self.date)
            sums = kernel.weigh(
                pool.totals, cells, self.pools[status][deferral, sex, age - self.youngest]
            )
            waiting = status == "deferred"
            pension = level.deferred if waiting else level.pension[:, None]
            values[int(not waiting)] += (
                sums[HEADS] * level.death_amount
                + (sums[pools.pension] * pension).sum(axis=0)
                + sums[pools.account].sum(axis=0) * level.account
            )
        return values


class TierCosts:
    def __init__(self, tier: AssumedTier, lives: LongerLives) -> None:
        self._tier, self._lives = tier, lives
        self._careers, self._pools = tier.laid_out(lives)
        self._on_basis: TierCosts | None = None
        """Of a copy with a higher rise. Entry age's level share of pay stays that of the basis."""

    @property
    def _costed(self) -> Careers:
        """With only the pay that entry age spreads its cost over."""
        return self._careers._replace(
            paid_at=self._careers.paid_at * self._tier.in_service[:, None]
        )

    def with_rise(self, key: str, strand: int, dates: range, rise: float) -> "TierCosts":
        """For these `dates`, with one level rising by this much more in the year from the last."""
        other, past = copy(self), self._tier.past
        other._tier = self._tier.lowered(key, strand, past + dates.stop, 1 / (1 + rise))
        other._careers, other._pools = other._tier.laid_out_again(
            self._lives, self._careers, self._pools, range(past + dates.start, past + dates.stop)
        )
        other._on_basis = self
        return other

    def factors(
        self,
        references: Mapping[int, Floats],
        first_year: Integers,
        full: bool = False,
    ) -> list[Factors]:
        """On each date of `references`, which are (group, total) in money for each head.

        A group counts from its `first_year`. Only `full` factors go beyond the normal cost.
        """
        tier, found = self._tier, []
        for date, reference in references.items():
            year = tier.past + date
            groups = tier.plan.terms[year].present
            groups = groups[first_year[groups] <= date]
            step = tier.first_step[groups] + year - tier.plan.groups.table["first_year"][groups]
            units, today = reference[groups] / tier.levels[year], tier.discount.dates[year]
            slopes = [
                self._slopes(year, groups, step, units, each, full) for each in range(len(today))
            ]
            actives = np.transpose(slopes, (2, 3, 1, 0)) / (
                tier.levels[year, :, None, None] * today
            )
            pools = self._of_pools(year, today)
            found.append(Factors(date, tier.totals, groups, actives, pools, tier.plan.youngest))
        return found

    def _slopes(
        self, year: int, groups: Integers, step: Integers, units: Floats, variant: int, full: bool
    ) -> Sequence[Floats]:
        tier, last = self._tier, self._tier.last_step[groups]
        if tier.method == "entry_age":
            benefits, pay = follow(self._costed, step, last, units, MOST_YEARS, False, variant)
            usual = self._on_basis or self
            worth = tier.levels[year] / usual._tier.levels[year]
            cost = usual._level_cost(groups, step, units * worth, variant) * worth / worth[PAY]
            found = [benefits - cost * pay[:, :1], cost * pay[:, 1:]]
        else:
            frozen = tier.method == "traditional_unit"
            earned, a_year_more = (
                follow(self._careers, step, last, units, years, frozen, variant)[0]
                for years in (0, 1)
            )
            found = [earned, a_year_more - earned]
        if full:
            benefits, pay = follow(self._careers, step, last, units, MOST_YEARS, False, variant)
            first_base = np.arange(units.shape[1]) == PAY
            found += [benefits, pay[:, :1] * first_base, pay[:, 1:] * first_base]
        return found

    def _level_cost(self, groups: Integers, step: Integers, units: Floats, variant: int) -> Floats:
        """The slopes of today's pay × the share of it that meets all benefits from entry."""
        tier, totals, first = self._tier, self._tier.totals, self._tier.first_step[groups]
        at_entry = np.zeros_like(units)
        at_entry[:, totals.amounts] = 1
        at_entry[:, totals.pay] = np.exp(self._risen[first] - self._risen[step])
        benefits, pay = follow(
            self._costed,
            first,
            tier.last_step[groups],
            units * at_entry,
            MOST_YEARS,
            False,
            variant,
        )
        paid = pay[:, :1] * at_entry[:, PAY, None]
        return np.divide(benefits * at_entry, paid, out=0 * benefits, where=paid > 0)

    @cached_property
    def _risen(self) -> Floats:
        """By (step, base), the log of all the rises in pay before it."""
        rises = np.log(self._careers.pay_step).astype(np.longdouble)
        return np.asarray(np.cumsum(rises, axis=0) - rises)

    def _of_pools(self, year: int, today: Floats) -> dict[str, Floats]:
        level, found = self._tier.pool_levels(year), {}
        for status, values in self._pools[year].opening.items():
            heads, pension, account = (each / today for each in values)
            parts = [heads[..., :1, :] / level.death_amount]
            if status == "deferred":
                parts += [pension / level.deferred, account / level.account]
            else:
                parts = [parts[0][None], (pension / level.pension)[None]]
            found[status] = np.concatenate(parts, axis=-2)
        return found
