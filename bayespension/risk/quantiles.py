"""Quantiles, tail means and probabilities over paths, each with its Monte Carlo error."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.risk.indicators import Values, events, variables
from bayespension.risk.path_store import PathStore
from bayespension.spec import Floats

LEVELS = {f"p{percent:g}": percent / 100 for percent in (0.5, 5, 25, 50, 75, 95, 99.5)}
TAIL = 0.05
STATISTICS = ["mean", "sd", *LEVELS, "cvar95"]


def describe(values: Floats) -> dict[str, Floats]:
    """Statistics over the last axis, and `<name>_mcse` for each. NaN where any path is NaN."""
    ordered = np.sort(values, axis=-1)
    ordered[np.isnan(ordered[..., -1])] = np.nan
    count = ordered.shape[-1]
    # Measured from the median, equal values have a spread of exactly zero.
    middle = ordered[..., count // 2]
    centred = ordered - middle[..., None]
    shift = centred.mean(axis=-1)
    squares = (centred - shift[..., None]) ** 2
    sd = np.sqrt(squares.sum(axis=-1) / max(count - 1, 1))
    estimates = {"mean": middle + shift, "sd": sd}
    errors = {
        "mean": sd / np.sqrt(count),
        "sd": squares.std(axis=-1) / np.sqrt(count) / (2 * np.where(sd == 0, 1, sd)),
    }
    for name, level in LEVELS.items():
        # The share of paths below a quantile is binomial; its spread maps back to values.
        spread = np.sqrt(level * (1 - level) / count)
        estimates[name] = _quantile(ordered, level)
        errors[name] = (_quantile(ordered, level + spread) - _quantile(ordered, level - spread)) / 2
    threshold = ordered[..., int(np.ceil(TAIL * count)) - 1]
    shortfall = np.maximum(threshold[..., None] - ordered, 0) / TAIL
    estimates["cvar95"] = threshold - shortfall.mean(axis=-1)
    errors["cvar95"] = shortfall.std(axis=-1) / np.sqrt(count)
    variance = np.where(sd == 0, np.nan, squares.mean(axis=-1))
    shape = {
        "min": ordered[..., 0],
        "max": ordered[..., -1],
        "skewness": (squares * (centred - shift[..., None])).mean(axis=-1) / variance**1.5,
        "excess_kurtosis": (squares * squares).mean(axis=-1) / variance**2 - 3,
    }
    # Copies, since a view would keep every path in memory.
    named = estimates | {f"{name}_mcse": error for name, error in errors.items()} | shape
    return {name: values.copy() for name, values in named.items()}


def _quantile(ordered: Floats, level: float) -> Floats:
    position = min(max(level, 0.0), 1.0) * (ordered.shape[-1] - 1)
    below, above = ordered[..., int(np.floor(position))], ordered[..., int(np.ceil(position))]
    quantile: Floats = below + (above - below) * (position % 1)
    return quantile


def summarise(store: PathStore, base: PathStore | None = None) -> dict[str, xr.Dataset]:
    """`quantiles`, `probabilities` and `outcomes`; given `base`, also the paired differences."""
    yearly: dict[str, list[xr.Dataset]] = defaultdict(list)
    partners = base.chunks() if base else None
    for chunk in store.chunks():
        own = variables(chunk)
        yearly["quantiles"].append(_by_variable(own, chunk["year"]))
        yearly["probabilities"].append(probabilities(chunk))
        if partners:
            other = variables(next(partners))
            gaps = {name: own[name] - other[name] for name in own if name in other}
            yearly["differences"].append(_by_variable(gaps, chunk["year"]))
    groups = {name: xr.concat(parts, "year") for name, parts in yearly.items()}
    by_path = store.by_path.drop_vars("floored")
    groups["outcomes"] = outcome_summary(by_path)
    if base:
        groups["outcome_differences"] = outcome_summary(by_path - base.by_path)
    return groups


def _by_variable(values: Mapping[str, Values], years: xr.DataArray) -> xr.Dataset:
    described = describe(
        np.array([each.transpose("year", "path").data for each in values.values()])
    )
    return xr.Dataset(
        {statistic: (("variable", "year"), each) for statistic, each in described.items()},
        {"variable": list(values), "year": years},
    )


def outcome_summary(by_path: xr.Dataset) -> xr.Dataset:
    """The `probability` that each outcome happens, and its statistics where it does."""
    rows = {}
    for name, values in by_path.items():
        happened = values.to_numpy()[values.notnull().to_numpy()]
        described = describe((happened if len(happened) else np.full(1, np.nan))[None])
        rows[name] = {"probability": len(happened) / values.size} | {
            key: each[0] for key, each in described.items()
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return xr.Dataset(
        {name: ("outcome", table[name].to_numpy()) for name in table}, {"outcome": list(rows)}
    )


def probabilities(paths: xr.Dataset) -> xr.Dataset:
    """`probability` and `mcse` by (event, year)."""
    held = events(paths)
    chance = np.array(
        [each.transpose("year", "path").to_numpy().mean(axis=1) for each in held.values()]
    )
    error = np.sqrt(chance * (1 - chance) / paths.sizes["path"])
    dims = "event", "year"
    return xr.Dataset(
        {"probability": (dims, chance), "mcse": (dims, error)},
        {"event": list(held), "year": paths["year"]},
    )
