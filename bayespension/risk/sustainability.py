"""The three tests by which Italian professional funds report, beside a run on fixed assumptions."""

import pandas as pd
import xarray as xr

from bayespension.risk.measures import measures
from bayespension.risk.thresholds import Thresholds

HORIZONS = (30, 50)
TESTS = {
    "pension_balance": "cpr_below_1",
    "total_balance": "total_balance_below_0",
    "fpr": "fpr_below_1",
}


def sustainability(chances: xr.DataArray, fixed_run: xr.Dataset) -> pd.DataFrame:
    """At 30 and 50 years, or a shorter projection's last. `chances` is by (event, year)."""
    years = fixed_run["year"].to_numpy()
    values = measures(fixed_run, Thresholds())
    return pd.DataFrame(
        {
            "test": test,
            "horizon": horizon,
            "year": years[horizon - 1],
            "probability": 1 - float(chances.sel(event=event)[horizon - 1]),
            "probability_every_year": 1 - float(chances.sel(event=f"ever_{event}")[horizon - 1]),
            "fixed_value": values[test][horizon - 1, 0],
            "fixed_every_year": not values[event][:horizon].any(),
        }
        for horizon in sorted({min(each, len(years)) for each in HORIZONS})
        for test, event in TESTS.items()
    )
