"""Series that each follow their own ARMA(p, q): the priors, graph and coefficients."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from bayespension.components.base import paths_last
from bayespension.components.priors import Prior
from bayespension.components.series import autoregression as auto
from bayespension.components.series.base import TimeSeries
from bayespension.errors import InputError
from bayespension.spec import Floats, Integers, Rate, Share, Spec

if TYPE_CHECKING:
    import pymc as pm

_WEIGHTS = {"phi": ("partial_autocorrelation", "lag", -1), "theta": ("partial_ma", "ma_lag", 1)}


class FixedARMA(Spec):
    """Known parameters, as fractions."""

    mean: Rate | None = None
    intercept: Rate | None = None
    """In place of `mean`: mean × (1 − Σ phi)."""
    phi: tuple[float, ...] = ()
    theta: tuple[float, ...] = ()
    """The weights of past shocks, which are added."""
    sigma: Share
    """Standard deviation of the yearly shock."""
    last: tuple[Rate, ...] | None = None
    """The rates of the years just before the start, oldest first. Omitted: the mean."""

    @field_validator("phi", "theta", "last", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        auto.require_stationary(np.reshape(self.phi, (-1, 1, 1)))
        if self.last is not None and len(self.last) != len(self.phi):
            raise ValueError(f"last needs {len(self.phi)} value(s), one for each phi.")
        return self

    def parameters(self) -> xr.Dataset:
        parameters = xr.Dataset({"sigma": self.sigma})
        for name, (_, dim, _) in _WEIGHTS.items():
            if weights := getattr(self, name):
                parameters[name] = xr.DataArray(list(weights), {dim: range(1, len(weights) + 1)})
        if self.mean is not None:
            parameters["mean"] = self.mean
        elif self.intercept is not None:
            parameters["mean"] = self.intercept / (1 - sum(self.phi))
        return parameters


class OwnLags(TimeSeries):
    """Each series depends on its own past alone; a pair's shocks are correlated."""

    order: int = Field(default=1, ge=0, le=10)
    """p, the number of past values."""
    ma_order: int = Field(default=0, ge=0, le=4)
    """q, the number of past shocks. It needs a series without gaps."""

    def given_level(self, years: Integers) -> Floats:
        """The part of the level that is not estimated, on the free scale."""
        return np.zeros(len(years))

    def before_given_level(self, years: Integers) -> NDArray[np.bool_]:
        """The years of the data that keep a `past_mean` of their own."""
        return np.zeros(len(years), dtype=bool)

    def free_mean(self, mean: Any, log: Any) -> Any:
        """The estimated mean on the free scale, given NumPy's or PyMC's `log`."""
        return mean

    @property
    def observed_name(self) -> str:
        """Of the graph's observed variable, which is on the free scale."""
        return self.shockable[0]

    def series_axis(self, table: pd.DataFrame) -> dict[str, Any]:
        """The labels that tell the series apart, if there can be several."""
        return {}

    def lags(self) -> tuple[int, int]:
        return self.order, self.ma_order

    def default_priors(self) -> dict[str, Prior]:
        priors = super().default_priors()
        if self.order:
            meaning = "how much of a deviation carries over, at each lag"
            priors["partial_autocorrelation"] = Prior(-0.7, 0.7, "correlation", meaning)
        if self.ma_order:
            priors["partial_ma"] = Prior(-0.7, 0.7, "correlation", "the same of a shock")
        return priors

    def prior_shapes(self, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
        axis = self.series_axis(table)
        shapes = {"mean": axis, "sigma": axis}
        for (name, dim, _), order in zip(_WEIGHTS.values(), self.lags(), strict=True):
            shapes[name] = {dim: np.arange(1, order + 1), **axis}
        return shapes

    def checked(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.ma_order and table.isna().any(axis=None):
            year = table["year"][table.isna().any(axis=1)].iloc[0]
            raise InputError(
                f"{year} is missing, and ma_order needs every year. Set it to 0, or narrow `years`."
            )
        return table

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm
        import pytensor.tensor as pt

        from bayespension.components.graphs.series import observe_series

        series, shapes = self.series(table), self.prior_shapes(table)
        priors, name, axis = self.resolved_priors(), self.observed_name, self.series_axis(table)
        years, size = auto.years_with_lags(series, self.order), series.shape[1]
        free = self.to_free(series.to_numpy())
        own_past = self.before_given_level(series.index.to_numpy())
        deviations = free - (self.given_level(series.index.to_numpy()) * ~own_past)[:, None]
        coords = {
            dim: labels for axes in shapes.values() for dim, labels in axes.items() if len(labels)
        }

        def variable(name: str, *shape: int) -> Any:
            return priors[name].variable(name, tuple(shapes[name]) or None).reshape((*shape, size))

        with pm.Model(coords=coords | {"year": years}) as model:
            rows = auto.lagged(free, self.order)[..., 0]
            observed = pm.Data(
                f"observed_{name}", rows if axis else rows[:, 0], dims=("year", *axis)
            )
            past = pm.Data("past_deviations", auto.lagged(deviations, self.order)[..., 1:])
            level = pm.Data(
                "given_level",
                self.given_level(years) * ~self.before_given_level(years),
                dims="year",
            )
            mean = self.free_mean(variable("mean"), pt.log) if "mean" in priors else np.zeros(size)
            if "past_mean" in priors:
                flags = auto.lagged(own_past[:, None] + 0 * free, self.order)
                earlier = pm.Data("before_given_level", flags)
                past_mean = self.free_mean(priors["past_mean"].variable("past_mean"), pt.log)
                level, past = (
                    level + past_mean * earlier[:, 0, 0],
                    past - past_mean * earlier[..., 1:],
                )
            sigma = variable("sigma")
            partials: list[Any] = [
                variable(each, order) if order else None
                for (each, _, _), order in zip(_WEIGHTS.values(), self.lags(), strict=True)
            ]
            expected = []
            for at in range(size):
                phi = auto.from_partials([partials[0][lag, at] for lag in range(self.order)])
                carried = (weight * (past[:, at, lag] - mean[at]) for lag, weight in enumerate(phi))
                own = level + mean[at] + sum(carried)
                if self.ma_order:
                    by_lag = [partials[1][lag, at] for lag in range(self.ma_order)]
                    own = _with_past_shocks(own, observed[:, at] if axis else observed, by_lag)
                expected.append(own)
            observe_series(
                name,
                observed,
                expected,
                [sigma[at] for at in range(size)],
                priors["correlation"].variable("correlation") if size == 2 else None,
                self.crisis_variables(),
            )
        return model

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        for weight, (name, dim, sign) in _WEIGHTS.items():
            if name in sampled:
                partials = sampled[name]
                by_lag = [
                    partials.isel({dim: lag}, drop=True) for lag in range(partials.sizes[dim])
                ]
                weights = xr.concat(auto.from_partials(by_lag, sign), partials[dim])
                sampled = sampled.assign({weight: weights.transpose(*partials.dims)})
        return sampled

    def fitted_level(self, draws: xr.Dataset, years: Integers) -> Floats:
        level = super().fitted_level(draws, years)
        if "past_mean" not in draws:
            return level
        past_mean = self.free_mean(paths_last(draws, "past_mean"), np.log)
        return np.where(self.before_given_level(years)[:, None, None], past_mean, level)

    def level_and_weights(
        self, draws: xr.Dataset, years: Integers
    ) -> tuple[Floats, Floats, Floats]:
        shape = (draws["sigma"].size // draws.sizes["path"], draws.sizes["path"])
        phi, theta = (
            paths_last(draws, name).reshape(-1, *shape) if name in draws else np.zeros((0, *shape))
            for name in _WEIGHTS
        )
        level = self.given_level(years)[:, None, None]
        if "mean" in draws:
            level = level + self.free_mean(paths_last(draws, "mean").reshape(shape), np.log)
        return level, phi[:, :, None] * np.eye(shape[0])[:, :, None], theta


def _with_past_shocks(expected: Any, observed: Any, partials: list[Any]) -> Any:
    """Each year's expected value, given also the shocks that the earlier years imply."""
    import pytensor.tensor as pt

    weights = [1, *auto.from_partials(partials, 1)]
    mixing = sum(weight * pt.eye(observed.shape[0], k=-lag) for lag, weight in enumerate(weights))
    return observed - pt.linalg.solve_triangular(mixing, observed - expected, lower=True)
