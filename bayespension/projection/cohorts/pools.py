"""Those who are no longer active: the retired, the disabled, deferred members and survivors."""

import numpy as np

from bayespension.projection.cohorts import kernel
from bayespension.projection.cohorts.census import Census
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.kernel import (
    ACCOUNT,
    BEREAVEMENT,
    DEFERRAL,
    HEADS,
    PENSION,
    RETIREMENT,
)
from bayespension.projection.old_ages import with_multiple
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import OLDEST_AGE, Floats, scheduled

SURVIVORS = BEREAVEMENT + 1
KINDS = {
    "retired": RETIREMENT,
    "disabled": kernel.DISABILITY,
    "deferred": DEFERRAL,
    "survivor": SURVIVORS,
}


class Pools:
    """Totals by (pool, sex, cohort, total, path). A cohort keeps its place as it ages."""

    def __init__(
        self,
        timeline: Timeline,
        census: Census,
        youngest: int,
        first_retired: int,
        paths: int,
        chance: Chance,
    ) -> None:
        self._years, self._youngest, self._chance = len(timeline.years), youngest, chance
        self._ages = np.arange(youngest, OLDEST_AGE + 1)
        self._first_retired = first_retired - youngest
        self._by_sex = len(census.sexes) == 2
        table, funds = census.pensioners, timeline.versions
        self.in_use = {RETIREMENT, *(KINDS[kind] for kind in table["kind"].unique())}
        for pool, rule in (
            (kernel.DISABILITY, "disability"),
            (DEFERRAL, "withdrawal"),
            (SURVIVORS, "survivors"),
        ):
            if any(getattr(fund, rule) for fund in funds):
                self.in_use.add(pool)
        opening = np.zeros(
            (max(self.in_use) + 1, len(census.sexes), self._years + len(self._ages), 3)
        )
        place = (
            table["kind"].map(KINDS).to_numpy(int),
            table["sex"].to_numpy(),
            table["age"].to_numpy() - youngest + self._years,
        )
        np.add.at(opening[..., HEADS], place, table["count"])
        np.add.at(opening[..., PENSION], place, table["count"] * table["pension"])
        self.totals = np.zeros((*opening.shape, paths))
        self.totals[opening != 0] = opening[opening != 0, None]

    def offset(self, year: int) -> int:
        """What turns an age's position at the start of a year into its cohort's."""
        return self._years - year

    def by_age(self, pool: int, year: int) -> Floats:
        """A view (sex, age, total, path) of a pool at the start of a year."""
        view: Floats = self.totals[pool, :, self.offset(year) :][:, : len(self._ages)]
        return view

    def deferred_pensions(
        self, year: int, levels: Floats, per_pool_unit: Floats, conversion: Floats, awarded: Floats
    ) -> Floats:
        """What each deferred cohort would draw, (sex, age, path), in the pensioners' unit."""
        deferred = self.by_age(DEFERRAL, year)
        money = deferred[:, :, PENSION] * (awarded / per_pool_unit[DEFERRAL])
        money += deferred[:, :, ACCOUNT] * levels[ACCOUNT] * conversion
        pensions: Floats = money * per_pool_unit[RETIREMENT]
        return pensions

    def due_price(self, prices: Floats, fund: Fund) -> Floats:
        """Annuity prices (sex, age, path) at the age when a deferred pension will start."""
        age = (fund.withdrawal and fund.withdrawal.deferred_to) or OLDEST_AGE
        return prices[:, np.maximum(self._ages, age) - self._youngest]

    def start_deferred(self, year: int, age: int, pensions: Floats) -> None:
        due = slice(max(age - self._youngest, 0), None)
        deferred, retired = (
            self.by_age(DEFERRAL, year)[:, due],
            self.by_age(RETIREMENT, year)[:, due],
        )
        retired[:, :, HEADS] += deferred[:, :, HEADS]
        retired[:, :, PENSION] += pensions[:, due]
        deferred[:] = 0

    def advance(
        self,
        year: int,
        fund: Fund,
        survival: Floats,
        deaths: Floats,
        deferred_pensions: Floats | None,
    ) -> dict[int, Floats]:
        """Let every pool survive the year, and give each one's living (total, path) sums."""
        living, multiples = {}, fund.mortality_multiples
        usual = with_multiple(survival, multiples.retired)
        for pool in sorted(self.in_use):
            people = self.by_age(pool, year)
            chance = (
                with_multiple(survival, multiples.disabled) if pool == kernel.DISABILITY else usual
            )
            alive = self._chance.share(people[:, :, HEADS], chance)
            if fund.survivors and pool != SURVIVORS:
                dead = self.by_age(BEREAVEMENT, year)
                held = deferred_pensions if pool == DEFERRAL else people[:, :, PENSION]
                assert held is not None
                dead[:, :, HEADS] += people[:, :, HEADS] * (1 - alive)
                dead[:, :, PENSION] += held * (1 - alive) * (people[:, :, HEADS] > 0)
            if pool == DEFERRAL:
                people[:, :, ACCOUNT] *= alive
            first = self._first_retired if pool == RETIREMENT else 0
            living[pool] = kernel.advance_pool(
                self.totals[pool], self.offset(year), first, alive, deaths
            )
        return living

    def add_survivors(self, year: int, fund: Fund) -> Floats:
        """Give the year's dead their survivors, and return the new (total, path) sums."""
        rule, dead = fund.survivors, self.by_age(BEREAVEMENT, year)
        assert rule is not None
        probability = scheduled(rule.probability, self._ages)[:, None] + np.zeros_like(
            dead[:, :, HEADS]
        )
        bereaved = dead * self._chance.share(dead[:, :, HEADS], probability)[:, :, None]
        bereaved[:, :, PENSION] *= rule.share
        dead[:] = 0
        survivors = self.by_age(SURVIVORS, year)
        for sex, by_age in enumerate(bereaved):
            partner = 1 - sex if self._by_sex else sex
            gap = rule.age_gap if self._by_sex and sex == 0 else -rule.age_gap
            # A survivor must be able to live to the year's end within the ages followed.
            places = np.clip(np.arange(len(self._ages)) + gap, 0, len(self._ages) - 2)
            for place, totals in zip(places, by_age, strict=True):
                survivors[partner, place] += totals
        new: Floats = bereaved.sum(axis=(0, 1))
        return new
