"""Members and future entrants, merged into groups that share a future.

Everything is linear in head count, so a group needs only totals. Members of one sex, birth year
and tier who become eligible at the same age meet the same rates from then on, unless a rule looks
at seniority, which then keeps them apart.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.projection.cohorts.careers import NO_CLASS
from bayespension.projection.cohorts.census import RIGHTS, Census
from bayespension.projection.cohorts.kernel import PAY
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.leaving import Eligibility
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import OLDEST_AGE, Floats, Integers

NEVER = OLDEST_AGE + 1


@dataclass(frozen=True)
class Groups:
    table: dict[str, Integers]
    """By group: sex, state, first_year, last_intake, and the age and seniority at the start.

    Those two are negative for future entrants; seniority is zero where no rule looks at it. For
    each version v of the rules there are also `tier_v`, `eligible_v` and `early_v`, the last two
    being ages.
    """
    opening: Floats
    """(group, total): heads, rights, each base's pay, then the latest years' pay."""
    entry_group: Integers
    """(year, kind of entrant), a kind being a sex and an age."""
    entry_sex: Integers
    entry_age: Integers


def form_groups(timeline: Timeline, census: Census, classes: Integers | None) -> Groups:
    """`classes` are the members' salary classes, where a salary model moves their pay."""
    members, years = census.members, len(timeline.years)
    current = members[["sex", "age", "seniority"]].assign(
        first_year=0, state=NO_CLASS if classes is None else classes
    )
    entry_ages = sorted({age for fund in timeline.versions for age in fund.entry_ages})
    kinds = np.array(
        [(sex, age) for sex in range(len(census.sexes)) for age in entry_ages], int
    ).reshape(-1, 2)
    # An entrant has their entry age and a seniority of 1 at the end of their first year.
    open_years = [year for year in range(years) if timeline.is_open(year)]
    future = pd.DataFrame(
        [
            (sex, age - year - 1, -year, year + 1, NO_CLASS)
            for year in open_years
            for sex, age in kinds
        ],
        columns=current.columns,
        dtype=int,
    )
    people = pd.concat([current, future], ignore_index=True)
    for version, fund in enumerate(timeline.versions):
        terms = retirement_terms(fund, people, int(timeline.years[0]))
        people = people.assign(**{f"{name}_{version}": values for name, values in terms.items()})
    by_seniority = classes is not None or any(scale.by_seniority for scale in census.pay_scales)
    if not (by_seniority or any(map(_looks_at_seniority, timeline.versions))):
        people["seniority"] = 0
    grouped = people.groupby([name for name in people if name != "first_year"])
    number = grouped.ngroup().to_numpy(np.int64)
    groups = grouped["first_year"].agg(first_year="min", last_intake="max").reset_index()
    each = _totals_per_head(timeline, census)
    opening = [
        np.bincount(number[: len(current)], members["count"] * column, len(groups))
        for column in each.T
    ]
    return Groups(
        table={name: column.to_numpy(np.int64, copy=True) for name, column in groups.items()},
        opening=np.column_stack(opening),
        entry_group=number[len(current) :].reshape(len(open_years), len(kinds)).copy(),
        entry_sex=kinds[:, 0].copy(),
        entry_age=kinds[:, 1].copy(),
    )


def _looks_at_seniority(fund: Fund) -> bool:
    by_age_alone = all(rates.by_age for rates in fund.exit_rates())
    return bool(fund.final_salary or fund.withdrawal or fund.disability) or not by_age_alone


def _totals_per_head(timeline: Timeline, census: Census) -> Floats:
    members = census.members
    totals = [
        np.ones(len(members)),
        *(members[name].to_numpy() for name in (*RIGHTS, *timeline.bases)),
    ]
    rules = [fund.final_salary for fund in timeline.versions if fund.final_salary]
    sex, age, seniority = (members[name].to_numpy() for name in ("sex", "age", "seniority"))
    # Oldest first, so that the year at position t overwrites slot t modulo their number.
    for ago in range(max((rule.years for rule in rules), default=0) - 1, -1, -1):
        base, scale = timeline.bases.index(rules[0].base), census.pay_scales[0]
        shape = scale.at(sex, age - ago, seniority - ago) / scale.at(sex, age, seniority)
        past = totals[PAY + base] * shape[:, base] / (1 + rules[0].past_pay_growth) ** ago
        totals.append(past * (seniority > ago))
    return np.column_stack(totals)


def retirement_terms(fund: Fund, people: pd.DataFrame, start: int) -> dict[str, Integers]:
    """Each row's tier, and the ages from which it is eligible, at earliest its opening age."""
    age, seniority = people["age"].to_numpy(), people["seniority"].to_numpy()
    tiers = fund.ordered_tiers
    entered_from = np.array([tier.entered_from for tier in tiers[1:]], dtype=int)
    tier = np.searchsorted(entered_from, start - seniority, side="right")

    def first_age(ways_by_tier: list[tuple[Eligibility, ...]]) -> Integers:
        first = np.full(len(people), NEVER)
        for number, ways in enumerate(ways_by_tier):
            for way in ways:
                by_points = (way.age_plus_seniority + age - seniority + 1) // 2
                met = np.maximum(np.maximum(way.age, by_points), age - seniority + way.seniority)
                np.minimum(first, met, out=first, where=tier == number)
        np.maximum(first, age, out=first)
        return first

    return {
        "tier": tier,
        "eligible": first_age([rules.eligibility for rules in tiers]),
        "early": first_age([rules.early.eligibility if rules.early else () for rules in tiers]),
    }
