"""One yearly rate as a stationary ARMA process: investment returns, and unemployment."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from bayespension.components.priors import Prior
from bayespension.components.series import autoregression as auto
from bayespension.components.series.arma import FixedARMA, OwnLags
from bayespension.components.series.base import PastLevel
from bayespension.errors import InputError
from bayespension.readers.series import read_rates
from bayespension.readers.source import Source
from bayespension.readers.units import Unit
from bayespension.spec import Floats, Integers, Rate, YearSchedule, always, scheduled

_CLOSEST_TO_BOUND = 1e-4


class OneRate(OwnLags):
    data: Source | None = None
    """Columns year and one value."""
    fixed: FixedARMA | None = None
    unit: Unit | None = None
    """Of the data. Omitted: percent if the header or a % sign says so, else fraction."""
    long_run_mean: Rate | None = None
    """Fixes the forecast's mean instead of estimating it."""
    trend: YearSchedule[Rate] | None = None
    """The level by year, in place of a constant mean."""
    past_level: PastLevel = "estimated"
    """The data's level under `long_run_mean`, or before `trend` begins. The papers impose it."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        levels = {"long_run_mean": self.long_run_mean, "trend": self.trend}
        if self.fixed:
            levels |= {"fixed.mean": self.fixed.mean, "fixed.intercept": self.fixed.intercept}
            if "order" in self.model_fields_set and self.order != len(self.fixed.phi):
                raise ValueError(f"order is {self.order}, but fixed.phi has another length.")
            if "ma_order" in self.model_fields_set and self.ma_order != len(self.fixed.theta):
                raise ValueError(
                    f"ma_order is {self.ma_order}, but fixed.theta has another length."
                )
            if self.tails == "heavy":
                raise ValueError("heavy tails are estimated from data. Remove tails, or give data.")
        given = [name for name, level in levels.items() if level is not None]
        if len(given) > 1 or (self.fixed and not given):
            raise ValueError(f"give one of {', '.join(levels)}; found {len(given)}.")
        return self

    def with_mean(self, priors: dict[str, Prior], mean: Prior) -> dict[str, Prior]:
        if not self.trend and self.long_run_mean is None:
            return priors | {"mean": mean}
        past = {"past_mean": replace(mean, meaning="the data's mean, apart from the given level")}
        return priors | past if self.past_level == "estimated" else priors

    def before_given_level(self, years: Integers) -> NDArray[np.bool_]:
        dated = self.trend and self.trend.keys() != always(0).keys()
        first = min(self.trend) if self.trend and dated else np.inf
        return np.asarray((years < first) & ("past_mean" in self.default_priors()))

    def assumed_means(self) -> dict[str, float]:
        levels = (
            [self.long_run_mean]
            if self.long_run_mean is not None
            else list((self.trend or {}).values())
        )
        return {self.role: levels[0]} if self.past_level == "given" and len(levels) == 1 else {}

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        series = read_rates(self.data, self.role, self.unit).to_frame()
        return self.checked(auto.usable_years(series, self.years, self.exclude_years, self.order))

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        return self.fixed.parameters()

    def given_level(self, years: Integers) -> Floats:
        if self.trend is None and self.long_run_mean is None:
            return np.zeros(len(years))
        return self.to_free(scheduled(self.trend or {0: self.long_run_mean or 0.0}, years))


class AR(OneRate):
    """Yearly returns r = level + X, with X = Σ phi · lagged X + sigma · shock.

    Fiori Maccioni (2023) eq. 29; with `trend`, Melis and Trudda (2010) eqs. 11–12.
    """

    role: ClassVar[str] = "returns"
    model: ClassVar[str] = "ar"
    shockable: ClassVar[tuple[str, ...]] = ("returns",)
    holdable: ClassVar[tuple[str, ...]] = shockable

    def default_priors(self) -> dict[str, Prior]:
        sigma = Prior(0.01, 0.25, "positive", "standard deviation of a year's shock")
        mean = Prior(-0.03, 0.12, "rate", "long-run mean return")
        return self.with_mean(super().default_priors() | {"sigma": sigma}, mean)

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        sampled = super().derive(sampled)
        if "mean" in sampled and "phi" in sampled:
            return sampled.assign(intercept=sampled["mean"] * (1 - sampled["phi"].sum("lag")))
        return sampled


class ARMA(AR):
    """The same with a moving-average term, ARMA(1, 1) by default."""

    model: ClassVar[str] = "arma"

    ma_order: int = Field(default=1, ge=0, le=4)


class Unemployment(OneRate):
    """An AR(p) in the logit of the rate, which keeps it inside (0, 1): Fratoni et al. eq. 8.

    `mean` is the rate that it settles at without shocks; `sigma` is on the logit scale.
    """

    role: ClassVar[str] = "unemployment"
    model: ClassVar[str] = "ar"
    shockable: ClassVar[tuple[str, ...]] = ("unemployment",)
    holdable: ClassVar[tuple[str, ...]] = shockable

    order: int = Field(default=2, ge=0, le=10)

    @model_validator(mode="after")
    def _inside_bounds(self) -> Self:
        levels = [self.long_run_mean, *(self.trend or {}).values()]
        if self.fixed:
            levels += [self.fixed.mean, *(self.fixed.last or ())]
            if self.fixed.intercept is not None:
                raise ValueError("fixed.intercept has no meaning on the logit scale. Give mean.")
        if not all(0 < level < 1 for level in levels if level is not None):
            raise ValueError("a rate of unemployment lies between 0 and 1.")
        return self

    def default_priors(self) -> dict[str, Prior]:
        priors = super().default_priors()
        if self.order:
            meaning = priors["partial_autocorrelation"].meaning
            priors["partial_autocorrelation"] = Prior(-0.9, 0.9, "correlation", meaning)
        priors["sigma"] = Prior(
            0.03, 0.4, "positive", "a year's shock, roughly as a share of the rate"
        )
        return self.with_mean(priors, Prior(0.03, 0.15, "probability", "long-run rate"))

    def checked(self, table: pd.DataFrame) -> pd.DataFrame:
        if len(outside := table["year"][(table[self.role] <= 0) | (table[self.role] >= 1)]):
            raise InputError(f"the rate in {outside.iloc[0]} is not between 0 and 1. Correct it.")
        return super().checked(table)

    @property
    def observed_name(self) -> str:
        return "logit_unemployment"

    def free_mean(self, mean: Any, log: Any) -> Any:
        return log(mean / (1 - mean))

    def to_free(self, rates: Floats) -> Floats:
        free: Floats = self.free_mean(
            np.clip(rates, _CLOSEST_TO_BOUND, 1 - _CLOSEST_TO_BOUND), np.log
        )
        return free

    def to_rates(self, free: Floats) -> Floats:
        rates: Floats = 1 / (1 + np.exp(-free))
        return rates

    def drivers(self, rates: Floats, state: xr.Dataset, years: Integers) -> xr.Dataset:
        opening = "path", rates[-len(years) - 1, 0]
        return super().drivers(rates, state, years).assign(opening_unemployment=opening)
