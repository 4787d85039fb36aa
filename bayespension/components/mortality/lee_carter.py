"""Poisson Lee–Carter mortality, with the index's random walk estimated in the same model."""

from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from bayespension.components.base import Forecaster, paths_last
from bayespension.components.mortality.base import DIMS, Mortality, driver_labels, jump_off_year
from bayespension.components.mortality.cells import as_grid
from bayespension.components.mortality.likelihood import add_noise
from bayespension.components.pairs import correlate
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.errors import InputError
from bayespension.spec import Amount, Correlation, Integers, Sex, Span, Spec

if TYPE_CHECKING:
    import pymc as pm


class FixedLeeCarter(Spec):
    """Known Lee–Carter parameters, each by sex."""

    ages: Span
    """The first and last age."""
    a: dict[Sex, tuple[float, ...]]
    """The log death rate at each age when the index is 0."""
    b: dict[Sex, tuple[float, ...]]
    """Each age's loading on the index."""
    year: int
    """The year that `k` describes."""
    k: dict[Sex, float]
    """The index in `year`."""
    drift: dict[Sex, float]
    """The index's mean yearly change."""
    sigma: dict[Sex, Amount]
    """The standard deviation of its yearly shock."""
    correlation: Correlation = 0.0
    """Between the sexes' shocks."""

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        sexes = set(self.a)
        if not 1 <= len(sexes) <= 2 or any(
            set(values) != sexes for values in (self.b, self.k, self.drift, self.sigma)
        ):
            raise ValueError("give a, b, k, drift and sigma for the same one or two sexes.")
        count = self.ages[1] - self.ages[0] + 1
        if any(len(values) != count for values in (*self.a.values(), *self.b.values())):
            raise ValueError(f"a and b need {count} values for each sex, one for each age.")
        return self


class LeeCarter(Mortality):
    """Deaths ~ Poisson(exposure · m), log m = a + b·k, with Σb = 1 and Σk = 0 for each sex.

    k is a random walk with drift: Fratoni et al. (2022) eqs. 11–13.
    """

    model: ClassVar[str] = "lee-carter"
    # A correlation near 1 leaves narrow ridges between the sexes' drifts, and their volatilities.
    small_steps: ClassVar[bool] = True

    fixed: FixedLeeCarter | None = None
    """Parameter values taken as known."""

    def default_priors(self) -> dict[str, Prior]:
        return {
            "a": Prior(-10, 1, "real", "mean log death rate at each age"),
            "improvement": Prior(-0.02, 0.05, "rate", "yearly fall in death rates, mean of ages"),
            "volatility": Prior(0.005, 0.08, "positive", "standard deviation of that yearly fall"),
            "correlation": Prior(-0.5, 0.98, "correlation", "between the sexes' yearly shocks"),
        }

    def build(self, table: pd.DataFrame) -> "pm.Model":
        from bayespension.components.mortality import lee_carter_graph

        return lee_carter_graph.build(as_grid(table), self.resolved_priors())

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        ages = sampled.sizes["age"]
        return sampled.assign(
            drift=-ages * sampled["improvement"], sigma=ages * sampled["volatility"]
        )

    def fixed_parameters(self) -> xr.Dataset:
        fixed = self.fixed
        assert fixed is not None
        sexes = sorted(fixed.a)
        return xr.Dataset(
            {
                "a": (("sex", "age"), [fixed.a[sex] for sex in sexes]),
                "b": (("sex", "age"), [fixed.b[sex] for sex in sexes]),
                "k": (("sex", "year"), [[fixed.k[sex]] for sex in sexes]),
                "drift": ("sex", [fixed.drift[sex] for sex in sexes]),
                "sigma": ("sex", [fixed.sigma[sex] for sex in sexes]),
                "correlation": fixed.correlation,
            },
            {"sex": sexes, "age": range(fixed.ages[0], fixed.ages[1] + 1), "year": [fixed.year]},
        )

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        zeros = xr.zeros_like(as_grid(table)["deaths"])
        by_age, by_sex = zeros.sum("year"), zeros.sum(["age", "year"])
        walk = {"k": zeros.sum("age"), "drift": by_sex, "sigma": by_sex, "correlation": 0.0}
        return xr.Dataset({"a": by_age, "b": by_age, **walk})

    def from_prior(self, grid: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        priors = self.resolved_priors()
        (sexes, ages, _), years = grid["deaths"].shape, grid["year"].to_numpy()
        improvement, volatility = (
            priors[name].draw(rng, (sexes,)) for name in ("improvement", "volatility")
        )
        truth = xr.Dataset(
            {"improvement": ("sex", improvement), "volatility": ("sex", volatility)}, grid.coords
        )
        shocks = rng.standard_normal((years[-1] - years[0] + 1, sexes, 1))
        if sexes == 2:
            truth["correlation"] = priors["correlation"].draw(rng)
            shocks = correlate(shocks, truth["correlation"].to_numpy())
        if "overdispersion" in priors:
            truth["overdispersion"] = priors["overdispersion"].draw(rng)
        index = (volatility * shocks[..., 0] - improvement).cumsum(axis=0)[years - years[0]]
        loading = rng.standard_normal((sexes, ages))
        truth["a"] = ("sex", "age"), priors["a"].draw(rng, (sexes, ages))
        truth["b"] = ("sex", "age"), (1 + loading - loading.mean(axis=1, keepdims=True)) / ages
        truth["k"] = ("sex", "year"), ages * (index - index.mean(axis=0)).T
        return truth

    def fitted_rates(self, parameters: xr.Dataset) -> xr.DataArray:
        logs = parameters["a"] + parameters["b"] * parameters["k"]
        return logs.copy(data=np.exp(logs.to_numpy())).transpose("sex", "age", "year")

    def national_forecaster(
        self, parameters: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        origin = jump_off_year(parameters["year"].to_numpy(), years)
        steered = steering.shock("death_rate", np.arange(origin + 1, years[-1] + 1))
        if steered.any() and self.fixed and any(sum(b) == 0 for b in self.fixed.b.values()):
            raise InputError("fixed.b sums to 0, so the index cannot shock the rates. Rescale it.")
        coords = driver_labels(parameters, years)

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            a, b = paths_last(draws, "a"), paths_last(draws, "b")
            shocks = rng.standard_normal((years[-1] - origin, len(a), draws.sizes["path"]))
            if len(a) == 2:
                shocks = correlate(shocks, paths_last(draws, "correlation"))
            steps = paths_last(draws, "drift") + paths_last(draws, "sigma") * shocks
            if steered.any() and b.any():  # a placeholder has no loadings
                steps += steered[:, None, None] / b.mean(axis=1)
            k = (paths_last(draws.sel(year=origin), "k") + steps.cumsum(axis=0))[-len(years) :]
            rates = np.multiply(b, k[:, :, None], order="C")
            rates += a
            if "overdispersion" in draws:
                extra, noise_rng = paths_last(draws, "overdispersion"), rng.spawn(1)[0]
                for logs in rates:
                    add_noise(logs.reshape(-1, len(extra)), extra, noise_rng)
            return xr.Dataset(
                {
                    "death_rate": (DIMS, np.exp(rates, out=rates)),
                    "a": (("sex", "age", "path"), a),
                    "b": (("sex", "age", "path"), b),
                    "k": (("year", "sex", "path"), k),
                },
                coords,
            )

        return forecast
