"""Drivers that follow a given path, with no uncertainty."""

from typing import ClassVar

import numpy as np
import xarray as xr

from bayespension.components.base import Component, Forecaster
from bayespension.components.steering import Steering
from bayespension.spec import Integers, Rate, Share, Spec, YearSchedule, scheduled


class GivenPath(Component):
    """Each driver is a constant, or a schedule by year."""

    model: ClassVar[str] = "path"

    data: None = None
    posterior: None = None

    def fixed_parameters(self) -> xr.Dataset:
        return xr.Dataset()

    def path(self, years: Integers, steering: Steering) -> xr.Dataset:
        drivers = {}
        for name, steps in self.fixed:
            held = steering.hold(name, years)
            free = scheduled(steps, years) + steering.shock(name, years)
            drivers[name] = "year", np.where(np.isnan(held), free, held)
        return xr.Dataset(drivers, {"year": years})

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        path = self.path(years, steering)
        return lambda draws, rng: path.expand_dims(path=draws.sizes["path"], axis=-1)


class GivenReturns(Spec):
    returns: YearSchedule[Rate]


class GivenEconomy(Spec):
    inflation: YearSchedule[Rate]
    wage_growth: YearSchedule[Rate]


class GivenUnemployment(Spec):
    unemployment: YearSchedule[Share]


class ReturnsPath(GivenPath):
    role: ClassVar[str] = "returns"
    shockable: ClassVar[tuple[str, ...]] = ("returns",)
    holdable: ClassVar[tuple[str, ...]] = shockable
    fixed: GivenReturns


class EconomyPath(GivenPath):
    role: ClassVar[str] = "economy"
    shockable: ClassVar[tuple[str, ...]] = ("inflation", "wage_growth")
    holdable: ClassVar[tuple[str, ...]] = shockable
    fixed: GivenEconomy


class UnemploymentPath(GivenPath):
    role: ClassVar[str] = "unemployment"
    shockable: ClassVar[tuple[str, ...]] = ("unemployment",)
    holdable: ClassVar[tuple[str, ...]] = shockable
    fixed: GivenUnemployment

    def path(self, years: Integers, steering: Steering) -> xr.Dataset:
        opening = scheduled(self.fixed.unemployment, years[0] - 1)
        return super().path(years, steering).clip(0, 1).assign(opening_unemployment=opening)
