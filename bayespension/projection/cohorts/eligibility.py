"""When members may retire, and the factor that retiring early or late puts on a defined benefit."""

from collections.abc import Sequence

import numpy as np

from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.retirement import Concession, Eligibility, Factors
from bayespension.projection.rules.tiers import Tier
from bayespension.readers.steps import Steps
from bayespension.spec import AGES, OLDEST_AGE, Floats, Integers

NEVER = OLDEST_AGE + 1


def first_ages(ways: Sequence[Eligibility], age: Integers, seniority: Integers) -> Integers:
    """At which an unbroken career through this age and seniority first meets any of the ways."""
    first = np.full(len(age), NEVER)
    for way in ways:
        by_points = (way.age_plus_seniority + age - seniority + 1) // 2
        met = np.maximum(np.maximum(way.age, by_points), age - seniority + way.seniority)
        np.minimum(first, met, out=first)
    return first


def eligible_ages(tier: Tier, age: Integers, seniority: Integers) -> tuple[Integers, Integers]:
    """From which they may retire normally, and early; at earliest their present age."""
    early = tier.early.eligibility if tier.early else ()
    normal, sooner = (first_ages(ways, age, seniority) for ways in (tier.eligibility, early))
    return np.maximum(normal, age), np.maximum(sooner, age)


def deferred_ages(fund: Fund) -> Integers:
    """At which a deferred pension starts, by the seniority at leaving."""
    rule = fund.withdrawal
    ages = np.full(len(AGES), (rule and rule.deferred_to) or NEVER)
    for way in fund.tier.eligibility if rule and rule.sooner_if_eligible else ():
        met = np.maximum(way.age, way.age_plus_seniority - AGES)
        ages = np.where(way.seniority <= AGES, np.minimum(ages, met), ages)
    return ages


class RetirementFactors:
    def __init__(self, tier: Tier, sexes: list[str]) -> None:
        self._tier, self._sexes = tier, sexes
        self._early: list[Concession] = [tier.early, *tier.early.concessions] if tier.early else []
        rules = [*self._early, tier.late]
        self._tables = [_steps(rule.factors) if rule and rule.factors else None for rule in rules]

    def at(self, sex: Integers, age: Integers, seniority: Integers, eligible: Integers) -> Floats:
        """NaN for an early retirement that no table has a factor for."""

        def tabled(place: int) -> Floats | None:
            steps = self._tables[place]
            return steps.lookup(self._sexes)(sex, age=age, seniority=seniority) if steps else None

        early = np.full(len(age), np.nan)
        for place, rule in enumerate(self._early):
            if (factor := tabled(place)) is None:
                factor = np.clip(1 - rule.reduction * ((rule.reduced_to or eligible) - age), 0, 1)
            qualifies = place == 0 or age >= first_ages(rule.eligibility, age, seniority)
            early = np.fmax(early, np.where(qualifies, factor, np.nan))
        normal = np.ones(len(age))
        if (late := self._tier.late) and (factor := tabled(-1)) is not None:
            normal = np.nan_to_num(factor, nan=1.0)
        elif late and late.increase:
            since = late.increased_from or first_ages(self._tier.eligibility, age, seniority)
            normal = 1 + late.increase * np.maximum(age - since, 0)
        return np.where(age >= eligible, normal, early)


def _steps(factors: Factors) -> Steps:
    if factors.table:
        tabled: Steps = factors.table.tidy()
        return tabled
    steps = factors.by_age or {}
    return Steps.of_schedule("age", {-2: np.nan} | steps)
