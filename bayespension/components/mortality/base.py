"""What all mortality models share: their table, a fund's experience, and how they are scored."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator

from bayespension.components.base import Component, Forecaster
from bayespension.components.capabilities import LATE_RANK
from bayespension.components.mortality.cells import (
    PANDEMIC_YEARS,
    as_grid,
    select_cells,
    selection_notes,
)
from bayespension.components.mortality.experience import Experience
from bayespension.components.mortality.likelihood import draw_deaths
from bayespension.components.steering import Steering
from bayespension.errors import InputError, located
from bayespension.readers.mortality import read_mortality
from bayespension.readers.source import Source
from bayespension.spec import Integers, Sex, Span

DIMS = ("year", "sex", "age", "path")
_FEWEST_DEATHS = 0.5
_PATHS_FOR_A_MEAN = 1000


class Mortality(Component):
    """A model of `death_rate(year, sex, age, path)`: deaths per person-year, before counting noise.

    A scenario's shock raises the mean log death rate over ages by that much, and persists.
    """

    role: ClassVar[str] = "mortality"
    swappable_data: ClassVar[bool] = True
    most_refits: ClassVar[int] = 5
    fitting_settings: ClassVar[frozenset[str]] = frozenset(
        {"ages", "years", "exclude_years", "sexes"}
    )
    shockable: ClassVar[tuple[str, ...]] = ("death_rate",)
    forecast_settings: ClassVar[frozenset[str]] = frozenset({"experience"})

    data: tuple[Source, ...] | None = Field(default=None, min_length=1)
    """HMD deaths and exposures, or one table: year, sex, age, deaths, exposure."""
    ages: Span | None = None
    """Omitted: all up to 100. The projection extrapolates older ones."""
    years: Span | None = None
    """The first and last year to fit. Omitted: all."""
    exclude_years: tuple[int, ...] = ()
    """Years whose deaths are left out. The trend runs on through them."""
    sexes: tuple[Sex, ...] | None = Field(default=None, min_length=1, max_length=2)
    """The sexes to fit, or the one sex that a table without that column describes."""
    experience: Experience | None = None
    """The fund's own deaths and exposures, which adjust the national rates."""

    @field_validator("data", mode="before")
    @classmethod
    def _one_or_many(cls, data: Any) -> Any:
        return data if data is None or isinstance(data, list | tuple) else [data]

    @property
    def has_late_estimates(self) -> bool:
        return self.experience is not None

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        cells = read_mortality(self.data)
        return select_cells(cells, self.sexes, self.ages, self.years, self.exclude_years)

    def notes(self, table: pd.DataFrame) -> list[str]:
        return selection_notes(table)

    def fitted_rates(self, parameters: xr.Dataset) -> xr.DataArray:
        """The national rates of the fitted years under one set of parameters: (sex, age, year)."""
        raise NotImplementedError

    def from_prior(self, grid: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """One draw from the prior, for the sexes, ages and years of a grid of cells."""
        raise NotImplementedError

    def fitted_cells(self, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> Iterator[xr.Dataset]:
        grid = as_grid(self.fitted_cells(table))
        while True:
            yield self.from_prior(grid, rng)

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        truth = next(self.prior_draws(table, rng))
        rates, extra = self.fitted_rates(truth), float(truth.get("overdispersion", 0.0))
        return truth, draw_deaths(self.fitted_cells(table), rates, rng, extra)

    def national_forecaster(
        self, parameters: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        """As `forecaster`, before any adjustment for the fund's experience."""
        raise NotImplementedError

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        national = self.national_forecaster(parameters, years, steering)
        if self.experience is None:
            return national
        ratios = self.experience_ratios(parameters)
        pool, central = ratios.to_numpy(), ratios.mean("draw").to_numpy()[..., None]

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            drivers, paths = national(draws, rng), draws.sizes["path"]
            ratio = np.repeat(central, paths, axis=-1)
            if LATE_RANK in draws:
                ratio = pool.take(
                    (draws[LATE_RANK].to_numpy() * pool.shape[-1]).astype(int), axis=-1
                )
            drivers["death_rate"].values *= ratio
            return drivers.assign(experience_ratio=(DIMS[1:], ratio))

        return forecast

    def experience_ratios(self, parameters: xr.Dataset) -> xr.DataArray:
        """Draws of the fund's death rates over the national ones, by (sex, age, draw)."""
        assert self.experience is not None
        with located("experience"):
            cells = self.experience.read()
            return self.experience.ratios(cells, self._benchmark(parameters, cells))

    def _benchmark(self, parameters: xr.Dataset, cells: pd.DataFrame) -> xr.DataArray:
        """National rates to set the fund's against: fitted, and after those the mean forecast."""
        fitted = self.fitted_rates(parameters)
        later = np.arange(int(fitted["year"][-1]) + 1, cells["year"].max() + 1)
        if not len(later):
            return fitted
        forecast = self.national_forecaster(parameters, later, Steering())
        draws = parameters.expand_dims(path=_PATHS_FOR_A_MEAN, axis=-1)
        ahead = forecast(draws, np.random.default_rng(0))["death_rate"].mean("path")
        # A forecast holds no pandemic, so the fund's deaths in one would read as its own excess.
        ordinary = ~np.isin(later, [*PANDEMIC_YEARS, *self.exclude_years])
        return xr.concat([fitted, ahead.isel(year=ordinary)], "year")

    def comparable_years(self, table: pd.DataFrame) -> Integers:
        """Not a pandemic's, which would favour a model that is told of it in advance."""
        return np.setdiff1d(super().comparable_years(table), list(PANDEMIC_YEARS))

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        """Log death rates, with half a death standing in for none."""
        grid = as_grid(table).transpose(*DIMS[:-1])
        rates = grid["deaths"].clip(min=_FEWEST_DEATHS) / grid["exposure"].where(lambda e: e > 0)
        logs = rates.copy(data=np.log(rates.to_numpy()))
        return xr.Dataset({"log_death_rate": logs.assign_attrs(trending=True)})

    def predicted(
        self, drivers: xr.Dataset, table: pd.DataFrame, rng: np.random.Generator
    ) -> xr.Dataset:
        # The table is the nation's, not the fund's.
        rates = drivers["death_rate"] / drivers.get("experience_ratio", 1.0)
        grid = as_grid(table)["exposure"].reindex_like(rates, fill_value=0.0)
        exposure = grid.transpose(*DIMS[:-1]).to_numpy()[..., None]
        deaths = np.maximum(rng.poisson(rates.to_numpy() * exposure), _FEWEST_DEATHS)
        logs = np.log(deaths / np.where(exposure > 0, exposure, np.nan))
        return xr.Dataset({"log_death_rate": rates.copy(data=logs)})


def jump_off_year(fitted: Integers, years: Integers) -> int:
    """The last fitted year before the forecast."""
    if fitted[0] >= years[0]:
        raise InputError(
            f"the index begins in {fitted[0]}, so it cannot be forecast from {years[0]}. "
            "Start the projection later."
        )
    return int(fitted[fitted < years[0]][-1])


def driver_labels(parameters: xr.Dataset, years: Integers) -> dict[str, Any]:
    return {"year": years, **{name: parameters[name].to_numpy() for name in ("sex", "age")}}
