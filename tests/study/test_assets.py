"""Mixes of assets, linked returns, scenario sets and a moving valuation rate. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.report.page import render_page
from tests.study.test_funding import INTEREST, PLAN, WAGES, projected, settings
from tests.study.test_right_values import study

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
YEARS = np.arange(2026, 2036)
EQUITY = np.array([0.3, -0.2, 0.1, 0.25, 0, -0.1, 0.2, 0.05, 0.1, 0.1])
MIX = {"equity": 0.6, "bonds": 0.3, "cash": 0.1}
NO_FLOWS = pd.DataFrame({"year": YEARS, "contributions": 0, "benefits": 0})


def scenario_set(paths=1, **columns):
    rates = {"inflation": 0.02, "wage_growth": WAGES, "equity": EQUITY, "bonds": 0.04, "cash": 0.01}
    own = pd.DataFrame({"year": YEARS} | rates | columns)
    return pd.concat(
        own.assign(path=f"s{each}", bonds=own["bonds"] + each / 100) for each in range(paths)
    )


def on_table(given, table, **components):
    given["components"] |= {"economy": {"model": "table", "fixed": table, "unit": "fraction"}}
    del given["components"]["returns"]
    given["components"] |= components
    return given


def invested(assets, table=None, components=(), **more):
    fund = {"opening_value": 100, "cash_flows": NO_FLOWS} | ({"assets": assets} if assets else {})
    return on_table(
        study(2035, fund, **more), scenario_set() if table is None else table, **dict(components)
    )


def test_rebalancing_fees_and_a_glide_by_hand():
    rules = {
        "never": {"rebalance_every": 0},
        "third": {"rebalance_every": 3},
        "band": {"rebalance_beyond": 0.05},
        "fees": {"fees": {"equity": 0.01}},
        "glide": {"glide": {"year": [2028, 2032], "equity": [0.6, 0.2]}},
    }
    scenarios = {name: {"fund": {"assets": rule}} for name, rule in rules.items()}
    scenarios["crash"] = {"held": {"returns": {2027: -0.5}}, "shocks": {"returns": {2028: 0.01}}}
    scenarios["later fees"] = {
        "based_on": "never",
        "from_year": 2030,
        "fund": {"assets": {"fees": 1e-12}},
    }
    runs = projected(invested({"mix": MIX}, scenarios=scenarios))
    returns = 0.6 * EQUITY + 0.013
    assert runs["base"]["returns"].to_numpy() == pytest.approx(returns)
    assert runs["fees"]["returns"].to_numpy() == pytest.approx(returns - 0.006)
    assert runs["crash"]["returns"].loc[:2028].tolist() == pytest.approx(
        [returns[0], -0.5, returns[2] + 0.01]
    )
    held = (
        60 * np.cumprod(1 + EQUITY) + 30 * 1.04 ** np.arange(1, 11) + 10 * 1.01 ** np.arange(1, 11)
    )
    for name in ("never", "later fees"):
        assert runs[name]["fund_value"].to_numpy() == pytest.approx(held)
    assert runs["third"]["fund_value"].loc[:2029].tolist() == pytest.approx(
        [*held[:3], held[2] * (1 + returns[3])]
    )
    assert runs["band"]["equity_share"].loc[:2028].tolist() == pytest.approx([0.6, 0.6, 0.6])
    assert runs["band"].at[2029, "equity_share"] == pytest.approx(0.66 / (1 + returns[2]))
    share = np.interp(YEARS, [2028, 2032], [0.6, 0.2])
    assert runs["glide"]["returns"].to_numpy() == pytest.approx(
        share * EQUITY + (1 - share) * 0.0325
    )


def test_a_glide_follows_the_funded_ratio():
    assets = {"mix": MIX, "glide": {"funded_ratio": [0.7, 1.1], "equity": [0.8, 0.2]}}
    found = projected(
        on_table(settings({}, {"opening_value": 1.4e7, "assets": assets}, 2035), scenario_set())
    )["base"]
    expected = np.interp(found["funded_ratio"][:-1], [0.7, 1.1], [0.8, 0.2])
    assert found["equity_share"][1:].to_numpy() == pytest.approx(expected)
    assert np.ptp(expected) > 0.2


def test_linked_returns_follow_the_economys_path(tmp_path):
    link = {"returns": {"model": "linked", "fixed": {"equity": 0.5, "cash": 0.2, "margin": 0.003}}}
    given = invested(None, components=link)
    expected = 0.5 * EQUITY + 0.3 * 0.04 + 0.2 * 0.01 + 0.003
    assert projected(given)["base"]["returns"].to_numpy() == pytest.approx(expected)
    assert bp.forecast(given, tmp_path)["returns"]["returns"][0].to_numpy() == pytest.approx(
        expected
    )
    mixed = projected(invested({"mix": MIX}, components=link))["base"]
    assert mixed["returns"].to_numpy() == pytest.approx(0.6 * EQUITY + 0.016)


def test_a_scenario_set_gives_each_of_its_paths_once_and_its_returns():
    table = scenario_set(7)
    table["returns"] = table["bonds"]
    results = bp.run(invested(None, table) | {"attribution": {"paths": 7}}, paths=7)
    final = results.paths["fund_value"].sel(scenario="base", year=2035).to_numpy()
    assert final == pytest.approx(100 * (1.04 + np.arange(7) / 100) ** 10)
    shares = results.attribution["share"].sel(variable="fund_value", year=2035)
    assert float(shares.sel(component="economy", source="randomness")) == pytest.approx(1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (invested({"mix": MIX}, scenario_set(2)[:-1]), "path s1 has no row for 2035"),
        (invested({"mix": MIX}, scenario_set()[:-1]), "has no rows for 2035"),
        (invested({"mix": MIX}, scenario_set().drop(columns="cash")), "needs the returns of cash"),
        (invested({"mix": {"equity": 0.6}}), "adds up to 0.6"),
        (invested(None), "components.returns: is missing"),
        (
            invested({"mix": MIX}, components={"returns": {"fixed": {"mean": 0, "sigma": 0}}}),
            "both set",
        ),
        (
            invested({"mix": MIX, "glide": {"funded_ratio": [0, 1], "equity": [1, 0]}}),
            "only a fund of cohorts",
        ),
    ],
)
def test_check_refuses(given, message):
    with pytest.raises(bp.InputError, match=message):
        bp.check(given)


def test_a_scenario_can_take_other_components():
    given = study(2035, {"opening_value": 100, "cash_flows": NO_FLOWS}, returns=0.03)
    table = {"model": "table", "fixed": scenario_set(), "unit": "fraction"}
    given["scenarios"] = {
        "other": {"components": {"economy": table}, "fund": {"assets": {"mix": MIX}}}
    }
    results = bp.run(given)
    assert results.summary("returns")["mean"].to_numpy() == pytest.approx(0.03)
    assert results.summary("returns", "other")["mean"].to_numpy() == pytest.approx(
        0.6 * EQUITY + 0.013
    )
    assert "scenarios.other.components.economy.fixed" in results.manifest["inputs"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["projected_unit", "entry_age"])
def test_the_liability_moves_with_the_long_rate(method):
    yields = 0.03 + np.array([0, 0.02, -0.015, 0.07, 0, 0, 0, 0, 0, 0])
    table = scenario_set(long_rate=yields, returns=INTEREST)
    basis = {"interest": INTEREST, "method": method}
    moved = {
        f"at {year}": {
            "valuation": {"interest": INTEREST + yields[year - 2026] - 0.03, "follows": None}
        }
        for year in (2027, 2028, 2029)
    }
    given = settings(
        {},
        {"opening_value": 1.4e7},
        2035,
        valuation=basis | {"follows": "long_rate"},
        scenarios=moved,
    )
    runs = projected(on_table(given, table))
    found = runs["base"]
    for year in (2027, 2028, 2029):
        fixed = runs[f"at {year}"]
        assert found.at[year, "accrued_liability"] == pytest.approx(
            fixed.at[year, "accrued_liability"], rel=2e-3
        )
        assert found.at[year + 1, "normal_cost"] == pytest.approx(
            fixed.at[year + 1, "normal_cost"], rel=5e-3
        )
    assert (found["liability_loss"] / found["accrued_liability"]).to_numpy() == pytest.approx(
        0, abs=5e-4
    )
    assert found.at[2027, "interest_loss"] < 0 < found.at[2028, "interest_loss"]
    assert found.at[2028, "valuation_interest"] == pytest.approx(INTEREST + 0.02)


@pytest.mark.slow
def test_bonds_hedge_a_liability_that_follows_yields():
    def spread(mix):
        given = settings(None, end=2026, valuation={"interest": 0.04, "follows": "long_rate"})
        given["fund"] = {
            "opening_value": 7e6,
            "pensioners": PLAN["pensioners"],
            "indexation": 0,
            "assets": {"mix": {mix: 1}},
        }
        given["components"] = {
            "mortality": given["components"]["mortality"],
            "economy": {"model": "joint", "fixed": {"duration": 9, "bonds_sigma": 0.005}},
        }
        return (
            bp.run(given | {"report": {"equity_shares": []}}, paths=500)
            .summary("funded_ratio")["sd"]
            .item()
        )

    assert spread("bonds") < 0.5 * spread("cash")


@pytest.mark.slow
def test_solve_and_the_report_vary_the_equity_share():
    table = scenario_set(equity=np.where(YEARS == 2026, -0.5, 0), bonds=0.0)
    given = invested({"mix": {"equity": 0.5, "bonds": 0.5}}, table)
    assert (
        bp.solve(given, settings={"lever": "equity_share", "condition": "fund_value >= 83"}).value
        == 0.34
    )
    results = bp.run(given)
    mixes = results.table("asset_mixes").set_index("equity")
    assert mixes["fund_p50"].to_numpy() == pytest.approx((100 - 50 * mixes.index) / 1.02**10)
    assert mixes.index[mixes["own"] > 0].tolist() == [0.5]
    assert "Cost against risk" in render_page(results)


GLIDING = {"mix": MIX, "glide": {"year": [2028, 2032], "equity": [0.6, 0.2]}}


@pytest.mark.parametrize(
    ("assets", "scenario", "said"),
    [
        (GLIDING, {"fund": {"assets": {"mix": {"equity": 0.3, "bonds": 0.6}}}}, "glide still sets"),
        (None, {"held": {"equity": {2027: -0.3}}}, "setting equity leaves the fund"),
        ({"mix": MIX}, {"held": {"short_rate": {2027: 0}}}, "setting short_rate leaves the fund"),
    ],
)
def test_a_scenario_that_cannot_reach_the_fund_is_noted(assets, scenario, said):
    table = scenario_set(short_rate=0.01, **({} if assets else {"returns": 0.03}))
    assert said in " ".join(bp.check(invested(assets, table, scenarios={"s": scenario})).warnings)


def test_a_faulty_scenario_set_is_one_problem_and_unused_paths_are_noted():
    with pytest.raises(bp.InputError, match="no row for 2027") as caught:
        bp.check(invested({"mix": MIX}, scenario_set().query("year != 2027")))
    assert "fund.assets" not in str(caught.value)
    given = invested({"mix": MIX}, scenario_set(paths=3))
    given["projection"]["paths"] = 2
    assert "first 2 of the table's 3 paths" in " ".join(bp.check(given).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("economy", [None, {"model": "joint", "fixed": {}}])
def test_the_opening_yield_can_be_given(economy):
    given = settings(None, end=2027, valuation={"interest": 0.04, "follows": "long_rate"})
    given = on_table(given, scenario_set(long_rate=0.05))
    given["components"]["economy"] = economy or given["components"]["economy"]
    given["fund"] = given["fund"] | {"assets": {"mix": MIX}}
    assert "no long_rate for 2025" in " ".join(bp.check(given).warnings)
    given["projection"]["held"] = {"long_rate": {2025: 0.03, 2026: 0.05}}
    assert "no long_rate" not in " ".join(bp.check(given).warnings)
    assert projected(given)["base"].at[2027, "valuation_interest"] == pytest.approx(0.06)
    del given["valuation"]["interest"]
    with pytest.raises(bp.InputError, match="Give interest or curve"):
        bp.check(given)
