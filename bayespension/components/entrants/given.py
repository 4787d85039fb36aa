"""Entrants whose yearly number is given."""

from typing import ClassVar, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from bayespension.components.series.given import GivenPath
from bayespension.components.steering import Steering
from bayespension.spec import Amount, Integers, Spec, YearSchedule, scheduled


class GivenEntrants(Spec):
    """Yearly entrants by sex, or `total` for a fund that does not record sex."""

    female: YearSchedule[Amount] | None = None
    male: YearSchedule[Amount] | None = None
    total: YearSchedule[Amount] | None = None

    @model_validator(mode="after")
    def _by_sex_or_not(self) -> Self:
        if bool(self.total) == bool(self.female or self.male):
            raise ValueError("give female and male, or else total.")
        return self


class EntrantsPath(GivenPath):
    role: ClassVar[str] = "entrants"
    shockable: ClassVar[tuple[str, ...]] = ("entrants",)
    holdable: ClassVar[tuple[str, ...]] = shockable
    fixed: GivenEntrants

    def path(self, years: Integers, steering: Steering) -> xr.Dataset:
        by_sex = {sex: scheduled(steps, years) for sex, steps in self.fixed if steps}
        entrants = steering.entrants(np.stack(list(by_sex.values()), axis=1)[..., None], years)[
            ..., 0
        ]
        return xr.Dataset(
            {"entrants": (("year", "sex"), entrants)}, {"year": years, "sex": list(by_sex)}
        )
