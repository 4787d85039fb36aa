"""Quantiles, tail means and probabilities over paths, each with its Monte Carlo error."""

import numpy as np
import xarray as xr

from bayespension.risk.indicators import events, variables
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
    return estimates | {f"{name}_mcse": error for name, error in errors.items()}


def _quantile(ordered: Floats, level: float) -> Floats:
    position = min(max(level, 0.0), 1.0) * (ordered.shape[-1] - 1)
    below, above = ordered[..., int(np.floor(position))], ordered[..., int(np.ceil(position))]
    quantile: Floats = below + (above - below) * (position % 1)
    return quantile


def quantiles(paths: xr.Dataset) -> xr.Dataset:
    """Each statistic by (variable, year)."""
    described = {
        name: describe(values.transpose("year", "path").to_numpy())
        for name, values in variables(paths)
    }
    return xr.Dataset(
        {
            statistic: (("variable", "year"), [each[statistic] for each in described.values()])
            for statistic in described["fund_value"]
        },
        {"variable": list(described), "year": paths["year"]},
    )


def probabilities(paths: xr.Dataset) -> xr.Dataset:
    """`probability` and `mcse` by (event, year)."""
    chance = xr.Dataset({name: held.mean("path") for name, held in events(paths).items()})
    stacked = chance.to_dataarray("event")
    error = (stacked * (1 - stacked) / paths.sizes["path"]) ** 0.5
    return xr.Dataset({"probability": stacked, "mcse": error})
