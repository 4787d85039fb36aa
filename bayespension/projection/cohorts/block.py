"""One block of paths of the cohort engine, advanced a year at a time.

Each tier goes its own way. They meet only in what concerns the whole fund: how many join, the
indices that follow its size, and automatic balancing.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.balancing import Balance
from bayespension.projection.cohorts.chance import Chance
from bayespension.projection.cohorts.parts import Part
from bayespension.projection.cohorts.pools import HEADS
from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.death_rates import LifeTables, Lives
from bayespension.projection.indices import INDEX_DRIVERS, Indices, by_sex, by_year_and_path
from bayespension.projection.intake import Intake
from bayespension.projection.ledger import of_tier
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import YEARS_WORKED, Flows
from bayespension.spec import OLDEST_AGE, Floats, Integers

BY_TIER = ("contributions", "benefits", "payroll", "actives", "pensioners")


@dataclass(frozen=True)
class Plan:
    """All that is the same for every block."""

    timeline: Timeline
    parts: list[Part]
    tiers: list[TierPlan]
    """One for each part."""
    tables: LifeTables
    youngest: int
    reported: list[str]
    """The tiers' flows that this fund has, besides contributions."""


class _Joining(NamedTuple):
    """By kind of entrant, over the tiers that take any."""

    sex: Integers
    at_start: Integers
    """1 for those who join as the year begins, and 0 for those who join as it ends."""
    shares: Floats
    """Of their sex's entrants who join then."""
    leaving: Floats
    """The share who withdraw in the year of entry."""
    staying: Floats
    """By sex, the share who do not, of those who join as it begins."""
    rows: list[tuple[TierBlock, slice]]


class CohortBlock:
    def __init__(self, plan: Plan, drivers: xr.Dataset, fund_value: Floats) -> None:
        timeline, sexes = plan.timeline, plan.tables.sexes
        self._plan, self._paths = plan, drivers.sizes["path"]
        # Without a stream, as on an expected path, people come in their expected numbers.
        stream = drivers.attrs.get("stream") if timeline.opening.whole_people else None
        self._chance = Chance(np.random.default_rng(stream) if stream else None)
        lives = Lives(plan.tables, drivers, plan.youngest)
        self.tiers = [TierBlock(tier, drivers, lives, self._chance) for tier in plan.tiers]
        self._indices = Indices(timeline, drivers)
        for tier in self.tiers:
            tier.indices.rates = self._indices.rates
        self._given_growth = [name for name in ("gdp", "wage_bill") if f"{name}_growth" in drivers]
        self._followed = timeline.membership_indices
        given = [index for index, name in INDEX_DRIVERS.items() if name in drivers]
        self.index_rates = {index: self._indices.rates[index] for index in given + self._followed}
        """By (year, path), of each index that these paths have, as far as they have come."""
        self._balance = Balance(timeline, drivers, fund_value)
        groups = [tier.groups for tier in plan.tiers]
        heads = sum(
            np.bincount(each.table["sex"], each.opening.heads, len(sexes)) for each in groups
        )
        entrants = by_sex(drivers, "entrants", sexes) if "entrants" in drivers else None
        self._intake = Intake(timeline, entrants, np.asarray(heads, float))
        self._employed = np.ones((len(timeline.years) + 1, self._paths))
        self._with_unemployment = "unemployment" in drivers
        if self._with_unemployment:
            self._employed[0] -= drivers["opening_unemployment"].to_numpy()
            self._employed[1:] -= by_year_and_path(drivers, "unemployment")
        names = {name: None for fund in timeline.versions for name in fund.tiers}
        self._tier_labels = {
            name: {variable: of_tier(variable, name) for variable in BY_TIER}
            for name in (names if len(names) > 1 else ())
        }
        self._joining: dict[tuple[float, ...], _Joining] = {}
        self._last = {"actives": np.sum(heads) * self._employed[0]}

    def advance(self, year: int) -> Flows:
        employed, tiers = self._employed[year + 1], self.tiers
        flows, slowing = self._balance.step(year, tiers, self._last)
        for tier in tiers:
            tier.begin(year)
        flows["entrants"], first_year_leavers = self._admit(year)
        before, now = zip(*(tier.payrolls(year) for tier in tiers), strict=True)
        self._last = self._last | {"payroll": reduce(np.add, before) * self._employed[year]}
        own: list[Flows] = [
            {"actives": tier.actives.heads * employed, "payroll": payroll * employed}
            for tier, payroll in zip(tiers, now, strict=True)
        ]
        flows |= self._added_up(own, ["actives", "payroll"])
        flows |= self._record_growth(year, flows)
        for tier, known in zip(tiers, own, strict=True):
            known |= tier.earn(year, employed) | tier.end(year)
            known[YEARS_WORKED] = tier.actives.years_worked * employed
        flows |= self._added_up(own, ["contributions", *self._plan.reported])
        if "refunded" in flows:
            flows["refunded"] = flows["refunded"] + first_year_leavers
        if self._with_unemployment:
            flows["unemployed"] = sum(tier.actives.heads for tier in tiers) - flows["actives"]
        if account := self._plan.timeline.fund(year).notional_account:
            # Balancing cuts what members are credited, not what a buffer fund earns.
            flows["returns"] = rate = self._indices.rate(account.rate, year)
            flows["notional_rate"] = rate if slowing is None else (1 + rate) * slowing - 1
        self._last = flows
        return flows | self._by_tier(year, own)

    def population(self, year: int) -> Floats:
        """The first path's heads (members or others, sex, age) at the start of a year."""
        youngest = self._plan.youngest
        heads = np.zeros((2, len(self._plan.tables.sexes), OLDEST_AGE + 1 - youngest))
        for tier in self.tiers:
            table = tier.plan.groups.table
            age = np.clip(table["age"] + year, youngest, OLDEST_AGE)
            np.add.at(heads[0], (table["sex"], age - youngest), tier.actives.members.heads[:, 0])
            for pool in tier.pools.by_key.values():
                cells, sex, age = pool.present(year)
                heads[1, sex, age - youngest] += pool.totals[cells, HEADS, 0]
        return heads

    def _added_up(self, own: list[Flows], names: list[str]) -> Flows:
        """A total may be one tier's own array, so nothing may change it in place."""
        parts = {name: [each[name] for each in own if name in each] for name in names}
        return {
            name: reduce(np.add, each) if each else np.zeros(self._paths)
            for name, each in parts.items()
        }

    def _by_tier(self, year: int, own: list[Flows]) -> Flows:
        parts: dict[str, list[Flows]] = defaultdict(list)
        for part, flows in zip(self._plan.parts, own, strict=True):
            parts[part.name(year)].append(flows)
        return {
            labels[variable]: total
            for name, labels in self._tier_labels.items()
            for variable, total in self._added_up(parts[name], list(BY_TIER)).items()
        }

    def _admit(self, year: int) -> tuple[Floats, Floats]:
        """Those who join in the year, and those of them who withdraw in it."""
        remaining, nobody = sum(tier.actives.heads for tier in self.tiers), np.zeros(self._paths)
        taken = [float(part.entrant_share[year]) for part in self._plan.parts]
        if not any(taken):
            self._intake.entrants(year, nobody + remaining)
            return nobody, nobody
        if (key := (self._plan.timeline.version[year], *taken)) not in self._joining:
            self._joining[key] = self._who_joins(year, taken)
        sex, at_start, shares, leaving, staying, rows = self._joining[key]
        of_sex = self._intake.entrants(year, nobody + remaining, staying)
        if self._plan.timeline.joins_through_year:
            vacated = nobody + sum(tier.actives.vacated for tier in self.tiers)
            first, last = self._intake.through_year(year, of_sex, vacated, staying)
            expected = shares * np.where(at_start, first[sex], last[sex])
        else:
            expected = shares * of_sex[sex]
        stayers = entrants = self._chance.spread(expected)
        left = nobody
        if leaving.any():
            leavers = entrants * self._chance.share(entrants, leaving)
            stayers, left = entrants - leavers, leavers.sum(axis=0)
        for tier, own in rows:
            tier.actives.admit(year, stayers[own])
        return entrants.sum(axis=0), left

    def _who_joins(self, year: int, taken: list[float]) -> _Joining:
        taking = [(tier, share) for tier, share in zip(self.tiers, taken, strict=True) if share]
        sex = np.concatenate([tier.plan.groups.entry_sex for tier, _ in taking])
        shares = np.vstack([share * tier.actives.entry_shares(year) for tier, share in taking])
        rates = [tier.actives.first_year_withdrawal(year) for tier, _ in taking]
        width = max(each.shape[1] for each in rates)  # by path only if one is fitted
        leaving = np.vstack([np.broadcast_to(each, (len(each), width)) for each in rates])
        at_start = np.concatenate([tier.plan.groups.entry_seniority for tier, _ in taking])[:, None]
        leaving = leaving * at_start  # the others meet that rate in the next year, as members
        staying = 1 - np.eye(len(self._plan.tables.sexes))[:, sex] @ (shares * leaving)
        ends = np.cumsum([0, *map(len, rates)])
        rows = [(tier, slice(*ends[at : at + 2])) for at, (tier, _) in enumerate(taking)]
        return _Joining(sex, at_start, shares, leaving, staying, rows)

    def _record_growth(self, year: int, flows: Flows) -> Flows:
        """Set the indices that follow the membership, and give those that a rule uses.

        Growth from nothing counts as none.
        """
        if not self._followed:
            return {}
        rates = self._indices.rates
        actives, payroll = (
            np.divide(
                flows[name],
                before,
                out=np.ones(self._paths),
                where=(before > 0) & (flows[name] > 0),
            )
            for name, before in ((name, self._last[name]) for name in ("actives", "payroll"))
        )
        own = {"gdp": (1 + rates["wages"][year]) * actives - 1, "wage_bill": payroll - 1}
        for index in own.keys() - self._given_growth:
            rates[index][year] = own[index]
        return {f"{index}_growth": rates[index][year] for index in self._followed}
