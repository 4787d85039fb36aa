"""A typical member's replacement rate, from a fund that has nobody else in it."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import Fit, calibrate
from bayespension.components.entrants.given import EntrantsPath
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.settings import TypicalMember
from bayespension.readers.census.rows import OTHERS, RIGHTS
from bayespension.readers.source import Source
from bayespension.spec import validated
from bayespension.study.scenarios import changed_fund

_LEFT_OUT = (
    "pensioners female_share membership_growth withdrawal disability survivors death_benefit"
)


def alone(fund: Fund, member: TypicalMember, start: int) -> tuple[Timeline, Fit]:
    """The rules and the entrant of a fund whose only member joins as the first year begins.

    The engine gives an entrant's age at that year's end.
    """
    fund = member.rules(fund, start).without_policy()
    at_that_age, age = {"by_age": {0: 0, member.retirement_age: 1}}, member.entry_age + 1
    retiring = {"retirement_rates": at_that_age} | (
        {"early": {"rates": at_that_age}} if fund.tier.early else {}
    )
    nobody = {"sex": member.sex, "age": age, "seniority": 0}
    members = pd.DataFrame([nobody | dict.fromkeys(("count", *RIGHTS, *fund.bases), 0.0)])
    members.attrs[OTHERS] = []
    level_pay = pd.DataFrame([{"sex": "total", "age": 0} | dict.fromkeys(fund.bases, 1.0)])
    changes = {
        "members": Source.holding(members),
        "pay": fund.pay or Source.holding(level_pay),
        "entry_ages": {age: 1},
        "whole_people": False,
        **(
            {}
            if fund.contributions
            else {"contributions": {"none": {"rate": 0, "base": fund.bases[0]}}}
        ),
        "mortality_multiples": {"active": 0},
        "tiers": dict.fromkeys(fund.tiers, retiring),
    }
    removed = tuple(key for key in _LEFT_OUT.split() if getattr(fund, key) is not None)
    years = np.arange(start, start + member.retirement_age - member.entry_age + 1)
    entrant = validated(EntrantsPath, {"fixed": {member.sex: {start: 1, start + 1: 0}}})
    timeline = Timeline(years, (changed_fund(fund, changes, removed),), joining_at_start=True)
    return timeline, calibrate(entrant)


def replacement_rate(block: xr.Dataset) -> xr.Dataset:
    """The pension awarded over the last year's pay."""
    retiring, working = block.isel(year=-1, drop=True), block.isel(year=-2, drop=True)
    rate = retiring["first_pensions"] * working["actives"] / working["payroll"]
    return rate.to_dataset(name="rate")
