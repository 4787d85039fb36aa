"""A study's valuation: the open group, the closed group, accrued rights and typical members."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import Fit, calibrate
from bayespension.components.given_path import EntrantsPath
from bayespension.errors import InputError, located
from bayespension.projection.census import RIGHTS
from bayespension.projection.fund import Fund, Timeline
from bayespension.projection.rules import MEMBERSHIP_INDICES
from bayespension.risk.quantiles import outcome_summary
from bayespension.risk.valuation import TypicalMember, equilibrium_rate, present_values
from bayespension.spec import OLDEST_AGE, validated
from bayespension.study.projecting import blocks_of
from bayespension.study.scenarios import changed_fund
from bayespension.study.schema import Study
from bayespension.study.staging import simulation_of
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
        with located(f"valuation ({label})"):
            blocks = blocks_of(
                simulation_of(study, own, timeline),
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
        liability = run("accrued rights", replace(run_off, accruing=False), staying)["benefits"]
        measures |= {
            "accrued_liability": liability,
            "funded_ratio": fund.opening_value / liability.where(liability > 0),
        }
    for name, member in settings.members.items():
        timeline, entrant = _alone(fund, member, start)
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


def _alone(fund: Fund, member: TypicalMember, start: int) -> tuple[Timeline, Fit]:
    """A fund whose only member is this entrant, who neither dies nor leaves before retiring."""
    nobody = {"sex": member.sex, "age": member.entry_age, "seniority": 0, "count": 0}
    at_that_age = {"by_age": {0: 0, member.retirement_age: 1}}
    changes = {
        "members": pd.DataFrame([nobody | dict.fromkeys(RIGHTS, 0)]),
        "pay": fund.pay or pd.DataFrame([{"age": 0} | dict.fromkeys(fund.bases, 1)]),
        "entry_ages": {member.entry_age: 1},
        "whole_people": False,
        "mortality_multiples": {"active": 0},
        "tiers": {
            name: {"retirement_rates": at_that_age}
            | ({"early": {"rates": at_that_age}} if tier.early else {})
            for name, tier in fund.tiers.items()
        },
    }
    others = (
        "pensioners",
        "female_share",
        "membership_growth",
        "withdrawal",
        "disability",
        "survivors",
    )
    alone = changed_fund(
        _exogenous(fund), changes, tuple(key for key in others if getattr(fund, key) is not None)
    )
    years = np.arange(start, start + member.retirement_age - member.entry_age + 2)
    entrant = validated(EntrantsPath, {"fixed": {member.sex: {start: 1, start + 1: 0}}})
    return Timeline(years, (alone,)), calibrate(entrant)


def _replacement_rate(block: xr.Dataset) -> xr.Dataset:
    """The first pension over the last year's pay."""
    retiring, working = block.isel(year=-1, drop=True), block.isel(year=-2, drop=True)
    if not (retiring["retirements"] > 0).all():
        raise InputError("this member is not eligible at retirement_age. Raise it.")
    return (retiring["first_pensions"] * working["actives"] / working["payroll"]).to_dataset(
        name="rate"
    )
