"""Each kind of scheme gets a first screen of its own. Synthetic data."""

import re

import pandas as pd
import pytest

import bayespension as bp
from bayespension.report.page import render_page
from tests.study.test_funding import PLAN, settings
from tests.study.test_right_values import PAY, person, study

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning"),
]
RISKY = {"returns": {"fixed": {"mean": 0.05, "sigma": 0.12}}}
ECONOMY = {
    "economy": {"fixed": {"mean": [0.02, 0.03], "phi": [[0.5, 0], [0, 0.5]], "sigma": [0.02, 0.02]}}
}


def first_charts(page):
    return re.findall(r'<figure id="(\w+)"', page[: page.index("<h2")])


def test_a_funded_plan_leads_with_its_funded_ratio_and_the_employers_rate():
    scenarios = {"crash": {"held": {"returns": {2027: -0.3}}}}
    given = settings({}, {"opening_value": 1.4e7}, components=RISKY, scenarios=scenarios)
    results = bp.run(given, paths=100)
    text, page = str(results), render_page(results)
    ratio = results.table("valuation").set_index("measure")["mean"]["funded_ratio"]
    assert text.startswith(f"The plan is {ratio:.0%} funded.")
    rate = float(re.search(r"pays ([\d.]+)% of pay in 2026", text)[1]) / 100
    assert rate == pytest.approx(results.summary("employer_rate").at[2026, "p50"], abs=5e-4)
    assert re.search(
        r"Scenario crash: the funded ratio is typically \d+ points lower in 2027", text
    )
    assert "CPr" not in text
    assert first_charts(page) == ["funded_ratio", "employer_rate"]
    assert "Italian" not in page
    assert "Loss on investments" in page


def test_a_run_with_no_randomness_states_certainties():
    results = bp.run(
        settings({"years": 12}, {"opening_value": 1.4e7}, report={"sustainability": True})
    )
    assert "It is fully funded in 2037. It never falls below 60% funded by 2055." in str(results)
    assert not re.search(r"(over|under) [\d.]+%<|chance that|90% band:", render_page(results))


def test_what_is_certain_beside_random_returns_is_no_chance():
    flows = pd.DataFrame(
        {"year": range(2026, 2036), "contributions": 100, "benefits": range(80, 130, 5)}
    )
    given = study(2035, {"opening_value": 900, "cash_flows": flows}, components=RISKY)
    del given["components"]["economy"]
    results = bp.run(given, paths=50)
    assert "Contributions first fall short of pensions in 2031." in str(results)
    years = float(re.search(r"hold about ([\d.]+) years of pensions", str(results))[1])
    assert years == pytest.approx(results.summary("fund_value").at[2035, "p50"] / 125, rel=0.05)


def test_a_fund_whose_pensions_have_run_off_is_counted_in_money():
    flows = pd.DataFrame({"year": [2026, 2027, 2028], "contributions": 0, "benefits": [90, 40, 1]})
    returns = {"returns": {"fixed": {"mean": 0.0, "sigma": 0.0}}}
    given = study(2028, {"opening_value": 900, "cash_flows": flows}, components=returns)
    del given["components"]["economy"]
    assert re.search(r"will hold (about )?769\b(?! years)", str(bp.run(given, paths=2)))


def test_a_notional_scheme_leads_with_its_balance_and_never_runs_out():
    fund = {
        "members": person(40, 15, 100, notional_account=1e5),
        "pensioners": PLAN["pensioners"],
        "pay": PAY,
        "entry_ages": {25: 1},
        "membership_growth": 0,
        "returns": "notional",
        "notional_account": {"rate": "wages", "annuity": {"interest": 0.01}},
    }
    given = study(2045, fund, components=ECONOMY, attribution={"paths": 50})
    results = bp.run(given, paths=50)
    page = render_page(results)
    assert first_charts(page) == ["cpr", "balance_to_payroll", "replacement_rate"]
    assert "run out" not in page
    assert "In debt" in page
    assert 'id="attribution_cpr"' in page
    assert 'id="attribution_fund_value"' not in page
    assert "largest risk" not in str(results)  # only one component is random


def test_a_plan_in_run_off_is_described_while_it_still_owes_something():
    given = settings(None, end=2080, components=RISKY)
    given["fund"] = {"opening_value": 8e6, "pensioners": PLAN["pensioners"]}
    results = bp.run(given, paths=50)
    year = int(re.search(r"At the end of (\d+)", str(results))[1])
    owed = results.summary("real_accrued_liability")["p50"]
    assert owed[year] >= owed[2026] / 5 > owed[year + 1]
    assert results.summary("funded_ratio")["p50"].isna()[2080]
    assert "little left to pay" in render_page(results)


def test_a_scenario_that_brings_in_a_policy_says_what_the_employer_pays():
    given = settings(
        None, {"opening_value": 1.4e7}, scenarios={"policy": {"fund": {"funding": {}}}}
    )
    assert re.search(
        r"Scenario policy: .*the employer's rate is (typically )?\d+ points higher",
        str(bp.run(given)),
    )


def test_a_scenario_in_which_the_fund_runs_out_says_so():
    flows = pd.DataFrame({"year": range(2026, 2036), "contributions": 100, "benefits": 150})
    crash = {"crash": {"held": {"returns": {2026: -0.9}}}}
    results = bp.run(study(2035, {"opening_value": 900, "cash_flows": flows}, scenarios=crash))
    assert "It never runs out by 2035." in str(results)
    assert str(results).endswith("the fund runs out by 2035.")
