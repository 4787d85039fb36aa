"""A valuation's basis: one known future, whose assumptions also reach back over past service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from bayespension.projection.death_rates import LifeTables, Lives
from bayespension.projection.rules.growth import WHOLE_FUND
from bayespension.projection.rules.plan import PlanRules
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import OLDEST_AGE, Floats

EXPECTANCY_AGE = 65
_YEARLY_RATES = ("inflation", "wage_growth", "unemployment", *WHOLE_FUND)
_TYPICAL_YEARS = 30
"""The past takes the mean of this many of the first years' rates."""


class Discount(NamedTuple):
    """By (year, variant of the interest): the value at the start of 1 paid in each year."""

    start: Floats
    middle: Floats
    end: Floats

    @classmethod
    def of(cls, interest: Floats, through_year: bool) -> "Discount":
        end = 1 / np.cumprod(1 + interest, axis=0)
        if not through_year:
            return cls(end, end, end)
        return cls(end * (1 + interest), end * np.sqrt(1 + interest), end)

    def in_year(self, year: int) -> "Discount":
        return Discount(*(each[year] for each in self))


@dataclass(frozen=True)
class Basis:
    timeline: Timeline
    """Of the closed fund, until the last member has died."""
    drivers: xr.Dataset
    """One path."""
    interest: Floats
    """By (year, variant)."""

    def from_earlier(self, years: int) -> "Basis":
        """The same, beginning this many years before."""
        span = np.arange(self.timeline.years[0] - years, self.timeline.years[-1] + 1)
        drivers = self.drivers.reindex(year=span, method="bfill").copy(deep=True)
        for name in (name for name in _YEARLY_RATES if name in drivers):
            drivers[name][:years] = self.drivers[name][:_TYPICAL_YEARS].mean("year")
        usual = np.tile(self.interest[:_TYPICAL_YEARS].mean(axis=0), (years, 1))
        timeline = Timeline(span, self.timeline.versions)
        return Basis(timeline, drivers, np.vstack([usual, self.interest]))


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


def one_year_more(lives: Lives, rules: PlanRules, youngest: int) -> Floats:
    """By sex, the factor on death rates that adds a year to the life of a pensioner now 65."""
    cohort = np.array(
        [
            lives.survival(year, rules, "retired")[:, age - youngest, 0]
            for year, age in enumerate(range(EXPECTANCY_AGE, OLDEST_AGE))
        ]
    )

    def gain(factor: float, survival: Floats) -> float:
        return float((survival**factor).cumprod().sum() - survival.cumprod().sum() - 1)

    return np.array(
        [brentq(gain, 1e-6, 1, (each,)) if gain(1e-6, each) > 0 else np.nan for each in cohort.T]
    )
