"""An economic scenario set: rates by path and year, as a supervisor or a consultant gives them."""

import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.readers.markets import Units
from bayespension.readers.opening import reading
from bayespension.readers.series import fractions
from bayespension.readers.source import Source
from bayespension.readers.table import Table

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
    with reading(source, totals_in=("year", *_PATH_HEADERS)) as table:
        return _grid_of(table, unit)


def _grid_of(table: Table, unit: Units | None) -> xr.Dataset:
    if not (path := next(filter(table.has, _PATH_HEADERS), None)):
        raise table.lacking(
            "column 'path'", 'Add it, or map it: columns = { path = "its header" }.'
        )
    if not (names := list(filter(table.has, RATES))):
        raise table.lacking(f"column among {listing(RATES)}", "Map its columns to them.")
    keys = pd.DataFrame({"year": table.years(), "scenario": table.texts(path)})
    table.require_unique(keys)
    rates = {}
    for name in names:
        own = unit.get(name) if isinstance(unit, dict) else unit
        rates[name] = fractions(table, name, own, role=name)
        table.refuse(rates[name].isna(), name, "is missing. Fill it in.")
    order = keys["scenario"].unique()
    # Gaps are looked for first, since the grid of a table that is mostly gaps could fill memory.
    years = range(keys["year"].min(), keys["year"].max() + 1)
    sizes = keys.groupby("scenario", sort=False).size()
    if (short := sizes < len(years)).any():
        label = short.idxmax()
        year = min(set(years) - set(keys["year"][keys["scenario"] == label]))
        raise InputError(f"{table.name}: path {label} has no row for {year}. Add it.")
    grid = xr.Dataset.from_dataframe(pd.DataFrame(rates).set_index(pd.MultiIndex.from_frame(keys)))
    return grid.reindex(year=years, scenario=order).drop_vars("scenario")
