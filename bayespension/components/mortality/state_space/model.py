"""The recommended mortality model, whose options switch its effects on and off."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayespension.components.base import Forecaster
from bayespension.components.mortality.base import DIMS, Mortality, driver_labels, jump_off_year
from bayespension.components.mortality.cells import PANDEMIC_YEARS, as_grid, selection_notes
from bayespension.components.mortality.state_space import graph, shapes
from bayespension.components.mortality.state_space.paths import Future, next_cohorts, prior_effect
from bayespension.components.mortality.state_space.priors import (
    AT_70,
    BROAD,
    SCALES,
    SUBJECTS,
    learned,
)
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.errors import InputError, listing, unknown
from bayespension.spec import Integers, Rate, Sex, Share, Span, Spec

if TYPE_CHECKING:
    import pymc as pm

_USUAL_YEARS = 50


class FixedStateSpace(Spec):
    """Known rates in one year, and how they move on from there."""

    ages: Span
    """The first and last age."""
    year: int
    """The year that `a` describes."""
    a: dict[Sex, tuple[float, ...]] = Field(min_length=1, max_length=2)
    """Log death rates by sex, one for each age."""
    improvement: Rate
    """The long-run yearly fall in log death rates, mean of ages."""
    slowdown: Rate = 0.0
    """How much smaller that fall is at the very oldest ages than at the youngest."""
    scales: dict[str, Share] = Field(default_factory=dict)
    """Standard deviations under the names of their priors, such as `volatility`. Omitted: 0."""

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        count = self.ages[1] - self.ages[0] + 1
        if count < 2 or any(len(values) != count for values in self.a.values()):
            raise ValueError("a needs one value for each age and sex, and at least two ages.")
        return self


class StateSpace(Mortality):
    """log m = a − improvement · years + period index + deviations by age ± sex gap + cohort.

    Ages below 45 have a further effect. Each period effect has lasting shocks, a drift that
    changes and one-year shocks. The gap reverts, so the sexes stay together. Deaths are
    negative binomial.
    """

    model: ClassVar[str] = "state-space"
    forecast_settings: ClassVar[frozenset[str]] = frozenset({"experience", "pandemic_chance"})

    fixed: FixedStateSpace | None = None
    """Parameter values taken as known."""
    years: Span | None = None
    """The first and last year to fit. Omitted: the latest 50."""
    deviations: bool = True
    """Let ages wander from the common trend, smoothly and for good."""
    changing_drift: bool = True
    """Let the pace of improvement differ from its long-run mean for a decade or so at a time."""
    cohort: bool = True
    """Give each year of birth an effect of its own, from middle age on."""
    overdispersion: bool = True
    """Negative binomial deaths. False: Poisson."""
    learned_priors: bool = True
    """Start from what ten rich countries show. False: broad ones, for an unlike population."""
    pandemic_years: tuple[int, ...] = PANDEMIC_YEARS
    """Years of the data whose shocks are large and pass. Empty: no pandemics, past or future."""
    pandemic_chance: Share = 0.03
    """The chance that a future year is a pandemic year. An assumption, not an estimate."""

    @model_validator(mode="after")
    def _known_scales(self) -> Self:
        options = [name for name in SCALES if name in self.default_priors()]
        for name in self.fixed.scales if self.fixed else ():
            if name not in options:
                raise ValueError(f"fixed.scales: {unknown('scale', name, options)}")
        return self

    def default_priors(self) -> dict[str, Prior]:
        used = {
            "age_": self.deviations,
            "youth_": self.deviations,
            "drift_sd": self.changing_drift,
            "cohort_sd": self.cohort,
            "overdispersion": self.overdispersion,
            "pandemic_size": bool(self.pandemic_years),
        }
        priors = learned() if self._learns else BROAD
        return {
            name: prior
            for name, prior in priors.items()
            if all(wanted for part, wanted in used.items() if part in name)
        }

    def resolved_priors(self) -> dict[str, Prior]:
        """A user's prior on `improvement` takes the place of the one at age 70."""
        priors, own = super().resolved_priors(), "improvement" in self.priors
        if own and AT_70 in self.priors:
            raise ValueError(f"priors: give improvement or {AT_70}, not both.")
        unused = AT_70 if own or not self._learns else "improvement"
        return {name: prior for name, prior in priors.items() if name != unused}

    @property
    def _learns(self) -> bool:
        """A simpler model has no drift by which a country could depart from the others."""
        return self.learned_priors and self.deviations and self.changing_drift

    def notes(self, table: pd.DataFrame) -> list[str]:
        first, table = table["year"].min(), self.fitted_cells(table)
        notes = selection_notes(table, passing=self.pandemic_years, smooth=True)
        if first < table["year"].min():
            notes.append(
                f"The data begin in {first}, but only the years from {table['year'].min()} are "
                "fitted. Set `years` for another span."
            )
        if passing := sorted(set(self.pandemic_years) & set(table["year"])):
            notes.append(
                f"The shocks of {listing(passing)} are taken to pass: they barely move the trend, "
                "or the level from which the forecast starts."
            )
        return notes

    def build(self, table: pd.DataFrame) -> "pm.Model":
        grid = as_grid(self.fitted_cells(table))
        return graph.build(grid, self._parts(grid), self._priors(grid), self.pandemic_years)

    def fixed_parameters(self) -> xr.Dataset:
        fixed = self.fixed
        assert fixed is not None
        sexes = sorted(fixed.a)
        a = ("sex", "age"), [fixed.a[sex] for sex in sexes]
        return xr.Dataset(
            {"a": a, "improvement": fixed.improvement, "slowdown": fixed.slowdown, **fixed.scales},
            {"sex": sexes, "age": range(fixed.ages[0], fixed.ages[1] + 1), "year": [fixed.year]},
        )

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        zeros = xr.zeros_like(as_grid(self.fitted_cells(table))["deaths"])
        trend = {"improvement": 0.0, "slowdown": 0.0}
        return xr.Dataset({"a": zeros.sum("year"), **trend}, {"year": zeros["year"]})

    def from_prior(self, grid: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        parts, priors = self._parts(grid), self._priors(grid)
        coords = graph.labels(grid, parts, self.cohort)
        sexes, ages = len(coords["sex"]), coords["age"]
        line = [priors.pop(name).draw(rng, (sexes,)) for name in graph.CURVE]
        scales = {name: float(prior.draw(rng)) for name, prior in priors.items()}
        if AT_70 in scales:
            scales["improvement"] = (
                scales[AT_70] + shapes.beyond_mean_at_70(ages) * scales["slowdown"]
            )
        bends = rng.normal(0, scales["roughness"], (len(ages) - 2, sexes))
        a = np.linalg.solve(shapes.curve_features(ages), np.vstack([*line, bends])).T
        truth = xr.Dataset({"a": (("sex", "age"), a), **scales}, coords)
        for part in parts:
            series = prior_effect(part, scales, coords["year"], self.pandemic_years, rng)
            truth[part.name] = part.dims, series if len(part.dims) == 2 else series[0]
        if self.cohort:
            sd = scales["cohort_sd"]
            normals = rng.standard_normal((len(coords["birth_year"]), 1))
            truth["cohort"] = "birth_year", next_cohorts(rng.normal(0, sd), sd, normals)[:, 0]
        return truth

    def fitted_rates(self, parameters: xr.Dataset) -> xr.DataArray:
        logs = shapes.log_rates(parameters, self._parts(parameters))
        return logs.copy(data=np.exp(logs.to_numpy()))

    def derive_changed(self, fitted: xr.Dataset, changed: xr.Dataset) -> xr.Dataset:
        """The past keeps its fitted pace and scales, or the forecast's start would move."""
        scalars = [name for name in self.default_priors() if name in fitted]
        if AT_70 in fitted and not changed[AT_70].equals(fitted[AT_70]):
            if not changed["improvement"].equals(fitted["improvement"]):
                raise InputError(f"improvement and {AT_70} set the same pace. Change one.")
            changed = changed.assign(
                improvement=fitted["improvement"] + changed[AT_70] - fitted[AT_70]
            )
        return self.derive(changed).assign({f"past_{name}": fitted[name] for name in scalars})

    def national_forecaster(
        self, parameters: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        fitted = parameters["year"].to_numpy()
        origin, coords = jump_off_year(fitted, years), driver_labels(parameters, years)
        future = Future(
            self._parts(parameters),
            coords["age"],
            fitted[fitted <= origin],
            years,
            self.pandemic_years,
            self.pandemic_chance,
            steering.shock("death_rate", np.arange(origin + 1, years[-1] + 1)),
        )

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            return xr.Dataset({"death_rate": (DIMS, future.death_rates(draws, rng))}, coords)

        return forecast

    def fitted_cells(self, table: pd.DataFrame) -> pd.DataFrame:
        """National series reach back through wars and famines, which no one set of scales fits.

        Cut here and not in `read`, so that a backtest can still choose its past.
        """
        return table if self.years else table[table["year"] > table["year"].max() - _USUAL_YEARS]

    def _parts(self, labelled: xr.Dataset) -> list[shapes.Effect]:
        return shapes.effects(labelled.sizes["sex"], labelled["age"].to_numpy(), self.deviations)

    def _priors(self, grid: xr.Dataset) -> dict[str, Any]:
        """Those that apply: one sex has no gap, and a table of the old no effect on the young."""
        absent = tuple(set(SUBJECTS) - {part.prefix for part in self._parts(grid)})
        priors = self.resolved_priors()
        return {name: priors[name] for name in priors if not name.startswith(absent)}


class AgePeriodCohort(StateSpace):
    """The state-space model with one trend for all ages, a constant drift and a cohort effect."""

    model: ClassVar[str] = "age-period-cohort"

    deviations: bool = False
    """Let ages wander from the common trend, smoothly and for good."""
    changing_drift: bool = False
    """Let the pace of improvement differ from its long-run mean for a decade or so at a time."""
