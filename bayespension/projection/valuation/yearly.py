"""A cohort membership that also gives its liabilities, on every path and in every year."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.block import CohortBlock, Plan
from bayespension.projection.cohorts.membership import Cohorts
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.funding.sponsor import (
    INTEREST,
    OPENING_LIABILITY,
    AssumedRates,
    valued_variables,
)
from bayespension.projection.indices import AS_ASSUMED, Indices, by_year_and_path
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Flows
from bayespension.projection.valuation.basis import Basis
from bayespension.projection.valuation.cost_methods import LIABILITY, NORMAL_COST
from bayespension.projection.valuation.moving_interest import SHIFTS, at_shift, shifts_of
from bayespension.projection.valuation.risk_sharing import share_risk
from bayespension.projection.valuation.totals import Totals
from bayespension.projection.valuation.valued_tier import ValuedTier, Weighted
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
        self._tiers: dict[int, list[ValuedTier]] = defaultdict(list)
        """By version of the rules."""
        for version in np.unique(timeline.version).tolist():
            years, basis = np.flatnonzero(timeline.version == version).tolist(), bases[version]
            if self._follows[version]:
                basis = replace(basis, interest=basis.interest + SHIFTS)
            for part, own, by_date in zip(plan.parts, plan.tiers, references, strict=True):
                rules = basis.rules(timeline.as_known_in(version), part.names)
                dates = {date: by_date[date] for date in (*years, years[-1] + 1)}
                self._tiers[version].append(ValuedTier(own, rules, basis, dates))

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        block, timeline = CohortBlock(self.plan, drivers, fund_value), self.plan.timeline
        as_assumed = by_year_and_path(drivers, AS_ASSUMED) if AS_ASSUMED in drivers else None
        for year, version in enumerate(timeline.version.tolist()):
            if year == 0 or version != timeline.version[year - 1]:
                shifts = np.zeros((len(timeline.years) + 1, len(fund_value)))
                if follows := self._follows[version]:
                    shifts = shifts_of(follows, drivers)
                opening = _value(self._weighted(block, version, year))
                liability, cost = (at_shift(each, shifts[year]) for each in opening)
            if year == 0:
                negligible = _NEGLIGIBLE * liability
            flows = share_risk(self.plan, block.tiers, year, fund_value, liability)
            if as_assumed is not None:
                self._impose(block, version, year, as_assumed[year])
            flows |= block.advance(year) | {OPENING_LIABILITY: liability, "normal_cost": cost}
            interest = self.assumed.interest[version, year] + shifts[year]
            weighted = self._weighted(block, version, year + 1)
            for tier, own in weighted:
                if entrants := tier.actives.entrants(year):
                    # They cost the liability that they leave.
                    values = [weight * each.of_entrants(tier, entrants) for weight, each in own]
                    brought = at_shift(np.sum(values, axis=0), shifts[year])
                    flows["normal_cost"] = flows["normal_cost"] + brought / (1 + interest)
            closing = _value(weighted)
            liability, cost = (at_shift(each, shifts[year + 1]) for each in closing)
            if any(self._follows):
                loss = liability - at_shift(closing[0], shifts[year])
                flows |= {INTEREST: interest, "interest_loss": loss}
            liability = np.where(abs(liability) > negligible, liability, 0)
            yield flows | {"accrued_liability": liability}

    def _weighted(
        self, block: CohortBlock, version: int, date: int
    ) -> list[tuple[TierBlock, Weighted]]:
        return [
            (tier, valued.weighted(date, block.index_rates, tier.indices.imposed))
            for tier, valued in zip(block.tiers, self._tiers[version], strict=True)
        ]

    def _impose(self, block: CohortBlock, version: int, year: int, as_assumed: Floats) -> None:
        for tier, valued in zip(block.tiers, self._tiers[version], strict=True):
            tier.indices.imposed = {
                key: np.where(
                    as_assumed > key.endswith(("pay_growth", "pensionable_pay.growth")),
                    tier.indices.level[key] * growth,
                    np.nan,
                )
                for key, growth in valued.expected_growth(year, block.index_rates).items()
            }


def _value(weighted: list[tuple[TierBlock, Weighted]]) -> tuple[Floats, Floats]:
    """By (variant, path): the accrued liability, and the normal cost of the date's members."""
    terms = [(tier, weight, factors) for tier, own in weighted for weight, factors in own]
    actives = np.sum([weight * each.of_actives(tier) for tier, weight, each in terms], axis=0)
    others = np.sum([weight * each.of_pools(tier) for tier, weight, each in terms], axis=(0, 1))
    return actives[LIABILITY] + others, actives[NORMAL_COST]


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
