"""An economic scenario set: rates by path and year, as a supervisor or a consultant gives them."""

import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing, note
from bayespension.readers.markets import Units
from bayespension.readers.opening import open_table
from bayespension.readers.series import fractions
from bayespension.readers.source import Source

RATES = (
    "inflation",
    "wage_growth",
    "short_rate",
    "long_rate",
    "equity",
    "bonds",
    "cash",
    "returns",
)
_PATH_HEADERS = ("path", "scenario", "trial", "simulation")


def read_scenario_set(source: Source, unit: Units | None) -> xr.Dataset:
    """Whichever of RATES it has, by (year, scenario). Every path needs every year."""
    table = open_table(source, totals_in=("year",))
    if not (path := next(filter(table.has, _PATH_HEADERS), None)):
        raise InputError(
            f"{table.name}: has no column 'path'. Add it, or map it: "
            'columns = { path = "its header" }.'
        )
    if not (names := list(filter(table.has, RATES))):
        raise InputError(f"{table.name}: has none of {listing(RATES)}. Map its columns to them.")
    if others := table.other_numeric_columns((path, "year", *names)):
        note(
            f"{table.name}: its {listing(others)} is not used. Its columns can be {listing(RATES)}."
        )
    keys = pd.DataFrame({"year": table.years(), "scenario": table.texts(path)})
    table.require_unique(keys)
    rates = {}
    for name in names:
        own = unit.get(name) if isinstance(unit, dict) else unit
        rates[name] = fractions(table, name, own, role=name)
        table.refuse(rates[name].isna(), name, "is missing. Fill it in.")
    order = keys["scenario"].unique()
    grid = xr.Dataset.from_dataframe(pd.DataFrame(rates).set_index(pd.MultiIndex.from_frame(keys)))
    grid = grid.reindex(year=range(keys["year"].min(), keys["year"].max() + 1), scenario=order)
    if (gaps := grid[names[0]].isnull().to_series()).any():
        year, label = gaps.idxmax()
        raise InputError(f"{table.name}: path {label} has no row for {year}. Add it.")
    return grid.drop_vars("scenario")
