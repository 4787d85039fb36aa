"""Funding rules in combination, on a stylised plan whose future is its basis."""

from itertools import product

import numpy as np
import pytest

from bayespension.projection.funding.sponsor import OPENING_LIABILITY, AssumedRates, Sponsor
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.funding import Funding
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import AT_END, AT_START

START, INTEREST, GROWTH = 2026, 0.05, 0.03
COST, MEMBERS, OWED = 0.17, 0.05, 4.0
"""As shares of pay, with the cost as it stands on the day of payment."""
NET = COST - MEMBERS
RATIOS = np.array([0.6, 0.9, 0.99, 1.01, 1.05, 1.2, 1.5])
"""The opening funded ratio of each path."""
SHORT = RATIOS < 1
TIMINGS = ["year_end", "through_year"]
SMALL = 1e-9


def projected(policies, timing="year_end", years=24, ratios=RATIOS, returns=(), actives=None):
    """By (year, path), as shares of pay. `policies` is by first year, with None for no policy."""
    funds = [
        Fund.model_construct(funding=None if keys is None else Funding(**keys), timing=timing)
        for keys in policies.values()
    ]
    timeline = Timeline(START + np.arange(years), tuple(funds), tuple(policies)[1:])
    assumed = (np.full((len(funds), years + 110), each) for each in (INTEREST, GROWTH))
    sponsor = Sponsor(timeline, AssumedRates(*assumed), len(ratios))
    carried = (1 + INTEREST) ** (0.5 if timing == "through_year" else 0)
    value, book = OWED * np.array(ratios), []
    for year in range(years):
        pay = np.full(len(ratios), (1 + GROWTH) ** year)
        heads = np.full(len(ratios), 1 if actives is None else actives[year])
        benefits = (OWED * (INTEREST - GROWTH) / carried + COST) * pay  # a steady state
        flows = {
            "payroll": pay * heads,
            "actives": heads,
            "contributions": MEMBERS * pay,
            "employer_contributions": 0 * pay,
            "benefits": benefits,
            "expenses": 0 * pay,
            "normal_cost": COST * pay * carried / (1 + INTEREST),
            OPENING_LIABILITY: OWED * pay,
            "accrued_liability": OWED * pay * (1 + GROWTH),
        } | dict.fromkeys((AT_START, AT_END) if timing == "through_year" else (), 0 * pay)
        flows |= sponsor.contribute(year, value, flows, 0 * pay)
        earned = 1 + dict(returns).get(START + year, INTEREST)
        flows["fund_value"] = value * earned + (flows["contributions"] - benefits) * carried
        flows |= sponsor.review(year, value, flows)
        value = flows["fund_value"]
        rise = {"employer_rate_rise": flows["employer_rate_rise"]}
        book.append({name: each / pay for name, each in flows.items()} | rise)
    found = {name: np.array([each[name] for each in book]) for name in book[0]}
    return found | {"funded_ratio": found["fund_value"] / found["accrued_liability"]}


def paid(policy, *given, **more):
    return projected({START: policy}, *given, **more)["employer_contributions"]


def random_policy(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "amortisation": ["closed", "closed", "open", "none"],
        "years": [1, 2, 3, 5, 20],
        "lag": [0, 1, 1, 2, 3, 5],
        "level": ["money", "pay"],
        "surplus": ["keep", "credit", "credit", "amortise"],
        "surplus_years": [None, 1, 2, 20],
        "smoothing": [None, 5, {"years": 3, "corridor": [0.9, 1.1]}],
        "opening_layers": [(), (), [{"years": 1}], [{"years": 8, "level": "pay"}]],
        "floor": [0, 0, 0.04],
        "cap": [None, None, 0.25],
        "share_paid": [1, 1, 1, 0.9],
    }
    policy = {key: each[rng.integers(len(each))] for key, each in choices.items()}
    return policy, TIMINGS[rng.integers(2)]


@pytest.mark.parametrize("seed", range(60))
def test_the_rate_never_comes_back_to_the_cost_and_leaves_it_again(seed):
    policy, timing = random_policy(seed)
    policy["share_paid"] = 1
    found = projected({START: policy}, timing)
    assert abs(found["investment_loss"]).max() < SMALL > abs(found["liability_loss"]).max()
    extra = (found["employer_contributions"] - NET) * np.where(SHORT, 1, -1)
    assert extra.min() > -SMALL
    assert (extra[1:][extra[:-1] < 1e-12] < SMALL).all()
    assert ((found["funded_ratio"] - 1) * np.where(SHORT, -1, 1)).min() > -SMALL


@pytest.mark.parametrize("seed", range(60))
def test_a_credit_only_ever_dwindles(seed):
    policy, timing = random_policy(seed)
    rates = paid(policy | {"surplus": "credit", "share_paid": 1}, timing)[:, ~SHORT]
    assert (rates[0] < NET).all()
    assert np.diff(rates, axis=0).min() > -SMALL


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_with_a_period_of_one_year_the_lag_changes_nothing(seed):
    """Nothing unforeseen happens, so there is nothing for a lag to delay."""
    policy, timing = random_policy(seed)
    policy |= {"years": 1, "surplus_years": 1, "opening_layers": (), "amortisation": "closed"}
    if seed % 2:
        policy |= {"largest_step": 0.03, "opening_rate": NET, "surplus": "amortise"}
    elif policy["share_paid"] != 1:
        policy["surplus"] = "amortise"
    lagged = policy | {"lag": policy["lag"] or 4}
    assert paid(lagged, timing) == pytest.approx(paid(policy | {"lag": 0}, timing), abs=SMALL)


@pytest.mark.parametrize(("lag", "timing"), list(product(range(6), TIMINGS)))
def test_a_holiday_lasts_until_the_surplus_is_spent(lag, timing):
    surplus, expected = 0.2 * OWED, []
    carried = (1 + INTEREST) ** (0.5 if timing == "through_year" else 0)
    for _ in range(12):
        taken = min(surplus * (1 + INTEREST) / carried, NET)
        expected.append(NET - taken)
        surplus = (surplus * (1 + INTEREST) - taken * carried) / (1 + GROWTH)
    holiday = {"surplus": "credit", "surplus_years": 1, "lag": lag}
    assert paid(holiday, timing, 12, [1.2])[:, 0] == pytest.approx(expected, abs=SMALL)
    assert expected[5] == 0 < expected[7]


def test_the_first_credit_holds_through_the_lag():
    credit = {"surplus": "credit", "lag": 2, "level": "pay"}
    annuity = ((1 + GROWTH) ** np.arange(20) / (1 + INTEREST) ** np.arange(1, 21)).sum()
    rates = paid(credit, years=4, ratios=[1.2])[:, 0]
    assert rates[:3] == pytest.approx(NET - 0.2 * OWED / annuity)
    assert rates[2] < rates[3] < NET


def test_a_crash_in_a_holiday_is_paid_for_once():
    holiday = {"surplus": "credit", "surplus_years": 1, "lag": 1, "years": 5}
    found = projected({START: holiday}, years=10, ratios=[1.5], returns={2027: -0.4})
    payments = found["amortisation_payment"][:, 0] * (1 + GROWTH) ** np.arange(10)
    assert payments[3:8] == pytest.approx(payments[3])
    assert found["funded_ratio"][7:, 0] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(20))
def test_a_policy_that_is_restated_changes_nothing(seed):
    policy, timing = random_policy(seed)
    policy |= {"opening_rate": 0.1, "largest_step": 0.05, "smoothing": {"deferred_gains": [0.1]}}
    restated = projected({START: policy, 2029: policy}, timing, 10)["employer_contributions"]
    assert restated == pytest.approx(paid(policy, timing, 10), abs=SMALL)


@pytest.mark.parametrize(("before", "after"), [(0, 3), (3, 0), (1, 2)])
def test_a_change_of_the_lag_does_not_interrupt_a_holiday(before, after):
    holiday = {"surplus": "credit", "surplus_years": 1}
    policies = {START: holiday | {"lag": before}, 2029: holiday | {"lag": after}}
    found = projected(policies)["employer_contributions"]
    assert found[:, ~SHORT] == pytest.approx(paid(holiday)[:, ~SHORT], abs=SMALL)


OPENING = {
    "opening_layers": [{"balance": 0.5, "years": 3}],
    "smoothing": {"deferred_gains": [-0.2, -0.1]},
    "opening_rate": 0.3,
}


@pytest.mark.parametrize("limits", [{}, {"largest_step": 0.05}])
def test_a_policy_that_starts_again_does_not_repeat_its_opening(limits):
    first, plain = OPENING | limits, {"smoothing": 5} | limits
    repeated, expected = (
        projected({START: first, 2030: None, 2033: again}) for again in (first, plain)
    )
    for name in ("employer_contributions", "smoothed_value"):
        assert repeated[name] == pytest.approx(expected[name], abs=SMALL)


def test_a_policy_that_begins_later_steps_from_its_opening_rate():
    found = projected({START: None, 2030: {"opening_rate": 0.5, "largest_step": 0.01}}, years=6)
    assert found["employer_contributions"][4:, -1] == pytest.approx([0.49, 0.48])


@pytest.mark.parametrize(
    "keys",
    [
        {"share_paid": {START: 0.5, 2027: 1}},
        {"fixed_payments": [{"amount": 1, "years": [2026, 2026]}]},
    ],
)
def test_what_is_required_and_its_rise_leave_out_what_the_sponsor_chooses(keys):
    policy = {"amortisation": "none", "opening_rate": NET} | keys
    found = projected({START: policy}, years=4)
    assert found["employer_contributions"][0] != pytest.approx(NET)
    assert found["employer_required"] == pytest.approx(NET)
    assert found["employer_rate_rise"] == pytest.approx(0)


def test_a_step_does_not_starve_a_plan_whose_payroll_vanishes():
    policy, dwindling = {"years": 10, "level": "money"}, 0.7 ** np.arange(24)
    stepped = policy | {"largest_step": 0.03}
    assert paid(stepped, years=10, actives=0.9 ** np.arange(10))[:, 1] == pytest.approx(
        paid(policy, years=10)[:, 1]
    )
    crash = {"actives": dwindling, "returns": {2035: -0.2}, "ratios": [1.0]}
    assert np.diff(paid(stepped, **crash)[:, 0])[9:12] == pytest.approx(0.03 * 0.8)


def test_a_step_is_on_the_years_payroll_while_few_members_have_gone():
    actives = np.array([1, 0.9, 0.85, 0.8])
    policy = {"years": 2, "largest_step": 0.03, "opening_rate": 0.1}
    rates = paid(policy, years=4, ratios=[0.6], actives=actives)[:, 0] / actives
    assert rates == pytest.approx([0.13, 0.16, 0.19, 0.22])
