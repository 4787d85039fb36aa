"""A valuation's basis: what the study states, and its components' expected paths for the rest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayespension.calibration.expected import expected_path
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.drivers import ExpectedMortality, drivers_of, plain_simulation
from bayespension.errors import InputError
from bayespension.projection.indices import Indices
from bayespension.projection.joined_drivers import combine, continued
from bayespension.projection.needs import used_components
from bayespension.projection.portfolio import expected_returns
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation
from bayespension.projection.valuation.basis import Basis
from bayespension.projection.valuation.settings import Valuation
from bayespension.spec import OLDEST_AGE, YOUNGEST_ENTRY, Floats, Integers, scheduled
from bayespension.study.schema import Study

_LIFETIME = OLDEST_AGE - YOUNGEST_ENTRY + 1
_ENTRANT_DRIVERS = ("entrants", "entrant_growth")


def _with_projection(study: Study, **changes: Any) -> Study:
    return study.model_copy(update={"projection": study.horizon.model_copy(update=changes)})


def without_held_values(study: Study) -> Study:
    """A value held in a projected year is no expectation. One held before is today's state."""
    earlier = {
        name: {year: value for year, value in path.items() if year < study.horizon.start}
        for name, path in study.horizon.held.items()
    }
    held = {name: path for name, path in earlier.items() if path}
    return _with_projection(study, held=held, seed=0)


def closed(study: Study) -> Study:
    """Only the open group has the study's entrants, so only it can hold their number."""
    held = {name: path for name, path in study.horizon.held.items() if name not in _ENTRANT_DRIVERS}
    return _with_projection(study, held=held)


def _unbalanced(fund: Fund) -> Fund:
    """Liabilities are what is promised, before any cut that their own size would bring about."""
    return fund.model_copy(update={"balancing": None})


def run_off(study: Study) -> Timeline:
    """Today's people alone, until the last has died."""
    fund, start = study.timeline().opening, study.horizon.start
    tiers = {
        name: tier.model_copy(update={"entry_ages": None}) for name, tier in fund.tiers.items()
    }
    fund = fund.model_copy(update={"entry_ages": {}, "membership_growth": None, "tiers": tiers})
    return Timeline(np.arange(start, start + _LIFETIME), (_unbalanced(fund),))


def whole_fund(
    study: Study,
    fits: Mapping[str, Fit],
    fund: Fund,
    part: Timeline,
    mortality: ExpectedMortality,
    notes: list[str],
) -> Simulation | None:
    """The open `fund`, where a part of it has rules that follow the whole's size or balance."""
    if not (part.membership_indices or part.opening.balancing):
        return None
    versions = (fund if part.opening.balancing else _unbalanced(fund),)
    try:
        return plain_simulation(study, fits, Timeline(part.years, versions), mortality)
    except InputError as error:
        note = (
            f"valuation: After {study.horizon.end}, rules that follow the fund's size "
            f"follow wages, since its entrants cannot be forecast that far ({error})"
        )
        notes += [] if any(each.startswith(note[:20]) for each in notes) else [note]
        return plain_simulation(study, fits, Timeline(study.horizon.years, versions), mortality)


class Bases:
    """A basis is the same in every scenario: no seed, held value, shock or parameter reaches it."""

    def __init__(
        self, study: Study, fits: Mapping[str, Fit], mortality: ExpectedMortality, notes: list[str]
    ) -> None:
        self._study = without_held_values(study)
        self._fits, self._mortality, self._notes = fits, mortality, notes
        self._years = np.arange(study.horizon.start, study.horizon.end + 1 + _LIFETIME)
        self._expected: dict[str, xr.Dataset] = {}
        self._base: Basis | None = None

    def of(self, settings: Valuation, fund: Fund) -> Basis:
        if not (settings is self._study.valuation and fund is self._study.fund):
            return self._worked_out(settings, fund)
        self._base = self._base or self._worked_out(settings, fund)
        return self._base

    def _worked_out(self, settings: Valuation, fund: Fund) -> Basis:
        assumed, years = _unbalanced(settings.on_basis(fund)), self._years
        roles = (
            used_components(assumed, self._fits)
            if fund.kind == "cohorts"
            else [role for role in ("returns", "economy") if role in self._fits]
        )
        blocks = [self._expected_path(role) for role in roles if role != "entrants"]
        stated = {
            name: (("year", "path"), scheduled(rates, years)[:, None])
            for name in ("inflation", "wage_growth")
            if (rates := getattr(settings, name))
        }
        drivers = combine(blocks).assign_coords(year=years).assign(stated)
        part = Timeline(years, (assumed,))
        if whole := whole_fund(self._study, self._fits, fund, part, self._mortality, self._notes):
            drivers = drivers.assign(continued(_expected_run(whole, drivers), drivers))
        interest = settings.forward_rates(len(years))
        if interest is None:
            interest = _expected_returns(assumed, years, drivers)
        return Basis(settings, drivers, interest[:, None])

    def _expected_path(self, role: str) -> xr.Dataset:
        if role not in self._expected:
            drivers = drivers_of(self._study, {role: self._fits[role]}, years=self._years)
            self._expected[role] = expected_path(drivers[role])
        return self._expected[role]


def _expected_run(whole: Simulation, drivers: xr.Dataset) -> xr.Dataset:
    economy = drivers[[name for name in ("inflation", "wage_growth") if name in drivers]]
    blocks = whole.expected | {"economy": economy.reindex(year=whole.timeline.years)}
    return replace(whole, expected_numbers=True).project(blocks, 0, 1)


def _expected_returns(fund: Fund, years: Integers, drivers: xr.Dataset) -> Floats:
    if fund.returns == "component":
        return expected_returns(Timeline(years, (fund,)), drivers)
    assert fund.notional_account is not None
    indices = Indices(Timeline(years, (fund,)), drivers)
    return np.concatenate(
        [indices.rate(fund.notional_account.rate, year) for year in range(len(years))]
    )
