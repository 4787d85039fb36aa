"""What every component is: a specification, a PyMC graph and a forecast."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayespension.components.priors import Interval, Prior
from bayespension.components.steering import Steering
from bayespension.errors import unknown
from bayespension.readers.source import sources_in
from bayespension.spec import File, Floats, Integers, Spec

if TYPE_CHECKING:
    import pymc as pm

type Forecaster = Callable[[xr.Dataset, np.random.Generator], xr.Dataset]
"""Takes one parameter draw for each path, and gives the drivers; `path` is the last axis."""

_SOURCES = ("data", "posterior", "fixed")


class Component(Spec):
    """One uncertain part of a fund, with parameters from `data`, `posterior` or `fixed`."""

    role: ClassVar[str]
    """The study's key for it: `returns`, `economy`, `mortality`, `entrants`."""
    model: ClassVar[str]
    """Its name in a study file."""
    forecast_settings: ClassVar[frozenset[str]] = frozenset()
    """Keys that a stored fit does not hold, so that a study gives them beside `posterior`."""
    fitting_settings: ClassVar[frozenset[str]] = frozenset()
    """Keys that mean nothing beside `fixed`."""
    shockable: ClassVar[tuple[str, ...]] = ()
    """The drivers whose innovations its forecast lets a scenario shock."""
    holdable: ClassVar[tuple[str, ...]] = ()
    """The drivers that its forecast lets a scenario hold to a path."""
    adaptation: ClassVar[str] = "diag"
    """nutpie's mass matrix: `low_rank` suits parameters that the data tie together."""
    most_draws: ClassVar[int | None] = None
    """Thins the draws that paths use, where each costs the projection much work."""
    most_refits: ClassVar[int] = 20
    """How many of the latest years a comparison may hold out, each at the cost of a fit."""
    swappable_data: ClassVar[bool] = False
    """Whether the table enters the graph through `pm.Data` alone, so one compilation serves."""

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

    def notes(self, table: pd.DataFrame) -> list[str]:
        """What a reader of the results should know about how the table was used."""
        return []

    def build(self, table: pd.DataFrame) -> "pm.Model":
        """The graph. Variables whose names begin with `_` are not kept in the fit."""
        raise NotImplementedError(f"{type(self).__name__} cannot be fitted to data")

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        """Add the quantities that follow from the sampled parameters."""
        return sampled

    def fixed_parameters(self) -> xr.Dataset:
        """`fixed`, under the names that a fit gives its parameters."""
        raise NotImplementedError(f"{type(self).__name__} takes no fixed parameters")

    def starting_draws(
        self, posterior: xr.Dataset, table: pd.DataFrame, origin: int | None
    ) -> xr.Dataset:
        """The part of that state which differs by posterior draw, such as the last shock."""
        return xr.Dataset()

    def derive_changed(self, fitted: xr.Dataset, changed: xr.Dataset) -> xr.Dataset:
        """As `derive`, after a scenario has changed some of the fitted parameters."""
        return self.derive(changed)

    def comparable_years(self, table: pd.DataFrame) -> Integers:
        """The years that a comparison may hold out."""
        return np.unique(table.dropna()["year"])

    def explosive_share(self, draws: xr.Dataset) -> float:
        """The share of the draws under which the process has no long run."""
        return 0.0

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset | None:
        """Any parameters with the fit's labels, so that a study is checked before it is sampled."""
        return None

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        """The little of the table that a forecast from the end of year `origin` starts from."""
        return xr.Dataset()

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        """Parameters drawn from the prior, and a table like `table` simulated from them."""
        raise NotImplementedError(f"{type(self).__name__} cannot simulate from its prior")

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        """The quantities that a backtest scores, by year; NaN where missing."""
        raise NotImplementedError(f"{type(self).__name__} cannot be backtested")

    def predicted(
        self, drivers: xr.Dataset, table: pd.DataFrame, rng: np.random.Generator
    ) -> xr.Dataset:
        """Forecast drivers as the quantities of `observed`, with `table`'s counting noise."""
        return drivers

    def log_density(self, draws: xr.Dataset, table: pd.DataFrame) -> Floats | None:
        """For each draw, that of the table's last year given the earlier ones; NaN if it has none.

        Without it, a comparison scores simulated forecasts.
        """
        return None

    def evidence(
        self, draws: xr.Dataset, state: xr.Dataset, table: pd.DataFrame | None
    ) -> dict[str, pd.DataFrame]:
        """Named tables that show the fit, beside the data where the study has them."""
        return {}

    def data_checks(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Named tables of classical tests, which depend on the data alone."""
        return {}

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        """Check that `years` can be forecast, and give the function that does it.

        `parameters` is a central estimate, there for its labels. The function must use the same
        random numbers whatever the parameters' values, so that scenarios share their shocks.
        """
        raise NotImplementedError


def paths_last(draws: xr.Dataset, name: str) -> Any:
    """One parameter as a contiguous array whose last axis is the path."""
    return np.ascontiguousarray(draws[name].transpose(..., "path").to_numpy(), dtype=float)
