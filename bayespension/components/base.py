"""What every component is: a specification, a PyMC graph and a forecast."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PrivateAttr, model_validator

from bayespension.components.capabilities import (
    FixedValues,
    Reporting,
    ScenarioSupport,
    Scoring,
    Tuning,
)
from bayespension.components.priors import Interval, Prior
from bayespension.components.steering import Steering
from bayespension.errors import unknown
from bayespension.readers.together import sources_in
from bayespension.spec import File, Integers, Spec

if TYPE_CHECKING:
    import pymc as pm

type Forecaster = Callable[[xr.Dataset, np.random.Generator], xr.Dataset]
"""Takes one parameter draw for each path, and gives the drivers; `path` is the last axis."""

_SOURCES = ("data", "posterior", "fixed")


class Component(Spec, FixedValues, ScenarioSupport, Scoring, Reporting, Tuning):
    """One uncertain part of a fund, with parameters from `data`, `posterior` or `fixed`.

    A model defines `default_priors`, `read`, `build` and `forecaster`. All that it inherits from
    `capabilities` is optional.
    """

    role: ClassVar[str]
    """The study's key for it: `returns`, `economy`, `mortality`, `entrants`."""
    model: ClassVar[str]
    """Its name in a study file."""

    data: Any = None
    """The table to fit."""
    posterior: File | None = None
    """A stored fit."""
    fixed: Any = None
    """Parameter values taken as known."""
    priors: dict[str, Interval] = Field(default_factory=dict)
    """90% intervals that replace the default priors, by parameter name."""
    name: str | None = Field(default=None, pattern=r"^[\w ().,+-]+$")
    """What a comparison calls it. Omitted: the model's name."""
    combine: Literal["stacking", "best"] = "stacking"
    """With several models, whether paths come from their stacked mixture or from the best."""
    rivals: tuple["Component", ...] = Field(default=(), exclude=True, repr=False)
    """The other models of a list."""
    _fit: Any = PrivateAttr(default=None)
    """The `Fit` that it stands for, where a study was given one."""

    @property
    def label(self) -> str:
        return self.name or self.model

    @property
    def candidates(self) -> tuple["Component", ...]:
        return self, *self.rivals

    @model_validator(mode="after")
    def _one_source_and_known_priors(self) -> Self:
        given = [key for key in _SOURCES if getattr(self, key) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of data, posterior and fixed; found {found}.")
        if self.fixed is not None and self.priors:
            raise ValueError("fixed parameters have no priors. Remove priors, or give data.")
        for key in sorted(self.fitting_settings) if self.fixed is not None else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f"{key} has no effect on fixed parameters. Remove it, or give data."
                )
        self.resolved_priors()
        return self

    def resolved_priors(self) -> dict[str, Prior]:
        priors = self.default_priors()
        for name, interval in self.priors.items():
            if name not in priors:
                raise ValueError(f"priors: {unknown('parameter', name, priors)}")
            try:
                priors[name] = priors[name].within(interval)
            except ValueError as error:
                raise ValueError(f"priors.{name}: {error}") from None
        return priors

    def specification(self) -> dict[str, Any]:
        """The settings that a fit depends on and stores. They name no file."""
        tables = {key.split(".")[0] for key, _ in sources_in(self)}
        left_out = {*_SOURCES, *self.forecast_settings, *tables, "unit", "name", "combine"}
        return self.model_dump(mode="json", exclude=left_out)

    def default_priors(self) -> dict[str, Prior]:
        return {}

    def read(self) -> pd.DataFrame:
        """The checked, tidy table that `data` names."""
        raise NotImplementedError(f"{type(self).__name__} cannot be fitted to data")

    def build(self, table: pd.DataFrame) -> "pm.Model":
        """The graph. Variables whose names begin with `_` are not kept in the fit."""
        raise NotImplementedError(f"{type(self).__name__} cannot be fitted to data")

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        """Check that `years` can be forecast, and give the function that does it.

        `parameters` is a central estimate, there for its labels. The function must use the same
        random numbers whatever the parameters' values, so that scenarios share their shocks.
        For a forecaster of your own, `years` begin in the year after the data that `state` saw.
        """
        raise NotImplementedError


def paths_last(draws: xr.Dataset, name: str) -> Any:
    """One parameter as a contiguous array whose last axis is the path."""
    return np.ascontiguousarray(draws.variables[name].transpose(..., "path").data, dtype=float)
