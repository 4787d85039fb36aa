"""Entrants whose yearly growth rate is an ARMA process: Melis and Trudda (2010) eqs. 2 and 13."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayespension.components.base import Forecaster
from bayespension.components.priors import Prior
from bayespension.components.series import autoregression as auto
from bayespension.components.series.arma import FixedARMA, OwnLags
from bayespension.components.steering import Steering
from bayespension.errors import InputError
from bayespension.readers.series import read_counts_by_sex
from bayespension.readers.source import Source
from bayespension.spec import Amount, Correlation, Floats, Integers, Sex, Spec


class FixedGrowth(Spec):
    """Known parameters, by sex."""

    entrants: dict[Sex, Amount]
    """In the year before the start."""
    growth: dict[Sex, FixedARMA]
    correlation: Correlation = 0.0

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        if set(self.entrants) != set(self.growth) or not 1 <= len(self.growth) <= 2:
            raise ValueError("give entrants and growth for the same one or two sexes.")
        forms = {
            (len(each.phi), len(each.theta), each.last is None) for each in self.growth.values()
        }
        if len(forms) > 1 or any("mean" not in each.parameters() for each in self.growth.values()):
            raise ValueError("give each sex's growth the same keys and orders, and a mean.")
        return self

    @property
    def last(self) -> tuple[tuple[float, ...], ...]:
        return tuple(
            zip(*(self.growth[sex].last or () for sex in sorted(self.growth)), strict=True)
        )


class EntrantGrowth(OwnLags):
    """Entrants = last year's × (1 + growth), floored at zero, with growth ARMA(p, q) by sex."""

    role: ClassVar[str] = "entrants"
    model: ClassVar[str] = "arma"
    fitting_settings: ClassVar[frozenset[str]] = frozenset({"years", "tails", "order", "ma_order"})
    shockable: ClassVar[tuple[str, ...]] = ("entrant_growth",)
    holdable: ClassVar[tuple[str, ...]] = shockable

    data: Source | None = None
    """Columns year, sex and entrants."""
    fixed: FixedGrowth | None = None
    ma_order: int = Field(default=1, ge=0, le=4)

    def default_priors(self) -> dict[str, Prior]:
        return super().default_priors() | {
            "mean": Prior(-0.03, 0.03, "rate", "long-run yearly growth in entrants"),
            "sigma": Prior(0.02, 0.4, "positive", "standard deviation of a year's shock to it"),
            "correlation": Prior(-0.6, 0.97, "correlation", "between the sexes' shocks"),
        }

    def read(self) -> pd.DataFrame:
        """Columns year, and the entrants of each sex."""
        assert self.data is not None
        counts = read_counts_by_sex(self.data, "entrants").rename_axis(columns=None)
        table = auto.usable_years(counts, self.years, self.exclude_years, self.order + 1)
        if len(empty := table["year"][(table == 0).any(axis=1)]):
            raise InputError(f"{empty.iloc[0]} has no entrants to grow from. Narrow `years`.")
        return self.checked(table)

    def series(self, table: pd.DataFrame) -> pd.DataFrame:
        counts = table.set_index("year")
        return (counts / counts.shift() - 1).iloc[1:]

    def with_series(self, table: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
        counts = table.set_index("year")
        counts.iloc[1:] = counts.iloc[0] * (1 + series).cumprod()
        return counts.reset_index()

    def series_axis(self, table: pd.DataFrame) -> dict[str, Any]:
        return {"sex": list(table.columns[1:])}

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        counts = table.melt("year", var_name="sex", value_name="entrants")
        return xr.Dataset.from_dataframe(counts.set_index(["year", "sex"]))

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        sexes = xr.DataArray(sorted(self.fixed.growth), dims="sex", name="sex")
        by_sex = [self.fixed.growth[sex].parameters() for sex in sorted(self.fixed.growth)]
        return (
            xr.concat(by_sex, sexes)
            .transpose(..., "sex")
            .assign(correlation=self.fixed.correlation)
        )

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        counts = table.set_index("year").loc[:origin].dropna()
        state = super().state(table, counts.index[-1] if len(counts) else origin)
        return state.assign(entrants=("series", counts.iloc[-1].to_numpy()))

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        if self.fixed:
            counts = pd.Series(self.fixed.entrants).sort_index().rename_axis("series")
            state = xr.Dataset({"entrants": counts})
        return super().forecaster(parameters, state, years, steering)

    def drivers(self, rates: Floats, state: xr.Dataset, years: Integers) -> xr.Dataset:
        growth = rates[state.sizes.get("year", len(rates) - len(years)) :]
        counts = state["entrants"].to_numpy()[:, None] * np.maximum(1 + growth, 0).cumprod(axis=0)
        dims = "year", "sex", "path"
        return xr.Dataset(
            {
                "entrants": (dims, counts[-len(years) :]),
                "entrant_growth": (dims, growth[-len(years) :]),
                "floored": ("path", (growth < -1).sum(axis=(0, 1))),
            },
            {"year": years, "sex": state["series"].to_numpy()},
        )
