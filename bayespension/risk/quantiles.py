"""A scenario's paths as tables of quantiles, probabilities and outcomes."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import xarray as xr

from bayespension.risk.events import events
from bayespension.risk.indicators import Values, variables
from bayespension.risk.path_store import PathStore
from bayespension.risk.statistics import OF_DRAWS, chance_of, describe
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Integers


def summarise(
    store: PathStore, batches: Integers, base: PathStore | None = None
) -> dict[str, xr.Dataset]:
    """`quantiles`, `probabilities` and `outcomes`; given `base`, also the paired differences."""
    yearly: dict[str, list[xr.Dataset]] = defaultdict(list)
    partners = base.chunks() if base else None
    for chunk in store.chunks():
        own = variables(chunk)
        yearly["quantiles"].append(_by_variable(own, chunk["year"], batches))
        yearly["probabilities"].append(probabilities(chunk, store.thresholds, batches))
        if partners:
            other = variables(next(partners))
            gaps = {name: own[name] - other[name] for name in own if name in other}
            yearly["differences"].append(
                _by_variable(gaps, chunk["year"], batches).drop_vars(OF_DRAWS)
            )
    groups = {name: xr.concat(parts, "year") for name, parts in yearly.items()}
    by_path = store.by_path.drop_vars("floored")
    groups["outcomes"] = outcome_summary(by_path, batches)
    if base:
        groups["outcome_differences"] = outcome_summary(by_path - base.by_path, batches)
    return groups


def _by_variable(
    values: Mapping[str, Values], years: xr.DataArray, batches: Integers
) -> xr.Dataset:
    stacked = np.array([each.transpose("year", "path").data for each in values.values()])
    return xr.Dataset(
        {name: (("variable", "year"), each) for name, each in describe(stacked, batches).items()},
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
