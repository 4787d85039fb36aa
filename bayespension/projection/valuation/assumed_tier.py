"""One tier's years on a basis, laid out for `careers` and `pool_values`."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayespension.projection.cohorts.actives import Actives, stated_limits
from bayespension.projection.cohorts.careers import NO_CLASS
from bayespension.projection.cohorts.careers import Careers as SalaryModel
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.conversion import Conversion
from bayespension.projection.cohorts.eligibility import eligible_ages
from bayespension.projection.cohorts.pools import Year
from bayespension.projection.cohorts.state import Leaving
from bayespension.projection.cohorts.terms import TierPlan, YearTerms, plan_tier
from bayespension.projection.cohorts.tier_indices import (
    NO_LIMIT,
    PoolLevels,
    TierIndices,
    stated_amounts,
)
from bayespension.projection.death_rates import LifeTables
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.plan import BENEFITS
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Discount
from bayespension.projection.valuation.basis import EXPECTANCY_AGE, Basis, LongerLives
from bayespension.projection.valuation.careers import (
    MEASURE,
    MOMENT,
    ON_LIMITS,
    STEP,
    YEAR,
    Careers,
    Records,
)
from bayespension.projection.valuation.pool_values import LeaverValues, YearValues, pool_values
from bayespension.projection.valuation.totals import Totals
from bayespension.spec import AGES, Floats, Integers, always

_TERMS_OF_SERVICE = ("accrual_rate", "most_seniority", "most_share_of_pay")
"""What a reform changes for future service alone."""


class AssumedTier:
    """Under entry age its years begin `past` years before the start, and each group's at entry."""

    def __init__(self, projected: TierPlan, timeline: Timeline, basis: Basis) -> None:
        """`timeline` has the tier's rules on the basis, for the basis's years."""
        self.method, self.totals = basis.settings.method, Totals(projected.timeline)
        seniority = projected.groups.table["seniority"]
        self.past = int(seniority.max(initial=0)) if self.method == "entry_age" else 0
        self._basis, self._whole = basis, basis.from_earlier(self.past)
        modelled = "state_share" in basis.drivers
        self._salary_model = (
            SalaryModel(basis.drivers, projected.census.sexes) if modelled else None
        )
        self.plan = self._planned(projected, timeline)
        self.discount = Discount.of(self._whole.interest, timeline.opening.through_year)
        self._tables = LifeTables(
            self.plan.timeline.versions,
            self._whole.years,
            projected.census.sexes,
            self._whole.drivers,
        )
        self.indices = list(self._index_levels(timeline))
        """Every level by its key, as each year begins and as the last ends."""
        self.levels = np.array(
            [[each.get(key, np.ones(1))[0] for key in self.totals.keys] for each in self.indices]
        )
        """The same by (year, total)."""
        terms = self.plan.terms
        group = np.concatenate([each.present for each in terms])
        self._order = np.argsort(group, kind="stable")
        ends = np.searchsorted(group[self._order], np.arange(len(seniority) + 1))
        self.first_step, self.last_step = ends[:-1], ends[1:]
        """Of each group; the last is one beyond."""

    def _planned(self, projected: TierPlan, timeline: Timeline) -> TierPlan:
        table, census, past = dict(projected.groups.table), projected.census, self.past
        backdated, youngest = timeline.backdated_in(0), projected.youngest
        timeline = replace(timeline, years=self._whole.years)
        if self.method == "entry_age":
            if (timeline.earlier or backdated) and past:
                versions = (_as_earned(timeline, backdated), *timeline.versions)
                changes = (int(self._basis.years[0]), *timeline.changes)
                timeline = replace(timeline, versions=versions, changes=changes, earlier=None)
                census = replace(
                    census,
                    pay_scales=[census.pay_scales[0], *census.pay_scales],
                    coefficients=[census.coefficients[0], *census.coefficients],
                )
            entry_age, seniority = table["age"] - table["seniority"], table["seniority"]
            for version, fund in enumerate(timeline.versions):
                ages = eligible_ages(fund.tier, entry_age, 0 * entry_age)
                table[f"eligible_{version}"], table[f"early_{version}"] = ages
            table["age"], table["seniority"] = table["age"] - past, seniority - past
            table["first_year"], table["last_intake"] = (
                past - seniority,
                table["last_intake"] + past,
            )
            youngest = int(entry_age.min(initial=youngest))
        groups = replace(projected.groups, table=table, entry_group={})
        youngest = min(youngest, EXPECTANCY_AGE)
        return plan_tier(
            timeline, census, groups, youngest, not self._salary_model, projected.youngest
        )

    def _index_levels(self, timeline: Timeline) -> Iterator[dict[str, Floats]]:
        """They stand at 1 at the start, from where the future ones go on as the projection's do."""

        def run(timeline: Timeline, basis: Basis, years: int) -> list[dict[str, Floats]]:
            indices = TierIndices(timeline, self.plan.strands, basis.drivers)
            levels = [dict(indices.level)]
            for year in range(years):
                indices.advance_pay(year)
                indices.advance_rights(year)
                levels.append(dict(indices.level))
            return levels

        *earlier, now = run(self.plan.timeline, self._whole, self.past)
        yield from ({key: each.get(key, 1) / now[key] for key in now} for each in earlier)
        yield from run(timeline, self._basis, len(timeline.years))

    def lowered(self, key: str, strand: int, until: int, factor: float) -> "AssumedTier":
        """With one level × `factor` before `until`: a higher rise, and the same later values."""
        other, factors = copy(self), np.ones_like(self.indices[until][key])
        factors[strand] = factor
        earlier = [each | {key: each.get(key, 1) * factors} for each in self.indices[:until]]
        other.indices, other.levels = earlier + self.indices[until:], self.levels.copy()
        other.levels[:until, [each == key for each in self.totals.keys]] *= factor
        return other

    @cached_property
    def in_service(self) -> Floats:
        """By year, 1 until the last in which the tier earns anything: a frozen plan has no cost."""
        years, earning = self.plan.timeline.years, []
        for year, terms in enumerate(self.plan.terms):
            fund = self.plan.timeline.fund(year)
            rules = (getattr(fund, key) for key in BENEFITS[1:] if fund.tier.earns(key))
            accrues = any(rule and rule.accrual_rate.at(years[year], AGES).any() for rule in rules)
            earning.append(accrues or terms.measures.earning.to_account.any())
        return np.maximum.accumulate(np.array(earning[::-1], float))[::-1]

    def pool_levels(self, year: int) -> PoolLevels:
        return PoolLevels.of(defaultdict(lambda: np.ones(1), self.indices[year]))

    def lives(self, death_factors: Floats | None = None) -> LongerLives:
        factors = np.ones(len(self._tables.sexes)) if death_factors is None else death_factors
        return LongerLives(self._tables, self._whole.drivers, self.plan.youngest, factors)

    @cached_property
    def _coefficients(self) -> list[Floats]:
        """Longer lives leave them alone."""
        conversion = Conversion(self.plan, self.lives(), 1)
        return list(map(conversion.coefficients, range(len(self.plan.terms))))

    def _years(self, lives: LongerLives, years: range) -> list[Year]:
        fund = self.plan.timeline.fund
        return [
            Year(
                year,
                fund(year),
                partial(lives.survival, year, fund(year)),
                self._coefficients[year],
                np.ones(1),
                self.pool_levels(year),
                self.pool_levels(year + 1),
            )
            for year in years
        ]

    def laid_out_again(
        self, lives: LongerLives, careers: Careers, pools: list[YearValues], years: range
    ) -> tuple[Careers, list[YearValues]]:
        """For valuing in these `years`, from the layout of a tier with the same later levels."""
        plan, since, until = self.plan, years.start, years.stop
        again = pool_values(plan, self._years(lives, years), self.discount, pools[until])
        leavers = map(YearValues.of_leavers, again, plan.terms[since:])
        row = self._order - sum(len(each.present) for each in plan.terms[:since])
        changed: dict[str, Any] = {"levels": self.levels}
        for name, by_year in zip(LeaverValues._fields, zip(*leavers, strict=True), strict=True):
            values, changed[name] = np.concatenate(by_year), getattr(careers, name).copy()
            steps = (row >= 0) & (row < len(values))
            changed[name][steps] = values[row[steps]]
        return careers._replace(**changed), pools[:since] + again + pools[until:]

    def laid_out(self, lives: LongerLives) -> tuple[Careers, list[YearValues]]:
        plan, years = self.plan, self._years(lives, range(len(self.plan.terms)))
        pools = pool_values(plan, years, self.discount)
        actives = Actives(plan, self._whole.drivers, Chance(None))
        by_year = [
            (
                _steps(met.position, terms),
                *_moments(met, terms),
                _leaving(actives.who_leaves(terms, met.survival("employee"))),
                self._pay_step(met.position, terms),
                *values.of_leavers(terms),
            )
            for met, terms, values in zip(years, plan.terms, pools, strict=True)
            if len(terms.present) or not met.position
        ]
        by_step = (np.concatenate(each)[self._order] for each in zip(*by_year, strict=True))
        careers = Careers(
            self.totals.slots,
            plan.strands.divides_pension,
            *self._rules(),
            self.levels,
            self.discount.middle,
            *by_step,
        )
        return careers, pools

    def _pay_step(self, year: int, terms: YearTerms) -> Floats:
        if self._salary_model is None:
            return terms.pay_step
        state: Integers = self.plan.groups.table["state"][terms.present]
        state = np.where(year >= self.past, state, NO_CLASS)
        rises = self._salary_model.rises(
            max(year - self.past, 0), terms.who.sex, terms.who.seniority, state
        )
        return terms.pay_step * rises

    def _rules(self) -> tuple[Records, Records]:
        plan, drivers = self.plan, self._whole.drivers
        years = np.zeros(len(plan.terms), YEAR)
        most = max(len(terms.measures.limits) for terms in plan.terms)
        measures = np.zeros((len(years), most), MEASURE)
        years["employed"] = 1 - (drivers["unemployment"][:, 0] if "unemployment" in drivers else 0)
        for year, (rules, terms) in enumerate(zip(years, plan.terms, strict=True)):
            fund, formula, earning = plan.timeline.fund(year), terms.opening, terms.measures.earning
            rules["minimum_pension"], rules["maximum_pension"], rules["death_amount"] = (
                stated_amounts(fund)
            )
            for name in YEAR.names or ():
                if source := next(
                    (each for each in (formula, earning) if name in each._fields), None
                ):
                    rules[name] = getattr(source, name)
            rules["averaged_years"], rules["measures"] = (
                len(formula.averaged_slots),
                len(earning.base),
            )
            for place, (key, limits) in enumerate(terms.measures.limits):
                measures[year, place] = (
                    earning.base[place],
                    self.totals.keys.index(key) if limits else len(self.totals.keys) + ON_LIMITS,
                    *(stated_limits(limits) if limits else (0, NO_LIMIT, 0)),
                    earning.to_account[place],
                    earning.to_refundable[place],
                )
        return years, measures


def _steps(year: int, terms: YearTerms) -> Records:
    steps, earning = np.zeros(len(terms.present), STEP), terms.measures.earning
    steps["year"], steps["seniority"] = year, terms.who.seniority
    steps["on_opening_rights"] = terms.on_opening_rights
    steps["accrual_rate"][np.searchsorted(terms.present, earning.group)] = earning.accrual_rate
    return steps


def _moments(met: Year, terms: YearTerms) -> tuple[Records, Floats]:
    """With the shares of the strands."""
    moments, coefficients = np.zeros((len(terms.present), 2), MOMENT), met.conversion.ravel()
    formulas = terms.opening, terms.closing or terms.opening
    for later, (own, formula) in enumerate(zip(moments.T, formulas, strict=True)):
        averaged = np.clip(terms.who.seniority + later, 1, max(len(formula.averaged_slots), 1))
        own["final_salary_rate"] = formula.final_salary_rate * averaged
        own["retirement_factor"] = formula.retirement_factor
        own["conversion"] = coefficients[formula.conversion_row]
        own["deferred_conversion"] = coefficients[formula.deferred_conversion_row]
    return moments, np.stack([each.strand_shares for each in formulas], axis=1)


def _leaving(leaving: Leaving) -> Floats:
    exits = leaving.exits_by_path[..., 0] if len(leaving.exits_by_path) else leaving.exits
    dying = 1 - leaving.survival[leaving.survival_row, 0]
    return np.column_stack([exits, np.maximum(1 - exits.sum(axis=1), 0) * dying])


def _as_earned(timeline: Timeline, backdated: Fund | None) -> Fund:
    """The opening rules, with the terms on which past service earned its rights."""
    fund, earlier = timeline.opening, timeline.earlier or timeline.opening
    given_under = dict.fromkeys(BENEFITS, earlier) | {"final_salary": backdated or earlier}
    earning = tuple(
        key for key, rules in given_under.items() if getattr(rules, key) and rules.tier.earns(key)
    )
    (name,) = fund.tiers
    changes: dict[str, Any] = {"tiers": {name: fund.tier.model_copy(update={"benefits": earning})}}
    for key in BENEFITS[1:]:
        if (rule := getattr(fund, key)) and (before := getattr(given_under[key], key)):
            terms = {term: each for term, each in before if term in _TERMS_OF_SERVICE}
            changes[key] = rule.model_copy(update=terms)
    changes["contributions"] = {
        name: rule.model_copy(
            update={key: getattr(before, key) for key in ("rate", "credited", "refundable")}
        )
        if (before := earlier.contributions.get(name))
        else rule.model_copy(update={"rate": always(0.0)})
        for name, rule in fund.contributions.items()
    }
    return fund.model_copy(update=changes)
