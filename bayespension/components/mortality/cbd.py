"""Cairns–Blake–Dowd mortality: a straight line over the older ages, whose level and slope walk."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from bayespension.components.base import Forecaster, paths_last
from bayespension.components.mortality.base import DIMS, Mortality, driver_labels, jump_off_year
from bayespension.components.mortality.cells import as_grid
from bayespension.components.mortality.likelihood import (
    add_deaths,
    crude_log_rates,
    data,
)
from bayespension.components.pairs import correlate
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.spec import Amount, Correlation, Floats, Integers, Rate, Sex, Span, Spec

if TYPE_CHECKING:
    import pymc as pm

_FACTORS = ("level", "slope")
_BY_SEX = ("improvement", "volatility", "slope_drift", "slope_volatility")
_YOUNGEST_LINEAR_AGE = 50


class FixedCairnsBlakeDowd(Spec):
    """Known Cairns–Blake–Dowd parameters, each by sex."""

    ages: Span
    """The first and last age."""
    year: int
    """The year that `level` and `slope` describe."""
    level: dict[Sex, float]
    """logit q at the middle of `ages`."""
    slope: dict[Sex, Rate]
    """Its rise with each year of age."""
    improvement: dict[Sex, Rate]
    """The level's mean yearly fall."""
    volatility: dict[Sex, Amount]
    """The standard deviation of the level's yearly shock."""
    slope_drift: dict[Sex, Rate]
    """The slope's mean yearly rise."""
    slope_volatility: dict[Sex, Amount]
    """The standard deviation of the slope's yearly shock."""
    slope_correlation: Correlation = 0.0
    """Between the shocks to level and slope."""
    correlation: Correlation = 0.0
    """Between the sexes' shocks."""

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        names, sexes = (*_FACTORS, *_BY_SEX), set(self.level)
        if not 1 <= len(sexes) <= 2 or any(set(getattr(self, name)) != sexes for name in names):
            raise ValueError(f"give {', '.join(names)} for the same one or two sexes.")
        return self


class CairnsBlakeDowd(Mortality):
    """logit q = k[level] + k[slope] · (age − mean age), with Poisson deaths at m = −log(1 − q).

    The two indices are correlated random walks with drift.
    """

    model: ClassVar[str] = "cairns-blake-dowd"

    fixed: FixedCairnsBlakeDowd | None = None
    """Parameter values taken as known."""

    def default_priors(self) -> dict[str, Prior]:
        return {
            "level": Prior(-7, 0, "real", "logit q at the mean age, in the first year"),
            "slope": Prior(0.03, 0.17, "real", "its rise with each year of age, in the first year"),
            "improvement": Prior(-0.02, 0.05, "rate", "yearly fall in the level"),
            "volatility": Prior(0.005, 0.08, "positive", "standard deviation of that yearly fall"),
            "slope_drift": Prior(-0.002, 0.002, "rate", "yearly rise in the slope"),
            "slope_volatility": Prior(0.0002, 0.004, "positive", "standard deviation of that rise"),
            "slope_correlation": Prior(-0.8, 0.8, "correlation", "between level and slope shocks"),
            "correlation": Prior(-0.5, 0.98, "correlation", "between the sexes' yearly shocks"),
        }

    def notes(self, table: pd.DataFrame) -> list[str]:
        notes = super().notes(table)
        if table["age"].min() < _YOUNGEST_LINEAR_AGE:
            notes.append(
                f"Mortality is not a straight line below about age {_YOUNGEST_LINEAR_AGE}, so this "
                "model misfits the young. Narrow `ages`, or use the recommended model."
            )
        return notes

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm
        import pytensor.tensor as pt

        from bayespension.components.graphs.series import shock_density

        grid, priors = as_grid(table), self.resolved_priors()
        deaths, exposure = grid["deaths"].to_numpy(), grid["exposure"].to_numpy()
        sexes, offsets = len(deaths), _offsets(grid)
        coords = {name: grid[name].to_numpy() for name in ("sex", "age", "year")}
        with pm.Model(coords={"factor": _FACTORS, **coords}) as model:
            # Sampled in standard errors around each year's own line.
            line, error = _yearly_lines(deaths, exposure, offsets)
            free = pm.Flat("_k", shape=line.shape)
            k = data("line", line) + data("error", error) * free
            k = pm.Deterministic("k", k, dims=("factor", "sex", "year"))
            for name, index in zip(_FACTORS, (k[0], k[1]), strict=True):
                first = pm.Deterministic(name, index[:, 0], dims="sex")
                prior = pm.Normal.dist(*priors[name].location_and_scale)
                pm.Potential(f"{name}_density", pm.logp(prior, first).sum())
            walk = {name: priors[name].variable(name, "sex")[:, None] for name in _BY_SEX}
            lean = priors["slope_correlation"].variable("slope_correlation")
            between = priors["correlation"].variable("correlation") if sexes == 2 else None
            gaps = data("gaps", np.diff(grid["year"]).astype(float))
            steps = k[..., 1:] - k[..., :-1]
            level = (steps[0] + walk["improvement"] * gaps) / gaps**0.5
            slope = (steps[1] - walk["slope_drift"] * gaps) / gaps**0.5
            slope -= lean * walk["slope_volatility"] / walk["volatility"] * level
            for name, shocks, sd in (
                ("level_walk", level, walk["volatility"]),
                ("slope_walk", slope, walk["slope_volatility"] * pt.sqrt(1 - lean**2)),
            ):
                steps, sds = ([each[sex] for sex in range(sexes)] for each in (shocks, sd[:, 0]))
                pm.Potential(name, shock_density(steps, sds, between).sum())
            logit = k[0][:, None] + k[1][:, None] * offsets[:, None]
            # The one quantity by age, which also keeps the ages in the stored fit.
            pm.Deterministic("mean_logit", logit.mean(axis=-1), dims=("sex", "age"))
            add_deaths(deaths, exposure, pt.log(pt.softplus(logit)))
        return model

    def fixed_parameters(self) -> xr.Dataset:
        fixed = self.fixed
        assert fixed is not None
        sexes = sorted(fixed.level)
        k = [[[getattr(fixed, name)[sex]] for sex in sexes] for name in _FACTORS]
        ages = range(fixed.ages[0], fixed.ages[1] + 1)
        return xr.Dataset(
            {
                "k": (("factor", "sex", "year"), k),
                **{name: ("sex", [getattr(fixed, name)[sex] for sex in sexes]) for name in _BY_SEX},
                "slope_correlation": fixed.slope_correlation,
                "correlation": fixed.correlation,
            },
            {"factor": list(_FACTORS), "sex": sexes, "age": ages, "year": [fixed.year]},
        )

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        zeros = xr.zeros_like(as_grid(table)["deaths"])
        k = zeros.sum("age").expand_dims(factor=list(_FACTORS))
        walk = dict.fromkeys(_BY_SEX, zeros.sum(["age", "year"]))
        return xr.Dataset(
            {"k": k, **walk, "slope_correlation": 0.0, "correlation": 0.0}, {"age": zeros["age"]}
        )

    def from_prior(self, grid: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        priors = self.resolved_priors()
        sexes, years = grid.sizes["sex"], grid["year"].to_numpy()
        truth = xr.Dataset(
            {name: ("sex", priors[name].draw(rng, (sexes,))) for name in _BY_SEX}, grid.coords
        )
        for name in ("slope_correlation", "correlation")[:sexes]:
            truth[name] = priors[name].draw(rng)
        first = np.array([priors[name].draw(rng, (sexes, 1)) for name in _FACTORS])
        later = _walk(first, truth.expand_dims(path=1, axis=-1), years[-1] - years[0], rng)
        k = np.concatenate([first[None], later])[years - years[0], ..., 0]
        truth["k"] = xr.DataArray(k, {"factor": list(_FACTORS)}, ("year", "factor", "sex"))
        return truth

    def fitted_rates(self, parameters: xr.Dataset) -> xr.DataArray:
        level, slope = (parameters["k"].sel(factor=name, drop=True) for name in _FACTORS)
        logit = level + slope * (parameters["age"] - parameters["age"].mean())
        return logit.copy(data=np.logaddexp(0, logit.to_numpy())).transpose("sex", "age", "year")

    def national_forecaster(
        self, parameters: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        origin, offsets = jump_off_year(parameters["year"].to_numpy(), years), _offsets(parameters)
        shocks = steering.shock("death_rate", np.arange(origin + 1, years[-1] + 1))
        raised = np.exp(shocks.cumsum())[-len(years) :]
        coords = driver_labels(parameters, years)

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            k = _walk(paths_last(draws.sel(year=origin), "k"), draws, len(shocks), rng)
            rates = np.empty((len(years), k.shape[2], len(offsets), k.shape[3]))
            for rate, (level, slope), factor in zip(rates, k[-len(years) :], raised, strict=True):
                np.log1p(np.exp(level[:, None] + slope[:, None] * offsets[:, None]), out=rate)
                rate *= factor  # on the rate, since the level is a logit and the shock a log
            return xr.Dataset({"death_rate": (DIMS, rates)}, coords)

        return forecast


def _offsets(labelled: xr.Dataset) -> Floats:
    ages = labelled["age"].to_numpy()
    return np.asarray(ages - ages.mean())


def _walk(start: Floats, draws: xr.Dataset, years: int, rng: np.random.Generator) -> Floats:
    """The indices by (year, factor, sex, path) in the years after `start`."""
    shocks = rng.standard_normal((years, *start.shape))
    if start.shape[1] == 2:
        shocks = correlate(shocks, paths_last(draws, "correlation"))
    lean = paths_last(draws, "slope_correlation")
    shocks = correlate(shocks.swapaxes(1, 2), lean).swapaxes(1, 2)
    improvement, volatility, drift, slope_volatility = (paths_last(draws, name) for name in _BY_SEX)
    steps = np.array([-improvement, drift]) + np.array([volatility, slope_volatility]) * shocks
    return np.asarray(start + steps.cumsum(axis=0))


def _yearly_lines(deaths: Floats, exposure: Floats, offsets: Floats) -> tuple[Any, Any]:
    """Rough least-squares indices by (factor, sex, year), and their standard errors."""
    design = np.stack([np.ones_like(offsets), offsets])
    weights = np.where(exposure > 0, deaths + 0.5, 0) + 1e-3
    logits = np.log(np.expm1(np.minimum(np.exp(crude_log_rates(deaths, exposure)), 2)))
    inverse = np.linalg.inv(np.einsum("fa,say,ga->syfg", design, weights, design))
    line = np.einsum("syfg,ga,say->fsy", inverse, design, weights * logits)
    return line, np.sqrt(np.einsum("syff->fsy", inverse))
