"""Members and future entrants, merged into groups that share a future.

Everything is linear in head count, so a group needs only totals. Members of one sex, birth year
and tier who become eligible at the same age meet the same rates from then on.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.projection.careers import NO_CLASS
from bayespension.projection.census import AGES, Census
from bayespension.projection.rules import Fund
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled

_KEY = ["sex", "opening_age", "tier", "eligible_age", "opening_seniority", "state"]


@dataclass(frozen=True)
class Groups:
    """Arrays by group. A group's totals are heads, account, accrued pension and each base's pay."""

    sex: Integers
    opening_age: Integers
    """At the start of the first year; negative for those not yet born."""
    opening_seniority: Integers
    """Likewise; zero where seniority has no bearing on the future."""
    state: Integers
    tier: Integers
    retirement: Floats
    """(year, group): the share that retires at the start of the year."""
    present: list[Integers]
    """For each year, the groups that can have members at its start."""
    opening: Floats
    """(group, total)."""
    entry_group: Integers
    """(year, kind of entrant), a kind being a sex and an age."""
    entry_sex: Integers
    entry_totals: Floats
    """(kind of entrant, total), for each entrant of that sex."""


def form_groups(
    fund: Fund, census: Census, years: Integers, classes: Integers | None = None
) -> Groups:
    """`classes`, the members' salary classes, keeps apart those whose pay will differ."""
    members, start = census.members, int(years[0])
    amounts = members[["notional_account", "accrued_pension", *fund.bases]].to_numpy()
    totals = members["count"].to_numpy()[:, None] * np.insert(amounts, 0, 1.0, axis=1)
    current = pd.DataFrame(
        {
            "sex": pd.Index(census.sexes).get_indexer(members["sex"]),
            "opening_age": members["age"].to_numpy(),
            "opening_seniority": members["seniority"].to_numpy(),
            "first_year": 0,
            "state": NO_CLASS if classes is None else classes,
        }
    )
    kinds = [(sex, age) for sex in range(len(census.sexes)) for age in fund.entry_ages]
    # An entrant has their entry age and a seniority of 1 at the end of their first year.
    future = pd.DataFrame(
        [
            (sex, age - year - 1, -year, year + 1, NO_CLASS)
            for year in range(len(years))
            for sex, age in kinds
        ],
        columns=current.columns,
        dtype=int,
    )
    people = pd.concat([current, future], ignore_index=True)
    people = people.assign(**_retirement_terms(fund, people, start))
    if classes is None:
        people["opening_seniority"] = 0
    grouped = people.groupby(_KEY)
    number = grouped.ngroup().to_numpy()
    groups = grouped["first_year"].agg(first_year="min", last_intake="max").reset_index()

    opening = np.zeros((len(groups), totals.shape[1]))
    np.add.at(opening, number[: len(current)], totals)
    retirement, present = _careers(fund, groups, len(years))
    shares = np.array([fund.entry_ages[age] for _, age in kinds]) / sum(fund.entry_ages.values())
    entering = np.array([[1, 0, 0, *census.pay_scale[kind]] for kind in kinds])
    return Groups(
        sex=groups["sex"].to_numpy(np.int64, copy=True),
        opening_age=groups["opening_age"].to_numpy(np.int64, copy=True),
        opening_seniority=groups["opening_seniority"].to_numpy(np.int64, copy=True),
        state=groups["state"].to_numpy(np.int64, copy=True),
        tier=groups["tier"].to_numpy(np.int64, copy=True),
        retirement=retirement,
        present=present,
        opening=opening,
        entry_group=number[len(current) :].reshape(len(years), len(kinds)).astype(np.int64),
        entry_sex=np.array([sex for sex, _ in kinds], dtype=np.int64),
        entry_totals=shares[:, None] * entering.reshape(len(kinds), totals.shape[1]),
    )


def _retirement_terms(fund: Fund, people: pd.DataFrame, start: int) -> dict[str, Integers]:
    """Each row's tier, and the age from which it is eligible, at earliest its opening age."""
    age, seniority = people["opening_age"].to_numpy(), people["opening_seniority"].to_numpy()
    tiers = fund.ordered_tiers
    entered_from = np.array([tier.entered_from for tier in tiers[1:]], dtype=int)
    tier = np.searchsorted(entered_from, start - seniority, side="right")
    eligible_age = np.full(len(people), OLDEST_AGE + 1)
    for number, rules in enumerate(tiers):
        for way in rules.eligibility:
            qualifying_age = np.maximum(way.age, age - seniority + way.seniority)
            np.minimum(eligible_age, qualifying_age, out=eligible_age, where=tier == number)
    return {"tier": tier, "eligible_age": np.maximum(eligible_age, age)}


def _careers(fund: Fund, groups: pd.DataFrame, years: int) -> tuple[Floats, list[Integers]]:
    """Retirement shares by (year, group), and the groups present in each year."""
    rates = np.array([scheduled(tier.retirement_rates, AGES) for tier in fund.ordered_tiers])
    age = groups["opening_age"].to_numpy() + np.arange(years)[:, None]
    eligible = age >= groups["eligible_age"].to_numpy()
    retirement = eligible * rates[groups["tier"].to_numpy(), np.clip(age, 0, OLDEST_AGE)]
    year = np.arange(years)[:, None]
    emptied = (retirement == 1) & (year >= groups["last_intake"].to_numpy())
    gone = (np.cumsum(emptied, axis=0) > emptied) | (age > OLDEST_AGE)
    present = (year >= groups["first_year"].to_numpy()) & ~gone
    return retirement, [np.flatnonzero(row) for row in present]
