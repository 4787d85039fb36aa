"""What a component may add to the few methods that it needs, a class for each capability."""

from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.spec import Floats, Integers


class FixedValues:
    """Take known values in place of data."""

    fitting_settings: ClassVar[frozenset[str]] = frozenset()
    """Keys that mean nothing beside `fixed`."""

    def fixed_parameters(self) -> xr.Dataset:
        """`fixed`, under the names that a fit gives its parameters."""
        raise NotImplementedError(f"{type(self).__name__} takes no fixed parameters")


class ForecastInputs:
    """Give the forecast more than the sampled parameters."""

    forecast_settings: ClassVar[frozenset[str]] = frozenset()
    """Keys that a stored fit does not hold, so that a study gives them beside `posterior`."""

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        """Add the quantities that follow from the sampled parameters."""
        return sampled

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        """The little of the table that a forecast from the end of year `origin` starts from."""
        return xr.Dataset()

    def starting_draws(
        self, posterior: xr.Dataset, table: pd.DataFrame, origin: int | None
    ) -> xr.Dataset:
        """The part of `state` which differs by posterior draw, such as the last shock."""
        return xr.Dataset()

    def require_years(self, parameters: xr.Dataset, years: Integers) -> None:
        """Refuse a projection that it could only fill out, as it does a valuation's later years."""

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset | None:
        """Any parameters with the fit's labels, so that a study is checked before it is sampled."""
        return None


class ScenarioSupport(ForecastInputs):
    """Let a scenario shock or hold its drivers, or change its parameters."""

    shockable: ClassVar[tuple[str, ...]] = ()
    """The drivers whose innovations its forecast lets a scenario shock."""
    holdable: ClassVar[tuple[str, ...]] = ()
    """The drivers that its forecast lets a scenario hold to a path."""

    def derive_changed(self, fitted: xr.Dataset, changed: xr.Dataset) -> xr.Dataset:
        """As `derive`, after a scenario has changed some of the fitted parameters."""
        return self.derive(changed)

    def explosive_share(self, draws: xr.Dataset) -> float:
        """The share of the draws under which the process has no long run."""
        return 0.0


class Scoring:
    """Be backtested, and compared with other models."""

    most_refits: ClassVar[int] = 20
    """How many of the latest years a comparison may hold out, each at the cost of a fit."""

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

    def comparable_years(self, table: pd.DataFrame) -> Integers:
        """The years that a comparison may hold out."""
        return np.unique(table.dropna()["year"])


class Reporting:
    """Show in the report how the data were used, and how well the model suits them."""

    evidence_names: ClassVar[tuple[str, ...]] = ()
    """Of the tables below, so that a clash with a user's file is refused before any work."""

    def notes(self, table: pd.DataFrame) -> list[str]:
        """What a reader of the results should know about how the table was used."""
        return []

    def evidence(
        self, draws: xr.Dataset, state: xr.Dataset, table: pd.DataFrame | None
    ) -> dict[str, pd.DataFrame]:
        """Named tables that show the fit, beside the data where the study has them."""
        return {}

    def data_checks(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Named tables of classical tests, which depend on the data alone."""
        return {}

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        """Parameters drawn from the prior, and a table like `table` simulated from them."""
        raise NotImplementedError(f"{type(self).__name__} cannot simulate from its prior")


class Tuning:
    """Sample and project faster."""

    adaptation: ClassVar[str] = "diag"
    """nutpie's mass matrix: `low_rank` suits parameters that the data tie together."""
    small_steps: ClassVar[bool] = False
    """Whether to aim halfway from `target_accept` to 1, for a posterior that narrows in places."""
    most_draws: ClassVar[int | None] = None
    """Thins the draws that paths use, where each costs the projection much work."""
    swappable_data: ClassVar[bool] = False
    """Whether the table enters the graph through `pm.Data` alone, so one compilation serves."""


@runtime_checkable
class DrawsItsPrior(Protocol):
    """For a graph that is sampled in coordinates of its own, and so cannot be run forwards."""

    def prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> Iterator[xr.Dataset]:
        """One draw after another, under the names of the graph's variables."""


@runtime_checkable
class MovesMembers(Protocol):
    """For a model of states, whose draws the semi-Markov algebra can work on."""

    def process(self, draws: xr.Dataset) -> Any: ...


LATE_RANK = "late_rank"
"""Among a forecast's draws, a uniform number by path; absent at the central estimate."""


def estimates_late(component: object) -> bool:
    """Whether its forecaster estimates further parameters, and picks their draw by `LATE_RANK`."""
    return bool(getattr(component, "has_late_estimates", False))


NO_OPENING_YIELD = "no_opening_yield"
"""An attribute of an economy's drivers, where nothing gives the long rate before their start."""
TABLED_PATHS = "tabled_paths"
"""An attribute of drivers that are read from a table, and so are no random sample: its length."""
PATH_NUMBER = "path_number"
"""Among a forecast's draws, each path's place in the run, if its component `takes_path_numbers`."""


def numbers_paths(component: object) -> bool:
    return bool(getattr(component, "takes_path_numbers", False))


def is_observed(component: Scoring) -> bool:
    return type(component).observed is not Scoring.observed
