"""Inflation, wages, yields and returns as one component."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from bayespension.components.base import Component, Forecaster, paths_last
from bayespension.components.capabilities import LATE_RANK, NO_OPENING_YIELD
from bayespension.components.priors import Prior
from bayespension.components.series import autoregression as auto
from bayespension.components.series import checks
from bayespension.components.series.joint import eras, paths
from bayespension.components.series.joint.equations import COLUMNS, Past
from bayespension.components.series.joint.history import fitted, history_of, log_likelihoods
from bayespension.components.series.joint.priors import learned_priors
from bayespension.components.series.joint.scales import LOWEST_YIELD
from bayespension.components.series.joint.views import Views
from bayespension.components.steering import Steering
from bayespension.errors import InputError, listing, unknown
from bayespension.readers.markets import MarketData, Units, read_markets
from bayespension.spec import Floats, Integers, Span

if TYPE_CHECKING:
    import pymc as pm

_REQUIRED = ["inflation", "wage_growth"]
_YIELDS = ("long_rate", "short_rate")
_RAGGED_YEARS = 5
"""A column that ends this near the table's end still says where its forecast starts."""
_HIGHEST_KNOWN_INFLATION = 0.5


class JointEconomy(Component):
    """Drifting levels, clustered and fat-tailed shocks, real returns, and bonds that follow yields.

    Its default priors are learned from twelve countries since 1870. A column that the data lack
    is forecast from them alone.
    """

    role: ClassVar[str] = "economy"
    evidence_names: ClassVar[tuple[str, ...]] = checks.NAMES
    model: ClassVar[str] = "joint"
    shockable: ClassVar[tuple[str, ...]] = tuple(COLUMNS.values())
    holdable: ClassVar[tuple[str, ...]] = shockable
    fitting_settings: ClassVar[frozenset[str]] = frozenset({"years", "exclude_years", "unit"})
    forecast_settings: ClassVar[frozenset[str]] = frozenset({"views"})
    swappable_data: ClassVar[bool] = True

    data: MarketData | None = None
    """Columns year, inflation and wage_growth, and any of short_rate, long_rate, equity, bonds."""
    fixed: dict[str, float] | None = None
    """Parameters by name. The others take the middles of their default priors."""
    unit: Units | None = None
    """One for all the columns, or by column."""
    years: Span | None = None
    exclude_years: tuple[int, ...] = ()
    views: Views = Views()

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        priors = self.default_priors()
        for name, value in (self.fixed or {}).items():
            if name not in priors:
                raise ValueError(f"fixed: {unknown('parameter', name, priors)}")
            if not priors[name].allows(value):
                raise ValueError(f"fixed.{name}: {value:g} is no possible value. Check its scale.")
        for name in self.unit if isinstance(self.unit, dict) else ():
            if name not in self.shockable:
                raise ValueError(f"unit: {unknown('column', name, self.shockable)}")
        return self

    @property
    def has_late_estimates(self) -> bool:
        return bool(self.views.priors())

    def default_priors(self) -> dict[str, Prior]:
        return dict(learned_priors())

    def fixed_parameters(self) -> xr.Dataset:
        priors = self.default_priors()
        middles = {
            name: float(each.from_free(each.location_and_scale[0])) for name, each in priors.items()
        }
        return xr.Dataset(middles | (self.fixed or {}))

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        series = read_markets(self.data, self.unit)
        if missing := [name for name in _REQUIRED if name not in series]:
            raise InputError(
                f"data: has no column '{missing[0]}'. Add it, or map it: "
                f'{{ file = "…", columns = {{ {missing[0]} = "its header" }} }}.'
            )
        for name in series.columns.intersection(_YIELDS):
            if len(low := series.index[series[name] <= LOWEST_YIELD]):
                raise InputError(
                    f"data: {name} is {LOWEST_YIELD:.0%} or less in {listing(low)}. Give nominal "
                    "yields, and check `unit`."
                )
        auto.usable_years(series[_REQUIRED], self.years, self.exclude_years, 1)
        series = series.drop(index=list(self.exclude_years), errors="ignore")
        series = series.loc[slice(*self.years) if self.years else slice(None)].dropna(how="all")
        span = pd.RangeIndex(series.index[0], series.index[-1] + 1, name="year")
        return series.dropna(axis=1, how="all").reindex(span).reset_index()

    def notes(self, table: pd.DataFrame) -> list[str]:
        series, notes = table.set_index("year"), []
        if absent := [name for name in self.shockable if name not in series]:
            notes.append(
                f"The data have no {listing(absent)}, whose forecasts rest on other countries' "
                "history and start from a typical state."
            )
        if len(unused := series.index[series["inflation"].isna() & series.notna().any(axis=1)]):
            notes.append(f"Without inflation, wages and equity are not used in {listing(unused)}.")
        if series["inflation"].max() > _HIGHEST_KNOWN_INFLATION:
            notes.append("The priors know no inflation above 50%. Consider exclude_years.")
        return notes

    def build(self, table: pd.DataFrame) -> "pm.Model":
        from bayespension.components.series.joint.graph import build

        return build(table, self.resolved_priors())

    def _first_row(self, table: pd.DataFrame, origin: int | None) -> tuple[pd.DataFrame, int]:
        """The table up to `origin`, and the row from which a forecast replays it."""
        table = table[table["year"] <= (origin or np.inf)].reset_index(drop=True)
        ends = table.drop(columns="year").apply(pd.Series.last_valid_index).dropna()
        if "inflation" not in ends:
            raise InputError(
                f"the data have no inflation up to {origin} for the forecast to start from. Add "
                "earlier years, or start the projection later."
            )
        return table, int(ends[ends >= min(ends.max() - _RAGGED_YEARS, ends["inflation"])].min())

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        table, row = self._first_row(table, origin)
        rates, series = table.reindex(columns=list(self.shockable)), history_of(table).series
        return xr.Dataset(
            {
                "last_observed": (("year", "series"), rates[row:].to_numpy(float)),
                "past": (
                    ("series", "sum"),
                    [[each[row, 0] for each in series[name].past] for name in COLUMNS],
                ),
                "last_yield": rates["long_rate"].shift()[row],
            },
            {"year": table["year"][row:].to_numpy(), "series": list(self.shockable)},
        )

    def starting_draws(
        self, posterior: xr.Dataset, table: pd.DataFrame, origin: int | None
    ) -> xr.Dataset:
        table, row = self._first_row(table, origin)
        shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
        draws = posterior.stack(path=("chain", "draw"), create_index=False)
        standard = _eras(draws, table)
        found = fitted(_by_name(draws), history_of(table), standard)
        unrest = np.column_stack([each.unrest[row] for each in found.values()])
        return xr.Dataset(
            {
                "opening_unrest": (("chain", "draw", "series"), unrest.reshape(shape)),
                "opening_era": (("chain", "draw", "wandering"), standard[:, row].T.reshape(shape)),
            },
            {"series": list(self.shockable)},
        )

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        return self.fixed_parameters()

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        simulated = auto.simulated_years(state, 1, years)
        known, shifts = (
            np.column_stack([given(name, simulated) for name in self.shockable])
            for given in (steering.hold, steering.shock)
        )
        for name in _YIELDS:
            if (steering.hold(name, years) <= LOWEST_YIELD).any():
                raise InputError(f"held.{name}: the model's yields stay above {LOWEST_YIELD:.0%}.")
        if "past" in state:
            seen = known[: state.sizes["year"]]
            np.copyto(seen, state["last_observed"], where=np.isnan(seen))
        weights, before = self.views.weights(simulated, int(years[0])), len(simulated) - len(years)
        opening = known[before - 1, self.shockable.index("long_rate")]
        facts = {NO_OPENING_YIELD: 1} if np.isnan(opening) else {}

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            count = draws.sizes["path"]
            # The projected years are drawn first, so that they do not depend on any gap.
            later = paths.normals(len(years), count, rng)
            of_gap, of_eras = rng.spawn(2)
            noise = np.concatenate([paths.normals(before, count, of_gap), later])
            first = of_eras.standard_normal((len(eras.WANDERING), count))
            first = paths_last(draws, "opening_era") if "opening_era" in draws else first
            views = self.views.levels(draws[LATE_RANK].data if LATE_RANK in draws else None)
            with np.errstate(over="ignore", invalid="ignore"):  # a scenario may be explosive
                found = paths.run(
                    _by_name(draws),
                    _start(state, draws),
                    paths.Course(known, shifts, weights, views),
                    noise,
                    eras.onward(first, len(simulated), of_eras),
                )
            found["real_long_rate"] = found["long_rate"] - found.pop("trend")
            short = found["short_rate"]
            found["cash"] = (short + np.roll(short, 1, axis=0)) / 2
            drivers: dict[str, Any] = {
                name: (("year", "path"), each[before:]) for name, each in found.items()
            }
            for name in ("long_rate", "real_long_rate"):
                drivers[f"opening_{name}"] = "path", found[name][before - 1]
            return xr.Dataset(drivers, {"year": years}, facts)

        return forecast

    def explosive_share(self, draws: xr.Dataset) -> float:
        memories = [name for name in draws if str(name).endswith(("_drift", "_persistence"))]
        return float((abs(draws[memories].to_dataarray()) >= 1).any("variable").mean())

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        return xr.Dataset.from_dataframe(table.set_index("year"))

    def comparable_years(self, table: pd.DataFrame) -> Integers:
        return np.unique(table.dropna(subset=_REQUIRED)["year"])

    def log_density(self, draws: xr.Dataset, table: pd.DataFrame) -> Floats:
        """Of inflation and wage growth alone, which every model of the economy has."""
        terms = log_likelihoods(_by_name(draws), history_of(table), _eras(draws, table))
        density: Floats = terms["inflation"][-1] + terms["wage"][-1]
        return density - float(np.log1p(table[_REQUIRED].to_numpy()[-1]).sum())

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        truth = {name: prior.draw(rng) for name, prior in self.resolved_priors().items()}
        free = np.full((len(table), len(COLUMNS)), np.nan)
        course = paths.Course(free, np.zeros_like(free), np.zeros(len(table)))
        knots = eras.knots_for(table["year"].to_numpy())
        by_decade = rng.standard_normal((len(eras.WANDERING), len(knots))) @ eras.chained(
            len(knots)
        )
        standard = (by_decade @ eras.joined(knots, table["year"].to_numpy())).T[..., None]
        found = paths.run(truth, paths.Start(), course, paths.normals(len(table), 1, rng), standard)
        labels = {"wandering": list(eras.WANDERING), "decade": knots}
        columns = {
            name: table[name].mask(table[name].notna(), found[name][:, 0])
            for name in table.columns.drop("year")
        }
        return xr.Dataset(truth | {"era": (tuple(labels), by_decade)}, labels), table.assign(
            **columns
        )

    def evidence(
        self, draws: xr.Dataset, state: xr.Dataset, table: pd.DataFrame | None
    ) -> dict[str, pd.DataFrame]:
        if table is None:
            return {}
        history = history_of(table)
        residuals = {
            COLUMNS[name]: np.where(
                history.series[name].seen[:, 0],
                (each.shock / each.variance**0.5).mean(axis=1),
                np.nan,
            )
            for name, each in fitted(_by_name(draws), history, _eras(draws, table)).items()
        }
        return checks.of_residuals(
            pd.DataFrame(residuals, table["year"]).dropna(axis=1, thresh=8), 1
        )


def _by_name(draws: xr.Dataset) -> dict[str, Floats]:
    return {name: draws.variables[name].data for name in learned_priors()}


def _eras(draws: xr.Dataset, table: pd.DataFrame) -> Floats:
    """(wandering series, year, path). Years beyond those fitted stay in the last one's era."""
    weights = eras.joined(draws["decade"].to_numpy(), table["year"].to_numpy())
    return np.asarray(np.einsum("skp,ky->syp", paths_last(draws, "era"), weights))


def _start(state: xr.Dataset, draws: xr.Dataset) -> paths.Start:
    if "past" not in state:
        return paths.Start()
    unrest = (
        paths_last(draws, "opening_unrest") if "opening_unrest" in draws else np.zeros(len(COLUMNS))
    )
    past = (Past(*row) for row in state["past"].to_numpy().tolist())
    return paths.Start(
        dict(zip(COLUMNS, past, strict=True)),
        dict(zip(COLUMNS, unrest, strict=True)),
        float(state["last_yield"]),
    )
