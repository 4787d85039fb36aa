"""A fund divided into the parts that it projects apart: one for each tier.

Where a reform moves people between tiers, a part is those who share a tier in every version.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayespension.errors import InputError, note
from bayespension.projection.cohorts.census import People
from bayespension.projection.rules.fund import ONLY_TIER, Fund
from bayespension.projection.rules.plan import BENEFITS
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats, scheduled

_RULES_FOR_PENSIONERS = (
    "indexation prorated_indexation survivors death_benefit mortality mortality_multiples"
)
_RULES_FOR_DEFERRED = "withdrawal commutation"

type _Names = tuple[str, ...]
"""A tier in each version of the rules, and then in those of past service."""


@dataclass(frozen=True)
class Part:
    names: _Names
    timeline: Timeline
    """Whose every version is the fund as this part's tier meets it."""
    people: People
    entrant_share: Floats
    """By year."""

    def name(self, year: int) -> str:
        return self.names[int(self.timeline.version[year])]


def divide(timeline: Timeline, people: People) -> list[Part]:
    rules = {
        key: _names(timeline, table, key)
        for key, table in (("members", people.members), ("pensioners", people.pensioners))
    }
    shares = _entrant_shares(timeline)
    parts = []
    for names in dict.fromkeys([*rules["members"], *rules["pensioners"], *shares]):
        members, pensioners = (
            getattr(people, key)[[each == names for each in rules[key]] or slice(None)]
            for key in rules
        )
        versions = tuple(map(Fund.of_tier, timeline.versions, names))
        earlier = timeline.earlier and timeline.earlier.of_tier(names[-1])
        part = Part(
            names,
            replace(timeline, versions=versions, earlier=earlier),
            People(people.sexes, members, pensioners),
            shares.get(names, np.zeros(len(timeline.years))),
        )
        _require_rules(part)
        _require_rights_kept(part)
        parts.append(part)
    _note_guesses(timeline, people, parts)
    return parts


def by_entry_year(fund: Fund, year: float, usual: str | None = None) -> str | None:
    """The tier that an entry year leads to. Among several, `usual` if it is one; else None."""
    ladder = {
        name: tier.entered_from or 0
        for name, tier in fund.tiers.items()
        if tier.entered_from or not (tier.members or tier.pensioners) or len(fund.tiers) == 1
    }
    begun = max((first for first in ladder.values() if first <= year), default=None)
    open_to = [name for name, first in ladder.items() if first == begun]
    if not fund.tiers:
        return ONLY_TIER
    return open_to[0] if len(open_to) == 1 else usual if usual in open_to else None


def _followed(timeline: Timeline, joined: int, name: str, year: float | None) -> _Names:
    """Of those who are in a tier in one version: by their entry `year`, or else for good."""
    funds = [*timeline.versions, timeline.earlier or timeline.opening]
    names = []
    for version, fund in enumerate(funds):
        moved = None if year is None else by_entry_year(fund, year, name)
        if moved is None and joined < version < len(timeline.versions) and name not in fund.tiers:
            raise InputError(f"fund.tiers: '{name}' has people, so it cannot be removed. Keep it.")
        names.append(moved or name)
    return tuple(names)


def _names(timeline: Timeline, table: pd.DataFrame, key: str) -> list[_Names]:
    """Of each row. Pensioners whose entry year is not known count as the oldest."""
    rows = list(zip(table["tier"], table["entry_year"].fillna(0), table["table"], strict=True))
    found = {}
    for tier, year, label in set(rows):
        if not (name := tier or by_entry_year(timeline.opening, year)):
            raise InputError(
                f"{label}: the entry year does not tell which tier some {key} are in. Add a column "
                "`tier`; or leave entered_from out of the oldest tier, and give each other tier a "
                "year of its own."
            )
        found[tier, year, label] = _followed(timeline, 0, name, None if tier else year)
    return [found[row] for row in rows]


def _entrant_shares(timeline: Timeline) -> dict[_Names, Floats]:
    shares: dict[_Names, Floats] = defaultdict(lambda: np.zeros(len(timeline.years)))
    for position, (year, version) in enumerate(zip(timeline.years, timeline.version, strict=True)):
        fund = timeline.versions[version]
        if not (fund.admits and timeline.is_open(position)):
            continue
        by_year = not any(tier.entrant_share for tier in fund.tiers.values())
        for name, share in entrants_by_tier(fund, year).items():
            shares[_followed(timeline, version, name, year if by_year else None)][position] = share
    return dict(shares)


def entrants_by_tier(fund: Fund, year: int) -> dict[str, float]:
    """The share of a year's entrants that each tier takes, where it takes any."""
    stated = {
        name: float(scheduled(tier.entrant_share, year)) * (year >= (tier.entered_from or 0))
        for name, tier in fund.tiers.items()
        if tier.entrant_share
    }
    if not stated:
        name = by_entry_year(fund, year) or (next(iter(fund.tiers)) * (len(fund.tiers) == 1))
        if not name:
            raise InputError(
                f"fund.tiers: several are open to the entrants of {year}, or none. Give each its "
                "entrant_share, or an entered_from of its own."
            )
        return {name: 1.0}
    if abs((total := sum(stated.values())) - 1) > 1e-3:
        raise InputError(
            f"fund.tiers: their entrant_share adds up to {total:g} in {year}. Make that 1; a tier "
            f"that closes needs a schedule, such as {{ {year - 1} = 0.5, {year} = 0 }}."
        )
    return {name: share / total for name, share in stated.items() if share}


def _require_rules(part: Part) -> None:
    timeline, has_members = part.timeline, bool(part.people.members["count"].any())
    joining = {int(version) for version in timeline.version[part.entrant_share > 0]}
    for version, (name, fund) in enumerate(zip(part.names, timeline.versions, strict=False)):
        working = has_members or any(each <= version for each in joining)
        if working and not fund.tier.eligibility:
            raise InputError(f"fund.tiers.{name}.eligibility: is missing. Add it, for its members.")
        if working and fund.withdrawal and "rates" not in fund.withdrawal.model_fields_set:
            raise InputError("fund.withdrawal.rates: is missing. Add it; 0 if nobody withdraws.")
        if version in joining and not fund.entry_ages:
            raise InputError(
                f"fund.tiers.{name}: takes entrants, so it needs entry_ages. Add them."
            )
        if version in joining and fund.pay is None:
            raise InputError('fund.pay: entrants need a starting pay. Add pay = "pay.csv".')
        deferred = (part.people.pensioners["kind"] == "deferred").any()
        if deferred and not (fund.withdrawal and fund.withdrawal.deferred_to):
            raise InputError(
                "fund.pensioners: deferred members need withdrawal.deferred_to. Add it."
            )
    if len({fund.final_salary.base for fund in timeline.versions if fund.final_salary}) > 1:
        raise InputError("final_salary.base cannot change during a projection. Keep one.")


def _require_rights_kept(part: Part) -> None:
    """A benefit's rule is needed to pay it, so a tier that people move to must have it too."""
    timeline, deferred = part.timeline, part.people.pensioners["kind"] == "deferred"
    present = bool(part.people.members["count"].any() or deferred.any())
    earned: dict[str, str] = {}

    def earn_under(fund: Fund, tier: str) -> None:
        earned.update(
            {key: tier for key in BENEFITS if getattr(fund, key) and fund.tier.earns(key)}
        )

    if present and timeline.earlier:
        earn_under(timeline.earlier, part.names[-1])
    for version, (name, fund) in enumerate(zip(part.names, timeline.versions, strict=False)):
        for key, before in earned.items():
            if before != name and not getattr(fund, key):
                raise InputError(
                    f"fund.tiers.{name}: takes people from '{before}' but has no {key}, so rights "
                    f"already earned would vanish. Give it that {key} too, and list in its "
                    "`benefits` only those that it goes on earning."
                )
        if present := present or bool(part.entrant_share[timeline.version == version].any()):
            earn_under(fund, name)


def _note_guesses(timeline: Timeline, people: People, parts: list[Part]) -> None:
    fund, pensioners = timeline.opening, people.pensioners
    guessed = pensioners[(pensioners["tier"] == "") & pensioners["entry_year"].isna()]
    keys = _RULES_FOR_PENSIONERS.split()
    keys += _RULES_FOR_DEFERRED.split() * bool((guessed["kind"] == "deferred").any())
    if len(guessed) and any(
        key in (*tier.changes, *tier.remove) for tier in fund.tiers.values() for key in keys
    ):
        note(
            f"{guessed['table'].iloc[0]}: has no `tier` or `entry_year` for some pensioners, so "
            f"they follow the rules of the oldest tier, '{by_entry_year(fund, 0)}'."
        )
    used = {name for part in parts for name in part.names}
    for version in timeline.versions:
        by_share = any(tier.entrant_share for tier in version.tiers.values())
        for name, tier in version.tiers.items():
            if (
                name not in used
                and (by_share or not tier.entered_from)
                and len(used) > 1 - by_share
            ):
                note(f"fund.tiers.{name}: has no members, pensioners or entrant_share.")
