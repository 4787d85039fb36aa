"""Inflation and wage growth as a stationary VAR(1) with correlated shocks."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayespension.components.base import paths_last
from bayespension.components.priors import Prior
from bayespension.components.series import autoregression as auto
from bayespension.components.series.base import PastLevel, TimeSeries
from bayespension.readers.series import read_rates
from bayespension.readers.source import Source, SourceSet
from bayespension.readers.together import read_together
from bayespension.readers.units import Unit
from bayespension.spec import Correlation, Floats, Integers, Rate, Share, Spec

if TYPE_CHECKING:
    import pymc as pm

SERIES = ("inflation", "wage_growth")
_COORDS = {"series": list(SERIES), "lagged_series": list(SERIES)}


class EconomyData(SourceSet):
    inflation: Source
    wage_growth: Source


class FixedVAR(Spec):
    """Known VAR parameters, as fractions. Each pair is [inflation, wage growth]."""

    mean: tuple[Rate, Rate]
    phi: tuple[tuple[float, float], tuple[float, float]]
    """A row for each equation, a column for each lagged series."""
    sigma: tuple[Share, Share]
    correlation: Correlation = 0.0
    last: tuple[Rate, Rate] | None = None
    """The values of the year before the start. Omitted: the means."""

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        auto.require_stationary(np.array([self.phi]))
        return self


class VAR(TimeSeries):
    """x = mean + phi · (last year's x − mean) + shocks: Fratoni et al. (2022) eqs. 9–10.

    Wage growth is nominal.
    """

    role: ClassVar[str] = "economy"
    model: ClassVar[str] = "var"
    shockable: ClassVar[tuple[str, ...]] = SERIES
    holdable: ClassVar[tuple[str, ...]] = SERIES

    data: EconomyData | None = None
    fixed: FixedVAR | None = None
    unit: Unit | None = None
    long_run_mean: dict[Literal["inflation", "wage_growth"], Rate] = Field(default_factory=dict)
    """Fixes the forecast's mean of a series instead of estimating it."""
    past_level: PastLevel = "estimated"
    """The data's level under `long_run_mean`. The papers impose the given one."""

    @model_validator(mode="after")
    def _one_mean(self) -> Self:
        if self.fixed and self.long_run_mean:
            raise ValueError("fixed.mean already gives the means. Remove long_run_mean.")
        if self.fixed and self.tails == "heavy":
            raise ValueError("heavy tails are estimated from data. Remove tails, or give data.")
        return self

    def default_priors(self) -> dict[str, Prior]:
        means = {
            "inflation": Prior(-0.01, 0.07, "rate", "long-run mean inflation"),
            "wage_growth": Prior(-0.01, 0.09, "rate", "long-run mean nominal wage growth"),
        }
        return {
            **super().default_priors(),
            **{f"{name}_mean": means[name] for name in means if name not in self.long_run_mean},
            **{
                f"{name}_past_mean": replace(means[name], meaning="the data's own mean")
                for name in self.long_run_mean
                if self.past_level == "estimated"
            },
            "sigma": Prior(0.003, 0.05, "positive", "standard deviation of a year's shock"),
            "correlation": Prior(-0.8, 0.8, "correlation", "between the two shocks"),
            "persistence": Prior(-0.5, 0.95, "correlation", "autocorrelation without spillover"),
            "spillover": Prior(-1.5, 1.5, "real", "effect of the other series' past, in shocks"),
        }

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        with read_together(self.data) as data:
            series = {name: read_rates(source, name, self.unit) for name, source in data}
        return auto.usable_years(pd.DataFrame(series), self.years, self.exclude_years, 1)

    def prior_shapes(self, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
        return {name: {"series": list(SERIES)} for name in ("sigma", "persistence", "spillover")}

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm

        from bayespension.components.graphs.series import observe_series

        priors, series = self.resolved_priors(), self.series(table)[list(SERIES)]
        rows, dims = auto.lagged(series.to_numpy(), 1), ("year", "series")
        with pm.Model(coords={"series": SERIES, "year": auto.years_with_lags(series, 1)}) as model:
            observed = pm.Data("observed_rates", rows[..., 0], dims=dims)
            before = pm.Data("previous_rates", rows[..., 1], dims=dims)
            means = self._means(
                {name: prior.variable(name) for name, prior in priors.items() if "mean" in name},
                past=True,
            )
            sigma, persistence, spillover = (
                priors[name].variable(name, "series")
                for name in ("sigma", "persistence", "spillover")
            )
            correlation = priors["correlation"].variable("correlation")
            phi = _coefficients(persistence, spillover, sigma, correlation)
            past = [before[:, index] - means[index] for index in range(2)]
            expected = [means[at] + phi[at][0] * past[0] + phi[at][1] * past[1] for at in range(2)]
            observe_series(
                "rates",
                observed,
                expected,
                [sigma[0], sigma[1]],
                correlation,
                self.crisis_variables(),
            )
        return model

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        pairs = [
            sampled[name].transpose("series", ...).to_numpy()
            for name in ("persistence", "spillover", "sigma")
        ]
        correlation = sampled["correlation"]
        phi = np.array(_coefficients(pairs[0], pairs[1], pairs[2], correlation.to_numpy()))
        labelled = xr.DataArray(phi, dims=(*_COORDS, *correlation.dims), coords=_COORDS)
        return sampled.assign(phi=labelled.transpose(..., *_COORDS))

    def derive_changed(self, fitted: xr.Dataset, changed: xr.Dataset) -> xr.Dataset:
        """Larger or less correlated shocks leave the dynamics as they were."""
        dynamics = self.derive(changed.assign(fitted[["sigma", "correlation"]]))
        return changed.assign(phi=dynamics["phi"])

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        return xr.Dataset(
            {
                "inflation_mean": self.fixed.mean[0],
                "wage_growth_mean": self.fixed.mean[1],
                "phi": (tuple(_COORDS), np.array(self.fixed.phi)),
                "sigma": ("series", list(self.fixed.sigma)),
                "correlation": self.fixed.correlation,
            },
            coords=_COORDS,
        )

    def level_and_weights(
        self, draws: xr.Dataset, years: Integers
    ) -> tuple[Floats, Floats, Floats]:
        no_theta = np.zeros((0, 2, draws.sizes["path"]))
        return self._level(draws, past=False), paths_last(draws, "phi")[None], no_theta

    def fitted_level(self, draws: xr.Dataset, years: Integers) -> Floats:
        return self._level(draws, past=True)

    def assumed_means(self) -> dict[str, float]:
        imposed = self.long_run_mean if self.past_level == "given" else {}
        return {str(name): mean for name, mean in imposed.items()}

    def _level(self, draws: xr.Dataset, past: bool) -> Floats:
        return np.array(
            [np.broadcast_to(each, draws.sizes["path"]) for each in self._means(draws, past)]
        )

    def _means(self, estimated: Any, past: bool) -> list[Any]:
        given = {str(name): mean for name, mean in self.long_run_mean.items()}
        if past:
            given = {name: estimated.get(f"{name}_past_mean", given[name]) for name in given}
        return [given[name] if name in given else estimated[f"{name}_mean"] for name in SERIES]


def _coefficients(persistence: Any, spillover: Any, sigma: Any, correlation: Any) -> list[Any]:
    """The 2 × 2 matrix S·A·C⁻¹·S⁻¹, where SSᵀ is the shocks' covariance and CCᵀ = I + AAᵀ.

    S(I + AAᵀ)Sᵀ is then a stationary covariance, so every A gives a stationary VAR. Written
    element by element, it serves both NumPy and the graph, and compiles quickly.
    """
    own = [persistence[index] / (1 - persistence[index] ** 2) ** 0.5 for index in range(2)]
    a = [[own[0], spillover[0]], [spillover[1], own[1]]]
    c11 = (1 + a[0][0] ** 2 + a[0][1] ** 2) ** 0.5
    c21 = (a[0][0] * a[1][0] + a[0][1] * a[1][1]) / c11
    c22 = (1 + a[1][0] ** 2 + a[1][1] ** 2 - c21**2) ** 0.5
    s11, s21, s22 = sigma[0], sigma[1] * correlation, sigma[1] * (1 - correlation**2) ** 0.5
    numerator = [[s11 * a[0][j] for j in (0, 1)], [s21 * a[0][j] + s22 * a[1][j] for j in (0, 1)]]
    l11, l21, l22 = s11 * c11, s21 * c11 + s22 * c21, s22 * c22
    return [[(row[0] - row[1] * l21 / l22) / l11, row[1] / l22] for row in numerator]
