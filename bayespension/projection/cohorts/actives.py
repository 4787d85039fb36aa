"""One tier's active members on one block of paths: they leave, are paid, and earn their rights."""

import numpy as np
import xarray as xr

from bayespension.projection.cohorts import awards, kernel
from bayespension.projection.cohorts.careers import Careers
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.exits import within_one
from bayespension.projection.cohorts.state import DEATH, Awards, Leaving, Levels, Members
from bayespension.projection.cohorts.terms import TierPlan, YearTerms
from bayespension.projection.cohorts.tier_indices import NO_LIMIT, TierIndices
from bayespension.projection.fitted_moves import FittedMoves
from bayespension.projection.rules.pay import PensionablePay
from bayespension.projection.timing import Flows
from bayespension.spec import Floats


class Actives:
    """Each year takes `begin`, any `admit`, the year's indices, and then `end`."""

    def __init__(self, plan: TierPlan, drivers: xr.Dataset, chance: Chance) -> None:
        self._plan, self._chance, self._paths = plan, chance, drivers.sizes["path"]
        self._careers = Careers(drivers, plan.census.sexes) if "career_salary" in drivers else None
        self._moves = FittedMoves(drivers) if "age_odds" in drivers else None
        self._starting_pay: dict[int, Floats] = {}
        self.extra_rate: tuple[str | None, Floats] | None = None
        """The members' contribution that follows the funded ratio, and what is added to it."""
        earning = [year.measures.earning for year in plan.terms]
        used = {
            right: getattr(plan.groups.opening, right).any()
            or any(getattr(each, rate).any() for each in earning)
            for right, rate in (
                ("account", "to_account"),
                ("accrued", "accrual_rate"),
                ("refundable", "to_refundable"),
            )
        }
        self.members = Members(
            *(
                self._on_every_path(totals if used.get(name, True) else totals[:0])
                for name, totals in plan.groups.opening._asdict().items()
            )
        )

    def _on_every_path(self, opening: Floats) -> Floats:
        totals = np.zeros((*opening.shape, self._paths))  # untouched until a group has people
        totals[opening != 0] = opening[opening != 0, None]
        return totals

    def begin(self, year: int, survival: Floats, conversion: Floats, levels: Levels) -> None:
        """Sets `heads`, those who will be left at the year's end, and `pay` by base, in units.

        It also sets `years_worked`, and `vacated`: those who go at once although others go later.
        """
        terms, members = self._plan.terms[year], self.members
        rows, strands = len(terms.leavers.cause), len(self._plan.strands)
        self._conversion = conversion.reshape(-1, self._paths)
        self._leaving = self.who_leaves(terms, survival)
        self._awards = Awards(
            np.zeros((rows, self._paths)),
            np.zeros((rows, strands, self._paths)),
            np.zeros((rows, strands, self._paths)),
            np.zeros((rows, self._paths)),
        )
        self._joined: tuple[Floats, Floats, Floats] | None = None
        before, self.vacated = self._heads(terms, mid_year=True), self._heads(terms, mid_year=False)
        left = awards.award(
            members, self._leaving, terms.opening, levels, self._conversion, False, self._awards
        )
        # As many again will leave by the year's end.
        to_go = before - self._heads(terms, mid_year=True)
        if self._careers:
            state = self._plan.groups.table["state"][terms.present]
            left *= self._careers.rises(year, terms.who.sex, terms.who.seniority, state)
        self.years_worked, self.pay = kernel.move_pay(members, terms.present, left, terms.pay_step)
        self.heads: Floats = np.maximum(self.years_worked - to_go, 0)

    def _heads(self, terms: YearTerms, mid_year: bool) -> Floats | float:
        """Under timing through the year: of the groups whose leavers go then, or of the others."""
        if not terms.closing:
            return 0.0
        groups = terms.present[(terms.on_opening_rights < 1) == mid_year]
        heads, ones = self.members.heads[:, None], np.ones((len(groups), 1, 1))
        total: Floats = kernel.weigh(heads, groups, ones)[0, 0]
        return total

    def entry_shares(self, year: int) -> Floats:
        """(kind of entrant, 1): of each sex's entrants who have that kind's seniority."""
        ages = self._plan.timeline.fund(year).entry_ages
        shares = np.array([[ages.get(age, 0.0)] for age in self._plan.groups.entry_age.tolist()])
        return np.asarray(shares / sum(ages.values()))

    def first_year_withdrawal(self, year: int) -> Floats:
        """By kind of entrant, and by path if it is fitted."""
        rule, ages = self._plan.timeline.fund(year).withdrawal, self._plan.groups.entry_age
        if rule and (move := rule.rates.fitted):
            assert self._moves is not None
            return self._moves.probability(move, ages, 0 * ages) * self._moves.by_seniority
        return self._plan.terms[year].first_year_withdrawal[:, None]

    def admit(self, year: int, entrants: Floats) -> None:
        """By (kind, path). They work the whole year, or with a seniority of 0 join at its `end`."""
        groups, version = self._plan.groups, int(self._plan.timeline.version[year])
        if version not in self._starting_pay:
            self._starting_pay[version] = self._plan.census.pay_scales[version].starting(
                groups.entry_sex, groups.entry_age, groups.entry_seniority
            )
        starting, working = self._starting_pay[version], entrants * groups.entry_seniority[:, None]
        kernel.admit(self.members, groups.entry_group[year], working, starting)
        self.heads += entrants.sum(axis=0)
        self.years_worked += working.sum(axis=0)
        self.pay += starting.T @ working
        self._joined = working, entrants - working, starting

    def earn(self, year: int, indices: TierIndices, employed: Floats) -> Flows:
        """Credit the year's rights, and give its contributions."""
        measures, levels = self._plan.terms[year].measures, indices.levels(year)
        limits = np.zeros((len(measures.limits), 3, self._paths))
        for place, (key, rule) in enumerate(measures.limits):
            if rule:
                limits[place] = stated_limits(rule)[:, None] * (indices.level[key] / levels.pay)
        self._earned_on = limits, levels, employed
        pay = kernel.earn(self.members, measures.earning, *self._earned_on)
        for place, (_, rule) in enumerate(measures.limits):
            if rule is None:
                pay[place] = self.pay[measures.earning.base[place]]
        paid = (measures.charged[:, None] * pay).sum(axis=0)
        if self.extra_rate and measures.of_members:
            name, extra = self.extra_rate
            measure, rate = measures.of_members.get(name or next(iter(measures.of_members)), (0, 0))
            paid += np.maximum(extra, -rate) * pay[measure]
        flows = {"contributions": paid}
        if self._plan.timeline.has_sponsor:
            flows["employer_contributions"] = (measures.charged_to_employer[:, None] * pay).sum(0)
        return {name: amounts * levels.pay * employed for name, amounts in flows.items()}

    def entrants(self, year: int) -> Members | None:
        """By kind, the year's entrants apart from their groups, once they have earned."""
        if self._joined is None:
            return None
        earning, groups = self._plan.terms[year].measures.earning, self._plan.groups.entry_group
        kinds = np.arange(len(groups[year]))
        alone = Members(*(np.zeros((len(kinds), *each.shape[1:])) for each in self.members))
        working, late, starting = self._joined
        kernel.admit(alone, kinds, working, starting)
        rates = earning.accrual_rate[np.searchsorted(earning.group, groups[year])]
        kernel.earn(alone, earning._replace(group=kinds, accrual_rate=rates), *self._earned_on)
        kernel.admit(alone, kinds, late, starting)
        return alone

    def end(self, year: int, levels: Levels) -> Awards:
        """The year's leavers, once those who go through the year have their closing rights."""
        terms = self._plan.terms[year]
        if terms.closing:
            left = awards.award(
                self.members,
                self._leaving,
                terms.closing,
                levels,
                self._conversion,
                True,
                self._awards,
            )
            kernel.move_pay(self.members, terms.present, left, np.ones_like(terms.pay_step))
            if self._joined:
                _, late, starting = self._joined
                kernel.admit(self.members, self._plan.groups.entry_group[year], late, starting)
        return self._awards

    def who_leaves(self, terms: YearTerms, survival: Floats) -> Leaving:
        who, heads = terms.who, self.members.heads
        exits, by_path = terms.possible_exits, np.empty((0, DEATH, self._paths))
        if terms.fitted or self._chance.whole:
            exits, by_path = terms.exits, np.repeat(terms.exits[:, :, None], self._paths, axis=2)
            for move, cause, rows in terms.fitted:
                assert self._moves is not None
                by_path[rows, cause] *= self._moves.probability(
                    move, who.age[rows], who.seniority[rows]
                )
            by_path = self._chance.shares(heads[terms.present], within_one(by_path))
        alive, rows = survival.reshape(-1, self._paths), terms.opening.conversion_row
        if self._chance.whole:
            staying = heads[terms.present] * (1 - by_path.sum(axis=1))
            alive, rows = self._chance.share(staying, alive[rows]), np.arange(len(rows))
        return Leaving(
            terms.present, exits, by_path, alive, rows, terms.on_opening_rights, terms.award_row
        )


def stated_limits(rule: PensionablePay) -> Floats:
    """The floor, the ceiling and the offset."""
    return np.array([rule.floor, NO_LIMIT if rule.ceiling is None else rule.ceiling, rule.offset])
