"""One component's forecast as a fan chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes

from bayespension.charts import chart, legend, line_styles
from bayespension.errors import InputError, listing, unknown

_USUAL_AGE = 65


def forecast_chart(
    forecast: xr.Dataset,
    history: xr.Dataset,
    variable: str | None,
    labels: Mapping[str, Any],
    axes: Axes | None,
) -> Axes:
    """By year, or by age for what is the same every year. Each other label gets its own fan."""
    across = "year" if "year" in forecast.dims else "age"
    options = [str(name) for name, each in forecast.items() if {across, "path"} <= set(each.dims)]
    if (variable := variable or options[0]) not in options:
        raise InputError(unknown("variable", variable, options))
    paths, chosen = forecast[variable], dict(labels)
    if across == "year" and "age" in paths.dims:
        ages = paths["age"].to_numpy()
        chosen.setdefault("age", ages[abs(ages - _USUAL_AGE).argmin()])
    paths, past = _selected(paths, chosen, across), _past(history, variable)
    if axes is None:
        _, axes = pyplot.subplots(layout="constrained")
    chart(variable.replace("_", " "), axes, across)
    axes.set_title(", ".join(f"{dim} {label}" for dim, label in chosen.items()), parse_math=False)
    bands = paths.quantile([0.05, 0.25, 0.5, 0.75, 0.95], "path")
    others = [dim for dim in paths.dims if dim not in (across, "path")]
    for at, style in zip(np.ndindex(*map(paths.sizes.get, others)), line_styles(), strict=False):  # type: ignore[arg-type]
        own, colour = bands.isel(dict(zip(others, at, strict=True))), style["color"]
        name = ", ".join(str(own[dim].item()) for dim in others) or "median, 50% and 90% bands"
        lowest, low, median, high, highest = own.transpose("quantile", across).to_numpy()
        axes.plot(own[across], median, label=name, **style)
        for lower, upper in ((lowest, highest), (low, high)):
            axes.fill_between(own[across], lower, upper, color=colour, alpha=0.18, lw=0)
        if past is not None:
            place = dict(paths.isel(dict(zip(others, at, strict=True))).coords)
            seen = past.sel({dim: place[dim].item() for dim in past.dims if dim != "year"})
            axes.plot(seen["year"], seen, ".-", color=colour, lw=0.6, ms=4)
    legend(axes)
    return axes


def _selected(paths: xr.DataArray, labels: Mapping[str, Any], across: str) -> xr.DataArray:
    dims = [str(dim) for dim in paths.dims if dim not in (across, "path")]
    for dim, label in labels.items():
        if dim not in dims:
            raise InputError(unknown("dimension", dim, dims))
        known = [str(each) for each in paths[dim].to_numpy()]
        if str(label) not in known:
            raise InputError(f"{dim}: has no '{label}'. Choose one of {listing(known)}.")
        paths = paths.isel({dim: known.index(str(label))})
    return paths


def _past(history: xr.Dataset, variable: str) -> xr.DataArray | None:
    if (logs := history.get(f"log_{variable}")) is not None:
        return logs.copy(data=np.exp(logs.to_numpy()))
    return history.get(variable)
