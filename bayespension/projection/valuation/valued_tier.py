"""One tier's factors under one version of the rules, with the rises that a path has fixed.

A rule that averages its index over n years carries a path's past into the next n − 1 rises. A value
is linear in each single rise, so it is worked out once more for each of them, and a path weighs
those values by how far its own levels will depart from the basis's.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.cohorts.tier_indices import DEFERRED, TierIndices
from bayespension.projection.indices import Indices
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.assumed_tier import AssumedTier
from bayespension.projection.valuation.basis import Basis
from bayespension.projection.valuation.cost_methods import Factors, TierCosts
from bayespension.spec import Floats

_NUDGE = 0.01

type Weighted = list[tuple[Floats | float, Factors]]
"""A value is the sum of each weight, by path, × the value at its factors."""


class _Rise(NamedTuple):
    key: str
    """Of the level that rises."""
    strand: int
    ahead: int
    """Years after the valuation date."""


class ValuedTier:
    def __init__(
        self,
        projected: TierPlan,
        timeline: Timeline,
        basis: Basis,
        references: Mapping[int, Floats],
    ) -> None:
        """`timeline` has the rules on the basis, and `references` the dates to value."""
        tier = AssumedTier(projected, timeline, basis)
        first_year = projected.groups.table["first_year"]
        costs, assumed = TierCosts(tier, tier.lives()), Indices(timeline, basis.drivers)
        self._factors = {each.date: each for each in costs.factors(references, first_year)}
        followed = {"indexation", DEFERRED, *tier.totals.keys}
        self._fixed_years = {
            key: years
            for key, years in assumed.fixed_years(min(references)).items()
            if key in followed
        }
        years = max(references) + max(self._fixed_years.values(), default=0)
        self._timeline = replace(timeline, years=timeline.years[:years])
        self._strands = projected.strands
        self._rates = {index: rates[:years] for index, rates in assumed.rates.items()}
        self._levels = tier.indices[tier.past :][: years + 1]
        """The basis's own, on each date."""
        self._nudged: dict[int, dict[_Rise, Factors]] = defaultdict(dict)
        """By date: the factors if one rise is a little higher."""
        first = max(min(references), 1)  # at the start, no path has a past of its own
        for key, strand, year in self._rises(range(first, years)):
            dates = range(max(year + 1 - self._fixed_years[key], first), year + 1)
            if own := {date: references[date] for date in dates if date in references}:
                for each in costs.with_rise(key, strand, dates, _NUDGE).factors(own, first_year):
                    self._nudged[each.date][_Rise(key, strand, year - each.date)] = each

    def _rises(self, years: range) -> Iterator[tuple[str, int, int]]:
        for key in self._fixed_years:
            for strand in range(len(self._strands) if key == "indexation" else 1):
                yield from ((key, strand, year) for year in years)

    def weighted(
        self, date: int, rates: Mapping[str, Floats], imposed: Mapping[str, Floats]
    ) -> Weighted:
        """For paths whose indices had these `rates` before the date.

        Where the last year's level was `imposed`, its rate counts as the basis's too.
        """
        if not (nudged := self._nudged.get(date)) or not rates:
            return [(1.0, self._factors[date])]
        departures = self._departures(date, rates, known=date)
        if imposed:
            for key, others in self._departures(date, rates, known=date - 1).items():
                free = np.isnan(imposed.get(key, np.nan))
                departures[key] = np.where(free, departures[key], others)
        steps = {key: np.diff(each, axis=0, prepend=1) for key, each in departures.items()}
        weights = [steps[key][ahead, strand] / _NUDGE for key, strand, ahead in nudged]
        return [
            (1 - sum(weights), self._factors[date]),
            *zip(weights, nudged.values(), strict=True),
        ]

    def expected_growth(self, year: int, rates: Mapping[str, Floats]) -> dict[str, Floats]:
        """The factor on each level in a year, as the valuation at its start assumes it."""
        before, after = self._levels[year : year + 2]
        growth = {key: level / before.get(key, 1) for key, level in after.items()}
        if self._fixed_years and rates:
            for key, each in self._departures(year, rates, known=year).items():
                growth[key] = growth[key] * (each[0] if key == "indexation" else each[0, 0])
        return growth

    def _departures(self, date: int, rates: Mapping[str, Floats], known: int) -> dict[str, Floats]:
        """By (year ahead, strand, path): each level's growth from the date, over the basis's.

        The indices have the paths' `rates` for `known` years, and the basis's from then on.
        """
        paths = next(iter(rates.values())).shape[1]
        ahead = TierIndices(
            self._timeline, self._strands, xr.Dataset(coords={"path": range(paths)})
        )
        for index, assumed in self._rates.items():
            ahead.rates[index] += assumed
        for index, own in rates.items():
            ahead.rates[index][:known] = own[:known]
        found = defaultdict(list)
        for year in range(date, len(self._timeline.years))[: max(self._fixed_years.values())]:
            ahead.advance_pay(year)
            ahead.advance_rights(year)
            for key in self._fixed_years:
                usual = self._levels[year + 1][key] / self._levels[date].get(key, 1)
                found[key].append(np.atleast_2d(ahead.level[key] / usual))
        return {key: np.array(each) for key, each in found.items()}
