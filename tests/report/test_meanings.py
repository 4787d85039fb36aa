"""A sentence, a label or an event says what its number is. Synthetic data."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.errors import collecting
from bayespension.projection.funding.checks import check_smoothing
from bayespension.report.focus import Focus
from bayespension.report.page import render_page
from bayespension.report.valuation import gains_section
from bayespension.risk.indicators import variables
from tests.study.test_funding import PLAN, projected, settings

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")


@pytest.fixture(scope="module")
def results():
    scenarios = {
        "gift": {"fund": {"funding": {"fixed_payments": [{"amount": 3e6, "years": [2026, 2026]}]}}},
        "unpaid": {"fund": {"funding": {"share_paid": 0}}},
    }
    risky = {"returns": {"fixed": {"mean": 0.05, "sigma": 0.12}}}
    given = settings(
        {"opening_rate": 0.15},
        {"opening_value": 1.6e7},
        2035,
        components=risky,
        scenarios=scenarios,
    )
    return bp.run(given | {"thresholds": {"employer_rate": [0.15, 0.5]}}, paths=100, workers=1)


@pytest.fixture(scope="module")
def page(results):
    return render_page(results)


@pytest.mark.slow
def test_signs_of_trouble_follow_what_the_policy_requires(results):
    rates = results.quantiles["p50"].sel(variable="employer_rate", year=2026).to_series()
    assert rates["unpaid"] == 0 < 0.15 < rates["base"] < 0.25 < 0.5 < rates["gift"]
    chances = results.probabilities["probability"].sel(year=2026).to_series()
    for scenario in ("base", "gift", "unpaid"):
        assert chances[scenario, "ever_employer_rate_above_0.15"] == 1
        assert chances[scenario, "ever_employer_rate_above_0.5"] == 0
        assert chances[scenario, "ever_employer_rate_rise_above_0.1"] == 0
    assert any(each.startswith("Required rate") for each in Focus(results).events.values())


@pytest.mark.slow
def test_full_funding_at_some_time_is_told_from_full_funding_at_the_end(results):
    funded = results.paths["funded_ratio"].sel(scenario="base") >= 1
    ever, last = float(funded.any("year").mean()), float(funded.sel(year=2035).mean())
    assert ever > last
    assert f"is {last:.0%} at the end of 2035, and {ever:.0%} at some time by 2035." in str(results)


@pytest.mark.slow
def test_the_tail_mean_is_of_the_bad_futures(results, page):
    paths = results.paths.sel(scenario="base", year=2035)
    for name, title, tail, chosen in (
        ("employer_rate", "Employer&#39;s rate", "highest", slice(-5, None)),
        ("funded_ratio", "Funded ratio", "lowest", slice(5)),
    ):
        table = re.search(
            rf"{title}, %</caption>.*?</table>", page[page.index("as tables") :], re.S
        )[0]
        assert f"Mean of {tail} 5%" in table
        shown = float(re.search(r"2035</td>\s*<td>([\d.]+)", table)[1])
        assert shown == pytest.approx(100 * np.sort(paths[name])[chosen].mean(), abs=0.5)


@pytest.mark.slow
def test_the_gains_table_ends_with_the_median_future(results):
    table = gains_section(results)
    assert "million" in table.headers[0]
    median = float(results.paths["unfunded_liability"].sel(scenario="base", year=2035).median())
    title, shown, *_ = table.rows[-1]
    assert "median" in title
    assert float(shown.replace("−", "-")) == pytest.approx(median / 1e6, abs=0.05)


@pytest.mark.slow
def test_the_equilibrium_rates_say_what_they_leave_out(page):
    assert "would balance" not in page
    assert "would leave no assets at the end of 2035" in page
    assert "leave out what the employer pays under the funding policy" in page


def test_the_real_total_balance_is_the_change_in_the_real_fund():
    ledger = {
        "fund_value": [1010.0, 1100.0],
        "contributions": [0, 100],
        "benefits": [30, 50],
        "expenses": [0, 10],
        "investment_income": [40, 50],
        "inflation": [0.02, 0.1],
        "price_index": [1.02, 1.122],
    }
    found = variables(xr.Dataset({name: ("year", each) for name, each in ledger.items()}))
    expected = np.diff([1000, 1010 / 1.02, 1100 / 1.122])
    assert found["real_total_balance"].to_numpy() == pytest.approx(expected)


def pensioners(returns):
    """The long rate falls by a point in 2027."""
    rows = {"path": 1, "year": range(2026, 2031), "long_rate": [0.05, *[0.04] * 4]}
    table = pd.DataFrame(rows).assign(inflation=0.02, wage_growth=0.03, returns=returns)
    given = settings(None, end=2030, valuation={"interest": 0.05, "follows": "long_rate"})
    given["components"]["economy"] = {"model": "table", "fixed": table, "unit": "fraction"}
    del given["components"]["returns"]
    given["projection"]["held"] = {"long_rate": {2025: 0.05}}
    given["fund"] = {"opening_value": 0, "pensioners": PLAN["pensioners"], "indexation": 0}
    return given


@pytest.mark.slow
def test_smoothing_can_leave_a_hedge_whole():
    returns = np.array([0.05, 0.05, 0.04, 0.04, 0.04])
    unfunded = projected(pensioners(returns))["base"]
    owed = (unfunded["accrued_liability"] + unfunded["benefits"])[2026] / 1.05
    hedge = unfunded.at[2027, "interest_loss"]

    def run(recognise, gain):
        more = np.eye(5)[1] * gain / unfunded.at[2026, "accrued_liability"]
        given = pensioners(returns + more)
        given["fund"] |= {
            "opening_value": owed,
            "funding": {"smoothing": {"recognise_hedge": recognise}},
        }
        found = projected(given)["base"]
        return found["employer_contributions"], (found["fund_value"] - found["smoothed_value"])[
            2027
        ]

    paid, deferred = run(False, hedge)
    assert deferred == pytest.approx(0.8 * hedge)
    assert paid[2028] > 0.05 * hedge > 0
    assert run(True, hedge)[0].to_numpy() == pytest.approx(0, abs=1e-6 * hedge)
    for gain, left in ((1.5, 0.5), (0.5, 0), (-0.5, -0.5)):
        assert run(True, gain * hedge)[1] == pytest.approx(0.8 * left * hedge, abs=1e-6 * hedge)


@pytest.mark.parametrize(
    ("recognise", "follows", "words"),
    [(False, "long_rate", "undoes a hedge"), (True, None, "no effect"), (True, "long_rate", None)],
)
def test_smoothing_beside_a_moving_interest_gets_a_note(recognise, follows, words):
    fund = bp.load_study(settings({"smoothing": {"recognise_hedge": recognise}})).fund
    with collecting(notes := []):
        check_smoothing(fund, follows)
    assert [words in each for each in notes] == [True] * bool(words)


def test_the_check_gives_that_note():
    given = pensioners(0.05)
    given["fund"]["funding"] = {"smoothing": 5}
    assert "undoes a hedge" in " ".join(bp.check(given).warnings)
