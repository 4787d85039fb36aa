"""The part of a mortality table that a model is fitted to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.spec import Sex

DEFAULT_OLDEST = 100
PANDEMIC_YEARS = (1918, 1919, 2020, 2021, 2022)
_FEWEST_YEARS = 5
_LONG_HISTORY = 70


def select_cells(
    cells: pd.DataFrame,
    sexes: Sequence[Sex] | None,
    ages: tuple[int, int] | None,
    years: tuple[int, int] | None,
    excluded: Sequence[int],
) -> pd.DataFrame:
    """The chosen sexes, ages and years, refusing a choice that the data do not cover."""
    cells = _select_sexes(cells, sexes)
    ages = ages or (cells["age"].min(), min(cells["age"].max(), DEFAULT_OLDEST))
    for name, span in (("age", ages), ("year", years)):
        first, last = cells[name].min(), cells[name].max()
        if span and (span[0] < first or span[1] > last):
            raise InputError(
                f"{name}s = {list(map(int, span))} reaches outside the data, which hold "
                f"{name}s {first} to {last}. Narrow it."
            )
        if span:
            cells = cells[cells[name].between(*span)]
    # An open age group has no figures, and must not get the prior's.
    oldest = cells["age"][cells["deaths"].notna()].max()
    cells = cells[~cells["year"].isin(excluded) & (cells["age"] <= oldest)]
    informative = cells[cells["deaths"].notna() & (cells["exposure"] > 0)]
    if informative["year"].nunique() < _FEWEST_YEARS or informative["age"].nunique() < 2:
        raise InputError(
            f"a trend needs at least {_FEWEST_YEARS} years and 2 ages with exposure. "
            "Give more data, or widen `years` and `ages`."
        )
    if informative["age"].nunique() < (ages[1] - ages[0] + 1) / 2:
        raise InputError("most ages have no exposure. Give single years of age, or narrow `ages`.")
    if informative["deaths"].sum() > informative["exposure"].sum():
        raise InputError("deaths exceed exposure overall. Check that the two are not swapped.")
    return cells[cells["year"].isin(informative["year"])].reset_index(drop=True)


def _select_sexes(cells: pd.DataFrame, sexes: Sequence[Sex] | None) -> pd.DataFrame:
    present = sorted(cells["sex"].unique())
    if sexes is None:
        return cells if present == ["total"] else cells[cells["sex"] != "total"]
    if present == ["total"] and len(sexes) == 1:
        return cells.assign(sex=sexes[0])
    if not set(sexes) <= set(present):
        raise InputError(
            f"sexes asks for {listing(sexes)}, but the data hold only {listing(present)}. "
            "Give data by sex, or remove `sexes`."
        )
    return cells[cells["sex"].isin(sexes)]


def as_grid(cells: pd.DataFrame) -> xr.Dataset:
    """Deaths and exposure by (sex, age, year). An empty cell has neither, and so no weight."""
    grid = xr.Dataset.from_dataframe(cells.set_index(["sex", "age", "year"]))
    grid = grid.reindex(age=np.arange(cells["age"].min(), cells["age"].max() + 1))
    return grid.where(grid["deaths"].notnull() & grid["exposure"].notnull(), 0.0)


def selection_notes(
    cells: pd.DataFrame, passing: Sequence[int] = (), smooth: bool = False
) -> list[str]:
    """`passing` are the years whose shocks the model keeps out of its trend."""
    notes = []
    years = cells["year"].unique()
    if pandemic := [year for year in PANDEMIC_YEARS if year in years and year not in passing]:
        notes.append(
            f"The trend is fitted through {listing(pandemic)}. To keep the pandemic out of it, "
            f"set exclude_years = {pandemic}."
        )
    if len(years) > _LONG_HISTORY:
        notes.append(f"One trend is fitted to {len(years)} years; `years` can shorten them.")
    by_age = as_grid(cells)["exposure"].sum("year").min("sex")
    if empty := list(by_age["age"].to_numpy()[by_age.to_numpy() == 0]):
        source = "follow their neighbours'" if smooth else "are the prior's"
        notes.append(f"With no exposure, the rates at ages {listing(empty)} {source}.")
    return notes
