"""Published mortality tables as a study names them: by file or number, by sex, with improvement."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BeforeValidator, Field, model_validator

from bayespension.errors import InputError, listing, note
from bayespension.readers.band_labels import band_of
from bayespension.readers.life_table import LifeTableUnit, read_life_table
from bayespension.readers.opening import Kind, reading
from bayespension.readers.selection import (
    only_sex,
    require_one_series,
    up_to_oldest_age,
    value_column,
)
from bayespension.readers.source import Source, names_a_source
from bayespension.readers.table import Table
from bayespension.readers.units import bounded_fractions
from bayespension.spec import AgeSchedule, Floats, Integers, Span, Spec, is_schedule, scheduled

_FASTEST_CHANGE = 0.15

_FileOrNumber = Annotated[
    Source, BeforeValidator(lambda value: {"soa_table": value} if type(value) is int else value)
]


class _BySex(Spec):
    replaced_whole: ClassVar[bool] = True

    table: _FileOrNumber | None = None
    """For both sexes, with or without a column `sex`."""
    female: _FileOrNumber | None = None
    """With `male`, in place of `table`. A number names a Society of Actuaries table."""
    male: _FileOrNumber | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        keyed = isinstance(value, Mapping) and not names_a_source(value)
        return value if keyed else {"table": value}

    def _require_one_origin(self, other: object = None) -> None:
        if sum(map(bool, (self.table, self.female or self.male, other))) != 1:
            raise ValueError('give table = "both.csv", or female = "women.csv" and male = "…".')

    def sources(self) -> Iterator[tuple[str | None, Source]]:
        for sex, source in ((None, self.table), ("female", self.female), ("male", self.male)):
            if source:
                yield sex, source

    @property
    def label(self) -> str:
        return " and ".join(dict.fromkeys(source.label for _, source in self.sources()))


def _of_sex(cells: pd.DataFrame, sex: str | None, source: Source) -> pd.DataFrame:
    """The rows of a table that was given for one sex, or else all but those of both together."""
    given = set(cells["sex"])
    if sex is None:
        return cells[cells["sex"] != "total"] if len(given) > 1 else cells
    if sex not in given and given != {"total"}:
        raise InputError(f"{source.label}: is given for {sex}, but has {listing(given)}. Swap it.")
    return cells[cells["sex"] == (sex if sex in given else "total")].assign(sex=sex)


class Tables(_BySex):
    """Life tables: one, or one for each year."""

    unit: LifeTableUnit | None = None
    ages: Span | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        self._require_one_origin()
        return self

    def read(self) -> xr.DataArray:
        """Its `probabilities`, from the files unless a study has read those."""

        def reader(source: Source) -> pd.DataFrame:
            return read_life_table(source.changed(ages=source.ages or self.ages), self.unit)

        return self._joined({sex: own.read(reader, self._variant) for sex, own in self.sources()})

    def probabilities(self) -> xr.DataArray:
        """qx by (year, sex, age); NaN where one table lacks the ages of another."""
        return self._joined({sex: own.tidy(self._variant) for sex, own in self.sources()})

    @property
    def _variant(self) -> str:
        """A tier or a scenario may change these, and keep the table."""
        return repr((self.unit, self.ages))

    def _joined(self, tables: Mapping[str | None, pd.DataFrame]) -> xr.DataArray:
        cells = pd.concat(_of_sex(tables[sex], sex, source) for sex, source in self.sources())
        cells = cells if "year" in cells else cells.assign(year=0)
        if cells.groupby("year", dropna=False)["sex"].nunique().min() < len(list(self.sources())):
            raise InputError(f"{self.label}: are for different years. Give the same for each sex.")
        qx = xr.DataArray.from_series(cells.set_index(["year", "sex", "age"])["qx"])
        return qx.sel(age=slice(*self.ages) if self.ages else slice(None))


class Improvement(_BySex):
    """The yearly fall in qx: a number, a schedule by age, or a scale by `age` and `year`.

    A scale's nearest age and year hold beyond it.
    """

    by_age: AgeSchedule[Annotated[float, Field(ge=-0.1, le=0.1)]] | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if type(value) is int and value > 1:
            return {"table": value}
        return {"by_age": value} if is_schedule(value) else super().from_shorthand(value)

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        self._require_one_origin(self.by_age)
        return self

    def read(self) -> None:
        for sex, source in self.sources():
            source.read(partial(read_improvement, sex=sex))

    def factors(self, sexes: list[str], ages: Integers, base_year: int, years: Integers) -> Floats:
        """By (year, sex, age): qx over that of the base year."""
        span = np.arange(min(base_year, years[0]), max(base_year, years[-1]) + 1)
        if self.by_age:
            falls = np.zeros((len(span), len(sexes), 1)) + scheduled(self.by_age, ages)
        else:
            scale = pd.concat(_of_sex(source.tidy(), sex, source) for sex, source in self.sources())
            if scale["year"].min() > base_year + 1:
                note(
                    f"{self.label}: begins in {scale['year'].min()}, whose rates are also used "
                    f"for the years since the base year {base_year}."
                )
            falls = np.stack([self._falls(scale, sex, ages, span) for sex in sexes], axis=1)
        logs = np.log1p(-falls).cumsum(axis=0)
        factors: Floats = np.exp(logs[years - span[0]] - logs[base_year - span[0]])
        return factors

    def _falls(self, scale: pd.DataFrame, sex: str, ages: Integers, years: Integers) -> Any:
        # One sex's scale may stand for everyone in a fund without sexes.
        serves_all = sex == "total" and scale["sex"].nunique() == 1
        own = scale if serves_all else scale[scale["sex"].isin([sex, "total"])]
        if own.empty:
            raise InputError(
                f"{self.label}: has improvement for {listing(scale['sex'].unique())}, but not for "
                f"'{sex}'. Give the tables and the scale by the same sexes."
            )
        grid = own.pivot(index="year", columns="age", values="improvement")
        if grid.isna().any(axis=None):
            year, age = grid.isna().stack().idxmax()
            raise InputError(f"{self.label}: has no rate for age {age} in {year}. Fill it in.")
        rows, columns = (
            np.maximum(axis.searchsorted(wanted, side="right") - 1, 0)
            for axis, wanted in ((grid.index, years), (grid.columns, ages))
        )
        return grid.to_numpy()[np.ix_(rows, columns)]


def read_improvement(source: Source, sex: str | None = None) -> pd.DataFrame:
    """Columns year (0 without one), sex, age and improvement: the fall in qx since last year.

    `sex` is the one that the study gives it for.
    """
    with reading(source, Kind(("age", "year"), "improvement", ("unit",))) as table:
        if table.has("qx") and not table.has("improvement"):
            raise InputError(
                f"{table.name}: holds probabilities of death. Give an improvement scale."
            )
        table = _with_lowest_age(up_to_oldest_age(table))
        column = value_column(table, "improvement", keys=("year", "sex", "age"))
        keys = table.gather(
            **({"year": table.years} if table.has("year") else {}),
            sex=table.sexes,
            age=partial(table.ages, open_group=True),
        )
        require_one_series(table, keys, [column], "")
        falls = bounded_fractions(table, column, _FASTEST_CHANGE, signed=True)
    if not table.has("sex"):
        keys["sex"] = only_sex(table, column, sex)
    return keys.assign(year=keys.get("year", 0), improvement=falls)


def _with_lowest_age(table: Table) -> Table:
    """The first age holds for all younger ones, so "≤ 20" is 20."""
    texts = table.texts("age")
    bands = {text: band for text in texts.unique() if (band := band_of(text))}
    lowest = {text: str(band.high) for text, band in bands.items() if band.open_end == "low"}
    return table.with_column("age", texts.replace(lowest)) if lowest else table
