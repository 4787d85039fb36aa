"""A scenario's paths as tables of quantiles, probabilities and outcomes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespension.risk.events import events
from bayespension.risk.indicators import Values, variables
from bayespension.risk.path_store import PathStore
from bayespension.risk.statistics import OF_DRAWS, chance_of, describe, describe_rows
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Integers
from bayespension.workers import Workers


@dataclass(frozen=True)
class Paths:
    """One scenario's."""

    store: PathStore
    names: list[str]
    years: xr.DataArray
    by_path: xr.Dataset
    """The variables that have one value for each whole path."""

    def read(self, span: slice) -> xr.Dataset:
        yearly = self.store.read(self.names, self.years, span)
        return yearly.assign(self.by_path.data_vars.variables)


def summarise(
    paths: Paths, base: Paths | None, thresholds: Thresholds, batches: Integers, workers: Workers
) -> dict[str, xr.Dataset]:
    """`quantiles` and `probabilities`; given `base`, also the paired `differences`."""
    spans, shared = paths.store.spans(len(paths.years)), (paths, base, thresholds, batches)
    parts = list(workers.map(_of_years, shared, zip(spans)))
    return {name: xr.concat([each[name] for each in parts], "year") for name in parts[0]}


def _of_years(
    shared: tuple[Paths, Paths | None, Thresholds, Integers], span: slice
) -> dict[str, xr.Dataset]:
    paths, base, thresholds, batches = shared
    chunk = paths.read(span)
    own = variables(chunk)
    found = {
        "quantiles": _by_variable(own, chunk["year"], batches),
        "probabilities": probabilities(chunk, thresholds, batches),
    }
    if base:
        other = variables(base.read(span))
        gaps = {name: own[name] - other[name] for name in own if name in other}
        found["differences"] = _by_variable(gaps, chunk["year"], batches).drop_vars(OF_DRAWS)
    return found


def _by_variable(
    values: Mapping[str, Values], years: xr.DataArray, batches: Integers
) -> xr.Dataset:
    rows = [row for each in values.values() for row in each.transpose("year", "path").data]
    return xr.Dataset(
        {
            name: (("variable", "year"), each.reshape(len(values), -1))
            for name, each in describe_rows(rows, batches).items()
        },
        {"variable": list(values), "year": years},
    )


def outcome_summary(by_path: xr.Dataset, batches: Integers) -> xr.Dataset:
    """The `probability` that each outcome happens, and its statistics where it does."""
    described = describe(np.array([values.to_numpy() for values in by_path.values()]), batches)
    columns = {"probability": described.pop("defined"), **described}
    return xr.Dataset(
        {name: ("outcome", each) for name, each in columns.items() if name not in OF_DRAWS},
        {"outcome": list(by_path)},
    )


def probabilities(paths: xr.Dataset, thresholds: Thresholds, batches: Integers) -> xr.Dataset:
    """`probability` and `mcse` by (event, year)."""
    held, dims = events(paths, thresholds), ("event", "year")
    stacked = np.array([each.transpose("year", "path").to_numpy() for each in held.values()])
    chance, error = chance_of(stacked, batches)
    return xr.Dataset(
        {"probability": (dims, chance), "mcse": (dims, error)},
        {"event": list(held), "year": paths["year"]},
    )
