"""What must not move a result, and which way other things must move it, on random studies."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.commands.steps.simulations import Simulations
from bayespension.risk.indicators import variables
from bayespension.study.inputs import with_fund_tables
from tests.study.random_studies import START, random_study

pytestmark = [
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning"),
    pytest.mark.parametrize("seed", range(30)),
]
FLOWS = ["fund_value", "contributions", "benefits"]


def projected(settings, fund=(), **scenarios):
    """Each scenario's paths."""
    study = bp.load_study(
        settings | {"fund": settings["fund"] | dict(fund), "scenarios": scenarios}
    )
    runs = Simulations(with_fund_tables(study), bp.fit(study))
    return {name: simulation.block(0, 3) for name, simulation in runs if name != "plug_in"}


def assert_same(first, second, names=FLOWS, tolerance=1e-9):
    for name in names:
        np.testing.assert_allclose(first[name], second[name], tolerance, 1e-3, err_msg=name)


def test_the_horizon_changes_no_earlier_year(seed):
    settings, shocks = random_study(seed), {"shocks": {"inflation": {START + 2: 0.05}}}
    if "mortality" in settings["components"]:
        shocks["mortality"] = {"factor": 1.3, "years": [START, START + 9]}
    longer = projected(settings, shocked=shocks)
    shorter = projected(
        settings | {"projection": settings["projection"] | {"end": START + 9}}, shocked=shocks
    )
    for name, paths in shorter.items():
        own = variables(paths)
        assert_same(own, variables(longer[name].isel(year=slice(10))), own)


def test_a_negligible_member_an_empty_tier_and_split_rows_change_nothing(seed):
    settings = random_study(seed)
    fund, base = settings["fund"], projected(settings)["base"]
    if "members" not in fund:
        assert_same(base, projected(settings, {"cash_flows": fund["cash_flows"][::-1]})["base"])
        return
    members = fund["members"]
    other_sex = {"female": "male", "male": "female"}[members["sex"][0]]
    nobody = members[:1].assign(sex=other_sex, age=16, seniority=0, count=1e-12)
    assert_same(
        base, projected(settings, {"members": pd.concat([members, nobody])})["base"], tolerance=1e-7
    )
    amounts = [
        name for name in ("salary", "notional_account", "accrued_pension") if name in members
    ]
    rules = bp.load_study(settings).fund.by_tier.values()
    if not all(each.is_linear for each in rules):  # under a ceiling, the spread of pay does matter
        amounts.remove("salary")
    parts = [
        members.assign(count=members["count"] * share, **members[amounts] * factor)
        for share, factor in ((0.25, 1.6), (0.75, 0.8))
    ]
    assert_same(base, projected(settings, {"members": pd.concat(parts)[::-1]})["base"])
    if "tiers" in fund:
        empty = {
            "entered_from": 2200,
            "eligibility": [{"age": 30}],
            "retirement_rates": {"by_seniority": {0: 0.5}},
        }
        assert_same(base, projected(settings, {"tiers": fund["tiers"] | {"empty": empty}})["base"])


def test_better_returns_never_lower_the_fund(seed):
    """Without balancing, which passes the gain on to pensioners."""
    better = {"parameters": {"returns": {"mean": 0.06}}}
    runs = projected(
        random_study(seed),
        {"balancing": None},
        better=better,
        crash={"held": {"returns": {START + 12: -0.6}}},
    )
    assert (runs["better"]["fund_value"] >= runs["base"]["fund_value"]).all()
    assert (runs["crash"]["fund_value"] <= runs["base"]["fund_value"]).all()


def test_a_cut_never_raises_pensions(seed):
    settings = random_study(seed)
    fund = settings["fund"]
    cuts = {
        "indexation": {"plus": -0.01},
        "earnings_related": {"accrual_rate": 0.005},
        "final_salary": {"accrual_rate": 0.005},
        "notional_account": {"rate": {"plus": -0.01}},
        "survivors": {"share": 0.3},
        "states": {"retired": {"pension": 4_000}},
    }
    scenarios = {
        key: {"from_year": START + 4, "fund": {key: cuts[key]}} for key in cuts if key in fund
    }
    runs = projected(settings, {"balancing": None}, **scenarios)
    runs["balanced"] = projected(settings)["base"]
    for name, paths in runs.items():
        assert (paths["benefits"] <= runs["base"]["benefits"] * (1 + 1e-12)).all(), name


def test_a_reform_changes_nothing_before_its_year(seed):
    settings = random_study(seed)
    fund, changes = settings["fund"], {"borrowing_rate": 0.09, "expenses": {"amount": 5e4}}
    if "members" in fund:
        changes |= {
            "contributions": {"main": {"rate": 0.4}},
            "indexation": 0.0,
            "pay_growth": {"plus": 0.01},
        }
    if "tiers" in fund:
        changes |= {
            "tiers": {"all": {"eligibility": [{"age": 55}]}},
            "final_salary": {"accrual_rate": 0.01, "years": 7},
            "survivors": {"probability": 0.5, "share": 0.5, "age_gap": 12},
            "withdrawal": {"rates": 0.1, "deferred_to": 50},
            "disability": {"rates": 0.03},
            "balancing": {"ratio": "solvency", "catch_up": True},
        }
    if "states" in fund:
        changes["states"] = {"gone": {"pension": 100}, "retired": {"pension": 1_000}}
    runs = projected(settings, reform={"from_year": START + 8, "fund": changes})
    base, reform = (runs[name].isel(year=slice(8)) for name in ("base", "reform"))
    assert_same(base, reform, [name for name in base if name != "floored"])
    assert not runs["base"]["fund_value"].equals(runs["reform"]["fund_value"])
