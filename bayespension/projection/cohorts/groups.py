"""A tier's members and future entrants, merged into groups that share a future.

A group needs only totals. Members of one sex and birth year who become eligible at the same age
meet the same rates from then on, unless a rule looks at seniority or pay, which keeps them apart.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from bayespension.projection.cohorts.careers import NO_CLASS
from bayespension.projection.cohorts.census import Census
from bayespension.projection.cohorts.eligibility import eligible_ages
from bayespension.projection.cohorts.pay_scale import past_pensionable_pay
from bayespension.projection.cohorts.state import Members
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.census.rows import RIGHTS
from bayespension.spec import Floats, Integers


@dataclass(frozen=True)
class Groups:
    table: dict[str, Integers]
    """By group: sex, state, first_year, last_intake, and the age and seniority at the start.

    Those two are negative for future entrants; seniority is zero where no rule looks at it. For
    each version v of the rules there are also the ages `eligible_v` and `early_v`.
    """
    opening: Members
    """Without the axis of paths."""
    entry_group: dict[int, Integers]
    """By year and then kind of entrant, a kind being a sex, an age and a seniority."""
    entry_sex: Integers
    entry_age: Integers
    entry_seniority: Integers
    """At the end of the year of entry: 1 for those who join as it begins, and 0 as it ends."""


def form_groups(
    timeline: Timeline,
    census: Census,
    classes: Integers | None,
    open_years: Integers,
    by_seniority: bool = False,
) -> Groups:
    """`classes` are the members' salary classes, where a salary model moves their pay."""
    members = census.members
    current = members[["sex", "age", "seniority", "band"]].assign(
        first_year=0, state=NO_CLASS if classes is None else classes
    )
    entry_ages = sorted({age for year in open_years for age in timeline.fund(year).entry_ages})
    served = (1, 0) if timeline.joins_through_year else (1,)
    kinds = np.array([*product(range(len(census.sexes)), entry_ages, served)], int).reshape(-1, 3)
    # An entrant has their entry age and seniority at the end of the year of entry.
    future = pd.DataFrame(
        [
            (sex, age - year - 1, seniority - year - 1, 0, year + 1, NO_CLASS)
            for year in open_years
            for sex, age, seniority in kinds
        ],
        columns=current.columns,
        dtype=int,
    )
    people = pd.concat([current, future], ignore_index=True).astype(int)
    age, seniority = people["age"].to_numpy(), people["seniority"].to_numpy()
    for version, fund in enumerate(timeline.versions):
        ages = eligible_ages(fund.tier, age, seniority)
        people[f"eligible_{version}"], people[f"early_{version}"] = ages
    by_seniority |= classes is not None or any(map(_looks_at_seniority, timeline.versions))
    by_seniority |= any(scale.looks_at_seniority for scale in census.pay_scales)
    people["seniority"] *= by_seniority
    people["band"] *= not all(fund.is_linear for fund in timeline.versions)
    # Those who join must not share in the exits of a group that is already there.
    people["joining"] = people["first_year"] * by_seniority
    grouped = people.groupby([name for name in people if name != "first_year"])
    number = grouped.ngroup().to_numpy(np.int64)
    groups = grouped["first_year"].agg(first_year="min", last_intake="max").reset_index()

    def added_up(per_head: Floats) -> Floats:
        totals = np.zeros((len(groups), *per_head.shape[1:]))
        np.add.at(totals, number[: len(current)], (per_head.T * members["count"].to_numpy()).T)
        return totals

    entering = number[len(current) :].reshape(len(open_years), len(kinds)).copy()
    return Groups(
        table={name: column.to_numpy(np.int64, copy=True) for name, column in groups.items()},
        opening=Members(*map(added_up, _per_head(timeline, census))),
        entry_group=dict(zip(open_years.tolist(), entering, strict=True)),
        entry_sex=kinds[:, 0].copy(),
        entry_age=kinds[:, 1].copy(),
        entry_seniority=kinds[:, 2].copy(),
    )


def _looks_at_seniority(fund: Fund) -> bool:
    tier, related = fund.tier, fund.earnings_related
    early = tier.early and (tier.early.factors or tier.early.concessions)
    rules = (fund.final_salary, fund.withdrawal, fund.disability, fund.death_benefit, tier.late)
    return (
        any(
            (*rules, early, fund.prorated_indexation, related and related.accrual_rate.by_seniority)
        )
        or fund.through_year
        or not fund.is_linear
        or not all(rates.by_age and not rates.ultimate for rates in fund.exit_rates())
    )


def averaged_years(timeline: Timeline) -> int:
    """The slots of past pay that are kept."""
    return max(
        (fund.final_salary.years for fund in timeline.versions if fund.final_salary), default=0
    )


def _per_head(timeline: Timeline, census: Census) -> Members:
    members, slots = census.members, averaged_years(timeline)
    pay, past = members[timeline.bases].to_numpy(float), np.zeros((len(members), slots))
    if slots:
        fund = next(each for each in timeline.versions if each.final_salary)
        assert fund.final_salary is not None
        base, growth = (
            timeline.bases.index(fund.final_salary.base),
            fund.final_salary.past_pay_growth,
        )
        before = timeline.earlier or timeline.opening
        limits = before.limits_on("final_salary") if before.final_salary else None
        sex, age, seniority = (members[name].to_numpy() for name in ("sex", "age", "seniority"))
        for ago, shape in enumerate(census.pay_scales[0].past(sex, age, seniority, slots)):
            then = past_pensionable_pay(
                pay[:, base] * shape[:, base], limits, growth, ago, int(timeline.years[0])
            )
            # The year at position t is in slot t modulo their number.
            past[:, -1 - ago] = then * (seniority > ago)
    account, accrued, refundable = (members[name].to_numpy(float) for name in RIGHTS)
    return Members(np.ones(len(members)), account, accrued, refundable, pay, past)
