"""What the time-series components share: the forecast, densities and checks of an ARMA process."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.components.base import Component, Forecaster, paths_last
from bayespension.components.priors import Prior
from bayespension.components.series import autoregression as auto
from bayespension.components.series import checks
from bayespension.components.series.recursion import Dynamics, largest_root
from bayespension.components.steering import Steering
from bayespension.errors import listing
from bayespension.spec import Floats, Integers, Span

LOWEST_RATE = -0.99
_CONFLICTING_ERRORS = 2.5
PastLevel = Literal["estimated", "given"]


class TimeSeries(Component):
    """Its table has a year and one or two series, and the recursion runs on their free scale."""

    fitting_settings: ClassVar[frozenset[str]] = frozenset({"years"})
    evidence_names: ClassVar[tuple[str, ...]] = checks.NAMES
    swappable_data: ClassVar[bool] = True

    years: Span | None = None
    exclude_years: tuple[int, ...] = ()
    tails: Literal["normal", "heavy"] = "normal"
    """`heavy` adds rare crisis years with larger shocks. Every moment of the fund stays finite."""

    def level_and_weights(
        self, draws: xr.Dataset, years: Integers
    ) -> tuple[Floats, Floats, Floats]:
        """`level`, `phi` and `theta`, as `Dynamics` holds them."""
        raise NotImplementedError

    def fitted_level(self, draws: xr.Dataset, years: Integers) -> Floats:
        """The level that the data were fitted around, where the forecast is given another."""
        return self.level_and_weights(draws, years)[0]

    def assumed_means(self) -> dict[str, float]:
        """By series, the level that is given for the future, if the past would share it."""
        return {}

    def prior_shapes(self, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
        """The labelled axes of each prior that has any."""
        return {}

    def lags(self) -> tuple[int, int]:
        """The autoregressive and moving-average orders of a fit."""
        return 1, 0

    def series(self, table: pd.DataFrame) -> pd.DataFrame:
        """The modelled rates, indexed by year."""
        return table.set_index("year")

    def to_free(self, rates: Floats) -> Floats:
        return rates

    def to_rates(self, free: Floats) -> Floats:
        return free

    def drivers(self, rates: Floats, state: xr.Dataset, years: Integers) -> xr.Dataset:
        """Label simulated (year, series, path) rates, which begin before the projection does."""
        rates = rates[-len(years) :]
        floored = np.maximum(rates, LOWEST_RATE)
        named = {name: (("year", "path"), floored[:, at]) for at, name in enumerate(self.shockable)}
        counts = (rates < LOWEST_RATE).sum(axis=(0, 1))
        return xr.Dataset({**named, "floored": ("path", counts)}, coords={"year": years})

    def default_priors(self) -> dict[str, Prior]:
        if self.tails == "normal":
            return {}
        return {
            "crisis_probability": Prior(0.02, 0.25, "probability", "that a year is a crisis"),
            "crisis_excess": Prior(
                0.7, 4, "positive", "how much larger its shocks are: 1 is twice"
            ),
        }

    def crisis_variables(self) -> tuple[Any, Any] | None:
        """Add the heavy tails' parameters to the model: the probability and the scale."""
        if self.tails == "normal":
            return None
        priors = self.resolved_priors()
        probability, excess = (
            priors[name].variable(name) for name in TimeSeries.default_priors(self)
        )
        return probability, 1 + excess

    def notes(self, table: pd.DataFrame) -> list[str]:
        missing = table["year"][table.isna().any(axis=1)]
        notes = [f"Treated as missing: {listing(missing)}."] if len(missing) else []
        return notes + list(self._conflicts(self.series(table)))

    def _conflicts(self, series: pd.DataFrame) -> Iterator[str]:
        """A level that the past never kept to is fitted as persistence, which widens the bands."""
        priors, assumed = self.resolved_priors(), self.assumed_means()
        for name, values in series.items():
            prior = priors.get(f"{name}_mean", priors.get("mean"))
            if name in assumed or prior is not None:
                low, high = (assumed[name],) * 2 if prior is None else (prior.lower, prior.upper)
                mean, margin = values.mean(), _CONFLICTING_ERRORS * values.sem()
                if not low - margin <= mean <= high + margin:
                    remedy = (
                        'past_level = "estimated"'
                        if prior is None
                        else "long_run_mean in place of the prior"
                    )
                    yield (
                        f"The data for {name} average {mean:.1%}, far from the mean assumed. "
                        "The gap is fitted as persistence, which widens the bands. For a view of "
                        f"the future alone, use {remedy}."
                    )

    def dynamics(self, draws: xr.Dataset, years: Integers, past: bool = False) -> Dynamics:
        def optional(name: str) -> Floats:
            return paths_last(draws, name) if name in draws else np.zeros(1)

        level, phi, theta = self.level_and_weights(draws, years)
        return Dynamics(
            self.fitted_level(draws, years) if past else level,
            phi,
            theta,
            sigma=paths_last(draws, "sigma").reshape(-1, draws.sizes["path"]),
            correlation=optional("correlation"),
            crisis_probability=optional("crisis_probability"),
            crisis_scale=1 + optional("crisis_excess"),
        )

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        return auto.last_observed(self.series(table), max(*self.lags(), 1), origin)

    def starting_draws(
        self, posterior: xr.Dataset, table: pd.DataFrame, origin: int | None
    ) -> xr.Dataset:
        if not (order := self.lags()[1]):
            return xr.Dataset()
        draws = posterior.stack(path=("chain", "draw"), create_index=False)
        shocks = np.nan_to_num(self._residuals(draws, table[table["year"] <= (origin or np.inf)]))
        last = shocks[-order:].reshape(order, -1, posterior.sizes["chain"], posterior.sizes["draw"])
        return xr.Dataset(
            {"last_shock": (("shock_year", "shock_series", "chain", "draw"), last)}
        ).transpose("chain", "draw", ...)

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        return self._from_prior(table, np.random.default_rng(0))

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        shape = self.dynamics(parameters.expand_dims(path=1, axis=-1), years)
        start, size = max(len(shape.phi), len(shape.theta), 1), len(shape.sigma)
        simulated, names = (
            auto.simulated_years(state, start, years),
            np.resize(self.shockable, size),
        )
        known = np.column_stack([steering.hold(name, simulated) for name in names])
        shifts = np.column_stack([steering.shock(name, simulated) for name in names])
        if "last_observed" in state:
            known[: state.sizes["year"]] = state["last_observed"]
        elif last := getattr(self.fixed, "last", None):
            given = np.reshape(last, (-1, size))
            known[start - len(given) : start] = given

        def adjust(year: int, free: Floats) -> Floats:
            shift = shifts[year, :, None]
            return self.to_free(self.to_rates(free) + shift) if shift.any() else free

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            dynamics = self.dynamics(draws, simulated)
            shocks = np.zeros((len(simulated), *dynamics.sigma.shape))
            # Drawn for the projected years first, so that models of any order share them.
            shocks[-len(years) :] = dynamics.shocks(len(years), rng)
            gap = len(simulated) - len(years) - start
            shocks[start : start + gap] = dynamics.shocks(gap, rng.spawn(1)[0])
            if "last_shock" in draws:
                shocks[start - len(dynamics.theta) : start] = paths_last(draws, "last_shock")
            with np.errstate(over="ignore", invalid="ignore"):  # a scenario may be explosive
                free, _ = dynamics.run(shocks, self.to_free(known), start, adjust)
                return self.drivers(self.to_rates(free), state, years)

        return forecast

    def explosive_share(self, draws: xr.Dataset) -> float:
        return float((largest_root(self.dynamics(draws, np.zeros(1, int)).phi) >= 1).mean())

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        return xr.Dataset.from_dataframe(table.set_index("year"))

    def log_density(self, draws: xr.Dataset, table: pd.DataFrame) -> Floats:
        dynamics = self.dynamics(draws, self.series(table).index.to_numpy())
        with np.errstate(invalid="ignore"):
            values = self.to_free(self.series(table).to_numpy())
            return dynamics.log_density(dynamics.residuals(values)[-1])

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        truth, series, order = self._from_prior(table, rng), self.series(table), self.lags()[0]
        dynamics = self.dynamics(
            truth.expand_dims(path=1, axis=-1), series.index.to_numpy(), past=True
        )
        shocks = dynamics.shocks(len(series), rng)
        shocks[:order] = 0
        free, _ = dynamics.run(shocks, self.to_free(series.to_numpy())[:order], order)
        return truth, self.with_series(
            table, series.mask(series.notna(), self.to_rates(free[..., 0]))
        )

    def with_series(self, table: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
        """The inverse of `series`."""
        return series.reset_index()

    def evidence(
        self, draws: xr.Dataset, state: xr.Dataset, table: pd.DataFrame | None
    ) -> dict[str, pd.DataFrame]:
        if table is None:
            return {}
        series = self.series(table)
        residuals = pd.DataFrame(
            self._residuals(draws, table).mean(axis=-1), series.index, series.columns
        )
        return checks.of_residuals(residuals, sum(self.lags()))

    def data_checks(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return checks.of_series(self.series(table))

    def _residuals(self, draws: xr.Dataset, table: pd.DataFrame) -> Floats:
        series = self.series(table)
        return self.dynamics(draws, series.index.to_numpy(), past=True).residuals(
            self.to_free(series.to_numpy())
        )

    def _from_prior(self, table: pd.DataFrame, rng: np.random.Generator) -> xr.Dataset:
        shapes, drawn = self.prior_shapes(table), {}
        for name, prior in self.resolved_priors().items():
            axes = shapes.get(name, {})
            values = prior.draw(rng, tuple(len(labels) for labels in axes.values()))
            drawn[name] = xr.DataArray(values, axes, dims=list(axes))
        return self.derive(xr.Dataset(drawn))
