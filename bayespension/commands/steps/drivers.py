"""A study's drivers, and a simulation on them that has no liabilities."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from bayespension.calibration.drivers import Driver
from bayespension.calibration.expected import expected_path
from bayespension.calibration.fit import Fit
from bayespension.components.steering import Steering
from bayespension.errors import collecting
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation
from bayespension.spec import Integers
from bayespension.study.scenarios import Scenario
from bayespension.study.schema import Study


def drivers_of(
    study: Study,
    fits: Mapping[str, Fit],
    scenario: Scenario | None = None,
    years: Integers | None = None,
    seed: int | None = None,
) -> dict[str, Driver]:
    projection, scenario = study.horizon, scenario or Scenario()
    held = {
        name: projection.held.get(name, {}) | scenario.held.get(name, {})
        for name in (*projection.held, *scenario.held)
    }
    years = projection.years if years is None else years
    return {
        role: Driver(
            fit, years, projection.seed if seed is None else seed, Steering(scenario.shocks, held)
        )
        for role, fit in fits.items()
    }


class ExpectedMortality:
    """Where a plan has tables of its own, for them to follow each path's departure from it."""

    def __init__(self, fits: Mapping[str, Fit]) -> None:
        self._fit, self._rates = fits.get("mortality"), xr.DataArray([], dims="year")

    def of(self, timeline: Timeline) -> xr.DataArray | None:
        tabled = (own.mortality for fund in timeline.versions for own in fund.by_tier.values())
        if self._fit is None or not any(tabled):
            return None
        if self._rates.sizes["year"] < len(timeline.years):
            expected = expected_path(Driver(self._fit, timeline.years, seed=0))
            self._rates = expected["death_rate"].isel(path=0, drop=True)
        return self._rates[: len(timeline.years)]


def plain_simulation(
    study: Study, fits: Mapping[str, Fit], timeline: Timeline, mortality: ExpectedMortality
) -> Simulation:
    """On the base scenario's drivers, without any funding policy or risk sharing."""
    timeline = replace(
        timeline, versions=tuple(each.without_policy() for each in timeline.versions)
    )
    drivers = drivers_of(study, fits, years=timeline.years)
    with collecting([]):  # the check has reported them
        return Simulation.of(timeline, drivers, study.horizon.seed, mortality.of(timeline))
