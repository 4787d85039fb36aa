"""The value of each group's future benefits and pay, from the engine's own run on the basis."""

from dataclasses import dataclass, replace

import numpy as np

from bayespension.projection.cohorts.careers import NO_CLASS
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.eligibility import eligible_ages
from bayespension.projection.cohorts.groups import Groups
from bayespension.projection.cohorts.pools import Year
from bayespension.projection.cohorts.state import Awards, Members
from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.cohorts.tier_indices import TierIndices
from bayespension.projection.death_rates import Lives
from bayespension.projection.valuation.basis import Basis, Discount
from bayespension.projection.valuation.factors import YearValues, pool_values
from bayespension.spec import Floats


@dataclass(frozen=True)
class Careers:
    """By (group, variant of the interest), discounted to the basis's start."""

    benefits: Floats
    pay: Floats
    first_year_pay: Floats
    pools: list[YearValues]


def value_careers(
    plan: TierPlan,
    basis: Basis,
    lives: Lives,
    years_before: int = 0,
    pools: list[YearValues] | None = None,
) -> Careers:
    """The plan's amounts are in the money of `years_before` after the basis begins.

    `pools` are those of an earlier run on the same basis, to save working them out again.
    """
    discount = Discount.of(basis.interest, plan.timeline.opening.through_year)
    pay = np.zeros((2, len(plan.groups.opening.heads), basis.interest.shape[1]))
    years: list[Year] = []
    awards: list[Awards] = []
    tier = TierBlock(plan, basis.drivers, lives, Chance(None))
    _rebase(tier.indices, TierIndices(plan, basis.drivers), years_before)
    unemployment = basis.drivers.get("unemployment")
    for year, terms in enumerate(plan.terms):
        if pools and not len(terms.present):
            break
        employed = np.ones(1) - (0 if unemployment is None else unemployment[year].to_numpy())
        tier.begin(year)
        tier.earn(year, employed)
        paid = tier.actives.members.pay[terms.present, 0] * tier.indices.level["pay_growth"]
        pay[min(year, 1), terms.present] += paid * employed * discount.middle[year]
        met, awarded = tier.leavers(year)
        years.append(met)
        awards.append(awarded)
    pools, benefits = pools or pool_values(plan, years, discount), np.zeros_like(pay[0])
    for terms, values, awarded in zip(plan.terms, pools, awards, strict=False):
        if len(terms.present):
            groups = terms.present[terms.leavers.position]
            np.add.at(benefits, groups, values.of_awards(terms.leavers, awarded))
    return Careers(benefits, pay.sum(axis=0), pay[0], pools)


def _rebase(indices: TierIndices, scratch: TierIndices, years: int) -> None:
    """Start the indices where they will stand at 1 after this many years."""
    for year in range(years):
        scratch.advance_pay(year)
        scratch.advance_rights(year)
    indices.level.update({key: 1 / level for key, level in scratch.level.items()})


def from_entry(plan: TierPlan, years_before: int) -> Groups:
    """Each group as it joined, with no rights, in a timeline that begins this many years before."""
    table, opening = plan.groups.table, plan.groups.opening
    age, seniority = table["age"], table["seniority"]
    shapes = plan.census.pay_scales[0].past(table["sex"], age, seniority, years_before + 1)
    pay = opening.pay * shapes[seniority, np.arange(len(age))]
    eligible, early = eligible_ages(plan.timeline.opening.tier, age - seniority, 0 * age)
    earlier = {
        "age": age - years_before,
        "seniority": seniority - years_before,
        "first_year": years_before - seniority,
        "last_intake": years_before - seniority,
        "state": np.full(len(age), NO_CLASS),
        "eligible_0": eligible,
        "early_0": early,
    }
    nothing = Members(*(0 * each for each in opening))
    joining = nothing._replace(heads=opening.heads, pay=pay)
    return replace(plan.groups, table=table | earlier, opening=joining)
