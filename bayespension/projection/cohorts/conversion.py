"""The first pension for each unit of a notional account."""

import numpy as np

from bayespension.projection.cohorts.state import RETIREMENT
from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.death_rates import Lives
from bayespension.projection.old_ages import conversion_coefficients
from bayespension.spec import OLDEST_AGE, Floats


class Conversion:
    def __init__(self, plan: TierPlan, lives: Lives, paths: int) -> None:
        self._plan, self._lives = plan, lives
        self._shape = len(plan.census.sexes), OLDEST_AGE + 1 - plan.youngest, paths
        self._tabled: dict[int, Floats] = {}

    def coefficients(self, year: int) -> Floats:
        """By (sex, age, path); 0 without an account."""
        plan, fund = self._plan, self._plan.timeline.fund(year)
        if (account := fund.notional_account) and account.annuity:
            if account.unisex:
                survival = self._lives.priced_for_both_sexes(year, fund)
            else:
                survival = self._lives.survival(year, fund, "retired", "pricing_rate")
            priced = conversion_coefficients(survival, account.annuity, self._needed_ages(year))
            return np.ascontiguousarray(priced[: self._shape[0]])
        if (version := int(plan.timeline.version[year])) not in self._tabled:
            table = plan.census.coefficients[version]
            by_age = 0 if table is None else table[plan.youngest :, None]
            self._tabled[version] = np.zeros(self._shape) + by_age
        return self._tabled[version]

    def _needed_ages(self, year: int) -> slice:
        """Pricing with improvement is slow, so it is done only where someone converts."""
        plan, terms = self._plan, self._plan.terms[year]
        versions, fund = plan.timeline.versions, plan.timeline.fund(year)
        if fund.disability or fund.survivors or any(each.withdrawal for each in versions):
            return slice(None)
        ages = terms.who.age[terms.exits[:, RETIREMENT] > 0] - plan.youngest
        return slice(ages.min(), ages.max() + 1 + fund.through_year) if len(ages) else slice(0)
