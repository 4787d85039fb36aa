"""What a tier's rules mean for each group in each year, worked out once for all paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespension.errors import InputError, note
from bayespension.projection.cohorts.accrual import FinalSalaryRates, PayMeasures, pay_measures
from bayespension.projection.cohorts.census import Census
from bayespension.projection.cohorts.eligibility import RetirementFactors, deferred_ages
from bayespension.projection.cohorts.exits import ExitRates, FittedExits, Standing, within_one
from bayespension.projection.cohorts.groups import Groups, averaged_years
from bayespension.projection.cohorts.state import DEATH, DEFERRAL, REFUND, RETIREMENT, Formula
from bayespension.projection.cohorts.strands import Strands
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import OLDEST_AGE, Floats, Integers


@dataclass(frozen=True)
class Leavers:
    """What each row of a year's `Awards` holds."""

    cause: Integers
    sex: Integers
    age: Integers
    """At the year's start."""
    deferral: Integers
    """Of those who defer: their column of `TierPlan.deferred_to`."""
    mid_year: Integers

    @cached_property
    def kinds(self) -> list[tuple[int, bool, Integers | slice]]:
        """Each cause and timing that occurs, with its rows: a slice where they are together."""
        found: list[tuple[int, bool, Integers | slice]] = []
        for cause, mid_year in sorted(
            {*zip(self.cause.tolist(), self.mid_year.tolist(), strict=True)}
        ):
            rows = np.flatnonzero((self.cause == cause) & (self.mid_year == mid_year))
            together = rows[-1] - rows[0] + 1 == len(rows)
            found.append(
                (cause, bool(mid_year), slice(rows[0], rows[-1] + 1) if together else rows)
            )
        return found


@dataclass(frozen=True)
class YearTerms:
    """Arrays are by the position of a group among those `present` at the year's start."""

    present: Integers
    who: Standing
    exits: Floats
    """(position, cause): the given probability, or the share of a fitted one that applies."""
    fitted: FittedExits
    on_opening_rights: Floats
    award_row: Integers
    leavers: Leavers
    opening: Formula
    closing: Formula | None
    """Where members leave through the year."""
    pay_step: Floats
    """(position, base): the move along the pay scale."""
    measures: PayMeasures
    first_year_withdrawal: Floats
    """(kind of entrant): the share who leave in the year of entry; 1 for a fitted rate."""

    @cached_property
    def possible_exits(self) -> Floats:
        """The given `exits`, where they add up to no more than 1."""
        return within_one(self.exits)


type PoolKey = tuple[str, int]
"""A status, and for the deferred their column of `TierPlan.deferred_to`."""


@dataclass(frozen=True)
class TierPlan:
    """All of one tier that is the same for every block of paths."""

    timeline: Timeline
    census: Census
    groups: Groups
    youngest: int
    youngest_survivor: int
    strands: Strands
    deferred_to: Integers
    """(version, deferral): the starting ages of each kind of deferred pension."""
    deferral_of: Integers
    """By the seniority at leaving."""
    terms: list[YearTerms]

    @cached_property
    def opening_pools(self) -> dict[PoolKey, tuple[Integers, Integers, Floats]]:
        """The sex, age and (row, total) totals of the pensioners' table."""
        table, found = self.census.pensioners, {}
        if len(table) and len(self.strands) > 1 and "share_before" not in table:
            note(
                f"{table['table'].iloc[0]}: has no column `share_before`, so all its pensioners' "
                "service counts as given before prorated_indexation.service_before."
            )
        if len(self.strands) == 1 and (table.get("share_before", table["count"][:0]) < 1).any():
            note(
                "fund.pensioners: `share_before` is not used where there is no prorated_indexation."
            )
        for status, rows in table.groupby("kind"):
            share = rows.get("share_before", rows["count"] * 0 + 1).fillna(1).to_numpy(float)
            heads = rows["count"].to_numpy(float)[:, None]
            pension = heads * rows[["pension"]].to_numpy(float) * self.strands.of_share(share)
            totals = np.hstack(
                [heads, pension, 0 * pension] if status == "deferred" else [heads, pension]
            )
            key = status, int(self.deferral_of[0]) * (status == "deferred")
            found[key] = rows["sex"].to_numpy(np.int64), rows["age"].to_numpy(np.int64), totals
        return found


def plan_tier(
    timeline: Timeline,
    census: Census,
    groups: Groups,
    youngest: int,
    on_scale: bool,
    youngest_survivor: int | None = None,
) -> TierPlan:
    """Without `on_scale` a salary model moves pay."""
    starts = np.array([deferred_ages(fund) for fund in timeline.versions])
    deferred_to, deferral_of = np.unique(starts, axis=1, return_inverse=True)
    plan = TierPlan(
        timeline,
        census,
        groups,
        youngest,
        youngest_survivor or youngest,
        Strands(timeline),
        deferred_to,
        deferral_of,
        [],
    )
    plan.terms.extend(_yearly_terms(plan, on_scale))
    return plan


def _yearly_terms(plan: TierPlan, on_scale: bool) -> Iterator[YearTerms]:
    timeline, groups, table = plan.timeline, plan.groups, plan.groups.table
    rates = [ExitRates(fund, plan.census.sexes) for fund in timeline.versions]
    first_year = [each.first_year_withdrawal(groups.entry_sex, groups.entry_age) for each in rates]
    formulas, gone = _Formulas(plan), np.zeros(len(table["sex"]), dtype=bool)
    for year, version in enumerate(timeline.version):
        fund = timeline.versions[version]
        present = np.flatnonzero((table["first_year"] <= year) & ~gone)
        who = Standing(
            table["sex"][present],
            table["age"][present] + year,
            table["seniority"][present] + year,
            table[f"eligible_{version}"][present],
            table[f"early_{version}"][present],
        )
        exits, fitted = rates[version].exits(who)
        given = exits.copy()
        for _, cause, rows in fitted:
            given[rows, cause] = 0
        certain = within_one(given).sum(axis=1) > 1 - 1e-12
        # Those who are sure to leave do so at once, whatever the timing.
        mid_year = (fund.through_year & ~certain).astype(np.int64)
        gone[present[certain & (table["last_intake"][present] <= year)]] = True
        working = np.flatnonzero(
            (table["first_year"] <= year + (year in groups.entry_group)) & ~gone
        )
        gone[present[who.age >= OLDEST_AGE]] = True
        award_row, leavers = _award_rows(plan, year, who, exits, mid_year)
        step = plan.census.pay_scales[version].step(who.sex, who.age, who.seniority)
        retiring = exits[:, RETIREMENT] > 0
        yield YearTerms(
            present=present,
            who=who,
            exits=exits,
            fitted=fitted,
            on_opening_rights=1 - mid_year / 2,
            award_row=award_row,
            leavers=leavers,
            opening=formulas.at(year, 0, present, who, retiring),
            closing=formulas.at(year, 1, present, who, retiring) if fund.through_year else None,
            pay_step=step if on_scale else np.ones_like(step),
            measures=pay_measures(timeline, year, working, table["seniority"][working] + year),
            first_year_withdrawal=first_year[version],
        )


def _award_rows(
    plan: TierPlan, year: int, who: Standing, exits: Floats, mid_year: Integers
) -> tuple[Integers, Leavers]:
    """Leavers share a row if they share a future."""
    position, cause = np.nonzero(np.column_stack([exits, np.ones(len(exits))]))
    has_future = (cause != REFUND) & ((cause != DEATH) | bool(plan.timeline.fund(year).survivors))
    deferral = plan.deferral_of[np.clip(who.seniority[position], 0, OLDEST_AGE)]
    keys = (
        cause,
        who.sex[position] * has_future,
        np.where(has_future, who.age[position], plan.youngest),
        deferral * (cause == DEFERRAL),
        mid_year[position],
    )
    sizes = [int(key.max(initial=0)) + 1 for key in keys]
    distinct, row = np.unique(np.ravel_multi_index(keys, sizes), return_inverse=True)
    rows = np.zeros((len(exits), DEATH + 1), np.int64)
    rows[position, cause] = row
    return rows, Leavers(*np.unravel_index(distinct, sizes))


class _Formulas:
    def __init__(self, plan: TierPlan) -> None:
        self._plan, timeline = plan, plan.timeline
        self._final_rates = FinalSalaryRates(timeline, plan.groups.table["seniority"])
        self._factors = [
            RetirementFactors(fund.tier, plan.census.sexes) for fund in timeline.versions
        ]

    def at(
        self, year: int, later: int, present: Integers, who: Standing, retiring: Integers
    ) -> Formula:
        """At the start of a year, or with `later` = 1 at its end."""
        plan, timeline = self._plan, self._plan.timeline
        fund, version, elapsed = timeline.fund(year), int(timeline.version[year]), year + later
        age, seniority = who.age + later, who.seniority + later
        factor = self._factors[version].at(who.sex, age, seniority, who.eligible)
        if (missing := np.flatnonzero(np.isnan(factor) & retiring)).size:
            raise InputError(
                f"fund.tiers.{next(iter(fund.tiers))}.early.factors: has no factor for age "
                f"{age[missing[0]]} and seniority {seniority[missing[0]]}, at which some retire. "
                "Add it, or narrow early.eligibility."
            )
        unearned = elapsed - timeline.earned_years(elapsed)
        years = fund.final_salary.years if fund.final_salary else 0
        averaged = np.clip(seniority, 1, max(years, 1))
        starts = plan.deferred_to[version, plan.deferral_of[np.clip(who.seniority, 0, OLDEST_AGE)]]
        counted = 1 - np.minimum(unearned, seniority) / np.maximum(seniority, 1)
        # Service that earns nothing adds no part to a pension, though it dilutes a blended rate.
        unshared = unearned * plan.strands.divides_pension
        disability, death = fund.disability, fund.death_benefit

        def row(at_age: Integers) -> Integers:
            ages = OLDEST_AGE + 1 - plan.youngest
            return who.sex * ages + np.minimum(at_age, OLDEST_AGE) - plan.youngest

        return Formula(
            final_salary_rate=self._final_rates.at(version, elapsed, present) / averaged,
            averaged_slots=(elapsed - 1 - np.arange(years)) % max(averaged_years(timeline), 1),
            retirement_factor=np.nan_to_num(factor),
            conversion_row=row(age),
            deferred_conversion_row=row(np.maximum(starts, age)),
            counted=counted,
            counted_heads=np.ones(len(age)) if fund.whole_people else counted,
            strand_shares=plan.strands.of_service(
                seniority - unshared, int(timeline.years[0]) + elapsed - unshared
            ),
            first_base=timeline.bases.index(fund.bases[0]),
            disability_share_of_pension=float(disability.share_of_pension if disability else 0),
            disability_share_of_pay=float(disability.share_of_pay if disability else 0),
            death_times_pay=float(death.times_pay if death else 0),
            death_times_refundable=float(death.times_refundable if death else 0),
            limits_pensions=fund.pension_limits is not None,
            pays_on_death=bool(death or fund.survivors),
        )
