"""Investment returns as a stationary AR(p) around a long-run mean or a given trend."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator, model_validator

from bayespension.components import autoregression as auto
from bayespension.components.base import Component, Forecaster, paths_last
from bayespension.components.pairs import observe_shocks
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.readers.series import Unit, read_rates
from bayespension.readers.source import Source
from bayespension.spec import Floats, Integers, Rate, Schedule, Share, Span, Spec, scheduled

if TYPE_CHECKING:
    import pymc as pm


class FixedAR(Spec):
    """Known AR parameters, as fractions."""

    mean: Rate | None = None
    intercept: Rate | None = None
    """In place of `mean`: mean × (1 − Σ phi)."""
    phi: tuple[float, ...] = ()
    sigma: Share
    """Standard deviation of the yearly shock."""
    last: tuple[Rate, ...] | None = None
    """The returns of the years just before the start, oldest first. Omitted: the mean."""

    @field_validator("phi", "last", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        auto.require_stationary(np.reshape(self.phi, (-1, 1, 1)))
        if self.last is not None and len(self.last) != len(self.phi):
            raise ValueError(f"last needs {len(self.phi)} value(s), one for each phi.")
        return self


class AR(Component):
    """Yearly returns r = level + X, with X = Σ phi · lagged X + sigma · shock.

    Fiori Maccioni (2023) eq. 29; with `trend`, Melis and Trudda (2010) eqs. 11–12.
    """

    role: ClassVar[str] = "returns"
    model: ClassVar[str] = "ar"
    swappable_data: ClassVar[bool] = True

    data: Source | None = None
    fixed: FixedAR | None = None
    unit: Unit | None = None
    """Of the data. Omitted: percent if the header or a % sign says so, else fraction."""
    order: int = Field(default=1, ge=0, le=10)
    years: Span | None = None
    exclude_years: tuple[int, ...] = ()
    long_run_mean: Rate | None = None
    """Fixes the mean instead of estimating it."""
    trend: Schedule[Rate] | None = None
    """The level by year, in place of a constant mean."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        levels = {"long_run_mean": self.long_run_mean, "trend": self.trend}
        if self.fixed:
            levels |= {"fixed.mean": self.fixed.mean, "fixed.intercept": self.fixed.intercept}
            if "order" in self.model_fields_set and self.order != len(self.fixed.phi):
                raise ValueError(f"order is {self.order}, but fixed.phi has another length.")
        given = [name for name, level in levels.items() if level is not None]
        if len(given) > 1 or (self.fixed and not given):
            raise ValueError(f"give one of {', '.join(levels)}; found {len(given)}.")
        return self

    def default_priors(self) -> dict[str, Prior]:
        priors = {"sigma": Prior(0.01, 0.25, "positive", "standard deviation of a year's shock")}
        if self.trend is None and self.long_run_mean is None:
            priors["mean"] = Prior(-0.03, 0.12, "rate", "long-run mean return")
        if self.order:
            priors["partial_autocorrelation"] = Prior(
                -0.7, 0.7, "correlation", "how much of a deviation carries over, at each lag"
            )
        return priors

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        series = read_rates(self.data, self.role, self.unit).to_frame()
        return auto.usable_years(series, self.years, self.exclude_years, self.order)

    def notes(self, table: pd.DataFrame) -> list[str]:
        return auto.missing_year_notes(table)

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm

        deviations = table[self.role].to_numpy() - self._given_level(table["year"].to_numpy())
        priors = self.resolved_priors()
        with pm.Model(coords={"lag": range(1, self.order + 1)}) as model:
            rows = pm.Data("_rows", auto.lagged(deviations[:, None], self.order)[:, 0])
            if "mean" in priors:
                rows = rows - priors["mean"].variable("mean")
            shocks = rows[:, 0]
            if self.order:
                name = "partial_autocorrelation"
                partials = priors[name].variable(name, "lag")
                phi = _coefficients([partials[lag] for lag in range(self.order)])
                shocks -= sum(weight * rows[:, lag] for lag, weight in enumerate(phi, start=1))
            observe_shocks("_likelihood", [shocks], [priors["sigma"].variable("sigma")], None)
        return model

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        if not self.order:
            return sampled
        partials = sampled["partial_autocorrelation"]
        by_lag = _coefficients([partials.isel(lag=lag, drop=True) for lag in range(self.order)])
        phi = xr.concat(by_lag, partials["lag"]).transpose(..., "lag")
        if "mean" not in sampled:
            return sampled.assign(phi=phi)
        return sampled.assign(phi=phi, intercept=sampled["mean"] * (1 - phi.sum("lag")))

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        phi = self.fixed.phi
        parameters = xr.Dataset({"sigma": self.fixed.sigma})
        if phi:
            parameters["phi"] = xr.DataArray(list(phi), coords={"lag": range(1, len(phi) + 1)})
        if self.fixed.mean is not None:
            parameters["mean"] = self.fixed.mean
        elif self.fixed.intercept is not None:
            parameters["mean"] = self.fixed.intercept / (1 - sum(phi))
        return parameters

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        return xr.Dataset({"sigma": 0.0, "phi": ("lag", np.zeros(self.order))})

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        return auto.last_observed(table, self.order, origin)

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        return xr.Dataset.from_dataframe(table.set_index("year"))

    def log_density(self, draws: xr.Dataset, table: pd.DataFrame) -> Floats:
        level, phi = self._level_and_phi(draws, table["year"].to_numpy())
        variance = paths_last(draws, "sigma")[None, None] ** 2
        return auto.last_density(level, phi, variance, table[[self.role]].to_numpy())

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        order = parameters.sizes.get("lag", 0)
        simulated = auto.simulated_years(state, order, years)
        last = self.fixed.last or () if self.fixed else state.get("last_observed", ())
        known = np.asarray(last, dtype=float).reshape(-1, 1)

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            paths = draws.sizes["path"]
            level, phi = self._level_and_phi(draws, simulated)
            shocks = rng.standard_normal((len(simulated), 1, paths)) * paths_last(draws, "sigma")
            rates = auto.recurse(level, phi, shocks, known)
            return auto.rate_drivers(rates, [self.role], years)

        return forecast

    def _level_and_phi(self, draws: xr.Dataset, years: Integers) -> tuple[Floats, Floats]:
        level = self._given_level(years)[:, None, None]
        if "mean" in draws:
            level = level + paths_last(draws, "mean")
        phi = paths_last(draws, "phi") if "phi" in draws else np.zeros((0, draws.sizes["path"]))
        return level, phi[:, None, None]

    def _given_level(self, years: Integers) -> Floats:
        return scheduled(self.trend or {0: self.long_run_mean or 0.0}, years)


def _coefficients(partials: list[Any]) -> list[Any]:
    """Durbin–Levinson: partial autocorrelations in (−1, 1) give exactly the stationary ARs."""
    phi: list[Any] = []
    for partial in partials:
        phi = [*(a - partial * b for a, b in zip(phi, phi[::-1], strict=True)), partial]
    return phi
