"""Period and cohort life tables, life expectancies and annuity factors, each with its bands.

The force of mortality is constant within a year of age and time, so q = 1 − exp(−m). Rates above
the modelled ages and the closing age are the projection's own. An annuity pays 1 at the end of
each year survived; add 1 for one paid in advance.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from bayespension.errors import InputError, listing
from bayespension.projection.old_ages import YOUNGEST_CLOSING_AGE, Survival, annuity_prices
from bayespension.risk.statistics import LEVELS, describe
from bayespension.spec import OLDEST_AGE, Age, Floats, Integers, Rate, Spec

_STATISTICS = ["mean", "sd", *LEVELS]
_KEYS = ["basis", "variable", "sex", "year", "age"]

type _Key = tuple[str, str, int]


class LifeTableSettings(Spec):
    """Which life tables to work out from the mortality forecast."""

    ages: tuple[Age, ...] = Field(default=(65,), min_length=1, max_length=10)
    """Life expectancy and annuity factors are given at these ages, for every projected year. Those
    who have these ages in the first year get a cohort table."""
    years: tuple[int, ...] | None = Field(default=None, min_length=1, max_length=10)
    """The years that get a period table. Omitted: the first and last projected."""
    interest: Rate = 0.02
    """The yearly rate at which annuities are discounted, net of any indexation."""
    paths: int = Field(default=1000, ge=2, le=20_000)
    """How many paths the bands come from."""

    def forecast_years(self, years: Integers) -> Integers:
        """The years to forecast so that every cohort of `years` is followed to its end."""
        return np.arange(years[0], years[-1] + OLDEST_AGE - min(self.ages) + 1)

    def check(self, modelled_ages: Integers, years: Integers) -> None:
        """Refuse tables that a forecast of these ages and years cannot give."""
        youngest, oldest = modelled_ages[0], modelled_ages[-1]
        if youngest > min(self.ages) or oldest < YOUNGEST_CLOSING_AGE:
            raise InputError(
                f"mortality covers ages {youngest} to {oldest}, but life tables need "
                f"{min(self.ages)} to at least {YOUNGEST_CLOSING_AGE}. Widen its `ages`, or ask "
                "for life tables at older ones."
            )
        if outside := [year for year in self.years or () if year not in years]:
            raise InputError(
                f"years: the projection runs from {years[0]} to {years[-1]}, without "
                f"{listing(outside)}. Choose years within it."
            )


@dataclass(frozen=True)
class LifeTables:
    """Tidy tables: basis (`period` or `cohort`), variable, sex, year, age, then the statistics."""

    tables: pd.DataFrame
    """`qx`, `lx` (from 1), `life_expectancy` and `annuity_factor` at every age. `year` is the
    table's year, or for a cohort the year in which it has the table's first age; `birth_year`
    tells the cohorts apart."""
    expectancies: pd.DataFrame
    """`life_expectancy` and `annuity_factor` at the chosen ages, in every year."""


def life_tables(
    blocks: Iterable[xr.Dataset], years: Integers, settings: LifeTableSettings | None = None
) -> LifeTables:
    """Summarise blocks of paths of `death_rate` for `years`, holding one block at a time.

    A cohort is reported only if the blocks follow it to the closing age, which they all do when
    forecast for `settings.forecast_years(years)`. No year's rates stand in for a later year's.
    """
    settings = settings or LifeTableSettings()
    kept: dict[_Key, list[Floats]] = defaultdict(list)
    for block in blocks:
        rates = block["death_rate"].sel(year=slice(years[0], None))
        rates = rates.transpose("year", "sex", "age", "path")
        ages, sexes = rates["age"].to_numpy(), rates["sex"].to_numpy()
        settings.check(ages, years)
        for key, values in _reduce(rates.to_numpy(), ages, years, settings):
            kept[key].append(values)
    tables, expectancies = [], []
    for basis, variable, label in list(kept):
        values = np.concatenate(kept.pop((basis, variable, label)), axis=-1)
        if variable != "survival":
            rows = _described(values, sexes, "year", years[: values.shape[1]])
            expectancies.append(rows.assign(basis=basis, variable=variable, age=label))
            continue
        table_ages = np.arange(OLDEST_AGE + 1 - values.shape[1], OLDEST_AGE + 1)
        when = {"year": label, "birth_year": None}
        if basis == "cohort":
            when = {"year": years[0], "birth_year": years[0] - label}
        for name, column in _columns(values, settings.interest):
            rows = _described(column, sexes, "age", table_ages)
            tables.append(rows.assign(basis=basis, variable=name, **when))
    whole = pd.concat(tables, ignore_index=True).astype({"birth_year": "Int64"})
    return LifeTables(
        whole[[*_KEYS, "birth_year", *_STATISTICS]],
        pd.concat(expectancies, ignore_index=True)[[*_KEYS, *_STATISTICS]],
    )


def _reduce(
    rates: Floats, ages: Integers, years: Integers, settings: LifeTableSettings
) -> Iterator[tuple[_Key, Floats]]:
    """The little of a block that is kept, each by (sex, age or year, path)."""
    whole = Survival(ages, int(ages[0]))
    for year in sorted(set(settings.years or (years[0], years[-1]))):
        yield ("period", "survival", int(year)), whole(rates[year - years[0]].astype(float))
    for age in sorted(set(settings.ages)):
        followed = min(len(years), len(rates) - (OLDEST_AGE - age))
        yield from _followed(
            rates, Survival(ages, age), len(years), followed, age, settings.interest
        )


def _followed(
    rates: Floats, closing: Survival, periods: int, cohorts: int, age: int, interest: float
) -> Iterator[tuple[_Key, Floats]]:
    """From `age`, backwards through the years, so that only one year's table is held at a time."""
    _, sexes, _, paths = rates.shape
    span, cohorts = OLDEST_AGE - age + 1, max(cohorts, 0)
    period, cohort = (np.empty((2, sexes, count, paths)) for count in (periods, cohorts))
    later, first = np.zeros((2, sexes, span + 1, paths)), np.empty((sexes, span, paths))
    for year in reversed(range(len(rates))):
        survival = closing(rates[year].astype(float))
        lived = _years_lived(survival)
        later[0, :, :-1] = lived + survival * later[0, :, 1:]
        later[1, :, :-1] = survival * (1 + later[1, :, 1:]) / (1 + interest)
        if year < cohorts:
            cohort[:, :, year] = later[:, :, 0]
        if year < span:
            first[:, year] = survival[:, year]
        if year < periods:
            alive = survival.cumprod(axis=1)
            period[0, :, year] = lived[:, 0] + (alive[:, :-1] * lived[:, 1:]).sum(axis=1)
            period[1, :, year] = (1 + interest) ** -np.arange(1.0, span + 1) @ alive
    for basis, values in (("period", period), ("cohort", cohort))[: 1 + bool(cohorts)]:
        yield (basis, "life_expectancy", age), values[0]
        yield (basis, "annuity_factor", age), values[1]
    if cohorts:
        yield ("cohort", "survival", age), first


def _years_lived(survival: Floats) -> Floats:
    """The part of a year of age that someone who begins it lives: half of the closing one."""
    bounded = np.clip(survival, 1e-300, 1 - 1e-12)
    lived: Floats = (bounded - 1) / np.log(bounded)
    lived[:, -1] = 0.5
    return lived


def _columns(survival: Floats, interest: float) -> Iterator[tuple[str, Floats]]:
    """A life table's columns from its one-year survival by (sex, age, path)."""
    yield "qx", 1 - survival
    alive = np.ones_like(survival)
    alive[:, 1:] = survival[:, :-1].cumprod(axis=1)
    yield "lx", alive
    expectancy = _years_lived(survival)
    for age in reversed(range(survival.shape[1] - 1)):
        expectancy[:, age] += survival[:, age] * expectancy[:, age + 1]
    yield "life_expectancy", expectancy
    yield "annuity_factor", annuity_prices(survival, interest)


def _described(values: Floats, sexes: Iterable[str], name: str, labels: Integers) -> pd.DataFrame:
    statistics = describe(values)
    index = pd.MultiIndex.from_product([sexes, labels], names=["sex", name])
    return pd.DataFrame({key: statistics[key].ravel() for key in _STATISTICS}, index).reset_index()
