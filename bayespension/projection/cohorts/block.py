"""One block of paths of the cohort engine, advanced a year at a time.

At a year's start, members retire or otherwise leave. Through it, people of exact age x die at the
rate for x. At its end, entrants join, the living members contribute on the year's pay, and the
living pensioners are paid, after the year's indexation.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespension.projection.cohorts import balancing, kernel
from bayespension.projection.cohorts.careers import Careers
from bayespension.projection.cohorts.census import Census
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.groups import Groups
from bayespension.projection.cohorts.kernel import (
    ACCOUNT,
    DEFERRAL,
    HEADS,
    PAY,
    PENSION,
    RETIREMENT,
)
from bayespension.projection.cohorts.pools import SURVIVORS, Pools
from bayespension.projection.cohorts.terms import YearTerms
from bayespension.projection.fitted_moves import FittedMoves
from bayespension.projection.indices import Indices, by_year_and_path
from bayespension.projection.intake import Intake
from bayespension.projection.ledger import Flows
from bayespension.projection.old_ages import (
    Survival,
    annuity_prices,
    conversion_coefficients,
    with_multiple,
)
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES, WHOLE_FUND
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import OLDEST_AGE, Floats, Integers

_RIGHTS = ("notional_account.rate", "earnings_related.revaluation", "withdrawal.refund_interest")
_POOLS = ("indexation", "indexation", "withdrawal.revaluation")


@dataclass(frozen=True)
class Plan:
    """All that is the same for every block."""

    timeline: Timeline
    census: Census
    groups: Groups
    terms: list[YearTerms]
    survival: Survival
    youngest: int
    first_retired: int


def sexes_of(drivers: xr.Dataset, name: str) -> list[str]:
    return [str(sex) for sex in drivers[f"{name}_sex"].to_numpy()]


def _by_sex(drivers: xr.Dataset, name: str, sexes: list[str]) -> Floats:
    """A driver for the fund's sexes in order; zero for a sex that it lacks."""
    if sexes_of(drivers, name) != sexes:
        drivers = drivers[[name]].reindex({f"{name}_sex": sexes}, fill_value=0.0)
    return by_year_and_path(drivers, name)


class CohortBlock:
    def __init__(self, plan: Plan, drivers: xr.Dataset, fund_value: Floats) -> None:
        timeline, sexes, opening = plan.timeline, plan.census.sexes, plan.groups.opening
        self._plan, self._fund_value, self._paths = plan, fund_value, drivers.sizes["path"]
        whole = timeline.opening.whole_people
        self._chance = Chance(np.random.default_rng(drivers.attrs["stream"]) if whole else None)
        self._indices = Indices(timeline, drivers)
        self._death_rates = _by_sex(drivers, "death_rate", sexes)
        priced_on = "pricing_rate" if "pricing_rate" in drivers else "death_rate"
        self._pricing_rates = (
            _by_sex(drivers, priced_on, sexes) if "pricing_rate" in drivers else None
        )
        # A unisex price is the mean of both sexes', whoever happens to be in the fund.
        unisex = any(
            each.notional_account and each.notional_account.unisex for each in timeline.versions
        )
        lacks_a_sex = unisex and len(sexes) < len(sexes_of(drivers, priced_on))
        self._both_sexes = by_year_and_path(drivers, priced_on) if lacks_a_sex else None
        self._whole_fund = {
            name: by_year_and_path(drivers, name) for name in WHOLE_FUND if name in drivers
        }
        self._careers = Careers(drivers, sexes) if "career_salary" in drivers else None
        self._moves = FittedMoves(drivers) if "age_odds" in drivers else None
        self._intake = Intake(
            timeline,
            _by_sex(drivers, "entrants", sexes) if "entrants" in drivers else None,
            np.bincount(plan.groups.table["sex"], opening[:, HEADS], len(sexes)),
        )
        self._totals = np.zeros((*opening.shape, self._paths))
        self._totals[opening != 0] = opening[opening != 0, None]
        self._pools = Pools(
            timeline, plan.census, plan.youngest, plan.first_retired, self._paths, self._chance
        )
        self._slots = np.arange(PAY + len(timeline.bases), opening.shape[1])
        earned = np.sum([year.earned.sum(axis=(0, 2)) for year in plan.terms], axis=0)
        held = np.flatnonzero(earned + opening[:, ACCOUNT:PAY].sum(axis=0)) + ACCOUNT
        self._carried = np.concatenate([held, self._slots])
        self._employed = np.ones((len(timeline.years) + 1, self._paths))
        self._with_unemployment = "unemployment" in drivers
        if self._with_unemployment:
            self._employed[0] -= drivers["opening_unemployment"].to_numpy()
            self._employed[1:] -= by_year_and_path(drivers, "unemployment")
        self._last = {
            "actives": opening[:, HEADS].sum() * self._employed[0],
            "payroll": opening[:, PAY].sum() * self._employed[0],
        }
        self._balance = np.ones(self._paths)
        self._tabled: dict[int, Floats] = {}

    def advance(self, year: int) -> Flows:
        plan, level = self._plan, self._indices.level
        fund, terms = plan.timeline.fund(year), plan.terms[year]
        survival = plan.survival(self._death_rates[year])
        pricing = (
            survival if self._pricing_rates is None else plan.survival(self._pricing_rates[year])
        )
        awarded = self._restorable(fund)
        flows, slowing = self._balance_step(year, fund, pricing)
        conversion = self._conversion(year, fund, pricing)
        active, tallies, living, new_survivors = self._move_people(
            year, fund, survival, conversion, awarded
        )
        entrants, first_year_leavers = self._admit(year, fund, active)

        employed = self._employed[year + 1]
        self._indices.advance("pay_growth", year)
        pay = active[PAY:] * (level["pay_growth"] * employed)
        flows |= {"actives": active[HEADS] * employed, "payroll": pay[0]}
        flows |= self._record_growth(year, flows)
        self._indices.advance("indexation", year, slowing)
        notional = self._indices.advance(_RIGHTS[0], year, slowing)
        for key in (*_RIGHTS[1:], _POOLS[DEFERRAL]):
            self._indices.advance(key, year)
        self._credit(year, fund, employed)

        paid = sum(totals for pool, totals in living.items() if pool != DEFERRAL) + new_survivors
        flows |= {
            "contributions": (terms.charged[:, None] * pay).sum(axis=0),
            "benefits": paid[PENSION] * level["indexation"] + tallies[kernel.REFUNDS],
            "pensioners": paid[HEADS],
            "entrants": entrants,
            "retirements": tallies[RETIREMENT],
            "first_pensions": tallies[kernel.FIRST_PENSIONS],
            "deaths": tallies[kernel.DEATHS],
        }
        if notional is not None:
            flows["notional_rate"] = notional - 1
            # Balancing cuts what members are credited, not what a buffer fund earns.
            flows["returns"] = notional / (1 if slowing is None else slowing) - 1
        if self._with_unemployment:
            flows["unemployed"] = active[HEADS] - flows["actives"]
        if DEFERRAL in living:
            flows["deferred"], flows["refunds"] = living[DEFERRAL][HEADS], tallies[kernel.REFUNDS]
            flows["refunded"] = tallies[kernel.REFUND] + first_year_leavers
        if kernel.DISABILITY in living:
            flows["disabled"] = living[kernel.DISABILITY][HEADS]
        if SURVIVORS in living:
            flows["new_survivors"] = new_survivors[HEADS]
            flows["survivors"] = living[SURVIVORS][HEADS] + new_survivors[HEADS]
        self._last = flows
        return flows

    def population(self, year: int) -> Floats:
        """The first path's heads (members or others, sex, age) at the start of a year."""
        others = sum(self._pools.by_age(pool, year)[:, :, HEADS, 0] for pool in self._pools.in_use)
        heads, table = np.stack([np.zeros_like(others), others]), self._plan.groups.table
        age = np.clip(table["age"] + year - self._plan.youngest, 0, heads.shape[2] - 1)
        np.add.at(heads[0], (table["sex"], age), self._totals[:, HEADS, 0])
        return heads

    def _move_people(
        self, year: int, fund: Fund, survival: Floats, conversion: Floats, awarded: Floats
    ) -> tuple[Floats, Floats, dict[int, Floats], Floats]:
        plan, pools, level = self._plan, self._pools, self._indices.level
        terms = plan.terms[year]
        levels = np.array([np.ones(self._paths), *(level[key] for key in (*_RIGHTS, "pay_growth"))])
        per_pool_unit = 1 / np.array([level[key] for key in _POOLS])
        exits, by_path = self._exits(terms)
        alive = with_multiple(survival, fund.mortality_multiples.active).reshape(-1, self._paths)
        rows = terms.sex * survival.shape[1] + terms.age - plan.youngest
        if self._chance.whole:
            staying = self._totals[terms.present, HEADS] * (1 - by_path.sum(axis=1))
            alive, rows = self._chance.share(staying, alive[rows]), np.arange(len(rows))
        rises = np.empty((0, self._paths))
        if self._careers:
            state = plan.groups.table["state"][terms.present]
            rises = self._careers.rises(year, terms.sex, terms.seniority, state)
        active, tallies = kernel.advance_members(
            self._totals,
            pools.totals,
            terms.present,
            terms.sex,
            terms.age - plan.youngest,
            pools.offset(year),
            exits,
            by_path,
            terms.weights,
            self._averaged_slots(year),
            levels,
            per_pool_unit,
            conversion,
            awarded,
            alive,
            rows,
            fund.survivors is not None,
            self._carried,
            terms.pay_step,
            rises,
        )
        deferred = None
        if DEFERRAL in pools.in_use:
            deferred = pools.deferred_pensions(year, levels, per_pool_unit, conversion, awarded)
            if fund.withdrawal and fund.withdrawal.deferred_to:
                pools.start_deferred(year, fund.withdrawal.deferred_to, deferred)
        living = pools.advance(year, fund, survival, tallies[kernel.DEATHS], deferred)
        new_survivors = (
            pools.add_survivors(year, fund) if fund.survivors else 0 * living[RETIREMENT]
        )
        return active, tallies, living, new_survivors

    def _averaged_slots(self, year: int) -> Integers:
        """The columns of past pay that this year's final salary averages."""
        rule = self._plan.timeline.fund(year).final_salary
        return self._slots.take(year - 1 - np.arange(rule.years if rule else 0), mode="wrap")

    def _exits(self, terms: YearTerms) -> tuple[Floats, Floats]:
        """The shares that leave by (group, cause), and by path too where they differ by path."""
        if not (terms.fitted or self._chance.whole):
            return _within_one(terms.exits), np.empty((0, kernel.CAUSES, self._paths))
        by_path = np.repeat(terms.exits[:, :, None], self._paths, axis=2)
        for move, cause, rows in terms.fitted:
            assert self._moves is not None
            by_path[rows, cause] *= self._moves.probability(
                move, terms.age[rows], terms.seniority[rows]
            )
        return terms.exits, self._chance.shares(
            self._totals[terms.present, HEADS], _within_one(by_path)
        )

    def _conversion(self, year: int, fund: Fund, survival: Floats) -> Floats:
        plan, account = self._plan, fund.notional_account
        if account and account.annuity:
            everyone = fund.disability or fund.survivors
            first = 0 if everyone else plan.first_retired - plan.youngest
            oldest = max([*plan.terms[year].age, plan.first_retired])
            last = None if DEFERRAL in self._pools.in_use else oldest - plan.youngest + 1
            sexes = len(survival)
            if account.unisex and self._both_sexes is not None:
                survival = plan.survival(self._both_sexes[year])
            retired = with_multiple(survival, fund.mortality_multiples.retired)
            return conversion_coefficients(retired, account.annuity, slice(first, last))[:sexes]
        version = int(plan.timeline.version[year])
        if version not in self._tabled:
            table = plan.census.coefficients[version]
            self._tabled[version] = np.zeros_like(survival) + (
                0 if table is None else table[plan.youngest :, None]
            )
        return self._tabled[version]

    def _admit(self, year: int, fund: Fund, active: Floats) -> tuple[Floats, Floats]:
        """Those who join in the year, and those of them who withdraw in it."""
        groups, nobody = self._plan.groups, np.zeros(self._paths)
        if year >= len(groups.entry_group) or not fund.entry_ages:
            self._intake.entrants(year, active[HEADS])
            return nobody, nobody
        shares = np.array([[fund.entry_ages.get(age, 0.0)] for age in groups.entry_age.tolist()])
        shares /= sum(fund.entry_ages.values())
        leaving = self._first_year_withdrawal(year, fund)
        of_sex = np.eye(len(self._plan.census.sexes))[:, groups.entry_sex]
        by_sex = self._intake.entrants(year, active[HEADS], 1 - of_sex @ (shares * leaving))
        entrants = self._chance.spread(shares * by_sex[groups.entry_sex])
        leavers = entrants * (self._chance.share(entrants, leaving) if leaving.any() else 0)
        scale = self._plan.census.pay_scales[self._plan.timeline.version[year]]
        pay = scale.at(groups.entry_sex, groups.entry_age, np.ones_like(groups.entry_age))
        kernel.admit(self._totals, groups.entry_group[year], entrants - leavers, pay, active)
        return entrants.sum(axis=0), leavers.sum(axis=0)

    def _first_year_withdrawal(self, year: int, fund: Fund) -> Floats:
        """By kind of entrant, and by path if it is fitted."""
        leaving, ages = (
            self._plan.terms[year].first_year_withdrawal[:, None],
            self._plan.groups.entry_age,
        )
        if fund.withdrawal and (move := fund.withdrawal.rates.fitted):
            assert self._moves is not None
            leaving = self._moves.probability(move, ages, 0 * ages) * self._moves.by_seniority
        return leaving

    def _record_growth(self, year: int, flows: Flows) -> Flows:
        """Set the indices that follow the membership, and give those that a rule uses.

        Growth from nothing counts as none.
        """
        rates = self._indices.rates
        actives, payroll = (
            np.divide(
                flows[name],
                before,
                out=np.ones(self._paths),
                where=(before > 0) & (flows[name] > 0),
            )
            for name, before in ((name, self._last[name]) for name in ("actives", "payroll"))
        )
        rates["gdp"][year] = (1 + rates["wages"][year]) * actives - 1
        rates["wage_bill"][year] = payroll - 1
        for index in MEMBERSHIP_INDICES:
            if (given := self._whole_fund.get(f"{index}_growth")) is not None:
                rates[index][year] = given[year]
        return {
            f"{index}_growth": rates[index][year]
            for index in self._plan.timeline.membership_indices
        }

    def _credit(self, year: int, fund: Fund, employed: Floats) -> None:
        terms, level, timeline = self._plan.terms[year], self._indices.level, self._plan.timeline
        pay_to_right = level["pay_growth"] * employed / np.array([level[key] for key in _RIGHTS])
        pay_to_right[0] *= self._restorable(fund)
        slot, base = -1, 0
        if len(self._slots):
            rule = next(each.final_salary for each in timeline.versions if each.final_salary)
            slot, base = int(self._slots[year % len(self._slots)]), timeline.bases.index(rule.base)
        kernel.credit(
            self._totals,
            terms.credited,
            terms.earned,
            pay_to_right,
            slot,
            base,
            level["pay_growth"],
        )

    def _restorable(self, fund: Fund) -> Floats:
        """New credits and awards begin at the cut level, or catching up would overpay them."""
        catching_up = fund.balancing and fund.balancing.catch_up
        return self._balance if catching_up else np.ones(self._paths)

    def _balance_step(self, year: int, fund: Fund, survival: Floats) -> tuple[Flows, Floats | None]:
        """The balance index to report, and the factor by which it slows this year's indices."""
        given = self._whole_fund.get("balance_index")
        if given is None and not any(each.balancing for each in self._plan.timeline.versions):
            return {}, None
        before, rule = self._balance, fund.balancing
        if given is not None:
            self._balance = given[year]
        elif rule and year:
            contributions, value = self._last["contributions"], self._fund_value
            if rule.ratio == "liquidity":
                ratio = balancing.liquidity_ratio(contributions, value, self._last["benefits"])
            else:
                prices = annuity_prices(
                    with_multiple(survival, fund.mortality_multiples.retired), rule.interest
                )
                ratio = balancing.solvency_ratio(
                    contributions, value, *self._liability(year, prices)
                )
            self._balance = balancing.next_index(before, ratio, rule)
        return {"balance_index": self._balance}, self._balance / before

    def _liability(self, year: int, prices: Floats) -> tuple[Floats, Floats]:
        """Accounts and pensions at the start of a year, and the turnover duration."""
        plan, level, terms = self._plan, self._indices.level, self._plan.terms[year]
        totals = self._totals[terms.present]
        eligible = plan.groups.table[f"eligible_{plan.timeline.version[year]}"][terms.present]
        starting = np.clip(eligible, terms.age, OLDEST_AGE) - plan.youngest
        averaged = self._averaged_slots(year)
        defined = totals[:, PENSION] * level[_RIGHTS[1]]
        defined += terms.weights[:, kernel.FINAL_RATE, None] * totals[:, averaged].sum(axis=1)
        awarded = self._restorable(plan.timeline.fund(year))
        defined *= awarded
        liability = (
            totals[:, ACCOUNT] * level[_RIGHTS[0]] + defined * prices[terms.sex, starting]
        ).sum(axis=0)
        pensions = (
            sum(
                self._pools.by_age(pool, year)[:, :, PENSION]
                for pool in self._pools.in_use - {DEFERRAL}
            )
            * level["indexation"]
        )
        if DEFERRAL in self._pools.in_use:
            deferred = self._pools.by_age(DEFERRAL, year)
            due = self._pools.due_price(prices, plan.timeline.fund(year))
            owed = (
                deferred[:, :, ACCOUNT] * level[_RIGHTS[0]]
                + deferred[:, :, PENSION] * level[_POOLS[DEFERRAL]] * due * awarded
            )
            liability += owed.sum(axis=(0, 1))
        ages = np.arange(plan.youngest, OLDEST_AGE + 1, dtype=float)
        paying = (totals[:, PAY : PAY + len(terms.charged)] * terms.charged[:, None]).sum(axis=1)
        duration = balancing.mean_age(ages, pensions.sum(axis=0)) - balancing.mean_age(
            terms.age.astype(float), paying
        )
        return liability + (pensions * prices).sum(axis=(0, 1)), duration


def _within_one(exits: Floats) -> Floats:
    """Retirement comes first; the other causes share what it leaves, if they would exceed it."""
    others = exits[:, 1:].sum(axis=1, keepdims=True)
    room = np.minimum((1 - exits[:, :1]) / np.maximum(others, 1e-300), 1)
    return np.concatenate([exits[:, :1], exits[:, 1:] * room], axis=1)
