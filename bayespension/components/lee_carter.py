"""Poisson Lee–Carter mortality, with the index's random walk estimated in the same model."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator, model_validator

from bayespension.components.base import Component, Forecaster, paths_last
from bayespension.components.mortality_data import as_grid, select_cells, selection_notes
from bayespension.components.pairs import correlate, observe_shocks
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.errors import InputError
from bayespension.readers.mortality import read_mortality
from bayespension.readers.source import Source
from bayespension.spec import Amount, Correlation, Floats, Integers, Sex, Span, Spec

if TYPE_CHECKING:
    import pymc as pm


class FixedLeeCarter(Spec):
    """Known Lee–Carter parameters, each by sex."""

    ages: Span
    a: dict[Sex, tuple[float, ...]]
    b: dict[Sex, tuple[float, ...]]
    year: int
    k: dict[Sex, float]
    """The index in `year`."""
    drift: dict[Sex, float]
    sigma: dict[Sex, Amount]
    correlation: Correlation = 0.0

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


class LeeCarter(Component):
    """Deaths ~ Poisson(exposure · m), log m = a + b·k, with Σb = 1 and Σk = 0 for each sex.

    k is a random walk with drift: Fratoni et al. (2022) eqs. 11–13.
    """

    role: ClassVar[str] = "mortality"
    model: ClassVar[str] = "lee-carter"
    swappable_data: ClassVar[bool] = True

    data: tuple[Source, ...] | None = Field(default=None, min_length=1)
    fixed: FixedLeeCarter | None = None
    ages: Span | None = None
    """Omitted: all up to 100. The projection extrapolates older ones."""
    years: Span | None = None
    exclude_years: tuple[int, ...] = ()
    sexes: tuple[Sex, ...] | None = Field(default=None, min_length=1, max_length=2)
    """The sexes to fit, or the one sex that a table without that column describes."""

    @field_validator("data", mode="before")
    @classmethod
    def _one_or_many(cls, data: Any) -> Any:
        return data if data is None or isinstance(data, list | tuple) else [data]

    def default_priors(self) -> dict[str, Prior]:
        return {
            "a": Prior(-10, 1, "real", "mean log death rate at each age"),
            "improvement": Prior(-0.02, 0.05, "rate", "yearly fall in death rates, mean of ages"),
            "volatility": Prior(0.005, 0.08, "positive", "standard deviation of that yearly fall"),
            "correlation": Prior(-0.5, 0.98, "correlation", "between the sexes' yearly shocks"),
        }

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        cells = read_mortality(self.data)
        return select_cells(cells, self.sexes, self.ages, self.years, self.exclude_years)

    def notes(self, table: pd.DataFrame) -> list[str]:
        return selection_notes(table)

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm

        grid = as_grid(table)
        sexes, ages, years = grid["deaths"].shape
        priors = self.resolved_priors()
        start = _starting_values(grid["deaths"].to_numpy(), grid["exposure"].to_numpy())
        with pm.Model(
            coords={name: grid[name].to_numpy() for name in grid["deaths"].dims}
        ) as model:
            deaths, exposure = (pm.Data(f"_{name}", grid[name].to_numpy()) for name in grid)
            gaps = pm.Data("_gaps", np.diff(grid["year"]).astype(float))
            start_a, start_loading, start_index = (
                pm.Data(f"_start_{position}", values) for position, values in enumerate(start)
            )
            # Centred, and scaled so that loadings average 1: the data pin the index down, and
            # its prior then means the same for any number of ages.
            a = pm.Normal(
                "a", *priors["a"].location_and_scale, dims=("sex", "age"), initval=start_a
            )
            loading = 1 + _summing_to_zero(
                pm.Normal("_loading", shape=(sexes, ages - 1), initval=start_loading), ages
            )
            index = _summing_to_zero(
                pm.Flat("_index", shape=(sexes, years - 1), initval=start_index), years
            )
            pm.Deterministic("b", loading / ages, dims=("sex", "age"))
            pm.Deterministic("k", index * ages, dims=("sex", "year"))

            improvement = priors["improvement"].variable("improvement", "sex")
            volatility = priors["volatility"].variable("volatility", "sex")
            steps = (index[:, 1:] - index[:, :-1] + improvement[:, None] * gaps) / gaps**0.5
            observe_shocks(
                "_random_walk",
                [steps[sex] for sex in range(sexes)],
                [volatility[sex] for sex in range(sexes)],
                priors["correlation"].variable("correlation") if sexes == 2 else None,
            )
            # Written out because HMD deaths are fractional; centred to keep its digits.
            log_rate = a[:, :, None] + loading[:, :, None] * index[:, None, :]
            crude = pm.Data("_crude", _crude_log_rates(*(grid[name].to_numpy() for name in grid)))
            density = deaths * (log_rate - crude + 1) - exposure * pm.math.exp(log_rate)
            pm.Potential("_likelihood", density.sum())
        return model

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

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        fitted = parameters["year"].to_numpy()
        if fitted[0] >= years[0]:
            raise InputError(
                f"the index begins in {fitted[0]}, so it cannot be forecast from {years[0]}. "
                "Start the projection later."
            )
        origin = int(fitted[fitted < years[0]][-1])
        coords = {"year": years, **{name: parameters[name].to_numpy() for name in ("sex", "age")}}

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            a, b = paths_last(draws, "a"), paths_last(draws, "b")
            shocks = rng.standard_normal((years[-1] - origin, len(a), draws.sizes["path"]))
            if len(a) == 2:
                shocks = correlate(shocks, paths_last(draws, "correlation"))
            steps = paths_last(draws, "drift") + paths_last(draws, "sigma") * shocks
            k = (paths_last(draws.sel(year=origin), "k") + steps.cumsum(axis=0))[-len(years) :]
            rates = b * k[:, :, None]
            rates += a
            return xr.Dataset(
                {
                    "death_rate": (("year", "sex", "age", "path"), np.exp(rates, out=rates)),
                    "a": (("sex", "age", "path"), a),
                    "b": (("sex", "age", "path"), b),
                    "k": (("year", "sex", "path"), k),
                },
                coords,
            )

        return forecast


def _summing_to_zero(free: Any, size: int) -> Any:
    """Reflect (row, size − 1) values onto rows of `size` that sum to zero, keeping distances."""
    import pytensor.tensor as pt

    total = free.sum(axis=1, keepdims=True)
    return pt.concatenate([free - total / (size + size**0.5), -total / size**0.5], axis=1)


def _free_values(zero_sum: Floats) -> Floats:
    """The inverse of `_summing_to_zero`."""
    free: Floats = zero_sum[:, :-1] - zero_sum[:, -1:] / (1 + zero_sum.shape[1] ** 0.5)
    return free


def _crude_log_rates(deaths: Floats, exposure: Floats) -> Floats:
    return np.log((deaths + 0.5) / (exposure + 1))


def _starting_values(deaths: Floats, exposure: Floats) -> tuple[Floats, Floats, Floats]:
    """Each age's mean rate, equal loadings, and the index that matches each year's deaths."""
    a = _crude_log_rates(deaths.sum(axis=2), exposure.sum(axis=2))
    expected = (exposure * np.exp(a)[:, :, None]).sum(axis=1)
    index = np.log((deaths.sum(axis=1) + 0.5) / (expected + 0.5))
    level = index.mean(axis=1, keepdims=True)
    return a + level, np.zeros_like(a[:, 1:]), _free_values(index - level)
