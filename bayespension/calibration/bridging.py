"""Simulate the years between a component's data and its forecast, for a user's own forecaster."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.draws import Draws
from bayespension.components.base import Component, Forecaster
from bayespension.components.steering import Steering
from bayespension.errors import note
from bayespension.spec import Integers

LAST_SEEN = "last_seen"
"""A fit's attribute: the last year with data, of those that its forecast starts from."""
_CALENDAR = 1800, 2300


def needs_bridging(component: Component) -> bool:
    """The package's forecasters cross the gap themselves, and models of panels have none."""
    own = not str(type(component).forecaster.__module__).startswith("bayespension.")
    return own and component.role not in ("salary", "transitions")


def last_seen(table: pd.DataFrame, origin: int | None) -> int | None:
    """The last year with data up to `origin`, if a column or the index gives the years."""
    rows = table.set_index("year") if "year" in table else table
    index = rows.dropna(how="all").index
    years = index.get_level_values("year" if "year" in index.names else 0)
    if not (years.dtype.kind in "iuf" and years.to_series().between(*_CALENDAR).all()):
        return None
    seen = years[years <= (origin or np.inf)]
    return int(seen.max()) if len(seen) else None


def bridged_forecaster(fit: Draws, years: Integers, steering: Steering) -> Forecaster:
    """The fit's forecast of `years`, run from the year after its data.

    A forecaster that crosses the gap itself then finds none, so no year is simulated twice.
    """
    component, parameters = fit.component, (fit.unchanged or fit).central()
    first = _first_simulated(fit, int(years[0]))
    if first < years[0]:
        try:
            whole = component.forecaster(
                parameters, fit.state, np.arange(first, years[-1] + 1), steering
            )
            whole(parameters.expand_dims(path=1, axis=-1), np.random.default_rng(0))
        except (LookupError, ValueError) as error:  # it may have inputs for the later years alone
            note(
                f"{component.role}: {component.label} cannot forecast from {first}, where its data "
                f"end ({error!r}), so it starts in {years[0]}. Let it forecast the years between, "
                "if the earlier ones bear on the later."
            )
        else:
            return lambda draws, rng: _without_gap(whole(draws, rng), len(years))
    return component.forecaster(parameters, fit.state, years, steering)


def _first_simulated(fit: Draws, wanted: int) -> int:
    if not (fit.sampled and needs_bridging(fit.component)):
        return wanted
    # Files written before `LAST_SEEN` have only the other two.
    last = fit.tree.attrs.get(LAST_SEEN, fit.tree.attrs.get("starts_from", fit.last_year))
    if last is None and fit.state:
        note(
            f"{fit.component.role}: the table of {fit.component.label} has no years, so its data "
            f"are taken to end in {wanted - 1}. Let `read` give a column `year`."
        )
    return wanted if last is None else int(last) + 1


def _without_gap(drivers: xr.Dataset, years: int) -> xr.Dataset:
    """Its last `years`. An opening value, such as `opening_long_rate`, is the year before's."""
    if drivers.sizes.get("year", 0) <= years:
        return drivers
    before = drivers.isel(year=-years - 1, drop=True)
    opening = {f"opening_{name}": before[name] for name in before if f"opening_{name}" in drivers}
    return drivers.isel(year=slice(-years, None)).assign(opening)
