"""One tier's people who are no longer active: the retired, disabled, deferred and survivors."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayespension.projection.cohorts import kernel
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.state import (
    DEATH,
    DEFERRAL,
    DISABILITY,
    REFUND,
    RETIREMENT,
    Awards,
)
from bayespension.projection.cohorts.terms import Leavers, PoolKey, TierPlan
from bayespension.projection.cohorts.tier_indices import PoolLevels
from bayespension.projection.rules.fund import Fund
from bayespension.projection.timing import (
    AT_END,
    AT_START,
    HALF_YEAR_IN_ADVANCE,
    IN_ADVANCE,
    YEARS_DRAWN,
    Flows,
)
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled

IN_PAYMENT = ("retired", "disabled", "survivor")
HEADS = 0
"""A pool's first total. Then come its pension by strand and, if deferred, its account by strand."""


class Year(NamedTuple):
    """What pensioners and deferred members meet in a year."""

    position: int
    fund: Fund
    survival: Callable[[str], Floats]
    """For a status, by (sex, age, path)."""
    conversion: Floats
    awarded: Floats
    opening: PoolLevels
    closing: PoolLevels

    @property
    def award_level(self) -> Floats:
        """A pension that begins through the year has its first rise in the next."""
        return (self.closing if self.fund.through_year else self.opening).pension

    def deferral_level(self, mid_year: Any) -> Floats:
        level: Floats = self.opening.deferred * (self.closing.deferred / self.opening.deferred) ** (
            mid_year / 2
        )
        return level


def commuted(fund: Fund, age: Integers) -> tuple[float, Floats]:
    """For each unit of a pension that begins: the part that is kept, and the lump sum by age."""
    if (rule := fund.commutation) is None:
        return 1.0, np.zeros(len(age))
    return 1 - rule.share, rule.automatic + rule.share * scheduled(rule.factor or {0: 0}, age)


def partners(plan: TierPlan, fund: Fund, sex: Integers, age: Integers) -> tuple[Integers, Integers]:
    """The sex and age of those who survive people of this sex and age."""
    assert fund.survivors is not None
    by_sex, gap = len(plan.census.sexes) == 2, fund.survivors.age_gap
    older = np.where(by_sex & (sex == 0), gap, -gap)
    # A survivor must be able to live to the year's end within the ages followed.
    return 1 - sex if by_sex else sex, np.clip(age + older, plan.youngest_survivor, OLDEST_AGE - 1)


class Pool:
    """Totals by (cell, total, path). A cell is a sex and a cohort, which keeps its place."""

    def __init__(self, plan: TierPlan, totals: int, paths: int) -> None:
        self._years, self._youngest = len(plan.timeline.years), plan.youngest
        self._cohorts = self._years + OLDEST_AGE + 1 - plan.youngest
        self._occupied = np.zeros(len(plan.census.sexes) * self._cohorts, bool)
        self._sex, cohort = np.divmod(np.arange(len(self._occupied)), self._cohorts)
        self._first_age = cohort + self._youngest - self._years
        self.totals = np.zeros((len(self._occupied), totals, paths))

    def cells(self, year: int, sex: Integers, age: Integers) -> Integers:
        cells: Integers = sex * self._cohorts + age - self._youngest + self._years - year
        return cells

    def add(self, year: int, sex: Integers, age: Integers, totals: Floats) -> None:
        cells = self.cells(year, sex, age)
        kernel.add_rows(self.totals, cells, np.ascontiguousarray(totals))
        self._occupied[cells] = True

    def present(self, year: int) -> tuple[Integers, Integers, Integers]:
        """The cells that have people as a year begins, with their sex and age."""
        (cells,) = (self._occupied & (self._first_age <= OLDEST_AGE - year)).nonzero()
        return cells, self._sex[cells], self._first_age[cells] + year

    def take(self, cells: Integers) -> Floats:
        taken: Floats = self.totals[cells]
        self.totals[cells], self._occupied[cells] = 0, False
        return taken


class Pools:
    def __init__(self, plan: TierPlan, paths: int, chance: Chance) -> None:
        self._plan, self._paths, self._chance = plan, paths, chance
        strands = len(plan.strands)
        self.pension, self.account = slice(1, 1 + strands), slice(1 + strands, None)
        self.by_key: dict[PoolKey, Pool] = {}
        for key, (sex, age, totals) in plan.opening_pools.items():
            self._pool(key).add(0, sex, age, np.repeat(totals[..., None], paths, axis=2))

    def _pool(self, key: PoolKey) -> Pool:
        if key not in self.by_key:
            totals = 1 + len(self._plan.strands) * (2 if key[0] == "deferred" else 1)
            self.by_key[key] = Pool(self._plan, totals, self._paths)
        return self.by_key[key]

    def advance(self, year: Year, leavers: Leavers, awards: Awards) -> Flows:
        """Take in the year's leavers, let everyone survive the year, and pay the living."""
        self._flows: Flows = defaultdict(lambda: np.zeros(self._paths))
        self._late: dict[PoolKey, list[tuple[Integers, Floats]]] = defaultdict(list)
        self._dead: list[tuple[Integers, Integers, Floats, Floats]] = []
        self._take_in(year, leavers, awards, mid_year=False)
        self._start_deferred(year)
        if year.fund.through_year:
            self._take_in(year, leavers, awards, mid_year=True)
        for key in sorted(self.by_key):
            self._survive(year, key)
        for sex, age, heads, pension in self._dead:
            self._bereave(year, sex, age, heads, pension)
        return self._flows

    def _pay_once(self, kind: str, amount: Floats, at_start: bool) -> None:
        self._flows[kind] += amount
        self._flows["benefits"] += amount
        if at_start:
            self._flows[AT_START] += amount

    def _take_in(self, year: Year, leavers: Leavers, awards: Awards, mid_year: bool) -> None:
        flows = self._flows
        for cause, later, rows in leavers.kinds:
            if later != mid_year:
                continue
            sex, age, heads = leavers.sex[rows], leavers.age[rows], awards.heads[rows]
            if cause == RETIREMENT:
                flows["retirements"] += heads.sum(axis=0)
                first = self._retire(year, sex, age, heads, awards.pension[rows], mid_year)
                flows["first_pensions"] += first
            elif cause == DISABILITY:
                self._begin(year, "disabled", sex, age, heads, awards.pension[rows], mid_year)
            elif cause == DEFERRAL:
                pension = awards.pension[rows] / year.deferral_level(mid_year)
                totals = np.concatenate([heads[:, None], pension, awards.account[rows]], axis=1)
                for deferral in np.unique(leavers.deferral[rows]):
                    own = leavers.deferral[rows] == deferral
                    pool = self._pool(key := ("deferred", int(deferral)))
                    pool.add(year.position, sex[own], age[own], totals[own])
                    if mid_year:
                        cells = pool.cells(year.position, sex[own], age[own])
                        self._late[key].append((cells, pension[own]))
            elif cause == REFUND:
                flows["refunded"] += heads.sum(axis=0)
                self._pay_once("refunds", awards.lump_sum[rows].sum(axis=0), not mid_year)
            elif cause == DEATH:
                flows["deaths"] += heads.sum(axis=0)
                if year.fund.death_benefit:
                    self._pay_once("lump_sums", awards.lump_sum[rows].sum(axis=0), False)
                if year.fund.survivors:
                    self._dead.append((sex, age, heads, awards.pension[rows] / year.award_level))

    def _retire(
        self,
        year: Year,
        sex: Integers,
        age: Integers,
        heads: Floats,
        pension: Floats,
        mid_year: bool,
    ) -> Floats:
        """Commute the (row, strand, path) pensions and begin the rest, whose sum it gives."""
        if year.fund.commutation:
            kept, lump_sum = commuted(year.fund, age)
            self._pay_once("lump_sums", lump_sum @ pension.sum(axis=1), not mid_year)
            pension = kept * pension
        self._begin(year, "retired", sex, age, heads, pension, mid_year)
        first: Floats = pension.sum(axis=(0, 1))
        return first

    def _begin(
        self,
        year: Year,
        status: str,
        sex: Integers,
        age: Integers,
        heads: Floats,
        pension: Floats,
        mid_year: bool,
    ) -> None:
        pool = self._pool((status, 0))
        units = pension / year.award_level
        pool.add(year.position, sex, age, np.concatenate([heads[:, None], units], axis=1))
        if mid_year:
            begun = np.stack([pension.sum(axis=1), heads], axis=1)
            self._late[status, 0].append((pool.cells(year.position, sex, age), begun))

    def _deferred_pensions(
        self, year: Year, totals: Floats, sex: Integers, age: Integers
    ) -> Floats:
        """What they would draw now, by (row, strand, path)."""
        coefficient = year.conversion[sex, age - self._plan.youngest, None]
        pensions: Floats = totals[:, self.pension] * (year.opening.deferred * year.awarded)
        return pensions + totals[:, self.account] * year.opening.account * coefficient

    def _start_deferred(self, year: Year) -> None:
        starts = self._plan.deferred_to[self._plan.timeline.version[year.position]]
        for (status, deferral), pool in list(self.by_key.items()):
            if status == "deferred":
                cells, sex, age = pool.present(year.position)
                if (due := age >= starts[deferral]).any():
                    totals, sex, age = pool.take(cells[due]), sex[due], age[due]
                    pension = self._deferred_pensions(year, totals, sex, age)
                    self._retire(year, sex, age, totals[:, HEADS], pension, mid_year=False)

    def _survive(self, year: Year, key: PoolKey) -> None:
        status, pool, fund, flows = key[0], self.by_key[key], year.fund, self._flows
        cells, sex, age = pool.present(year.position)
        survival = year.survival(status)
        alive = survival.reshape(-1, self._paths)
        rows = sex * survival.shape[1] + age - self._plan.youngest
        if self._chance.whole:
            alive = self._chance.share(pool.totals[cells, HEADS], alive[rows])
            rows = np.arange(len(cells))
        if fund.survivors and status != "survivor":
            dying = pool.totals[cells] * (1 - alive[rows, None])
            pension = dying[:, self.pension]
            if status == "deferred":
                pension = self._deferred_pensions(year, dying, sex, age)
                # Those who left at mid-year hold their pension at that day's level.
                more = (year.deferral_level(True) - year.opening.deferred) * year.awarded
                for late_cells, units in self._late[key]:
                    at = np.searchsorted(cells, late_cells)
                    np.add.at(pension, at, units * more * (1 - alive[rows[at], None]))
                pension /= year.award_level
            self._dead.append((sex, age, dying[:, HEADS], pension))
        living, dead = sums = kernel.survive(pool.totals, cells, alive, rows)
        flows["deaths"] += dead[HEADS]
        flows[status] += living[HEADS]
        if status == "deferred":
            return
        paid, lapsed = (sums[:, self.pension] * year.closing.pension).sum(axis=1)
        if (rule := fund.death_benefit) and status != "survivor":
            fixed = rule.pensioner_amount * year.closing.death_amount * dead[HEADS]
            self._pay_once("lump_sums", fixed + rule.times_pension * lapsed, False)
        if not fund.through_year:
            flows["benefits"] += paid
            return
        # The heads go beside the money, as pensions of 1, to give the time for which it is paid.
        paid, lapsed = np.array([paid, living[HEADS]]), np.array([lapsed, dead[HEADS]])
        at_start, at_mid, at_end = IN_ADVANCE * (paid + lapsed), 0 * paid, (1 - IN_ADVANCE) * paid
        for late_cells, pension in self._late[key]:
            survived = pension * alive[rows[np.searchsorted(cells, late_cells)], None]
            begun, survived = pension.sum(axis=0), survived.sum(axis=0)
            at_start = at_start - IN_ADVANCE * begun
            at_mid = at_mid + HALF_YEAR_IN_ADVANCE * (begun + survived) / 2
            at_end = at_end + (0.5 - HALF_YEAR_IN_ADVANCE - (1 - IN_ADVANCE)) * survived
        money, time = at_start + at_mid + at_end
        flows[AT_START] += at_start[0]
        flows[AT_END] += at_end[0]
        flows["benefits"] += money
        flows[YEARS_DRAWN] += time

    def _bereave(
        self, year: Year, sex: Integers, age: Integers, heads: Floats, pension: Floats
    ) -> None:
        """Give the year's dead their survivors, who are paid for the year, or for half of it."""
        rule = year.fund.survivors
        assert rule is not None
        probability = scheduled(rule.probability, age)[:, None] + np.zeros_like(heads)
        totals = np.concatenate([heads[:, None], rule.share * pension], axis=1)
        totals *= self._chance.share(heads, probability)[:, None]
        self._pool(("survivor", 0)).add(
            year.position, *partners(self._plan, year.fund, sex, age), totals
        )
        new = totals.sum(axis=0)
        paid = (new[self.pension] * year.closing.pension).sum(axis=0)
        self._flows["benefits"] += paid / 2 if year.fund.through_year else paid
        if year.fund.through_year:
            self._flows[YEARS_DRAWN] += new[HEADS] / 2
        self._flows["new_survivors"] += new[HEADS]
        self._flows["survivor"] += new[HEADS]
