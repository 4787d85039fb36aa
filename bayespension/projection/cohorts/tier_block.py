"""One tier on one block of paths: its members, its pensioners and the indices that they meet."""

from functools import partial, reduce

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.actives import Actives
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.conversion import Conversion
from bayespension.projection.cohorts.pools import IN_PAYMENT, Pools, Year
from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.cohorts.tier_indices import TierIndices
from bayespension.projection.death_rates import Lives
from bayespension.projection.timing import Flows
from bayespension.spec import Floats


class TierBlock:
    """A year is `begin`, then what concerns the whole fund, then `earn` and `end`."""

    def __init__(self, plan: TierPlan, drivers: xr.Dataset, lives: Lives, chance: Chance) -> None:
        paths = drivers.sizes["path"]
        self.plan, self.lives = plan, lives
        self.indices = TierIndices(plan.timeline, plan.strands, drivers)
        self.actives = Actives(plan, drivers, chance)
        self.pools, self._conversion = Pools(plan, paths, chance), Conversion(plan, lives, paths)
        self._pay = plan.groups.opening.pay.sum(axis=0)[:, None] + np.zeros(paths)

    def begin(self, year: int) -> None:
        fund = self.plan.timeline.fund(year)
        self._coefficients, self._opening = (
            self._conversion.coefficients(year),
            self.indices.pool_levels(),
        )
        self._awarded = self.indices.awarded
        survival = self.lives.survival(year, fund, "employee")
        self.actives.begin(year, survival, self._coefficients, self.indices.levels(year))
        self.indices.advance_pay(year)

    def payrolls(self, year: int) -> tuple[Floats, Floats]:
        """Last year's and this year's, both on this year's first base, with everyone in work."""
        last, self._pay = self._pay, self.actives.pay * self.indices.level["pay_growth"]
        base = self.plan.terms[year].opening.first_base
        return last[base], self._pay[base]

    def earn(self, year: int, employed: Floats) -> Flows:
        self.indices.advance_rights(year)
        return self.actives.earn(year, self.indices, employed)

    def end(self, year: int) -> Flows:
        fund, indices = self.plan.timeline.fund(year), self.indices
        survival = partial(self.lives.survival, year, fund)
        levels = self._opening, indices.pool_levels()
        met = Year(year, fund, survival, self._coefficients, self._awarded, *levels)
        awards = self.actives.end(year, indices.levels(year))
        flows = self.pools.advance(met, self.plan.terms[year].leavers, awards)
        flows["pensioners"] = reduce(np.add, (flows[status] for status in IN_PAYMENT))
        flows["survivors"] = flows["survivor"]
        return flows
