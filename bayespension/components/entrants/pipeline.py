"""Entrants from the education pipeline: population → student → graduate → member."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayespension.components.base import Component, Forecaster, paths_last
from bayespension.components.pairs import correlate
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.errors import InputError, listing
from bayespension.readers.series import read_counts_by_sex
from bayespension.readers.source import Source, SourceSet
from bayespension.readers.together import read_together
from bayespension.spec import Correlation, Floats, Integers, Sex, Share, Span, Spec

if TYPE_CHECKING:
    import pymc as pm

STEPS = {
    "enrolment": ("population", "students"),
    "graduation": ("students", "graduates"),
    "admission": ("graduates", "members"),
}
_FEWEST_YEARS = 3
_LONG_AGO = 1000


class PipelineData(SourceSet):
    """Yearly flows by sex: first-year students, graduates and new members."""

    students: Source
    graduates: Source
    members: Source


class FixedStep(Spec):
    """Mean and standard deviation of one step's yearly probability, by sex."""

    mean: dict[Sex, Share]
    sd: dict[Sex, Share]
    correlation: Correlation = 0.0
    persistence: Annotated[Share, Field(lt=1)] = 0.0

    @model_validator(mode="after")
    def _attainable(self) -> Self:
        if set(self.mean) != set(self.sd) or not 1 <= len(self.mean) <= 2:
            raise ValueError("give mean and sd for the same one or two sexes.")
        for sex, mean in self.mean.items():
            if self.sd[sex] and self.sd[sex] ** 2 > 0.9 * mean * (1 - mean):
                raise ValueError(f"sd.{sex} is too large for a probability with mean {mean:g}.")
        return self


class FixedPipeline(Spec):
    enrolment: FixedStep
    graduation: FixedStep
    admission: FixedStep

    @model_validator(mode="after")
    def _same_sexes(self) -> Self:
        if len({frozenset(step.mean) for _, step in self}) > 1:
            raise ValueError("give every step for the same sexes.")
        return self


class PopulationUncertainty(Spec):
    """The population forecast's error: a random walk in its logarithm, with the mean kept."""

    after: int
    """The last year in which the population is known."""
    yearly_sd: Share
    correlation: Correlation = 1.0


class Pipeline(Component):
    """Entrants in year y = population(y − h − k) · enrolment · graduation · admission.

    Fiori Maccioni (2023) eqs. 1–6. Each year's probability is normal on the probit scale, with
    mean `probability` on its own scale, so it never needs cutting off at 0 or 1.
    """

    role: ClassVar[str] = "entrants"
    model: ClassVar[str] = "pipeline"
    forecast_settings: ClassVar[frozenset[str]] = frozenset(
        {"population", "population_uncertainty"}
    )
    shockable: ClassVar[tuple[str, ...]] = ("entrants",)
    holdable: ClassVar[tuple[str, ...]] = shockable
    fitting_settings: ClassVar[frozenset[str]] = frozenset({"persistent"})
    swappable_data: ClassVar[bool] = True

    data: PipelineData | None = None
    fixed: FixedPipeline | None = None
    population: Source | None = None
    """People of university-entry age by year and sex, past and forecast. Required."""
    population_uncertainty: PopulationUncertainty | None = None
    study_years: int = Field(default=7, ge=0, le=30)
    """h, from enrolment to graduation."""
    training_years: int = Field(default=3, ge=0, le=30)
    """k, from graduation to membership."""
    years: Span | None = None
    """Fit the steps completed in these years."""
    persistent: bool = False
    """Let each step's rate carry part of its deviation into the next year, as an AR(1)."""

    def default_priors(self) -> dict[str, Prior]:
        persistence = Prior(0.1, 0.95, "probability", "share of a deviation that lasts a year")
        return {
            **({"persistence": persistence} if self.persistent else {}),
            "probability": Prior(0.005, 0.9, "probability", "mean probability of each step"),
            "sigma": Prior(0.01, 0.3, "positive", "its yearly variation, on the probit scale"),
            "correlation": Prior(-0.6, 0.97, "correlation", "between the sexes' variation"),
        }

    def read(self) -> pd.DataFrame:
        """Columns step, year, sex, and how many started and completed that step."""
        assert self.data is not None
        with read_together((self.data, self._population_source())) as (data, population):
            counts = {name: read_counts_by_sex(source, name) for name, source in data}
            counts["population"] = population.read(_read_population)
        lags = (0, self.study_years, self.training_years)
        steps = {}
        for (step, (earlier, later)), lag in zip(STEPS.items(), lags, strict=True):
            _require_sexes(counts[earlier], list(counts[later].columns), earlier)
            pairs = {"started": counts[earlier].set_axis(counts[earlier].index + lag)}
            wide = pd.concat({**pairs, "completed": counts[later]}, axis=1).sort_index()
            wide = wide.loc[slice(*self.years) if self.years else slice(None)]
            rows = wide.loc[:, (slice(None), list(counts["members"].columns))].dropna().stack()
            steps[step] = _checked_step(rows, earlier, later, lag)
        return pd.concat(steps, names=["step"]).reset_index()

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm

        from bayespension.components.graphs.series import observe_series

        wide, priors = _probits(table), self.resolved_priors()
        rows = [f"{step} {year}" for step, year in wide.index]
        coords = {"step": list(STEPS), "sex": list(wide.columns), "step_year": rows}
        with pm.Model(coords=coords) as model:
            observed = pm.Data("observed_probit_share", wide.to_numpy(), dims=("step_year", "sex"))
            steps = pd.Index(STEPS).get_indexer(wide.index.get_level_values(0))
            step = pm.Data("step_number", steps, dims="step_year")
            probability = priors["probability"].variable("probability", ("step", "sex"))
            sigma = priors["sigma"].variable("sigma", ("step", "sex"))
            expected = (pm.math.probit(probability) * (1 + sigma**2) ** 0.5)[step]
            scales, correlation = sigma[step], None
            if self.persistent:
                gaps = pm.Data("years_since_last", _gaps(wide), dims="step_year")
                persistence = priors["persistence"].variable("persistence", "step")
                kept, deviations = (persistence[step] ** gaps)[:, None], observed - expected
                expected += kept * pm.math.concatenate([deviations[:1], deviations[:-1]])
                scales *= (1 - kept**2) ** 0.5
            if len(wide.columns) == 2:
                correlation = priors["correlation"].variable("correlation", "step")[step]
            means, sds = (
                [each[:, at] for at in range(wide.shape[1])] for each in (expected, scales)
            )
            observe_series("probit_share", observed, means, sds, correlation)
        return model

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        """Each step's latest rates, which persistent ones use for people already on their way."""
        past = table[table["year"] <= (origin or np.inf)]
        if not self.persistent or past.empty:
            return xr.Dataset()
        recent = _probits(past).groupby("step").tail(self.study_years + self.training_years + 1)
        probits = xr.DataArray.from_series(recent.stack()).reindex(step=list(STEPS))
        return probits.transpose("year", "step", "sex").to_dataset(name="probit")

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        from scipy.special import ndtr, ndtri

        wide, priors = _probits(table), self.resolved_priors()
        truth = xr.Dataset(coords={"step": list(STEPS), "sex": list(wide.columns)})
        for name, prior in priors.items():
            dims = ("step", "sex") if name in ("probability", "sigma") else ("step",)
            truth[name] = dims, prior.draw(rng, tuple(truth.sizes[dim] for dim in dims))
        by_row = truth.sel(step=list(wide.index.get_level_values("step")))
        normal = correlate(
            rng.standard_normal(wide.shape[::-1]), by_row["correlation"].to_numpy()
        ).T
        if self.persistent:
            for row, kept in enumerate(by_row["persistence"].to_numpy() ** _gaps(wide)):
                normal[row] = kept * normal[row - 1] + (1 - kept**2) ** 0.5 * normal[row]
        sigma = by_row["sigma"].to_numpy()
        wide[:] = ndtr(
            ndtri(by_row["probability"].to_numpy()) * (1 + sigma**2) ** 0.5 + sigma * normal
        )
        shares = wide.stack().reindex(pd.MultiIndex.from_frame(table[["step", "year", "sex"]]))
        return truth, table.assign(completed=shares.to_numpy() * (table["started"] + 1) - 0.5)

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        steps = [step for _, step in self.fixed]
        sexes = sorted(steps[0].mean)
        sigma = [[_probit_sd(step.mean[sex], step.sd[sex]) for sex in sexes] for step in steps]
        return xr.Dataset(
            {
                "probability": (("step", "sex"), [[s.mean[sex] for sex in sexes] for s in steps]),
                "sigma": (("step", "sex"), sigma),
                "correlation": ("step", [step.correlation for step in steps]),
                "persistence": ("step", [step.persistence for step in steps]),
            },
            {"step": list(STEPS), "sex": sexes},
        )

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        coords = {"step": list(STEPS), "sex": sorted(table["sex"].unique())}
        halves = xr.DataArray(0.5, coords, dims=list(coords))
        return xr.Dataset({"probability": halves, "sigma": halves, "correlation": 0.0})

    def comparable_years(self, table: pd.DataFrame) -> Integers:
        return super().comparable_years(table[table["step"] == "admission"])

    def observed(self, table: pd.DataFrame) -> xr.Dataset:
        admitted = table[table["step"] == "admission"].set_index(["year", "sex"])
        return xr.Dataset.from_dataframe(admitted["completed"].to_frame("entrants"))

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        from scipy.special import ndtr, ndtri

        sexes = list(parameters["sex"].to_numpy())
        cohorts = years - self.study_years - self.training_years
        population = self._population(cohorts, sexes)[:, :, None]

        calendar = np.arange(min([cohorts[0], *state.indexes.get("year", [])]), years[-1] + 1)
        known = np.full((len(calendar), len(STEPS), len(sexes), 1), np.nan)
        if "probit" in state:
            known[..., 0] = state["probit"].sel(year=slice(years[0] - 1)).reindex(year=calendar)
        completed = np.column_stack([cohorts, years - self.training_years, years]) - calendar[0]

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            paths = draws.sizes["path"]
            error = self._population_error(cohorts, len(sexes), paths, rng.spawn(1)[0])
            shocks = rng.standard_normal((len(calendar), len(STEPS), len(sexes), paths))
            if len(sexes) == 2:
                shocks = correlate(shocks, paths_last(draws, "correlation"))
            sigma = paths_last(draws, "sigma")
            centre = ndtri(paths_last(draws, "probability")) * np.sqrt(1 + sigma**2)
            deviations = sigma * shocks
            if "persistence" in draws:
                deviations = _persisting(
                    deviations, paths_last(draws, "persistence"), known - centre
                )
            entrants = (
                population
                * error
                * ndtr(centre + deviations[completed, range(len(STEPS))]).prod(axis=1)
            )
            return xr.Dataset(
                {"entrants": (("year", "sex", "path"), steering.entrants(entrants, years))},
                {"year": years, "sex": sexes},
            )

        return forecast

    def _population_source(self) -> Source:
        """Not required earlier, so that a stored fit opens without it."""
        if self.population is None:
            raise InputError("population: is missing; add it.")
        return self.population

    def _population(self, cohorts: Integers, sexes: list[str]) -> Floats:
        source = self._population_source()
        table = source.read(_read_population)
        _require_sexes(table, sexes, source.label)
        needed = table[sexes].reindex(cohorts)
        if len(missing := needed.index[needed.isna().any(axis=1)]):
            raise InputError(
                f"{source.label}: has no population for {listing(missing, 5)}. The "
                f"projection needs {cohorts[0]} to {cohorts[-1]}: add years, or shorten it."
            )
        population: Floats = needed.to_numpy()
        return population

    def _population_error(
        self, cohorts: Integers, sexes: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        error = self.population_uncertainty
        if error is None:
            return np.ones(1)
        ahead = np.maximum(cohorts - error.after, 0)
        normal = rng.standard_normal((ahead[-1] + 1, sexes, paths))
        steps = error.yearly_sd * correlate(normal, np.array(error.correlation))
        steps -= error.yearly_sd**2 / 2
        steps[0] = 0
        factors: Floats = np.exp(steps.cumsum(axis=0)[ahead])
        return factors


def _probits(table: pd.DataFrame) -> pd.DataFrame:
    """The observed rates on the probit scale, by (step, year) and sex."""
    from scipy.special import ndtri

    # Half a person keeps a year in which nobody, or everybody, went on inside (0, 1).
    shares = table.assign(probit=ndtri((table["completed"] + 0.5) / (table["started"] + 1)))
    return shares.pivot(index=["step", "year"], columns="sex", values="probit")


def _gaps(probits: pd.DataFrame) -> Floats:
    """The years since each row's step was last observed."""
    rows = probits.index.to_frame(index=False)
    return np.asarray(rows.groupby("step")["year"].diff().fillna(_LONG_AGO), dtype=float)


def _persisting(deviations: Floats, persistence: Floats, known: Floats) -> Floats:
    """Independent (year, step, sex, path) deviations to an AR(1) through the `known` ones."""
    kept, persisting = persistence[:, None], deviations.copy()
    for year in range(len(deviations)):
        if year:
            persisting[year] = kept * persisting[year - 1] + np.sqrt(1 - kept**2) * deviations[year]
        persisting[year] = np.where(np.isnan(known[year]), persisting[year], known[year])
    return persisting


def _read_population(source: Source) -> pd.DataFrame:
    return read_counts_by_sex(source, "population")


def _require_sexes(counts: pd.DataFrame, sexes: list[str], name: str) -> None:
    if not set(sexes) <= set(counts.columns):
        raise InputError(
            f"{name} is given for {listing(counts.columns)}, but is needed for {listing(sexes)}. "
            "Give every series by the same sexes."
        )


def _checked_step(rows: pd.DataFrame, earlier: str, later: str, lag: int) -> pd.DataFrame:
    years = rows.index.get_level_values("year").nunique()
    if years < _FEWEST_YEARS:
        raise InputError(
            f"only {years} year(s) have both {later} and the {earlier} of {lag} years before; "
            f"{_FEWEST_YEARS} are needed. Give more years, or check the lags."
        )
    for (year, sex), row in rows.iterrows():
        if row["completed"] > row["started"] or row["started"] == 0:
            raise InputError(
                f"{later} in {year} ({sex}) are {row['completed']:g}, out of {row['started']:g} "
                f"{earlier} in {year - lag}. Check the lags and units, and give yearly flows."
            )
    return rows


def _probit_sd(mean: float, sd: float) -> float:
    """The probit-scale deviation at which a probability with this mean has this deviation."""
    from scipy.optimize import brentq
    from scipy.special import ndtri, owens_t

    def excess_variance(sigma: float) -> float:
        lost = 2 * owens_t(ndtri(mean), (1 + 2 * sigma**2) ** -0.5)
        return float(mean * (1 - mean) - lost - sd**2)

    return float(brentq(excess_variance, 0, 1e3)) if sd and excess_variance(0) < 0 else 0.0
