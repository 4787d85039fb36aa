"""Scenarios from elsewhere, which stand in for a model of the economy and of returns."""

from functools import partial
from typing import ClassVar

import numpy as np
import xarray as xr

from bayespension.components.base import Component, Forecaster
from bayespension.components.capabilities import NO_OPENING_YIELD, PATH_NUMBER, TABLED_PATHS
from bayespension.components.series.base import LOWEST_RATE
from bayespension.components.steering import Steering
from bayespension.errors import InputError, listing
from bayespension.readers.markets import Units
from bayespension.readers.scenario_set import RATES, read_scenario_set
from bayespension.readers.source import Source
from bayespension.spec import Integers

_SETTLED_YEARS = 10


class ScenarioSet(Component):
    """The run's paths are the table's, in order. More paths go through it again, shuffled.

    A shock or a held value changes its own year alone.
    """

    role: ClassVar[str] = "economy"
    model: ClassVar[str] = "table"
    shockable: ClassVar[tuple[str, ...]] = RATES
    holdable: ClassVar[tuple[str, ...]] = RATES
    takes_path_numbers: ClassVar[bool] = True

    data: None = None
    posterior: None = None
    fixed: Source
    """Columns path, year, and any of inflation, wage_growth, short_rate, long_rate, equity, bonds,
    cash and returns."""
    unit: Units | None = None

    @property
    def rates(self) -> xr.Dataset:
        return self.fixed.read(partial(read_scenario_set, unit=self.unit), repr(self.unit))

    def fixed_parameters(self) -> xr.Dataset:
        return xr.Dataset()

    def require_years(self, parameters: xr.Dataset, years: Integers) -> None:
        tabled = self.rates["year"].to_numpy()
        if tabled[0] <= 1:
            raise InputError(
                f"{self.fixed.label}: counts its years from {tabled[0]}. If its year 1 is "
                f"{years[0]}, set shift = {{ year = {years[0] - 1} }}."
            )
        if len(missing := np.setdiff1d(years, tabled)):
            raise InputError(
                f"{self.fixed.label}: has no rows for {listing(missing, 4)}. Add them, or shorten "
                "the projection."
            )

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        self.require_years(parameters, years[:1])
        rates = self.rates
        for lacking in {*steering.held, *steering.shocks} & set(RATES) - {"returns", *rates}:
            raise InputError(f"{self.fixed.label}: has no {lacking} to hold or shock. Add it.")
        # A valuation looks far beyond the table, where each rate keeps its late mean.
        settled = rates.isel(year=slice(-_SETTLED_YEARS, None)).mean()
        steered = {}
        for name, values in rates.reindex(year=years).fillna(settled).items():
            held, shock = (
                each(str(name), years)[:, None] for each in (steering.hold, steering.shock)
            )
            steered[name] = np.maximum(
                np.where(np.isnan(held), values.data + shock, held), LOWEST_RATE
            )
        opening, facts = {}, {TABLED_PATHS: rates.sizes["scenario"]}
        if "long_rate" in rates:
            yields = rates["long_rate"]
            (given,) = steering.hold("long_rate", years[:1] - 1)
            nearest = yields.sel(year=max(years[0] - 1, yields["year"][0])).data
            opening["opening_long_rate"] = np.where(np.isnan(given), nearest, given)
            if np.isnan(given) and yields["year"][0] == years[0]:
                facts[NO_OPENING_YIELD] = 1

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            numbers = (
                draws[PATH_NUMBER].data if PATH_NUMBER in draws else np.arange(draws.sizes["path"])
            )
            chosen = _places(numbers, rates.sizes["scenario"])
            yearly = {name: (("year", "path"), each[:, chosen]) for name, each in steered.items()}
            first = {name: ("path", each[chosen]) for name, each in opening.items()}
            return xr.Dataset(yearly, {"year": years}, facts).assign(first)

        return forecast


def _places(numbers: Integers, count: int) -> Integers:
    rounds, places = np.divmod(numbers, count)
    for each in np.unique(rounds[rounds > 0]):
        places[rounds == each] = np.random.default_rng(each).permutation(count)[
            places[rounds == each]
        ]
    return places
