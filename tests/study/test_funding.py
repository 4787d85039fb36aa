"""Funding, risk sharing and their measures, against hand calculations. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.commands.steps.simulations import Simulations
from bayespension.risk.measures import measures
from bayespension.study.inputs import with_fund_tables
from tests.study.test_right_values import FINAL, PAY, person, study, table

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
INTEREST, WAGES = 0.05, 0.03
PLAN = FINAL | {
    "members": pd.concat([person(30, 5, 40), person(55, 30, 60)]),
    "pensioners": table(sex="male", age=70, count=50, pension=15_000),
    "pay": PAY,
    "entry_ages": {30: 1},
    "membership_growth": 0,
    "contributions": {"main": {"rate": 0.05}},
}


def settings(funding, fund=(), end=2055, **more):
    given = {"valuation": {"interest": INTEREST}} | more
    fund = PLAN | ({} if funding is None else {"funding": funding}) | dict(fund)
    fund["borrowing_rate"] = INTEREST
    return study(end, fund, inflation=0.02, wages=WAGES, returns=INTEREST, **given)


def projected(settings):
    """Each scenario's measures by year, on its one future."""
    loaded = bp.load_study(settings)
    return {
        name: pd.DataFrame(
            {
                key: 1.0 * each[:, 0]
                for key, each in measures(run.block(0, 1), loaded.thresholds).items()
            },
            loaded.horizon.years,
        )
        for name, run in Simulations(with_fund_tables(loaded), bp.fit(loaded))
        if name != "plug_in"
    }


@pytest.fixture(scope="module")
def owed():
    return float(
        Simulations(*loaded(settings(None))).base.expected_run()["opening_liability"][0, 0]
    )


def loaded(settings):
    each = bp.load_study(settings)
    return with_fund_tables(each), bp.fit(each)


def annuity(years, growth=0.0, first=1.0):
    """Of payments that begin `first` years from now."""
    return ((1 + growth) ** np.arange(years) / (1 + INTEREST) ** (first + np.arange(years))).sum()


def crash(year=2030, **more):
    return {"crash": {"held": {"returns": {year: -0.2}}} | more}


@pytest.mark.parametrize("timing", ["year_end", "through_year"])
@pytest.mark.parametrize(("level", "growth"), [("money", 0), ("pay", WAGES)])
@pytest.mark.slow
def test_a_closed_layer_is_paid_off_in_its_last_year(timing, level, growth):
    expenses = {"amount": 2e4, "share_of_contributions": 0.01, "share_of_assets": 0.001}
    fund = {"opening_value": 1e7, "timing": timing, "expenses": expenses}
    found = projected(settings({"years": 12, "level": level}, fund))["base"]
    first = 1 if timing == "year_end" else 0.5
    paid = found["amortisation_payment"].to_numpy()
    opening = paid[0] * annuity(12, growth, first)
    assert opening > 5e6
    assert paid[:12] == pytest.approx(paid[0] * (1 + growth) ** np.arange(12))
    left = [paid[year] * annuity(12 - year, growth, first) for year in range(1, 12)]
    assert found["unfunded_liability"].to_numpy()[:11] == pytest.approx(left)
    assert found["funded_ratio"].loc[2037:].to_numpy() == pytest.approx(1, abs=1e-9)
    assert paid[12:] == pytest.approx(0, abs=1e-3)
    assert found["years_to_full_funding"].iloc[0] == 12
    cost = found["normal_cost"] * (1 + INTEREST) ** first + found["expenses"] + paid
    assert (found["employer_rate"] + 0.05).to_numpy() == pytest.approx(cost / found["payroll"])


def test_open_amortisation_leaves_the_same_share_each_year(owed):
    found = projected(settings({"amortisation": "open", "years": 15}))["base"]
    kept = 1 + INTEREST - 1 / annuity(15)
    assert found["unfunded_liability"].to_numpy() == pytest.approx(owed * kept ** np.arange(1, 31))


@pytest.mark.parametrize("lag", [0, 2])
def test_a_loss_is_a_layer_of_its_own_after_the_lag(owed, lag):
    runs = projected(
        settings({"years": 10, "lag": lag}, {"opening_value": owed / 2}, scenarios=crash())
    )
    loss = runs["base"].at[2029, "fund_value"] * (INTEREST + 0.2)
    assert runs["crash"]["investment_loss"].to_numpy() == pytest.approx(
        loss * (runs["base"].index == 2030), abs=1e-3
    )
    more = (runs["crash"] - runs["base"])["employer_contributions"]
    paying = (more.index >= 2031 + lag) & (more.index < 2041 + lag)
    assert more.to_numpy() == pytest.approx(paying * loss / annuity(10, first=1 + lag), abs=1e-3)
    assert runs["crash"].at[2040 + lag, "funded_ratio"] == pytest.approx(1)


def test_opening_layers_keep_their_own_terms(owed):
    layers = [
        {"years": 4},
        {"balance": 3e6, "years": 8, "level": "pay"},
        {"balance": -1e6, "years": 2},
    ]
    years = np.arange(30)
    own = 3e6 / annuity(8, 0.01) * 1.01**years * (years < 8) - 1e6 / annuity(2) * (years < 2)
    for given, period in ((layers, 4), (layers[1:], 20)):
        found = projected(settings({"opening_layers": given, "payroll_growth": 0.01}))["base"]
        rest = (owed - 2e6) / annuity(period) * (years < period)
        assert found["amortisation_payment"].to_numpy() == pytest.approx(own + rest, abs=1e-3)


def test_each_rule_for_surplus(owed):
    rules = {
        "amortise": {"surplus": "amortise"},
        "credit": {"surplus": "credit", "surplus_above": 1.1, "surplus_years": 30},
        "holiday": {"surplus": "credit", "surplus_years": 1},
    }
    scenarios = {name: {"fund": {"funding": rule}} for name, rule in rules.items()}
    runs = projected(settings({}, {"opening_value": 1.15 * owed}, scenarios=scenarios))
    assert (runs["base"]["amortisation_payment"] == 0).all()
    assert runs["base"].at[2035, "unfunded_liability"] == pytest.approx(-0.15 * owed * 1.05**10)
    assert runs["amortise"]["amortisation_payment"].loc[:2045].to_numpy() == pytest.approx(
        -0.15 * owed / annuity(20)
    )
    credit = runs["credit"]
    above = credit["fund_value"] - 1.1 * credit["accrued_liability"]
    expected = -np.append(0.05 * owed, above[:-1].clip(0)) / annuity(30)
    assert credit["amortisation_payment"].to_numpy() == pytest.approx(expected)
    holiday = runs["holiday"]
    assert (holiday["employer_contributions"].loc[:2030] == 0).all()
    assert holiday.at[2055, "funded_ratio"] == pytest.approx(1)


def test_full_funding_cancels_the_layers(owed):
    boom = {"boom": {"held": {"returns": {2027: 1.0}}}}
    found = projected(settings({}, {"opening_value": 0.8 * owed}, scenarios=boom))["boom"]
    assert found.at[2027, "amortisation_payment"] > 0
    assert (found["amortisation_payment"].loc[2028:] == 0).all()


def test_smoothing_recognises_a_fifth_a_year_within_its_corridor(owed):
    smoothing = {"years": 5, "deferred_gains": [3e5, -1e5]}
    tight = crash()["crash"] | {"fund": {"funding": {"smoothing": {"corridor": [0.9, 1.1]}}}}
    runs = projected(
        settings(
            {"smoothing": smoothing},
            {"opening_value": owed / 2},
            scenarios=crash() | {"tight": tight},
        )
    )
    found = runs["crash"]
    gap, loss = found["smoothed_value"] - found["fund_value"], found.at[2030, "investment_loss"]
    assert gap.loc[:2035].tolist() == pytest.approx(
        [1e5, 0, 0, 0, *(loss * np.arange(4, -1, -1) / 5), 0], abs=1e-3
    )
    assert found.at[2026, "amortisation_payment"] == pytest.approx((owed / 2 + 2e5) / annuity(20))
    more = (found - runs["base"])["amortisation_payment"]
    assert more[2031] == pytest.approx(loss / 5 / annuity(20))
    assert runs["tight"].at[2030, "smoothed_value"] == pytest.approx(
        1.1 * found.at[2030, "fund_value"]
    )


def test_limits_on_the_rate_and_a_sponsor_who_pays_less(owed):
    rules = {
        "stepped": {"opening_rate": 0.1, "largest_step": 0.02, "cap": {2026: 0.15, 2032: 0.3}},
        "floored": {"floor": 1},
        "short": {"share_paid": {2026: 0.7, 2030: 1}},
        "fixed": {
            "amortisation": "none",
            "fixed_payments": [{"amount": 1e6, "years": [2027, 2029], "growth": 0.1}],
        },
    }
    scenarios = {name: {"fund": {"funding": rule}} for name, rule in rules.items()}
    runs = projected(settings({}, {"opening_value": owed / 4}, scenarios=scenarios))
    stepped, base = runs["stepped"], runs["base"]
    assert base["employer_rate"].loc[:2033].between(0.3, 1).all()
    assert stepped["employer_rate"].loc[:2033].tolist() == pytest.approx(
        [0.12, 0.14, *[0.15] * 4, 0.17, 0.19]
    )
    assert stepped["employer_rate_rise"].loc[:2033].tolist() == pytest.approx(
        [0.02, 0.04, 0.05, 0.05, 0.05, 0.03, 0.03, 0.04]
    )
    assert stepped.at[2026, "employer_rate_due"] == pytest.approx(base.at[2026, "employer_rate"])
    assert runs["floored"]["employer_rate"].to_numpy() == pytest.approx(1)
    short, unpaid = runs["short"], 0.3 * base.at[2026, "employer_contributions"]
    assert (base - short).at[2026, "fund_value"] == pytest.approx(unpaid)
    assert (short - base).at[2027, "employer_due"] == pytest.approx(unpaid / annuity(20))
    assert short.at[2049, "funded_ratio"] == pytest.approx(1)
    extra = runs["fixed"]["employer_contributions"] - (
        base["employer_contributions"] - base["amortisation_payment"]
    )
    assert extra.loc[:2030].tolist() == pytest.approx([0, 1e6, 1.1e6, 1.21e6, 0], abs=1e-3)


def test_a_fixed_employers_contribution_counts_towards_what_is_due(owed):
    def rates(contribution, funding=(), **keys):
        paid = {"main": {"rate": 0.05}, contribution: {"rate": 0.1, **keys}}
        fund = {"opening_value": owed, "contributions": paid}
        return projected(settings(dict(funding), fund, end=2027))["base"].loc[2026]

    members = rates("other")
    assert rates("employer")["employer_rate"] == pytest.approx(members["employer_rate"] + 0.1)
    assert rates("other", paid_by="employer")["contributions"] == pytest.approx(
        members["contributions"]
    )
    assert rates("employer", {"cap": 0.05})["employer_rate"] == pytest.approx(0.1)


def test_a_plan_with_no_payroll_is_still_funded():
    closed = settings({"years": 5})
    closed["fund"] = {"opening_value": 0, "pensioners": PLAN["pensioners"], "funding": {"years": 5}}
    found = projected(closed)["base"]
    assert found["employer_rate"].isna().all()
    assert found["funded_ratio"].loc[2030:].to_numpy() == pytest.approx(1, rel=1e-6)


def test_a_policy_can_begin_in_a_later_year(owed):
    reform = {"reform": {"from_year": 2030, "fund": {"funding": {"years": 6}}}}
    runs = projected(settings(None, {"opening_value": owed}, scenarios=reform))
    found = runs["reform"]
    assert found["fund_value"].loc[:2029].equals(runs["base"]["fund_value"].loc[:2029])
    assert found.at[2030, "amortisation_payment"] == pytest.approx(
        found.at[2029, "unfunded_liability"] / annuity(6)
    )
    assert found.at[2035, "funded_ratio"] == pytest.approx(1)


def test_indexation_and_the_members_rate_follow_the_funded_ratio(owed):
    sharing = {
        "indexation": {"funded_ratio": [0.5, 1], "share": [0, 1]},
        "member_rate": {"funded_ratio": [0.8, 0.8], "plus": [0.03, -0.2]},
    }
    fund = {"opening_value": 0.75 * owed, "risk_sharing": sharing}
    runs = projected(
        settings({"years": 10}, fund, scenarios={"plain": {"remove": ["risk_sharing"]}})
    )
    found, plain = runs["base"], runs["plain"]
    before = np.append(0.75, found["funded_ratio"][:-1])
    assert found["indexation_granted"].to_numpy() == pytest.approx(np.clip(2 * before - 1, 0, 1))
    assert found.at[2026, "benefits"] == pytest.approx(plain.at[2026, "benefits"] * 1.01 / 1.02)
    members = (found["contributions"] - found["employer_contributions"]) / found["payroll"]
    assert members.to_numpy() == pytest.approx(np.where(before < 0.8, 0.08, 0))
    assert 0 < (before < 0.8).sum() < 30


def test_risk_sharing_can_be_for_one_tier(owed):
    ways = {"eligibility": [{"age": 65}]}
    people = pd.concat([PLAN["pensioners"].assign(tier=name) for name in ("old", "new")])
    fund = {
        "tiers": {"old": ways, "new": ways | {"entered_from": 2015}},
        "pensioners": people,
        "risk_sharing": {"indexation": {"funded_ratio": [0, 1], "share": [0, 1], "tiers": ["new"]}},
    }
    first = projected(settings(None, fund, end=2026))["base"].loc[2026]
    assert first["benefits: old"] == pytest.approx(1.02 * first["benefits: new"])


def test_the_measures_by_hand(owed):
    given = settings({"opening_rate": 0.2}, {"opening_value": 0.7 * owed}, scenarios=crash())
    found = projected(
        given | {"thresholds": {"funded_ratio": [0.65], "employer_rate_rise": [0.05]}}
    )["crash"]
    assets, ratio = found["fund_value"], found["fund_value"] / found["accrued_liability"]
    assert (found["ever_funded_ratio_below_0.65"] == (ratio.cummin() < 0.65)).all()
    assert found["ever_funded_ratio_below_0.65"].loc[2029:2030].tolist() == [False, True]
    assert (found["employer_rate_above_0.4"] == (found["employer_rate"] > 0.4)).all()
    rates = pd.concat([pd.Series([0.2]), found["employer_rate"]])
    rise = (rates - rates.rolling(6, 1).min())[1:].to_numpy()
    assert (
        found["ever_employer_rate_rise_above_0.05"] == (np.maximum.accumulate(rise) > 0.05)
    ).all()
    assert found["liability_to_payroll"].to_numpy() == pytest.approx(
        assets / ratio / found["payroll"]
    )
    net = (found["contributions"] - found["benefits"])[1:] / assets[:-1].to_numpy()
    assert found["net_cash_flow_to_assets"][1:].to_numpy() == pytest.approx(net)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solve": {"condition": "years_to_full_funding <= 31"}}, "beyond the projection"),
        ({"solve": {"condition": "funded_ratio >= 60"}}, "Write 0.6"),
        (
            {"fund": PLAN | {"funding": {"fixed_payments": [{"amount": 1, "years": [1, 8]}]}}},
            "calendar years",
        ),
        ({"valuation": None}, "Add \\[valuation\\]"),
        ({"solve": {"condition": "funded_ration >= 1"}}, "solve: condition.*'funded_ratio'"),
        ({"solve": {"condition": "smoothed_value >= 1"}}, "solve: condition"),
        (
            {"attribution": {"variables": ["employers_rate"]}},
            "attribution.variables.*'employer_rate'",
        ),
        (
            {"scenarios": {"a": {"valuation": {"intrest": 0.04}}}},
            "scenarios.a: valuation.*'interest'",
        ),
        (
            {"scenarios": {"a": {"from_year": 2030, "fund": {"funding": {"opening_rate": 0.1}}}}},
            "opening_rate: describes the start",
        ),
    ],
)
def test_check_refuses(changes, message):
    given = settings({})
    with pytest.raises(bp.InputError, match=message):
        bp.check(given | changes | {"fund": given["fund"] | changes.get("fund", {})})


@pytest.mark.parametrize(
    ("fund", "message"),
    [
        ({"funding": {"floor": {1: 0.1, 5: 0.2}}}, "calendar year"),
        ({"funding": {"floor": {2026: 0.1, 2030: 0.3}, "cap": 0.2}}, "above cap in 2030"),
        ({"funding": {"smoothing": {"corridor": [1.1, 1.2]}}}, "must hold 1"),
        ({"balancing": {"ratio": "liquidity"}}, "neither funding"),
        (
            {"risk_sharing": {"indexation": {"funded_ratio": [1, 0.8], "share": [1, 0]}}},
            "must rise",
        ),
        (
            {
                "risk_sharing": {
                    "member_rate": {"funded_ratio": [0, 1], "plus": [0, 0], "contribution": "x"}
                }
            },
            "has main",
        ),
    ],
)
def test_a_policy_that_cannot_act_is_refused(fund, message):
    with pytest.raises(bp.InputError, match=message):
        bp.load_study(settings({}, fund))


@pytest.mark.parametrize(
    ("fund", "message"),
    [
        ({"funding": {"surplus_years": 5}}, 'without surplus = "credit"'),
        ({"funding": {"payroll_growth": 0.03}}, 'without level = "pay"'),
        ({"funding": {"amortisation": "none", "years": 5}}, "without some amortisation"),
        (
            {
                "risk_sharing": {
                    "indexation": {
                        "funded_ratio": [0, 1],
                        "share": [0, 1],
                        "applies_to": ["accrued"],
                    }
                }
            },
            "applies to accrued",
        ),
    ],
)
def test_a_key_that_does_nothing_gets_a_note(fund, message):
    assert message in " ".join(bp.check(settings({}, fund)).warnings)


def test_a_step_does_not_stop_the_payments_when_the_payroll_ends():
    closed = {"members": person(63, 30, 10), "entry_ages": {}, "membership_growth": None}
    found = projected(settings({"largest_step": 0.02}, closed, end=2030))["base"].loc[2028:]
    assert (found["payroll"] == 0).all()
    assert found["employer_contributions"].to_numpy() == pytest.approx(found["employer_due"])


def test_the_employers_fixed_rate_is_shown_without_a_policy():
    paid = {"contributions": {"employer": {"rate": 0.12}}}
    assert projected(settings(None, paid, end=2026))["base"].at[
        2026, "employer_rate"
    ] == pytest.approx(0.12)
    runs = projected(settings(None, end=2026, scenarios={"funded": {"fund": {"funding": {}}}}))
    assert runs["base"].at[2026, "employer_rate"] == 0 < runs["funded"].at[2026, "employer_rate"]


def test_thresholds_need_what_they_measure():
    with pytest.raises(bp.InputError, match=r"thresholds.employer_rate: needs .*fund.funding"):
        bp.check(settings(None, thresholds={"employer_rate": [0.3]}))


@pytest.mark.slow
def test_solve_finds_the_period_and_the_floor(owed):
    given = settings({}, {"opening_value": owed / 2})
    asked = {"lever": "amortisation_years", "condition": "years_to_full_funding <= 14"}
    solution = bp.solve(given, settings=asked)
    assert solution.value == 14
    assert "every year" not in str(solution)
    asked = {"lever": "employer_floor", "condition": "employer_rate >= 0.7", "range": [0.69, 0.71]}
    assert bp.solve(given, settings=asked).value == pytest.approx(0.7)


@pytest.mark.slow
def test_attribution_of_a_ratio_an_event_and_an_outcome(owed):
    names = ["ever_funded_ratio_below_0.6", "years_to_full_funding"]
    risky = {"returns": {"fixed": {"mean": INTEREST, "sigma": 0.12}}}
    given = settings({}, {"opening_value": 0.7 * owed}, components=risky, end=2045)
    results = bp.run(given | {"attribution": {"variables": names}}, paths=200)
    shares = results.attribution["share"].sel(year=2045, component="returns", source="randomness")
    assert shares.sel(
        variable=["funded_ratio", "employer_rate", *names]
    ).to_numpy() == pytest.approx(1)
    paths = results.paths.sel(scenario="base")
    chance = results.probabilities["probability"].sel(scenario="base", event=names[0], year=2045)
    assert 0 < chance == pytest.approx(float((paths["funded_ratio"] < 0.6).any("year").mean()))
