"""Scenarios that change the rules, alone, in chains and together with other features."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.calibration.changes import Change, changed
from bayespension.calibration.drivers import Driver
from inference.real_data import ROOT
from tests.study.test_scenarios import gap, study

RELATED = {"earnings_related": {"accrual_rate": 0.015}}


def run(fund=(), held=(), extra=(), **scenarios):
    settings = study(paths=4, fund=fund, **scenarios) | {"attribution": {"paths": 0}} | dict(extra)
    settings["projection"]["held"] = dict(held)
    members = settings["fund"]["members"]
    settings["fund"]["members"] = members.assign(accrued_pension=10 * members["seniority"])
    return bp.run(settings)


def rate(value):
    return {"contributions": {"main": {"rate": value}}}


def test_a_cap_that_never_binds_changes_nothing_in_a_default_rule():
    changes = {
        "earnings_related": {"revaluation": {"cap": 0.5}},
        "expenses": {"growth": {"cap": 0.5}},
    }
    results = run(RELATED | {"expenses": {"amount": 1000}}, capped={"fund": changes})
    assert (gap(results, "capped", "fund_value") == 0).all()


def test_a_chain_keeps_each_change_at_its_own_date():
    results = run(
        parent={"from_year": 2026, "fund": rate(0.3), "held": {"returns": {2021: -0.3}}},
        later={
            "based_on": "parent",
            "from_year": 2030,
            "fund": rate(0.4),
            "held": {"returns": {2031: -0.2}},
        },
        sooner={"based_on": "parent", "from_year": 2022, "fund": {"indexation": 0}},
    )
    charged = (results.paths["contributions"] / results.paths["payroll"]).mean("path")
    charged = charged.sel(year=[2025, 2026, 2029, 2030])
    assert charged.sel(scenario="later").values == pytest.approx([0.2, 0.3, 0.3, 0.4])
    assert charged.sel(scenario="sooner").values == pytest.approx([0.2, 0.3, 0.3, 0.3])
    assert (gap(results, "sooner", "benefits")[2:6] < 0).any()
    held = results.paths["returns"].sel(scenario="later", year=[2021, 2031], path=0)
    assert held.values == pytest.approx([-0.3, -0.2])


def test_a_tier_named_by_a_year_survives_a_change_to_another():
    tiers = {
        "old": {"eligibility": [{"age": 65}]},
        "2004": {"entered_from": 2004, "eligibility": [{"age": 67}]},
    }
    changes = {"tiers": {"old": {"eligibility": [{"age": 66}]}}}
    loaded = bp.load_study(study(fund={"tiers": tiers}, later={"fund": changes}))
    assert list(loaded.timeline("later").opening.tiers) == ["old", "2004"]


def test_expenses_brought_in_later_are_in_the_starting_years_money():
    results = run(costly={"from_year": 2030, "fund": {"expenses": {"amount": 1000}}})
    paths = results.paths.sel(scenario="costly", year=2030)
    xr.testing.assert_allclose(paths["expenses"], 1000 * paths["price_index"])


def test_a_passing_mortality_shock_reprices_no_annuity_and_spares_younger_ages():
    results = run(
        passing={"mortality": {"years": [2021, 2021], "factor": 1.5}},
        lasting={"mortality": {"years": [2021, 2035], "factor": 1.5, "lasting": True}},
        old={"mortality": {"factor": {80: 1.5}}},
    )
    assert (gap(results, "passing", "average_first_pension")[1] == 0).all()
    assert (gap(results, "lasting", "average_first_pension")[1] > 0).all()
    assert (gap(results, "old", "actives") == 0).all()
    assert (gap(results, "old", "pensioners") < 0).all()


def test_balancing_leaves_a_buffer_funds_return_alone_so_its_cost_has_the_right_sign():
    fund = {"returns": "notional", "opening_value": 1000, **rate(0.12)}
    results = run(fund | {"balancing": {"ratio": "liquidity", "threshold": 1.5}})
    assert gap(results, "no_balancing", "returns") == pytest.approx(0)
    assert (gap(results, "no_balancing", "pv_benefits") > 0).all()


def test_a_reform_of_the_averaging_period_does_not_reach_back():
    fund = {"final_salary": {"accrual_rate": 0.01, "years": 1}, "balancing": {"ratio": "solvency"}}
    results = run(fund, longer={"from_year": 2034, "fund": {"final_salary": {"years": 5}}})
    assert gap(results, "longer", "benefits")[:14] == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_held_entrants_do_not_multiply_a_typical_member():
    valuation = {"valuation": {"members": {"a": {"entry_age": 30, "retirement_age": 65}}}}
    plain, held = (
        run(held=known, extra=valuation).table("valuation").set_index("measure")["mean"]
        for known in ({}, {"entrants": {2020: 12}})
    )
    assert held["replacement_rate: a"] == plain["replacement_rate: a"]


def test_pensioners_without_actives_fail_a_ceiling_on_dependency():
    settings = study(
        paths=4,
        fund={
            "members": pd.DataFrame(
                [{"age": 64, "seniority": 9, "count": 1, "notional_account": 1}]
            )
        },
    )
    settings["components"]["entrants"]["fixed"] = {"total": 0}
    solution = bp.solve(
        settings, settings={"condition": "dependency_ratio <= 1", "years": [2030, 2035]}
    )
    assert solution.value is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenarios": {"s": {"from_year": 2025, "remove": ["notional_account"]}}}, "would vanish"),
        (
            {"scenarios": {"s": {"fund": rate({2030: 0.3})}}},
            "begins in 2030, but would apply from 2020",
        ),
        (
            {
                "scenarios": {
                    "s": {"held": {"returns": {2021: 0}}, "shocks": {"returns": {2021: -0.1}}}
                }
            },
            "2021 is held",
        ),
        (
            {"valuation": {"members": {"a": {"entry_age": 30, "retirement_age": 64}}}},
            "members.a: is not eligible",
        ),
        (
            {"components": {"returns": {"fixed": {"mean": 0, "sigma": 0}, "years": [2000, 2010]}}},
            "years has no effect",
        ),
        ({"solve": {"from_year": 1990}}, "solve: 1990 is outside"),
    ],
)
def test_a_change_that_would_mislead_is_refused_by_check(change, message):
    with pytest.raises(bp.InputError, match=message):
        bp.check(study() | change)


def forecasts(role, settings, changes):
    """The component's first block without and with the changes."""
    fit = bp.fit({"components": {role: settings}})[role]
    changes = {name: Change.model_validate(change) for name, change in changes.items()}
    fits = fit, changed(fit, changes)
    return fits, [Driver(each, np.arange(2020, 2031), 1).block(0) for each in fits]


@pytest.mark.slow
def test_a_longevity_stress_is_the_same_with_a_funds_own_experience():
    cells = pd.MultiIndex.from_product(
        [[2018, 2019], ["F", "M"], range(65, 85)], names=["year", "sex", "age"]
    )
    deaths = pd.DataFrame({"deaths": 15, "exposure": 1000}, cells)
    ratios = []
    for own in ({}, {"experience": deaths}):
        settings = {"posterior": ROOT / "data/italy/mortality.nc", **own}
        _, (base, stressed) = forecasts("mortality", settings, {"improvement": 0.03})
        ratios.append(stressed["death_rate"] / base["death_rate"])
    xr.testing.assert_allclose(*ratios)


def test_calmer_mortality_starts_where_the_fit_ends():
    calm = dict.fromkeys(("volatility", "drift_sd", "transient_sd", "pandemic_size"), 0)
    _, blocks = forecasts("mortality", {"posterior": ROOT / "data/italy/mortality.nc"}, calm)
    base, steady = (np.log(block["death_rate"]).mean("age").sel(sex="male") for block in blocks)
    assert steady[0].mean() == pytest.approx(base[0].mean().item(), abs=0.01)
    assert steady[-1].std() < base[-1].std()


def test_larger_shocks_leave_the_economys_dynamics_alone():
    changes = {"sigma[inflation]": {"scale": 2}, "correlation": 0}
    (base, wild), _ = forecasts("economy", {"posterior": ROOT / "data/italy/economy.nc"}, changes)
    xr.testing.assert_allclose(base.posterior["phi"], wild.posterior["phi"], atol=1e-5)
