"""A study's drivers, and a simulation on them that has no liabilities."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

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

    def in_first_year(self, timeline: Timeline) -> xr.DataArray:
        return self._over(timeline.years[:1])

    def of(self, timeline: Timeline) -> xr.DataArray | None:
        tabled = (own.mortality for fund in timeline.versions for own in fund.by_tier.values())
        return self._over(timeline.years) if self._fit and any(tabled) else None

    def _over(self, years: Integers) -> xr.DataArray:
        assert self._fit is not None
        if self._rates.sizes["year"] < len(years):
            expected = expected_path(Driver(self._fit, years, seed=0))
            self._rates = expected["death_rate"].isel(path=0, drop=True)
        return self._rates[: len(years)]


def simulation_of(
    timeline: Timeline,
    drivers: Mapping[str, Driver],
    mortality: ExpectedMortality,
    by_seniority: bool = False,
) -> Simulation:
    seed, opening = next(iter(drivers.values())).seed, partial(mortality.in_first_year, timeline)
    with collecting([]):  # the check has built the same membership, and has its notes
        return Simulation.of(timeline, drivers, seed, mortality.of(timeline), by_seniority, opening)


def plain_simulation(
    study: Study, fits: Mapping[str, Fit], timeline: Timeline, mortality: ExpectedMortality
) -> Simulation:
    """On the base scenario's drivers, without any funding policy or risk sharing."""
    timeline = replace(
        timeline, versions=tuple(each.without_policy() for each in timeline.versions)
    )
    return simulation_of(timeline, drivers_of(study, fits, years=timeline.years), mortality)
