"""A study's valuation: the open group, the closed group, accrued rights and typical members."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import Fit, calibrate
from bayespension.commands.steps.scenario_results import blocks_of
from bayespension.commands.steps.simulations import simulation_of
from bayespension.components.entrants.given import EntrantsPath
from bayespension.errors import InputError, collecting, located
from bayespension.projection.cohorts.census import RIGHTS, read_census
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation
from bayespension.projection.valuation.present_values import equilibrium_rate, present_values
from bayespension.projection.valuation.settings import TypicalMember
from bayespension.risk.quantiles import outcome_summary
from bayespension.spec import OLDEST_AGE, validated
from bayespension.study.scenarios import changed_fund
from bayespension.study.schema import Study
from bayespension.workers import Workers

_YOUNGEST = 14
_ENTRANT_DRIVERS = ("entrants", "entrant_growth")

type _Reduce = Callable[[xr.Dataset], xr.Dataset]


def value_fund(
    study: Study, fits: Mapping[str, Fit], workers: Workers, notes: list[str]
) -> xr.Dataset:
    """The statistics of each measure over paths, for the base scenario."""
    assert study.valuation is not None
    assert study.fund is not None
    settings, fund, start = study.valuation, study.fund, study.horizon.start
    paths = min(settings.paths, study.horizon.paths)

    def run(
        label: str, timeline: Timeline, own: Mapping[str, Fit], reduce: _Reduce | None = None
    ) -> xr.Dataset:
        # Only the open group has the study's entrants, so only it can hold their number.
        held = {
            name: path
            for name, path in study.horizon.held.items()
            if name not in _ENTRANT_DRIVERS or own is fits
        }
        projection = study.horizon.model_copy(update={"held": held})
        with located(f"valuation ({label})"):
            simulation = simulation_of(
                study.model_copy(update={"projection": projection}), own, timeline
            )
            if own is not fits:
                simulation = replace(
                    simulation, whole_fund=_whole_fund(study, fits, timeline, notes)
                )
            blocks = blocks_of(simulation, paths, workers, f"Valuing {label}")
            reduce = reduce or partial(present_values, interest=settings.interest)
            return xr.concat(list(map(reduce, blocks)), "path")

    groups = {"open": run("the open group", study.timeline(), fits)}
    staying = {role: fit for role, fit in fits.items() if role != "entrants"}
    if fund.kind != "cash_flows":
        closed = fund.model_copy(update={"entry_ages": {}, "membership_growth": None})
        run_off = Timeline(
            np.arange(start, start + OLDEST_AGE - _YOUNGEST + 1),
            (_unbalanced(closed),),
        )
        groups["closed"] = run("the closed group", run_off, staying).drop_vars("expenses")
    measures: dict[str, xr.DataArray] = {}
    for group, values in groups.items():
        outlays = values["benefits"] + values.get("expenses", 0)
        measures |= {f"{group}_pv_{name}": value for name, value in values.items()}
        measures[f"{group}_reserve"] = outlays - values["contributions"]
        if "payroll" in values:
            measures[f"{group}_equilibrium_rate"] = equilibrium_rate(
                outlays, fund.opening_value, values["payroll"]
            )
    if fund.kind == "cohorts":
        if settings.method == "entry_age":
            sexes = _members_by_sex(fund)
            timeline = replace(
                run_off, versions=(_emptied(_unbalanced(fund), sexes),), closed_from=start + 1
            )
            joining = run("entrants", timeline, {**staying, "entrants": _entrants(sexes, start)})
            cost = joining["benefits"] / joining["payroll"].where(joining["payroll"] > 0)
            measures["normal_cost_rate"] = cost
            liability = groups["closed"]["benefits"] - cost * groups["closed"]["payroll"]
        else:
            liability = run("accrued rights", replace(run_off, accruing=False), staying)["benefits"]
        measures |= {
            "accrued_liability": liability,
            "funded_ratio": fund.opening_value / liability.where(liability > 0),
        }
    for name, member in settings.members.items():
        if member.retirement_age == member.entry_age:
            measures[f"replacement_rate: {name}"] = xr.zeros_like(groups["open"]["benefits"])
            continue
        timeline, entrant = _alone(fund, member, start), _entrants({member.sex: 1}, start)
        alone = run(
            f"members.{name}", timeline, {**staying, "entrants": entrant}, _replacement_rate
        )
        measures[f"replacement_rate: {name}"] = alone["rate"]
    batches = simulation_of(study, fits).batches(paths)
    return (
        outcome_summary(xr.Dataset(measures), batches)
        .rename(outcome="measure")
        .drop_vars("probability")
    )


def _unbalanced(fund: Fund) -> Fund:
    """Liabilities are what is promised, before any cut that their own size would bring about."""
    return fund.model_copy(update={"balancing": None})


def _whole_fund(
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


def _members_by_sex(fund: Fund) -> dict[str, float]:
    with collecting([]):
        census = read_census(Timeline(np.zeros(1, int), (fund,)), [])
    heads = census.members.groupby("sex")["count"].sum()
    return {census.sexes[sex]: count for sex, count in heads.items()}


def _entrants(by_sex: Mapping[str, float], year: int) -> Fit:
    fixed = {sex: {year: count, year + 1: 0} for sex, count in by_sex.items()}
    return calibrate(validated(EntrantsPath, {"fixed": fixed}))


def _emptied(
    fund: Fund,
    sexes: Iterable[str],
    changes: Mapping[str, Any] | None = None,
    removed: tuple[str, ...] = (),
) -> Fund:
    """The fund's rules with nobody in it, ready for entrants."""
    settings = {"whole_people": False, **(changes or {})}
    nobody = {"age": min(settings.get("entry_ages", fund.entry_ages)), "seniority": 0, "count": 0}
    settings["members"] = pd.DataFrame(
        [{"sex": sex} | nobody | dict.fromkeys(RIGHTS, 0) for sex in sexes]
    )
    others = ("pensioners", "female_share", "membership_growth", *removed)
    return changed_fund(
        fund, settings, tuple(key for key in others if getattr(fund, key) is not None)
    )


def _alone(fund: Fund, member: TypicalMember, start: int) -> Timeline:
    """A fund whose only member joins as the first year begins, and stays until they retire.

    The engine gives an entrant's age at that year's end.
    """
    at_that_age = {"by_age": {0: 0, member.retirement_age: 1}}
    changes = {
        "pay": fund.pay or pd.DataFrame([{"age": 0} | dict.fromkeys(fund.bases, 1)]),
        "entry_ages": {member.entry_age + 1: 1},
        "mortality_multiples": {"active": 0},
        "tiers": {
            name: {"retirement_rates": at_that_age}
            | ({"early": {"rates": at_that_age}} if tier.early else {})
            for name, tier in fund.tiers.items()
        },
    }
    alone = _emptied(fund, [member.sex], changes, ("withdrawal", "disability", "survivors"))
    return Timeline(
        np.arange(start, start + member.retirement_age - member.entry_age + 1), (alone,)
    )


def _replacement_rate(block: xr.Dataset) -> xr.Dataset:
    """The pension awarded over the last year's pay."""
    retiring, working = block.isel(year=-1, drop=True), block.isel(year=-2, drop=True)
    return (retiring["first_pensions"] * working["actives"] / working["payroll"]).to_dataset(
        name="rate"
    )
