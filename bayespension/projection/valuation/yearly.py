"""A cohort membership that also gives its liabilities, on every path and in every year."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.block import CohortBlock, Plan
from bayespension.projection.cohorts.membership import Cohorts
from bayespension.projection.funding.sponsor import (
    INTEREST,
    OPENING_LIABILITY,
    AssumedRates,
    valued_variables,
)
from bayespension.projection.indices import AS_ASSUMED, Indices, by_year_and_path
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Flows
from bayespension.projection.valuation.assumed_tier import AssumedTier
from bayespension.projection.valuation.basis import Basis
from bayespension.projection.valuation.cost_methods import (
    LIABILITY,
    NORMAL_COST,
    Factors,
    TierCosts,
)
from bayespension.projection.valuation.moving_interest import SHIFTS, at_shift, shifts_of
from bayespension.projection.valuation.risk_sharing import share_risk
from bayespension.projection.valuation.totals import Totals
from bayespension.spec import Floats

_NEGLIGIBLE = 1e-12
"""Of the opening liability. Less is what rounding leaves of the dead, and would swamp a ratio."""


class ValuedCohorts:
    """A change of rules or of basis is not known until the year in which it applies."""

    def __init__(
        self, cohorts: Cohorts, bases: Sequence[Basis], expected: Callable[[], xr.Dataset]
    ) -> None:
        """`bases` is by version of the rules. `expected` gives the drivers' expected path."""
        self.plan = plan = cohorts.plan
        timeline, self.population = plan.timeline, cohorts.population
        self._follows = [basis.settings.follows for basis in bases]
        self.variables = [*cohorts.variables, *valued_variables(timeline, any(self._follows))]
        self.assumed = AssumedRates(
            np.array([basis.interest[:, 0] for basis in bases]),
            np.array([_pay_growth(basis, timeline, at) for at, basis in enumerate(bases)]),
        )
        references = _references(plan, expected)
        self._factors: dict[tuple[int, int], list[Factors]] = defaultdict(list)
        """By version and date, for each tier."""
        self._levels: dict[int, list[list[dict[str, Floats]]]] = defaultdict(list)
        """By version and tier, the assumed level of each index on each date."""
        for version in np.unique(timeline.version).tolist():
            years, basis = np.flatnonzero(timeline.version == version).tolist(), bases[version]
            if self._follows[version]:
                basis = replace(basis, interest=basis.interest + SHIFTS)
            for part, own, by_date in zip(plan.parts, plan.tiers, references, strict=True):
                tier = AssumedTier(
                    own, basis.rules(timeline.as_known_in(version), part.names), basis
                )
                self._levels[version].append(tier.indices[tier.past :][: years[-1] + 2])
                dates = {date: by_date[date] for date in (*years, years[-1] + 1)}
                for each in TierCosts(tier, tier.lives()).factors(
                    dates, own.groups.table["first_year"]
                ):
                    self._factors[version, each.date].append(each)

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        block, timeline = CohortBlock(self.plan, drivers, fund_value), self.plan.timeline
        as_assumed = by_year_and_path(drivers, AS_ASSUMED) if AS_ASSUMED in drivers else None
        for year, version in enumerate(timeline.version.tolist()):
            if year == 0 or version != timeline.version[year - 1]:
                shifts = np.zeros((len(timeline.years) + 1, len(fund_value)))
                if follows := self._follows[version]:
                    shifts = shifts_of(follows, drivers)
                liability, cost = (
                    at_shift(each, shifts[year]) for each in self._value(block, version, year)
                )
            if year == 0:
                negligible = _NEGLIGIBLE * liability
            flows = share_risk(self.plan, block.tiers, year, fund_value, liability)
            if as_assumed is not None:
                self._impose(block, version, year, as_assumed[year])
            flows |= block.advance(year) | {OPENING_LIABILITY: liability, "normal_cost": cost}
            interest = self.assumed.interest[version, year] + shifts[year]
            for tier, factors in zip(block.tiers, self._factors[version, year + 1], strict=True):
                if entrants := tier.actives.entrants(
                    year
                ):  # they cost the liability that they leave
                    brought = at_shift(factors.of_entrants(tier, entrants), shifts[year])
                    flows["normal_cost"] = flows["normal_cost"] + brought / (1 + interest)
            closing = self._value(block, version, year + 1)
            liability, cost = (at_shift(each, shifts[year + 1]) for each in closing)
            if any(self._follows):
                loss = liability - at_shift(closing[0], shifts[year])
                flows |= {INTEREST: interest, "interest_loss": loss}
            liability = np.where(abs(liability) > negligible, liability, 0)
            yield flows | {"accrued_liability": liability}

    def _value(self, block: CohortBlock, version: int, date: int) -> tuple[Floats, Floats]:
        """By (variant, path): the accrued liability, and the normal cost of the date's members."""
        pairs = list(zip(block.tiers, self._factors[version, date], strict=True))
        actives = np.sum([factors.of_actives(tier) for tier, factors in pairs], axis=0)
        others = np.sum([factors.of_pools(tier) for tier, factors in pairs], axis=(0, 1))
        return actives[LIABILITY] + others, actives[NORMAL_COST]

    def _impose(self, block: CohortBlock, version: int, year: int, as_assumed: Floats) -> None:
        for tier, levels in zip(block.tiers, self._levels[version], strict=True):
            tier.indices.imposed = {
                key: np.where(
                    as_assumed > key.endswith(("pay_growth", "pensionable_pay.growth")),
                    tier.indices.level[key] * level / levels[year].get(key, 1),
                    np.nan,
                )
                for key, level in levels[year + 1].items()
            }


def _pay_growth(basis: Basis, timeline: Timeline, version: int) -> Floats:
    rules = basis.rules(timeline)
    indices, rule = Indices(rules, basis.drivers), rules.versions[version].pay_growth
    return np.concatenate([indices.rate(rule, year) for year in range(len(rules.years))])


def _references(plan: Plan, expected: Callable[[], xr.Dataset]) -> list[list[Floats]]:
    """By tier and date, each group's totals for each head on the expected path.

    They decide which limits on pay or pensions a group will meet, so a plan without any needs none.
    """
    dates, totals = (
        range(len(plan.timeline.years) + 1),
        [Totals(tier.timeline) for tier in plan.tiers],
    )
    if plan.timeline.is_linear:
        return [
            [np.ones((len(tier.groups.opening.heads), len(own.keys)))] * len(dates)
            for tier, own in zip(plan.tiers, totals, strict=True)
        ]
    block = CohortBlock(plan, expected(), np.full(1, plan.timeline.opening.opening_value))
    found: list[list[Floats]] = [[] for _ in totals]
    for date in dates:
        if date:
            block.advance(date - 1)
        for tier, own, by_date in zip(block.tiers, totals, found, strict=True):
            by_date.append(own.per_head(tier.actives.members, date, own.levels(tier.indices)))
    return found
