import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.risk.one_step import one_step_moments
from inference.real_data import as_study, example_settings

PHI = np.array([[0.5, 0.2], [0.1, 0.6]])
AGES = np.arange(20, 111)
LIFE_TABLE = pd.DataFrame({"age": AGES, "qx": np.minimum(np.exp(-10 + 0.095 * AGES), 1)})


def study(end=2035, paths=500, fund=(), components=(), **scenarios):
    ages = np.arange(30, 65)
    members = pd.DataFrame(
        {"age": ages, "seniority": ages - 29, "count": 10, "notional_account": 200 * (ages - 29)}
    )
    return {
        "projection": {"start": 2020, "end": end, "paths": paths},
        "components": {
            "returns": {"fixed": {"mean": 0.03, "phi": [0.5], "sigma": 0.04}},
            "economy": {
                "fixed": {"mean": [0.02, 0.03], "phi": PHI.tolist(), "sigma": [0.01, 0.01]}
            },
            "mortality": {"model": "life-table", "fixed": {"table": LIFE_TABLE}},
            "entrants": {"model": "path", "fixed": {"total": 10}},
        }
        | dict(components),
        "fund": {
            "opening_value": 1e5,
            "members": members,
            "pensioners": pd.DataFrame({"age": range(66, 90), "count": 6, "pension": 500}),
            "pay": pd.DataFrame({"age": [30], "salary": [1000]}),
            "entry_ages": {30: 1},
            "contributions": {"main": {"rate": 0.2}},
            "notional_account": {"rate": "wages", "annuity": {"interest": 0.01}},
            "tiers": {"all": {"eligibility": [{"age": 65}]}},
        }
        | dict(fund),
        "scenarios": scenarios,
    }


def gap(results, name, variable):
    paths = results.paths[variable]
    return (paths.sel(scenario=name) - paths.sel(scenario="base")).values


@pytest.mark.long
def test_an_empty_scenario_equals_base_bit_for_bit():
    settings = example_settings("cnpadc") | {"scenarios": {"same": {}}}
    results = bp.run(as_study(settings), paths=600)
    for group in (results.paths, results.quantiles):
        xr.testing.assert_equal(
            group.sel(scenario="same", drop=True), group.sel(scenario="base", drop=True)
        )
    assert (results.differences[["min", "max"]].fillna(0).to_dataarray("end") == 0).all()


def test_a_shock_propagates_as_the_impulse_response():
    results = bp.run(study(hit={"shocks": {"inflation": {2022: 0.05}, "returns": {2020: -0.2}}}))
    response = np.array([np.linalg.matrix_power(PHI, n)[:, 0] * 0.05 for n in range(14)])
    assert gap(results, "hit", "wage_growth")[:, 7] == pytest.approx([0, 0, *response[:, 1]])
    summary = results.differences.sel(scenario="hit", variable="returns")
    assert summary["p5"].values == pytest.approx(-0.2 * 0.5 ** np.arange(16))


def test_a_held_driver_goes_on_from_its_path():
    results = bp.run(study(crash={"held": {"returns": {2021: -0.3, 2022: -0.1}}}))
    returns = results.paths["returns"]
    assert returns.sel(scenario="crash", year=2022).values == pytest.approx(-0.1)
    expected = 0.5 * (-0.1 - returns.sel(scenario="base", year=2022).values)
    assert gap(results, "crash", "returns")[3] == pytest.approx(expected)


def test_an_unemployment_shock_is_in_points_and_stays_inside_the_bounds():
    unemployment = {"unemployment": {"fixed": {"mean": 0.05, "phi": [0.9], "sigma": 0.5}}}
    results = bp.run(
        study(components=unemployment, slump={"shocks": {"unemployment": {2020: 0.04}}})
    )
    assert gap(results, "slump", "unemployment")[0] == pytest.approx(0.04)
    assert 0 < results.paths["unemployment"].min() < results.paths["unemployment"].max() < 1


def test_a_mortality_shock_acts_in_its_years_given_or_observed():
    rates = -np.log1p(-LIFE_TABLE["qx"][:80])
    seen = pd.DataFrame({"year": 2021, "age": AGES[:80], "exposure": 1e9, "deaths": 1.5e9 * rates})
    fund = {"pensioners": pd.DataFrame([{"age": 70, "count": 100, "pension": 1}])}
    results = bp.run(
        study(
            2022,
            fund=fund,
            given={"mortality": {"years": [2021, 2021], "factor": {0: 1, 71: 1.5, 72: 1}}},
            all_ages={"mortality": {"years": [2021, 2021], "factor": 1.5}},
            observed={"mortality": {"observed": seen}},
        )
    )
    m = rates.set_axis(AGES[:80])
    extra = 100 * np.exp(-m[70]) * (np.exp(-m[71]) - np.exp(-1.5 * m[71]))
    assert gap(results, "given", "deaths")[:2, 0] == pytest.approx([0, extra])
    assert gap(results, "observed", "deaths") == pytest.approx(
        gap(results, "all_ages", "deaths"), rel=1e-4
    )


def test_one_assumption_never_resets_another():
    results = bp.run(
        study(
            fund={"indexation": 0},
            longer={"mortality": 0.75},
            both={"mortality": 0.75, "fund": {"indexation": 0}},
        )
    )
    assert (gap(results, "longer", "benefits")[0] > 0).all()
    xr.testing.assert_equal(
        *(results.paths.sel(scenario=name, drop=True) for name in ("longer", "both"))
    )


@pytest.mark.slow
def test_a_rule_changes_from_its_year_and_a_closed_fund_admits_nobody():
    reform = {
        "from_year": 2025,
        "fund": {
            "contributions": {"main": {"rate": 0.3}},
            "tiers": {"all": {"eligibility": [{"age": 67}]}},
        },
    }
    results = bp.run(study(reform=reform, closed={"based_on": "reform", "closed_from": 2030}))
    paths = results.paths.isel(path=0)
    rates = (paths["contributions"] / paths["payroll"]).sel(scenario="closed")
    assert rates.values == pytest.approx([0.2] * 5 + [0.3] * 11)
    assert (paths["retirements"].sel(scenario="reform")[4:8] > 0).values.tolist() == [
        True,
        False,
        False,
        True,
    ]
    assert paths["entrants"].sel(scenario="closed").values.tolist() == [10] * 10 + [0] * 6
    assert (gap(results, "reform", "fund_value")[:5] == 0).all()


def test_changed_parameters_and_what_is_said_of_them():
    results = bp.run(
        study(
            lower={"parameters": {"returns": {"mean": 0.01}}},
            wild={"parameters": {"returns": {"phi[1]": {"scale": 2.1}}}},
            idle={"parameters": {"economy": {"correlation": 0}}},
        )
    )
    assert gap(results, "lower", "returns") == pytest.approx(-0.02)
    notes = " ".join(results.manifest["notes"])
    assert "wild: The changed returns process is explosive on 100%" in notes
    assert "idle: The changed economy parameters have no effect" in notes
    assert "lower:" not in notes


@pytest.mark.long
def test_what_is_derived_from_a_changed_parameter_follows_it():
    scenarios = {
        "a": {"parameters": {"mortality": {"improvement": {"scale": 2}}}},
        "b": {"parameters": {"mortality": {"drift": {"scale": 2}}}},
    }
    settings = example_settings("payg") | {"scenarios": scenarios}
    settings["components"]["mortality"] = {"posterior": "../data/italy/lee_carter.nc"}
    results = bp.run(as_study(settings), paths=20)
    assert gap(results, "a", "pensioners")[-1].mean() > 0
    assert gap(results, "a", "pensioners") == pytest.approx(
        gap(results, "b", "pensioners"), rel=1e-4
    )


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"shocks": {"inflaton": {2020: 0.01}}}, "Did you mean 'inflation'"),
        ({"shocks": {"inflation": {2019: 0.01}}}, "2019 is outside the projection"),
        ({"held": {"returns": {2020: 5}}}, "Rates are fractions"),
        ({"parameters": {"returns": {"maen": 0}}}, "Did you mean 'mean'"),
        ({"parameters": {"returns": {"phi[2]": 0}}}, "no element of phi"),
        ({"fund": {"indexaton": 0}}, "Did you mean 'indexation'"),
        ({"fund": {"opening_value": 0}, "from_year": 2025}, "describes the start"),
        ({"remove": ["balancing"]}, "has no 'balancing'"),
        ({"based_on": "other"}, "unknown earlier scenario"),
    ],
)
def test_a_faulty_scenario_is_refused(scenario, message):
    with pytest.raises(bp.InputError, match=f"scenarios.*bad.*{message}"):
        bp.run(study(paths=2, bad=scenario))


def steady(**fund):
    """Wages grow by 3% and entrants by 1%; annuities are fair at the wage bill's growth."""
    rules = {
        "opening_value": 0,
        "returns": "notional",
        "mortality_multiples": {"active": 0},
        "notional_account": {"rate": "wage_bill", "annuity": {"interest": 1.03 * 1.01 / 1.02 - 1}},
    }
    components = {
        "economy": {"model": "path", "fixed": {"inflation": 0.02, "wage_growth": 0.03}},
        "entrants": {
            "model": "path",
            "fixed": {"total": {2020 + n: 10 * 1.01**n for n in range(180)}},
        },
    }
    return study(2199, 2, rules | fund, components)


@pytest.mark.slow
def test_a_steady_ndc_scheme_has_cpr_one():
    assert bp.run(steady()).paths["cpr"].sel(scenario="base", year=2199).values == pytest.approx(
        1, abs=1e-9
    )


@pytest.mark.slow
def test_a_steady_ndc_scheme_is_just_solvent():
    """So balancing starts at a threshold just above 1, and not at one just below."""

    def index(threshold):
        rule = {"ratio": "solvency", "threshold": threshold, "interest": 1.03 * 1.01 / 1.02 - 1}
        settings = steady(returns="component")
        settings["components"]["returns"] = {"model": "path", "fixed": {"returns": -0.9}}
        settings["scenarios"] = {"late": {"from_year": 2199, "fund": {"balancing": rule}}}
        return bp.run(settings).paths["balance_index"].sel(scenario="late", year=2199).values

    assert index(0.97) == pytest.approx(1)
    assert (index(1.03) < 1).all()


def test_equation_7_of_fratoni_holds_on_every_path():
    paths = bp.run(
        study(
            fund={
                "returns": "notional",
                "notional_account": {"rate": "gdp", "annuity": {"interest": 0.01}},
            }
        )
    ).paths
    discount = (1 + paths["notional_rate"]).cumprod("year")
    npv = ((paths["contributions"] - paths["benefits"]) / discount).sum("year")
    assert (paths["fund_value"] / discount).isel(year=-1).values - 1e5 == pytest.approx(npv.values)
    assert paths["npv"].values == pytest.approx(npv.values)


@pytest.mark.slow
def test_balancing_reacts_to_last_years_ratio_and_its_cost_is_reported():
    rule = {"ratio": "liquidity", "threshold": 1.5, "strength": 0.5, "largest_step": 0.5}
    results = bp.run(study(fund={"opening_value": 0, "balancing": rule}))
    base = results.paths.sel(scenario="base")
    index = base["balance_index"].values
    ratio = ((base["contributions"] + base["fund_value"].clip(0)) / base["benefits"]).values
    assert index[1:] == pytest.approx(
        np.minimum(index[:-1] * (1 + 0.5 * (ratio[:-1] / 1.5 - 1)), 1)
    )
    assert index[1].max() < 1
    assert (np.diff(index, axis=0) > 0).any()
    free = results.paths["benefits"].sel(scenario="no_balancing").values
    assert base["benefits"].values[1] == pytest.approx(index[1] * free[1])
    cost = results.table("outcome_differences").set_index("outcome").loc["pv_benefits"]
    assert cost["min"] >= 0
    assert cost["mean"] > 0


@pytest.mark.long
def test_the_one_step_moments_match_simulation():
    def growth(mean, sigma):
        return {"mean": mean, "phi": 0.5, "sigma": sigma, "last": 0.2}

    fixed = {
        "entrants": {"female": 400, "male": 600},
        "growth": {"female": growth(0.02, 0.1), "male": growth(-0.02, 0.05)},
        "correlation": 0.6,
    }
    table = pd.concat([LIFE_TABLE.assign(sex=sex) for sex in "FM"])
    components = {
        "entrants": {"model": "arma", "fixed": fixed},
        "mortality": {"model": "life-table", "fixed": {"table": table}},
    }
    fund = {
        "female_share": 0.5,
        "entry_ages": {30: 0.5, 31: 0.5},
        "pay_growth": 0,
        "indexation": 0,
        "opening_value": 4e5,
    }
    value = bp.run(study(2020, 100_000, fund, components)).quantiles.sel(
        scenario="base", variable="fund_value", year=2020
    )
    alive = 1 - LIFE_TABLE.set_index("age")["qx"]
    known = 10 * 200 * alive.loc[30:64].sum() - 6 * 500 * alive.loc[66:89].sum()
    covariance = np.outer([0.1, 0.05], [0.1, 0.05]) * [[1, 0.6], [0.6, 1]]
    mean, variance = one_step_moments(
        4e5,
        known,
        (0.03, 0.04),
        np.array([8e4, 12e4]),
        np.array([0.11, 0.09]),
        covariance,
    )
    assert value["mean"] == pytest.approx(mean, abs=4 * value["mean_mcse"].item())
    assert value["sd"] == pytest.approx(variance**0.5, abs=4 * value["sd_mcse"].item())


@pytest.mark.long
def test_faster_improvement_under_the_default_mortality_keeps_more_pensioners():
    scenarios = {"faster": {"parameters": {"mortality": {"improvement": {"scale": 2}}}}}
    results = bp.run(as_study(example_settings("payg") | {"scenarios": scenarios}), paths=20)
    extra = (
        gap(results, "faster", "pensioners")
        / results.paths["pensioners"].sel(scenario="base").values
    )
    assert abs(extra[0]).max() < 0.005, "the starting level must not move"
    assert extra[-1].mean() > 0.05
