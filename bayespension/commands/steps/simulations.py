"""Turn a study's scenarios into simulations, given its fits."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.changes import changed
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import Fit
from bayespension.components.steering import Steering
from bayespension.errors import InputError, collecting, located
from bayespension.projection.death_rates import BOTH_SEXES
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation, expected_path
from bayespension.readers.mortality import read_mortality
from bayespension.spec import AGES, Integers, scheduled
from bayespension.study.scenarios import MortalityShock, Scenario
from bayespension.study.schema import Study

_BAND = 5


def drivers_of(
    study: Study,
    fits: Mapping[str, Fit],
    scenario: Scenario | None = None,
    years: Integers | None = None,
) -> dict[str, Driver]:
    projection, scenario = study.horizon, scenario or Scenario()
    held = {
        name: projection.held.get(name, {}) | scenario.held.get(name, {})
        for name in (*projection.held, *scenario.held)
    }
    years = projection.years if years is None else years
    return {
        role: Driver(fit, years, projection.seed, Steering(scenario.shocks, held))
        for role, fit in fits.items()
    }


def simulation_of(
    study: Study, fits: Mapping[str, Fit], timeline: Timeline | None = None
) -> Simulation:
    """The base scenario, or the same drivers under another timeline."""
    timeline = timeline or study.timeline()
    drivers = drivers_of(study, fits, years=timeline.years)
    with collecting([]):  # the check has reported them
        return Simulation.of(
            timeline, drivers, study.horizon.seed, _expected_mortality(fits, timeline)
        )


def _expected_mortality(fits: Mapping[str, Fit], timeline: Timeline) -> xr.DataArray | None:
    """Where a plan has tables of its own, for them to follow each path's departure from it."""
    tabled = (own.mortality for fund in timeline.versions for own in fund.by_tier.values())
    if "mortality" not in fits or not any(tabled):
        return None
    expected = expected_path(Driver(fits["mortality"], timeline.years, seed=0))
    return expected["death_rate"].isel(path=0, drop=True)


def simulations(
    study: Study, fits: Mapping[str, Fit], notes: list[str]
) -> Iterator[tuple[str, Simulation]]:
    """`base`, `plug_in`, then the study's own scenarios. Cautions go in `notes`."""
    base = simulation_of(study, fits)
    yield "base", base
    yield "plug_in", replace(base, plug_in=True)
    for name, scenario in study.all_scenarios().items():
        with located(f"scenarios.{name}"), collecting([]):
            own = dict(fits)
            for role, changes in scenario.parameters.items():
                with located(f"parameters.{role}"):
                    own[role] = changed(fits[role], changes)
                notes += [f"{name}: {note}" for note in _change_notes(study, fits[role], own[role])]
            timeline, expected = study.timeline(name), base.expected_mortality
            expected = _expected_mortality(fits, timeline) if expected is None else expected
            simulation = Simulation.of(
                timeline, drivers_of(study, own, scenario), base.seed, expected
            )
            if scenario.mortality:
                factors = mortality_factors(
                    scenario.mortality, base.drivers.get("mortality"), timeline.years
                )
                simulation = replace(simulation, mortality_factors=factors)
        yield name, simulation


def _change_notes(study: Study, before: Fit, after: Fit) -> Iterator[str]:
    role, projection = after.component.role, study.horizon
    for model in after.models:
        if share := model.component.explosive_share(model.draws()):
            yield (
                f"The changed {role} process is explosive on {share:.0%} of its draws. It has no "
                "long run there, so the later years mean little."
            )
    if before.last_year and before.last_year < projection.start - 1:
        yield f"The changed {role} parameters act from {before.last_year + 1}, where the data end."
    with np.errstate(all="ignore"):
        old, new = (
            Driver(fit, projection.years, projection.seed).block(0) for fit in (before, after)
        )
    if not all(np.isfinite(values).all() for values in new.values()):
        raise InputError(
            f"parameters.{role}: these values give no finite forecast. Change them less."
        )
    if old.equals(new):
        yield f"The changed {role} parameters have no effect on its forecast."


def mortality_factors(
    shocks: tuple[MortalityShock, ...], driver: Driver | None, years: Integers | None = None
) -> xr.Dataset:
    """The product of the shocks, by (year, sex, age). Those that pass reprice no annuity.

    Without a driver they are for a plan's own tables, in the given years.
    """
    if driver is None:
        labels = {"year": years, "sex": [*BOTH_SEXES, "total"], "age": AGES}
        expected = xr.DataArray(1.0, labels, dims=list(labels))
    else:
        blocks = 4 if any(shock.observed for shock in shocks) else 1
        means = [driver.block(number)["death_rate"].mean("path") for number in range(blocks)]
        expected = xr.concat(means, "block").mean("block")
    factors = lasting = xr.ones_like(expected)
    for shock in shocks:
        if shock.sex and shock.sex not in factors["sex"]:
            raise InputError(f"mortality: the model has no sex '{shock.sex}'. Remove `sex`.")
        if shock.factor:
            factor = xr.DataArray(scheduled(shock.factor, factors["age"]), dims="age")
            factor = factor.where(factors["age"] >= min(shock.factor), 1)
        else:
            factor = _observed_factors(shock, expected)
        first, last = shock.years or (0, 9999)
        applies = (
            (factors["year"] >= first)
            & (factors["year"] <= last)
            & (factors["sex"] == (shock.sex or factors["sex"]))
        )
        factors = factors * factor.where(applies, 1)
        if shock.reprices:
            lasting = lasting * factor.where(applies, 1)
    return xr.Dataset({"death_rate": factors, "pricing_rate": lasting})


def _observed_factors(shock: MortalityShock, expected: xr.DataArray) -> xr.DataArray:
    cells = expected.to_dataframe("rate").join(
        read_mortality(shock.observed).set_index(["year", "sex", "age"])
    )
    seen = cells.dropna().reset_index()
    wanted = pd.Index(range(shock.years[0], shock.years[1] + 1) if shock.years else seen["year"])
    if seen.empty or len(wanted.difference(seen["year"])):
        raise InputError(
            "mortality.observed: lacks the shock's years, or the model's sexes. Give deaths for "
            "years that the projection covers."
        )
    seen = seen.assign(expected=seen["rate"] * seen["exposure"], age=seen["age"] // _BAND)
    totals = seen.groupby(["year", "sex", "age"])[["deaths", "expected"]].sum()
    # One death on each side keeps a thin band near no change.
    by_band = xr.DataArray.from_series((totals["deaths"] + 1) / (totals["expected"] + 1))
    at_ages = by_band.reindex(
        year=expected["year"], sex=expected["sex"], age=expected["age"].to_numpy() // _BAND
    )
    return at_ages.assign_coords(age=expected["age"]).fillna(1)
