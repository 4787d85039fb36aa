"""Mortality with no uncertainty: a given life table, or Fiori Maccioni's parabolic projection."""

from typing import Annotated, ClassVar

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from bayespension.components.base import Component, Forecaster
from bayespension.components.steering import Steering
from bayespension.errors import InputError, listing
from bayespension.readers.mortality_tables import Tables
from bayespension.spec import (
    CERTAIN_DEATH,
    OLDEST_AGE,
    AgeSchedule,
    Floats,
    Integers,
    always,
    scheduled,
)

_PARABOLA = np.array([-2, 3, 6, 7, 6, 3, -2]) / 21
_FIRST_AGES = (
    np.array(
        [
            [248, 72, -24, -40, 24, 0, 0],
            [79, 98, 87, 46, -25, 0, -5],
            [-2, 78, 108, 88, 18, 10, -20],
            [-30, 42, 84, 96, 78, 30, -20],
        ]
    )
    / 280
)
_DECADE = 10


class GivenMortality(Component):
    role: ClassVar[str] = "mortality"
    shockable: ClassVar[tuple[str, ...]] = ("death_rate",)

    data: None = None
    fixed: Tables | None = None
    age_shift: int = Field(default=0, ge=-20, le=20)
    """Read the table this many years older; negative for younger."""
    scale: AgeSchedule[Annotated[float, Field(gt=0, le=20)]] = always(1.0)
    """A factor on the death rates, by age."""

    def probabilities(self, parameters: xr.Dataset, years: Integers) -> Floats:
        """qx by (year, sex, age)."""
        raise NotImplementedError

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        qx = self.probabilities(parameters, years)
        ages = parameters["age"].to_numpy() - self.age_shift
        rates = -np.log1p(-np.minimum(qx, 1 - 1e-16)) * scheduled(self.scale, ages)
        rates *= np.exp(steering.shock("death_rate", years).cumsum())[:, None, None]
        coords = {"year": years, "sex": parameters["sex"].to_numpy(), "age": ages}
        path = xr.Dataset(
            {"death_rate": (tuple(coords), np.where(qx < 1, rates, CERTAIN_DEATH))}, coords
        )
        path = path.sel(age=slice(0, OLDEST_AGE))
        return lambda draws, rng: path.expand_dims(path=draws.sizes["path"], axis=-1)


class LifeTable(GivenMortality):
    """A given table. With one for each year, each holds until the next."""

    model: ClassVar[str] = "life-table"

    improvement: AgeSchedule[Annotated[float, Field(ge=-0.1, le=0.1)]] = always(0.0)
    """The yearly fall in qx by age, after the table's last year or else from the start."""

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        return self.fixed.read().dropna("age").to_dataset(name="qx")

    def probabilities(self, parameters: xr.Dataset, years: Integers) -> Floats:
        tabled = parameters["year"].to_numpy()
        qx = parameters["qx"].to_numpy()[np.maximum(np.searchsorted(tabled, years, "right") - 1, 0)]
        since = np.maximum(years - (tabled[-1] or years[0]), 0)[:, None, None]
        improved = qx * (1 - scheduled(self.improvement, parameters["age"])) ** since
        return np.where(qx < 1, improved, 1)


class Parabolic(GivenMortality):
    """Yearly tables smoothed over seven years, and projected at the last decade's smoothed pace.

    Fiori Maccioni (2023) eqs. 15–22. It needs 17 consecutive years.
    """

    model: ClassVar[str] = "parabolic"

    base_year: int | None = None
    """Omitted: the latest with three years after it."""

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        qx = self.fixed.read()
        base = self.base_year or int(qx["year"][-1]) - 3
        needed = [np.arange(year - 3, year + 4) for year in (base - _DECADE, base)]
        if missing := sorted(set(np.ravel(needed).tolist()) - set(qx["year"].to_numpy().tolist())):
            raise InputError(
                f"{self.fixed.label}: has no table for {listing(missing)}. Give the three "
                f"years on each side of {base - _DECADE} and of {base}."
            )
        qx = qx.sel(year=np.ravel(needed)).dropna("age")
        earlier, latest = (
            xr.dot(qx.sel(year=span), xr.DataArray(_PARABOLA, dims="year")) for span in needed
        )
        unusable = ((earlier <= 0) | (latest <= 0)).any("sex").to_series()
        if unusable.any() or len(unusable) < len(_PARABOLA) + 1:
            raise InputError(
                f"the smoothed rate must be positive at eight ages or more; it is not at "
                f"{listing(unusable.index[unusable]) or 'enough of them'}. Change fixed.ages."
            )
        change = (latest / earlier) ** (1 / _DECADE) - 1
        smoothed = change.copy(data=smooth_over_ages(change.to_numpy(), int(qx["age"][0])))
        return xr.Dataset({"qx": latest, "yearly_change": smoothed, "base_year": base})

    def probabilities(self, parameters: xr.Dataset, years: Integers) -> Floats:
        since = (years - float(parameters["base_year"]))[:, None, None]
        qx: Floats = (
            parameters["qx"].to_numpy() * (1 + parameters["yearly_change"].to_numpy()) ** since
        )
        return qx


def smooth_over_ages(change: Floats, youngest: int) -> Floats:
    """Eq. 18, with eqs. 19–22 at ages 1 to 4. Ages without three on each side stay as they are."""
    smoothed = change.copy()
    smoothed[:, 3:-3] = sliding_window_view(change, len(_PARABOLA), axis=1) @ _PARABOLA
    if youngest <= 1:
        first = 1 - youngest
        smoothed[:, first : first + 4] = change[:, first : first + 7] @ _FIRST_AGES.T
    return smoothed
