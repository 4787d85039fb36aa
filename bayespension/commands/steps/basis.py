"""A valuation's basis: what the study states, and its components' expected paths for the rest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.commands.steps.simulations import drivers_of, simulation_of
from bayespension.errors import InputError
from bayespension.projection.indices import Indices
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import (
    Simulation,
    combine,
    continued,
    expected_path,
    used_components,
)
from bayespension.projection.valuation.basis import Basis
from bayespension.readers.bands import YOUNGEST_ENTRY
from bayespension.spec import MOST_YEARS, OLDEST_AGE, Floats, Integers, scheduled
from bayespension.study.schema import Study

_ENTRANT_DRIVERS = ("entrants", "entrant_growth")


def _with_projection(study: Study, unheld: tuple[str, ...], **changes: int) -> Study:
    held = {name: path for name, path in study.horizon.held.items() if name not in unheld}
    projection = study.horizon.model_copy(update={"held": held, **changes})
    return study.model_copy(update={"projection": projection})


def closed(study: Study) -> Study:
    """Only the open group has the study's entrants, so only it can hold their number."""
    return _with_projection(study, _ENTRANT_DRIVERS)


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
    return Timeline(np.arange(start, start + OLDEST_AGE - YOUNGEST_ENTRY + 1), (_unbalanced(fund),))


def whole_fund(
    study: Study, fits: Mapping[str, Fit], part: Timeline, notes: list[str]
) -> Simulation | None:
    """The open fund, where a part of it has rules that follow the size or balance of the whole."""
    if not (part.membership_indices or part.opening.balancing):
        return None
    fund = study.timeline().opening
    versions = (fund if part.opening.balancing else _unbalanced(fund),)
    try:
        return simulation_of(study, fits, Timeline(part.years, versions))
    except InputError as error:
        note = (
            f"valuation: After {study.horizon.end}, rules that follow the fund's size "
            f"follow wages, since its entrants cannot be forecast that far ({error})"
        )
        notes += [] if any(each.startswith(note[:20]) for each in notes) else [note]
        return simulation_of(study, fits, Timeline(study.horizon.years, versions))


def assumed(study: Study, fits: Mapping[str, Fit], notes: list[str]) -> tuple[xr.Dataset, Floats]:
    """One path of the drivers over the run-off, and the interest of each year."""
    settings, timeline = study.valuation, run_off(study)
    assert settings is not None
    # A basis depends on no seed, and a return that is known for one year is no expectation.
    study = _with_projection(study, ("returns",), seed=0)
    fund, years = settings.on_basis(timeline.opening), timeline.years
    roles = used_components(fund, fits) if fund.kind == "cohorts" else ["returns"]
    own = {role: fits[role] for role in roles if role != "entrants"}
    blocks = {
        role: expected_path(each)
        for role, each in drivers_of(closed(study), own, years=years).items()
    }
    stated = {
        name: (("year", "path"), scheduled(rates, years)[:, None])
        for name, rates in (
            ("inflation", settings.inflation),
            ("wage_growth", settings.wage_growth),
        )
        if rates
    }
    drivers = combine(blocks.values()).assign_coords(year=years).assign(stated)
    if whole := whole_fund(study, fits, replace(timeline, versions=(fund,)), notes):
        drivers = drivers.assign(continued(_expected_run(whole, drivers), drivers))
    interest = settings.forward_rates(MOST_YEARS)
    if interest is None:
        interest = _expected_returns(fund, years, drivers)
    return drivers, np.pad(interest, (0, MOST_YEARS - len(interest)), "edge")


def _expected_run(whole: Simulation, drivers: xr.Dataset) -> xr.Dataset:
    fund = whole.timeline.opening.model_copy(update={"whole_people": False})
    whole = Simulation.of(replace(whole.timeline, versions=(fund,)), whole.drivers, whole.seed)
    blocks = {role: expected_path(driver) for role, driver in whole.drivers.items()}
    economy = drivers[[name for name in ("inflation", "wage_growth") if name in drivers]]
    blocks["economy"] = economy.reindex(year=whole.timeline.years)
    return whole.project(blocks, 0, 1)


def _expected_returns(fund: Fund, years: Integers, drivers: xr.Dataset) -> Floats:
    if fund.returns == "component":
        rates: Floats = drivers["returns"].to_numpy()[:, 0]
        return rates
    assert fund.notional_account is not None
    indices = Indices(Timeline(years, (fund,)), drivers)
    return np.concatenate(
        [indices.rate(fund.notional_account.rate, year) for year in range(len(years))]
    )


def basis_of(study: Study, drivers: xr.Dataset, interest: Floats) -> Basis:
    assert study.valuation is not None
    timeline = run_off(study)
    fund = study.valuation.on_basis(timeline.opening).model_copy(update={"whole_people": False})
    on_basis = replace(timeline, versions=(fund,))
    return Basis(on_basis, drivers, interest[: len(timeline.years), None])
