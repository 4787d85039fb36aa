"""A study's valuation: the open group, the closed group, accrued rights and typical members."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import Fit, calibrate
from bayespension.commands.steps.scenario_results import blocks_of
from bayespension.commands.steps.simulations import simulation_of
from bayespension.components.entrants.given import EntrantsPath
from bayespension.errors import collecting, located
from bayespension.projection.cohorts.census import RIGHTS, read_census
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.present_values import equilibrium_rate, present_values
from bayespension.projection.valuation.settings import TypicalMember
from bayespension.risk.quantiles import outcome_summary
from bayespension.spec import OLDEST_AGE, validated
from bayespension.study.scenarios import changed_fund
from bayespension.study.schema import Study
from bayespension.workers import Workers

_YOUNGEST = 14

type _Reduce = Callable[[xr.Dataset], xr.Dataset]


def value_fund(study: Study, fits: Mapping[str, Fit], workers: Workers) -> xr.Dataset:
    """The statistics of each measure over paths, for the base scenario."""
    assert study.valuation is not None
    assert study.fund is not None
    settings, fund, start = study.valuation, study.fund, study.horizon.start

    def run(
        label: str, timeline: Timeline, own: Mapping[str, Fit], reduce: _Reduce | None = None
    ) -> xr.Dataset:
        # Only the open group has the study's entrants, so only it can hold their number.
        held = {
            name: path
            for name, path in study.horizon.held.items()
            if name != "entrants" or own is fits
        }
        projection = study.horizon.model_copy(update={"held": held})
        with located(f"valuation ({label})"):
            blocks = blocks_of(
                simulation_of(study.model_copy(update={"projection": projection}), own, timeline),
                min(settings.paths, study.horizon.paths),
                workers,
                f"Valuing {label}",
            )
            return xr.concat(
                [
                    reduce(block) if reduce else present_values(block, settings.interest)
                    for block in blocks
                ],
                "path",
            )

    groups = {"open": run("the open group", study.timeline(), fits)}
    staying = {role: fit for role, fit in fits.items() if role != "entrants"}
    if fund.kind != "cash_flows":
        closed = fund.model_copy(update={"entry_ages": {}, "membership_growth": None})
        run_off = Timeline(
            np.arange(start, start + OLDEST_AGE - _YOUNGEST + 1),
            (closed if fund.kind == "states" else _exogenous(closed),),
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
            timeline = replace(run_off, versions=(_emptied(fund, sexes),), closed_from=start + 1)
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
        timeline, entrant = _alone(fund, member, start), _entrants({member.sex: 1}, start)
        alone = run(
            f"members.{name}", timeline, {**staying, "entrants": entrant}, _replacement_rate
        )
        measures[f"replacement_rate: {name}"] = alone["rate"]
    return outcome_summary(xr.Dataset(measures)).rename(outcome="measure").drop_vars("probability")


def _exogenous(fund: Fund) -> Fund:
    """The fund without the rules that react to its size, which mean nothing for a part of it."""
    changes: dict[str, Any] = {}
    for key, rule in fund.growth_rules().items():
        if rule.index in MEMBERSHIP_INDICES:
            table = changes
            for part in key.split("."):
                table = table.setdefault(part, {})
            table["index"] = "wages"
    return changed_fund(fund, changes, ("balancing",) if fund.balancing else ())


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
        _exogenous(fund), settings, tuple(key for key in others if getattr(fund, key) is not None)
    )


def _alone(fund: Fund, member: TypicalMember, start: int) -> Timeline:
    """A fund whose only member is this entrant, who neither dies nor leaves before retiring."""
    at_that_age = {"by_age": {0: 0, member.retirement_age: 1}}
    changes = {
        "pay": fund.pay or pd.DataFrame([{"age": 0} | dict.fromkeys(fund.bases, 1)]),
        "entry_ages": {member.entry_age: 1},
        "mortality_multiples": {"active": 0},
        "tiers": {
            name: {"retirement_rates": at_that_age}
            | ({"early": {"rates": at_that_age}} if tier.early else {})
            for name, tier in fund.tiers.items()
        },
    }
    alone = _emptied(fund, [member.sex], changes, ("withdrawal", "disability", "survivors"))
    return Timeline(
        np.arange(start, start + member.retirement_age - member.entry_age + 2), (alone,)
    )


def _replacement_rate(block: xr.Dataset) -> xr.Dataset:
    """The first pension over the last year's pay."""
    retiring, working = block.isel(year=-1, drop=True), block.isel(year=-2, drop=True)
    return (retiring["first_pensions"] * working["actives"] / working["payroll"]).to_dataset(
        name="rate"
    )
