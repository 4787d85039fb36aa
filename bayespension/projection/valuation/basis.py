"""A valuation's basis: one known future, whose assumptions also reach back over past service."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespension.projection.death_rates import LifeTables, Lives
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import WHOLE_FUND
from bayespension.projection.rules.plan import PlanRules
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.settings import Valuation
from bayespension.spec import OLDEST_AGE, Floats, Integers

EXPECTANCY_AGE = 65
_YEARLY_RATES = ("inflation", "wage_growth", "unemployment", *WHOLE_FUND)
_TYPICAL_YEARS = 30
"""The past takes the mean of this many of the first years' rates."""


@dataclass(frozen=True)
class Basis:
    settings: Valuation
    drivers: xr.Dataset
    """One path, from the projection's start until the last of its people has died."""
    interest: Floats
    """For the same years, by (year, variant)."""

    @property
    def years(self) -> Integers:
        return self.drivers["year"].to_numpy()

    def from_earlier(self, years: int) -> "Basis":
        """The same, beginning this many years before."""
        if not years:
            return self
        span = np.arange(self.years[0] - years, self.years[-1] + 1)
        drivers = self.drivers.reindex(year=span, method="bfill").copy(deep=True)
        for name in (name for name in _YEARLY_RATES if name in drivers):
            drivers[name][:years] = self.drivers[name][:_TYPICAL_YEARS].mean("year")
        usual = np.tile(self.interest[:_TYPICAL_YEARS].mean(axis=0), (years, 1))
        return Basis(self.settings, drivers, np.vstack([usual, self.interest]))

    def rules(self, timeline: Timeline, tiers: Sequence[str] = ()) -> Timeline:
        """The whole fund's with the assumptions in their place, or a tier's of each version."""
        funds = map(self.settings.on_basis, timeline.versions)
        earlier = timeline.earlier and tiers and timeline.earlier.of_tier(tiers[-1])
        versions = tuple(map(Fund.of_tier, funds, tiers) if tiers else funds)
        return Timeline(
            self.years,
            versions,
            timeline.changes,
            earlier=earlier or None,
            backdated=timeline.backdated,
        )


class LongerLives(Lives):
    """Death rates × a factor for each sex. The prices of annuities stay as they are."""

    def __init__(
        self, tables: LifeTables, drivers: xr.Dataset, youngest: int, factors: Floats
    ) -> None:
        super().__init__(tables, drivers, youngest)
        self._factors = factors[:, None, None]

    def survival(
        self, year: int, rules: PlanRules, status: str, rate: str = "death_rate"
    ) -> Floats:
        usual = super().survival(year, rules, status, rate)
        return usual**self._factors if rate == "death_rate" else usual


def one_year_more(lives: Lives, rules: PlanRules, youngest: int, now: int) -> Floats:
    """By sex, the factor on death rates that adds a year to the life of a pensioner `now` 65."""
    from scipy.optimize import brentq

    cohort = np.array(
        [
            lives.survival(year, rules, "retired")[:, age - youngest, 0]
            for year, age in enumerate(range(EXPECTANCY_AGE, OLDEST_AGE), now)
        ]
    )

    def gain(factor: float, survival: Floats) -> float:
        return float((survival**factor).cumprod().sum() - survival.cumprod().sum() - 1)

    return np.array(
        [brentq(gain, 1e-6, 1, (each,)) if gain(1e-6, each) > 0 else np.nan for each in cohort.T]
    )
