"""What data a model expects before it has seen any, beside the data themselves."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.components.base import Component
from bayespension.components.capabilities import is_observed

_REPLICATES = 60
_COLUMNS = ["variable", "statistic", "observed", "p5", "p50", "p95"]


def prior_checks(component: Component, table: pd.DataFrame) -> pd.DataFrame:
    """Each observed quantity's mean, and the spread of its yearly changes, under the prior."""
    if type(component).simulate is Component.simulate or not is_observed(component):
        return pd.DataFrame(columns=_COLUMNS)
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):  # a wide prior can simulate impossible values
        simulated = [
            _statistics(component.observed(component.simulate(table, rng)[1]))
            for _ in range(_REPLICATES)
        ]
    band = pd.DataFrame(simulated).quantile([0.05, 0.5, 0.95]).T
    checks = pd.concat([_statistics(component.observed(table)), band], axis=1)
    return checks.reset_index().set_axis(_COLUMNS, axis=1)


def _statistics(observed: xr.Dataset) -> pd.Series:
    found = {}
    for name, quantity in observed.items():
        values = pd.DataFrame(
            quantity.transpose("year", ...).to_numpy().reshape(quantity.sizes["year"], -1)
        )
        values = values.where(np.isfinite(values))
        found[name, "mean"] = values.mean(axis=None)
        found[name, "sd of yearly change"] = values.diff().mean(axis=1).std()
    return pd.Series(found)
