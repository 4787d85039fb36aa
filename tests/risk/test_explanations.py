import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import bayespension as bp
from bayespension.calibration.fit import calibrate
from bayespension.risk.policy import search
from bayespension.risk.sensitivity import shifts
from tests.study.test_scenarios import study


def stored_returns(folder, means, sigma):
    """A fit whose draws of the mean are given."""
    fit = calibrate(bp.AR(fixed={"mean": 0, "sigma": 0}))
    tree, dims = fit.tree.copy(), ("chain", "draw")
    tree["posterior"] = xr.DataTree(
        xr.Dataset({"mean": (dims, means[None]), "sigma": (dims, 0 * means[None] + sigma)})
    )
    bp.Fit(fit.component, tree).save(folder / "returns.nc")
    return {"posterior": folder / "returns.nc"}


def one_year(components, **fund):
    flows = pd.DataFrame({"year": [2020, 2021], "contributions": 0, "benefits": 1})
    return {
        "projection": {"start": 2020, "end": 2021, "paths": 20_000},
        "attribution": {"paths": 20_000},
        "components": components,
        "fund": {"opening_value": 100, "cash_flows": flows, **fund},
    }


@pytest.mark.slow
def test_a_linear_gaussian_fund_has_the_analytic_shares(tmp_path):
    means = norm.ppf((np.arange(2000) + 0.5) / 2000, 0.03, 0.02)
    economy = {"fixed": {"mean": [0, 0], "phi": [[0, 0], [0, 0]], "sigma": [0.06, 0.01]}}
    components = {"returns": stored_returns(tmp_path, means, 0.04), "economy": economy}
    found = bp.run(one_year(components, expenses={"amount": 50})).attribution.sel(
        variable="fund_value", year=2020
    )
    variances = np.array([[(100 * 0.02) ** 2, (100 * 0.04) ** 2], [0, (50 * 0.06) ** 2]])
    gaps = abs(found["share"].values - variances / variances.sum())
    assert (gaps <= 3 * found["mcse"].values).all()
    assert found["mcse"].max() < 0.01
    assert found["share"].sel(component="economy", source="parameters") == 0


@pytest.mark.slow
def test_an_interaction_is_shared_equally(tmp_path):
    """With only the shock's size uncertain, the parameters act through the shock alone."""
    source = stored_returns(tmp_path, np.zeros(2), np.array([[0, 0.1]]))
    found = bp.run(one_year({"returns": source})).attribution.sel(variable="fund_value", year=2020)
    assert found["share"].values[0] == pytest.approx(
        [0.25, 0.75], abs=3 * found["mcse"].max().item()
    )


def test_a_fixed_component_gets_nothing_and_returns_do_not_touch_cpr():
    shares = bp.run(study()).attribution["share"].sel(year=2035)
    assert (shares.sel(component=["mortality", "entrants"]) == 0).all()
    assert (shares.sel(component="returns", variable="cpr") == 0).all()
    assert shares.sum(["component", "source"]).values == pytest.approx(1)


def test_power_scaling_matches_the_conjugate_normal():
    """Prior N(0, 1) and likelihood N(3, 1): the posterior's precision is 1 + the prior's power."""
    values = norm.ppf((np.arange(40_000) + 0.5) / 40_000, 1.5, 0.5**0.5)

    def quantiles(power):
        return norm.ppf([0.05, 0.5, 0.95], 3 / (1 + power), (1 + power) ** -0.5)

    exact = (quantiles(1.25) - quantiles(0.8)) / np.log2(1.25 / 0.8) / np.ptp(quantiles(1))
    for scale in (values, np.exp(3 * values)):
        assert shifts(scale, -(values**2) / 2) == pytest.approx(exact, abs=0.003)


@pytest.mark.slow
def test_a_tight_prior_is_flagged_as_deciding_the_fund():
    series = pd.Series(np.random.default_rng(0).normal(0.0, 0.05, 17), range(2003, 2020))

    def decided(prior):
        settings = study(
            2060,
            4000,
            components={"returns": {"data": series, "order": 0, "priors": {"mean": prior}}},
        )
        table = bp.run(settings | {"attribution": {"paths": 0}}).table("prior_sensitivity")
        return table.set_index(["prior", "quantity"])["sensitive"]["mean"]

    assert decided([0.05, 0.08]).to_dict() == {"mean": True, "fund_value": True, "cpr": False}
    assert not decided([-0.5, 0.5]).any()


def test_the_sustainability_table_by_hand():
    flows = pd.DataFrame(
        {"year": range(2020, 2070), "contributions": 10, "benefits": np.linspace(1, 15.7, 50)}
    )
    settings = {
        "projection": {"start": 2020, "end": 2069, "paths": 2},
        "components": {"returns": {"model": "path", "fixed": {"returns": 0}}},
        "fund": {"opening_value": 1, "cash_flows": flows},
    }
    table = bp.run(settings).table("sustainability").set_index(["test", "horizon"])
    assert table.loc["pension_balance", "probability"].tolist() == [1, 0]
    assert table.loc["pension_balance", "fixed_value"].tolist() == pytest.approx([0.3, -5.7])
    assert table.loc["fpr", "fixed_value"][50] == pytest.approx((1 + 500 - 25 * 16.7) / (5 * 15.7))
    assert table.loc["fpr", "probability_every_year"].tolist() == [1, 1]


def test_the_pyramid_holds_everyone():
    results = bp.run(study())
    people = results.table("population").groupby(["year", "status"])["count"].sum()
    assert people[2019].tolist() == [350, 144]
    final = results.quantiles["mean"].sel(
        scenario="base", year=2035, variable=["actives", "pensioners"]
    )
    assert people[2035].tolist() == pytest.approx(final.values)


@pytest.mark.long
def test_the_solved_rate_matches_the_closed_form_and_holds_on_another_seed(cli, tmp_path):
    settings = study(2020, 20_000, {"pay_growth": 0, "indexation": 0})
    means = bp.run(settings, paths=2).quantiles["mean"].sel(scenario="base", year=2020).to_series()
    exact = (1e5 + means["benefits"] - 1e5 * (1 + norm.ppf(0.05, 0.03, 0.04))) / means["payroll"]
    solution = bp.solve(settings, tmp_path, settings={"condition": "fund_value >= 100000"})
    assert solution.value == pytest.approx(exact, abs=0.001)
    check = solution.trials.iloc[-1]
    assert check["stage"] == "confirmation"
    assert check["probability"] == pytest.approx(0.95, abs=0.008)
    assert solution.confirmed == (check["probability"] >= 0.95)
    settings["fund"]["contributions"] = {"main": {"rate": solution.value}}
    settings["projection"]["keep_paths"] = 20_000
    fresh = bp.run(settings, seed=99).paths["fund_value"].sel(scenario="base")
    assert (fresh >= 1e5).mean() == pytest.approx(0.95, abs=0.008)


@pytest.mark.parametrize("lever", ["retirement_age", "indexation_share"])
@pytest.mark.slow
def test_other_levers_give_the_mildest_setting_that_is_enough(lever):
    solution = bp.solve(
        study(),
        settings={
            "lever": lever,
            "condition": "CPr ≥ 1.3",
            "years": [2030, 2033],
            "probability": 0.6,
        },
    )
    tried = solution.trials.query("stage == 'search'").set_index("setting")["probability"]
    settings = solution.policy.settings()
    milder = settings[settings.index(solution.value) - 1]
    assert tried[milder] < 0.6 <= tried[solution.value]


@pytest.mark.slow
def test_solve_says_when_nothing_in_range_is_enough(cli, tmp_path):
    options = ("--condition", "cpr >= 1", "--range", 0.01, 0.02, "--paths", 50)
    code, printed, _ = cli("solve", "payg", "--out", tmp_path, *options)
    assert code == 0
    assert printed.startswith("No contribution rate tried from 1.00% to 2.00%")


def test_the_search_finds_a_window_that_a_bisection_would_miss():
    assert search(list(range(101)), lambda setting: 20 <= setting <= 40, 0.5) == 20
