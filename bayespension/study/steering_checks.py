"""Whether a scenario's shocks, held values and dates fit the study."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayespension.components.base import Component
from bayespension.errors import InputError, unknown
from bayespension.projection.needs import required_components, used_components
from bayespension.projection.rules.fund import Fund
from bayespension.spec import Integers
from bayespension.study.scenarios import ByDriverAndYear, Scenario

_RATES = (-1, 1)
_HELD_WITHIN = {"entrants": (0, np.inf), "unemployment": (0, 1)}


def check_drivers(
    scenario: Scenario, components: Mapping[str, Component], fund: Fund | None, has_assets: bool
) -> None:
    """What it steers must be something that the fund uses."""
    roles = used_components(fund, components) if fund else list(components)
    for key, allowed, given in (
        ("shocks", "shockable", scenario.shocks),
        ("held", "holdable", scenario.held),
    ):
        drivers = [name for role in roles for name in getattr(components[role], allowed)]
        drivers += ["returns"] * has_assets
        for driver, values in given.items():
            if driver not in drivers:
                raise InputError(f"{key}: {unknown('driver', driver, drivers)}")
            lowest, highest = _HELD_WITHIN.get(driver, _RATES) if key == "held" else _RATES
            if not all(lowest <= value <= highest for value in values.values()):
                raise InputError(
                    f"{key}.{driver}: lies outside {lowest} to {highest}. Rates are fractions."
                )
    on_tables = fund and fund.kind == "cohorts" and "mortality" not in required_components(fund)
    modelled = any(shock.observed or not on_tables for shock in scenario.mortality)
    for role in (*scenario.parameters, *["mortality"] * modelled):
        if role not in roles:
            raise InputError(unknown("component of this fund", role, roles))


def check_years(scenario: Scenario, years: Integers, always_held: ByDriverAndYear) -> None:
    for driver, shocks in scenario.shocks.items():
        held = always_held.get(driver, {}) | scenario.held.get(driver, {})
        if both := sorted(set(shocks) & set(held)):
            raise InputError(
                f"shocks.{driver}: {both[0]} is held, so a shock would have no effect. Hold it "
                "at another value."
            )
    first, last = years[0], years[-1]
    dated: dict[str, Sequence[int | None]] = {
        "from_year": [scenario.from_year],
        "closed_from": [scenario.closed_from],
        "mortality.years": [shock.years[0] for shock in scenario.mortality if shock.years],
        **{f"shocks.{driver}": list(values) for driver, values in scenario.shocks.items()},
    }
    for driver, values in scenario.held.items():
        # The yield that a projection opens with is that of the year before.
        opening = {first - 1} if driver == "long_rate" else set()
        dated[f"held.{driver}"] = list(set(values) - opening)
    for key, given in dated.items():
        if outside := [year for year in given if year is not None and not first <= year <= last]:
            raise InputError(f"{key}: {outside[0]} is outside the projection, {first} to {last}.")
