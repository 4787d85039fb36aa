"""A fund's own returns, as exposures to the economy's classes, a margin and a remainder."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from bayespension.components.base import Component, Forecaster
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.errors import InputError, listing, note
from bayespension.readers.markets import MarketData, Units, read_markets
from bayespension.readers.series import read_rates
from bayespension.readers.source import Source
from bayespension.readers.units import Unit
from bayespension.spec import Floats, Integers, Rate, Share, Span, Spec

if TYPE_CHECKING:
    import pymc as pm

_CLASSES = ["equity", "bonds", "cash"]


class FixedLink(Spec):
    equity: float
    cash: float = 0.0
    margin: Rate = 0.0
    sigma: Share = 0.0


class LinkedReturns(Component):
    """return = equity × equity's + cash × cash's + the rest × bonds' + margin + a normal remainder.

    Under `[fund.assets]` the mix takes the place of the exposures.
    """

    role: ClassVar[str] = "returns"
    model: ClassVar[str] = "linked"
    shockable: ClassVar[tuple[str, ...]] = ("returns",)
    holdable: ClassVar[tuple[str, ...]] = shockable
    fitting_settings: ClassVar[frozenset[str]] = frozenset({"years", "markets"})
    swappable_data: ClassVar[bool] = True

    data: Source | None = None
    """Columns year and the fund's return. One year is enough."""
    markets: MarketData | None = None
    """The same years of equity, bonds and any short_rate. Omitted: the economy's `data`."""
    fixed: FixedLink | None = None
    unit: Unit | None = None
    markets_unit: Units | None = None
    years: Span | None = None

    @model_validator(mode="after")
    def _has_markets(self) -> Self:
        if self.data and not self.markets:
            raise ValueError('add markets = "markets.csv", with the years of equity and bonds.')
        return self

    def specification(self) -> dict[str, Any]:
        left_out = ("markets", "markets_unit")
        return {key: each for key, each in super().specification().items() if key not in left_out}

    def default_priors(self) -> dict[str, Prior]:
        return {
            "equity": Prior(0.1, 0.8, "real", "exposure to equity"),
            "cash": Prior(-0.1, 0.25, "real", "exposure to cash; bonds have the rest"),
            "margin": Prior(-0.012, 0.012, "rate", "mean return beyond the exposures, after fees"),
            "sigma": Prior(0.01, 0.06, "positive", "standard deviation of the remainder"),
        }

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        return xr.Dataset(dict(self.fixed))

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        assert self.markets is not None
        own = (
            read_rates(self.data, "returns", self.unit).loc[slice(*self.years or (None,))].dropna()
        )
        markets = read_markets(self.markets, self.markets_unit, ("equity", "bonds", "short_rate"))
        if missing := [name for name in _CLASSES[:2] if name not in markets]:
            raise InputError(f"markets: has no {listing(missing)}. Give a table that has them.")
        if "short_rate" in markets:
            markets["cash"] = markets["short_rate"].rolling(2, min_periods=1).mean()
        # With no rate for cash, the data cannot tell it from bonds, and its prior stands.
        markets["cash"] = markets.get("cash", markets["bonds"]).fillna(markets["bonds"])
        table = markets[_CLASSES].reindex(own.index).assign(returns=own).dropna()
        if table.empty:
            raise InputError("data and markets have no year in common. Give the markets' years.")
        if len(unused := own.index.difference(table.index)):
            note(f"{self.data.label}: left out {listing(unused)}, which the markets lack.")
        return table.rename_axis("year").reset_index()

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm

        from bayespension.components.graphs.series import observe_series

        with pm.Model(coords={"year": table["year"]}) as model:
            own = {name: prior.variable(name) for name, prior in self.resolved_priors().items()}
            given = {
                name: pm.Data(f"{name}_rates", table[name].to_numpy(), dims="year")
                for name in (*_CLASSES, "returns")
            }
            observe_series("returns", given["returns"], [_expected(own, given)], [own["sigma"]])
        return model

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        return xr.Dataset(dict(FixedLink(equity=0.5)))

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            equity, cash, margin, sigma = (
                draws[name].to_numpy() for name in FixedLink.model_fields
            )
            excess = margin + sigma * rng.standard_normal((len(years), len(margin)))
            exposures = zip(_CLASSES, (equity, 1 - equity - cash, cash), strict=True)
            drivers: dict[str, Any] = {
                f"exposure_{name}": ("path", each) for name, each in exposures
            }
            return xr.Dataset(
                drivers | {"excess_return": (("year", "path"), excess)}, {"year": years}
            )

        return forecast

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        return xr.Dataset.from_dataframe(table.set_index("year")[["returns"]])

    def predicted(
        self, drivers: xr.Dataset, table: pd.DataFrame, rng: np.random.Generator
    ) -> xr.Dataset:
        """Given what the markets then did."""
        markets = xr.Dataset.from_dataframe(table.set_index("year")).reindex(year=drivers["year"])
        exposed = (drivers[f"exposure_{name}"] * markets[name] for name in _CLASSES)
        return xr.Dataset({"returns": sum(exposed, drivers["excess_return"])})

    def log_density(self, draws: xr.Dataset, table: pd.DataFrame) -> Floats:
        last, sigma = table.iloc[-1], draws["sigma"].to_numpy()
        gap = (last["returns"] - _expected(draws, last).to_numpy()) / sigma
        return np.asarray(-(gap**2) / 2 - np.log(sigma * np.sqrt(2 * np.pi)))

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        truth = {name: float(prior.draw(rng)) for name, prior in self.resolved_priors().items()}
        returns = _expected(truth, table) + truth["sigma"] * rng.standard_normal(len(table))
        return xr.Dataset(truth), table.assign(returns=returns)


def _expected(own: Any, markets: Any) -> Any:
    beyond = (own[name] * (markets[name] - markets["bonds"]) for name in ("equity", "cash"))
    return sum(beyond, own["margin"] + markets["bonds"])
