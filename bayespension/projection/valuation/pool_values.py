"""What a pension is worth once its holder has left active membership, worked out backwards.

These are the steps of `cohorts.pools`, taken in reverse. Values are by (sex, age, …, variant of the
interest), for people of that age as the year begins, and are discounted to the first year's start.
"""

from typing import NamedTuple

import numpy as np

from bayespension.projection.cohorts.pools import IN_PAYMENT, Year, commuted, partners
from bayespension.projection.cohorts.state import DEATH, DEFERRAL, DISABILITY, RETIREMENT
from bayespension.projection.cohorts.terms import TierPlan, YearTerms
from bayespension.projection.timing import HALF_YEAR_IN_ADVANCE, IN_ADVANCE, Discount
from bayespension.spec import OLDEST_AGE, Floats, scheduled


class Values(NamedTuple):
    """Of one unit of each of a pool's totals, by (sex, age, strand, variant)."""

    heads: Floats
    pension: Floats
    account: Floats

    def a_year_later(self) -> "Values":
        """By the age a year before."""
        return Values(*(np.roll(each, -1, axis=-3) for each in self))


class LeaverValues(NamedTuple):
    """Of one unit of what a year's leavers take, by (position, …, variant)."""

    heads: Floats
    """By cause."""
    pension: Floats
    """In money, by cause and strand."""
    deferred_account: Floats
    """By strand."""
    lump_sum: Floats


class YearValues:
    """`opening` has each status's values as the year begins; the deferred's by deferral first."""

    opening: dict[str, Values]

    def __init__(
        self, plan: TierPlan, year: Year, discount: Discount, following: "YearValues | None"
    ) -> None:
        self._plan, self._year, self._discount = plan, year, discount
        self._ages = np.arange(plan.youngest, OLDEST_AGE + 1)
        nothing = np.zeros((len(plan.census.sexes), len(self._ages), len(plan.strands), 1))
        self._later = {
            status: following.opening[status].a_year_later()
            if following
            else Values(*[nothing] * 3)
            for status in (*IN_PAYMENT, "deferred")
        }
        self._survival = {status: year.survival(status)[..., None] for status in self._later}
        self._bereaved = self._for_survivors() if year.fund.survivors else nothing
        self.opening = {status: self._in_payment(status, mid_year=False) for status in IN_PAYMENT}
        self.opening["deferred"] = self._deferred(can_start=True)

    def _for_survivors(self) -> Floats:
        """Of each unit of the pension of someone who dies in the year."""
        fund, rule = self._year.fund, self._year.fund.survivors
        assert rule is not None
        sex, age = np.meshgrid(range(len(self._plan.census.sexes)), self._ages, indexing="ij")
        partner, partner_age = partners(self._plan, fund, sex, age)
        first = (
            self._year.closing.pension * self._discount.middle * (0.5 if fund.through_year else 1)
        )
        later = self._later["survivor"].pension[partner, partner_age - self._plan.youngest]
        return scheduled(rule.probability, age)[..., None, None] * rule.share * (first + later)

    def _in_payment(self, status: str, mid_year: bool) -> Values:
        year, at, alive, later = (
            self._year,
            self._discount,
            self._survival[status],
            self._later[status],
        )
        if mid_year:
            paid = HALF_YEAR_IN_ADVANCE * (1 + alive) / 2 * at.middle
            paid = paid + (0.5 - HALF_YEAR_IN_ADVANCE) * alive * at.end
        elif year.fund.through_year:
            paid = IN_ADVANCE * at.start + (1 - IN_ADVANCE) * alive * at.end
        else:
            paid = alive * at.end
        heads, pension = alive * later.heads, paid * year.closing.pension + alive * later.pension
        if status != "survivor":
            pension = pension + (1 - alive) * self._bereaved
            if rule := year.fund.death_benefit:
                dying = (1 - alive) * at.middle
                heads = heads + dying * rule.pensioner_amount * year.closing.death_amount
                pension = pension + dying * rule.times_pension * year.closing.pension
        return Values(heads, pension, 0 * heads)

    def _beginning(self, status: str, mid_year: bool) -> Values:
        """With the pension in money, before any commutation."""
        values = self._in_payment(status, mid_year) if mid_year else self.opening[status]
        pension = values.pension / self._year.award_level
        if status == "retired":
            kept, lump_sum = commuted(self._year.fund, self._ages)
            pension = kept * pension + lump_sum[:, None, None] * self._once(mid_year)
        return values._replace(pension=pension)

    def _once(self, mid_year: bool) -> Floats:
        return self._discount.middle if mid_year else self._discount.start

    def _deferred(self, can_start: bool) -> Values:
        year, alive, later = self._year, self._survival["deferred"], self._later["deferred"]
        starts = self._plan.deferred_to[self._plan.timeline.version[year.position]][
            :, None, None, None, None
        ]
        due, retired = (
            can_start & (self._ages[:, None, None] >= starts),
            self._beginning("retired", False),
        )
        drawn = np.where(due, retired.pension, (1 - alive) * self._bereaved / year.award_level)
        waiting = alive * ~due
        return Values(
            due * retired.heads + waiting * later.heads,
            drawn * year.deferral_level(not can_start) + waiting * later.pension,
            drawn * year.opening.account * year.conversion[..., None] + waiting * later.account,
        )

    def of_leavers(self, terms: YearTerms) -> LeaverValues:
        """For each of the year's groups."""
        who, year, variants = terms.who, self._year, len(self._discount.end)
        shape = len(who.age), DEATH + 1, len(self._plan.strands), variants
        found = LeaverValues(
            np.zeros(shape[:2] + shape[3:]),
            np.zeros(shape),
            np.zeros(shape[:1] + shape[2:]),
            np.zeros(shape[:1] + shape[3:]),
        )
        late = terms.on_opening_rights < 1
        for mid_year in np.unique(late).tolist():
            rows = late == mid_year
            place = who.sex[rows], who.age[rows] - self._plan.youngest
            for cause, status in ((RETIREMENT, "retired"), (DISABILITY, "disabled")):
                unit = self._beginning(status, mid_year)
                found.heads[rows, cause] = unit.heads[place][:, 0]
                found.pension[rows, cause] = unit.pension[place]
            found.pension[rows, DEATH] = (self._bereaved / year.award_level)[place]
            unit = self._deferred(can_start=False) if mid_year else self.opening["deferred"]
            waiting = self._plan.deferral_of[np.clip(who.seniority[rows], 0, OLDEST_AGE)], *place
            found.heads[rows, DEFERRAL] = unit.heads[waiting][:, 0]
            found.pension[rows, DEFERRAL] = unit.pension[waiting] / year.deferral_level(mid_year)
            found.deferred_account[rows] = unit.account[waiting]
            found.lump_sum[rows] = self._once(mid_year)
        return found


def pool_values(
    plan: TierPlan, years: list[Year], discount: Discount, following: YearValues | None = None
) -> list[YearValues]:
    """`following` has the values of the year after the last, if anyone is left by then."""
    values: list[YearValues] = []
    for year in reversed(years):
        following = YearValues(plan, year, discount.in_year(year.position), following)
        values.append(following)
    return values[::-1]
