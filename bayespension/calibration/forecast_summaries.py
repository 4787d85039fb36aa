"""A few numbers from any component's forecast, by which to compare sets of its parameters."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.components.base import Component, paths_last
from bayespension.components.steering import Steering
from bayespension.spec import Floats

HORIZON = 10
_PATHS = 40
_ANY_YEAR = 2000


def forecast_summaries(
    component: Component, sets: xr.Dataset, table: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """For each `draw` of `sets`, the median and interquartile range over paths of each driver.

    A path's value is its mean over the `HORIZON` years after `table` and over any ages, sexes or
    states. All the sets meet the same shocks.
    """
    posterior = component.derive(sets.expand_dims("chain"))
    posterior = posterior.assign(component.starting_draws(posterior, table, None))
    draws = posterior.isel(chain=0, drop=True).rename(draw="path").transpose(..., "path")
    last = int(table["year"].max()) if "year" in table else _ANY_YEAR
    years = last + 1 + np.arange(HORIZON)
    state, seed = component.state(table, None), rng.integers(2**32)
    forecast = component.forecaster(draws.mean("path"), state, years, Steering())
    forecasts = [
        forecast(draws.isel(path=np.full(_PATHS, number)), np.random.default_rng(seed))
        for number in range(draws.sizes["path"])
    ]
    summaries: dict[str, Floats] = {}
    for name in (str(name) for name, each in forecasts[0].items() if "path" in each.dims):
        values = np.array([paths_last(each, name).reshape(-1, _PATHS) for each in forecasts])
        # In logs, or the oldest ages would be the whole of a mean of death rates.
        means = (np.log(values) if (values > 0).all() else values).mean(axis=1)
        # Single precision, so that rounding errors do not pass for a spread.
        low, median, high = np.quantile(means.astype(np.float32), [0.25, 0.5, 0.75], axis=-1)
        summaries |= {f"median of {name}": median, f"spread of {name}": high - low}
    return pd.DataFrame(summaries)
