"""The components' blocks of paths, joined into the drivers that a fund meets."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayespension.calibration.drivers import Steering
from bayespension.multistate.ageing_process import MOVE_DRIVERS
from bayespension.projection import portfolio
from bayespension.projection.death_rates import DEVIATION
from bayespension.projection.indices import AS_ASSUMED, INDEX_DRIVERS
from bayespension.projection.rules.growth import WHOLE_FUND
from bayespension.spec import Integers

REPORTED = (*INDEX_DRIVERS.values(), "unemployment", "salary_level", "long_rate")
_OF_MARKETS = (*portfolio.DRIVERS, "real_long_rate", "opening_long_rate", "opening_real_long_rate")
_PASSED = (
    *REPORTED,
    *_OF_MARKETS,
    AS_ASSUMED,
    "returns",
    "opening_unemployment",
    "class_level",
    "state_share",
)
RATES = ("death_rate", "pricing_rate")
_BY_SEX = (
    *RATES,
    *(f"{rate}_{DEVIATION}" for rate in RATES),
    "entrants",
    "class_salary",
    "career_salary",
)


def combine(blocks: Iterable[xr.Dataset], paths: int = 1) -> xr.Dataset:
    """The components' blocks as one set of drivers. Each keeps its own `<name>_sex` axis."""
    drivers: dict[str, xr.DataArray] = {}
    facts: dict[str, str] = {}
    floored = np.zeros(paths)
    for block in blocks:
        drivers |= {name: block[name] for name in _PASSED if name in block}
        drivers |= {
            name: block[name].rename(sex=f"{name}_sex") for name in _BY_SEX if name in block
        }
        # The moves have axes of their own, which must not be aligned with another's ages or states.
        for name in (*MOVE_DRIVERS, "base_odds", "base_staying"):
            if name in block:
                drivers[name] = block[name].rename(
                    {dim: f"move_{dim}" for dim in block[name].dims if dim not in ("move", "path")}
                )
        facts |= block.attrs
        floored = floored + (block["floored"].to_numpy() if "floored" in block else 0)
    return xr.Dataset({**drivers, "floored": ("path", floored)}, attrs=facts)


def with_steered_returns(drivers: xr.Dataset, steering: Steering, years: Integers) -> xr.Dataset:
    """A return that is made from the classes has no component to hold or shock it."""
    if "returns" not in (*steering.held, *steering.shocks):
        return drivers
    held, shock = steering.hold("returns", years), steering.shock("returns", years)
    return drivers.assign({portfolio.HELD: ("year", held), portfolio.SHOCK: ("year", shock)})


def continued(whole: xr.Dataset, drivers: xr.Dataset) -> dict[str, xr.DataArray]:
    """Beyond the whole fund's last year its indices follow wages, and balancing stands still."""
    years = drivers["year"]
    return {
        name: whole[name].reindex(year=years, method="ffill")
        if name == "balance_index"
        else whole[name].reindex(year=years).fillna(drivers.get("wage_growth", 0.0))
        for name in WHOLE_FUND
        if name in whole
    }
