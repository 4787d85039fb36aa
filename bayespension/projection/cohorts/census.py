"""A fund's people, checked against each other and against its rules."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, listing, note, unknown
from bayespension.projection.cohorts.pay_scale import (
    PayScale,
    past_pensionable_pay,
    pay_scale_of,
)
from bayespension.projection.death_rates import BOTH_SEXES
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.tiers import Tier
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.census.rows import (
    OPEN_AGE,
    OTHERS,
    PENSIONERS,
    RIGHTS,
    band_column,
    merged,
    of_kinds,
)
from bayespension.readers.numbers import MISSING
from bayespension.readers.source import Source
from bayespension.spec import AGES, Floats, scheduled

_NO_MEMBERS = {"sex": str, "age": int, "seniority": int, "count": float, "tier": str, "table": str}
_NO_PENSIONERS = _NO_MEMBERS | {"pension": float, "kind": str}


class _Read(NamedTuple):
    tier: str
    source: Source
    people: pd.DataFrame
    is_given: bool = True
    """False for the pensioners who were found in a table of members."""


@dataclass(frozen=True)
class People:
    """The fund at the end of the year before the start. Amounts are for each head.

    A sex is its position among `sexes`, and `tier` is empty where the tables name none.
    """

    sexes: list[str]
    members: pd.DataFrame
    """sex, age, seniority, count, tier, entry_year, band, and the amounts that are given."""
    pensioners: pd.DataFrame
    """sex, age, count, pension, kind, tier, entry_year."""


@dataclass(frozen=True)
class Census(People):
    """One tier's people. Its members have each of RIGHTS and each base's pay."""

    pay_scales: list[PayScale]
    """One for each version of the rules, as are the next."""
    coefficients: list[Floats | None]
    """Conversion coefficients for every age from 0, where a table gives them."""


def _members_of(source: Source, timeline: Timeline, has_classes: bool) -> pd.DataFrame:
    """The table serves every scenario, so it may tell more people apart than these rules do."""
    table: pd.DataFrame = source.tidy()
    bases = (
        base for fund in timeline.versions for own in fund.by_tier.values() for base in own.bases
    )
    amounts = [name for name in dict.fromkeys([*RIGHTS, *bases]) if name in table]
    labels = (
        "sex",
        "age",
        "seniority",
        "count",
        "tier",
        "entry_year",
        *("state", "duration") * has_classes,
    )
    bands = [band_column(*each) for each in timeline.pay_bands]
    wanted = [name for name in table if name in (*labels, *amounts, *bands)]
    return table if len(wanted) == table.shape[1] else merged(table[wanted], amounts)


def _tables(timeline: Timeline, has_classes: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Members and pensioners. With `has_classes`, a member's `state` is their salary class."""
    fund, problems = timeline.opening, Problems()
    owners: dict[str, Fund | Tier] = {"": fund, **fund.tiers}
    members = [
        _Read(name, owner.members, _members_of(owner.members, timeline, has_classes))
        for name, owner in owners.items()
        if owner.members
    ]
    pensioners = [
        _Read(name, owner.pensioners, owner.pensioners.tidy(PENSIONERS))
        for name, owner in owners.items()
        if owner.pensioners
    ]
    for first, second in (*combinations(members, 2), *combinations(pensioners, 2)):
        if first.source.file and first.source == second.source:
            note(f"{second.source.label}: is given twice, so its people count twice.")
    for each in members:
        with problems.at(""):
            pensioners += _pensioners_among(each, pensioners)
    for each in pensioners if not problems else ():
        origins = {each.source.origin for each in members}
        if (
            each.is_given
            and "active" in each.people.attrs[OTHERS]
            and each.source.origin not in origins
        ):
            problems.add(
                f"{each.source.label}: is given for pensioners, but some of its people are active. "
                "Give it as `members` too, or say what its word means: "
                'statuses = { Active = "retired" }.'
            )
    problems.raise_any()
    return _joined(fund, members, _NO_MEMBERS), _joined(fund, pensioners, _NO_PENSIONERS)


def _pensioners_among(members: _Read, pensioners: list[_Read]) -> list[_Read]:
    """Those in a table of members whose status is another, unless they are read already."""
    kinds, source = set(members.source.tidy().attrs[OTHERS]), members.source
    for other in pensioners:
        shared = kinds & set(other.people["kind"])
        if other.source.origin == source.origin and other.is_given:
            kinds -= shared
        elif shared and other.is_given and other.tier == members.tier:
            raise InputError(
                f"{source.label} and {other.source.label}: both hold people who are "
                f"{listing(sorted(shared))}, who might count twice. Remove `pensioners`, or keep "
                "only the other statuses of the members' table with `where`."
            )
    return [_Read(members.tier, source, source.tidy(of_kinds(kinds)), False)] if kinds else []


def people_of(timeline: Timeline, entrant_sexes: list[str], has_classes: bool = False) -> People:
    fund = timeline.opening
    rules = [own for version in timeline.versions for own in version.by_tier.values()]
    members, pensioners = _tables(timeline, has_classes)
    sexes = sorted({*members["sex"].unique(), *pensioners["sex"].unique(), *entrant_sexes})
    if "total" in sexes and len(sexes) > 1:
        raise InputError(
            "fund: of the members, pensioners and entrants, some are given by sex and some "
            "without. Give all of them the same way, or set female_share."
        )
    tabled_price = any(own.mortality and own.notional_account for own in rules)
    if (any(own.survivors for own in rules) or tabled_price) and sexes != ["total"]:
        sexes = BOTH_SEXES
    for name, table in (("members", members), ("pensioners", pensioners)):
        table["sex"] = pd.Index(sexes).get_indexer(table["sex"])
        if fund.whole_people and ((table["count"] % 1 != 0).any() or OPEN_AGE in table):
            raise InputError(
                f"fund.whole_people: the {name} are not whole numbers at each sex and age. "
                "Give them one row each, without bands or female_share."
            )
    unbroken = int(timeline.years[0]) - members["seniority"]
    members["entry_year"] = members.get("entry_year", unbroken).fillna(unbroken)
    banded = members.filter(like=" band ").fillna(0)
    members["band"] = banded.groupby(list(banded)).ngroup() if banded.size else 0
    return People(sexes, members, pensioners.reindex(columns=[*{*pensioners, "entry_year"}]))


def _joined(fund: Fund, found: list[_Read], columns: dict[str, type]) -> pd.DataFrame:
    """The fund's table and its tiers' own, each row with its `tier` and the `table` it is from."""
    tables = [pd.DataFrame(columns=list(columns)).astype(columns)]
    for name, source, read, _ in found:
        people = _by_sex(read, fund).assign(table=source.label)
        tables.append(people.assign(tier=_tiers(people, fund, name, source.label)))
    return pd.concat(tables, ignore_index=True)


def _tiers(people: pd.DataFrame, fund: Fund, owner: str, label: str) -> pd.Series | str:
    if "tier" not in people:
        return owner
    # NA is an empty cell, unless a tier has that name.
    is_empty = people["tier"].str.lower().isin(MISSING) & ~people["tier"].isin(list(fund.tiers))
    tiers = people["tier"].mask(is_empty, "")
    named = set(tiers) - {""}
    if owner and named - {owner}:
        raise InputError(
            f"{label}: is the table of the tier '{owner}', but its column `tier` has "
            f'{listing(sorted(named))}. Keep its rows: where = {{ tier = "{owner}" }}.'
        )
    starts = {tier.entered_from for tier in fund.tiers.values()}
    if named and named.isdisjoint(fund.tiers) and len(starts) == len(fund.tiers):
        note(
            f"{label}: its column `tier` has {listing(sorted(named))}, which name no tier, so it "
            "is not used. To use it, give [fund.tiers] those names."
        )
        return ""
    for name in sorted(named - set(fund.tiers)):
        raise InputError(f"{label}: {unknown('tier', name, fund.tiers)}")
    return owner or tiers


def _by_sex(people: pd.DataFrame, fund: Fund) -> pd.DataFrame:
    if fund.female_share is None or people["sex"].iloc[0] != "total":
        return people
    shares = {"female": fund.female_share, "male": 1 - fund.female_share}
    parts = [people.assign(sex=sex, count=people["count"] * share) for sex, share in shares.items()]
    return pd.concat(parts, ignore_index=True)


def census_of(timeline: Timeline, people: People, entrant_sexes: list[str]) -> Census:
    """The people of the tier whose rules the timeline has, with what their tables leave out."""
    fund, bases, sexes = timeline.opening, timeline.bases, people.sexes
    members = people.members.reindex(columns=[*{*people.members, *RIGHTS, *bases}])
    paid = np.unique([*members["sex"].unique(), *pd.Index(sexes).get_indexer(entrant_sexes)])
    scales = [pay_scale_of(each, bases, sexes, paid.astype(int)) for each in timeline.versions]
    on_scale = scales[0].at(*(members[name].to_numpy() for name in ("sex", "age", "seniority")))
    for base, usual in zip(bases, on_scale.T, strict=True):
        if fund.pay is None or fund.pay_rises:
            _require(members, base)
        members[base] = members[base].fillna(pd.Series(usual, members.index))
    if fund.refunds and fund.withdrawal and fund.withdrawal.past_contributions:
        estimate = _past_contributions(timeline, members, scales[0])
        members["refundable"] = members["refundable"].fillna(pd.Series(estimate, members.index))
    used = (fund.notional_account, fund.earnings_related, fund.refunds)
    for right, rule in zip(RIGHTS, used, strict=True):
        if rule:
            _require(members, right)
            continue
        for label in members["table"][members[right] > 0].unique():
            note(f"{label}: some of its {right} is not used, since no rule for their tier has one.")
        members[right] = 0.0
    coefficients = [_coefficients(each) for each in timeline.versions]
    return Census(sexes, members, people.pensioners, scales, coefficients)


def _require(members: pd.DataFrame, column: str) -> None:
    for label in members["table"][members[column].isna()].unique():
        estimate = ", or estimate it with withdrawal.past_contributions" * (column == "refundable")
        raise InputError(
            f"{label}: has no column '{column}'. Add it, or map it: "
            f'columns = {{ {column} = "its header" }}{estimate}.'
        )


def _past_contributions(timeline: Timeline, members: pd.DataFrame, scale: PayScale) -> Floats:
    """The refundable contributions of an unbroken career on the pay scale, with interest."""
    fund, start = timeline.earlier or timeline.opening, int(timeline.years[0])
    assert timeline.opening.withdrawal is not None
    past, total = timeline.opening.withdrawal.past_contributions, np.zeros(len(members))
    assert past is not None
    sex, age, seniority = (members[name].to_numpy() for name in ("sex", "age", "seniority"))
    for ago, shape in enumerate(scale.past(sex, age, seniority, seniority.max(initial=0))):
        year = start - 1 - ago
        for name, rule in fund.contributions.items():
            pay = members[rule.base].to_numpy() * shape[:, timeline.bases.index(rule.base)]
            limits = fund.limits_on(f"contributions.{name}")
            pay = past_pensionable_pay(pay, limits, past.pay_growth, ago, start)
            rate = scheduled(rule.rate, year) * scheduled(rule.refundable, year)
            total += rate * pay * (1 + past.interest) ** ago * (seniority > ago)
    return total


def _coefficients(fund: Fund) -> Floats | None:
    if not (fund.notional_account and fund.notional_account.coefficients):
        return None
    table = fund.notional_account.coefficients.tidy()
    return np.asarray(np.interp(AGES, table.index, table))
