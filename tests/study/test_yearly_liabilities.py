"""Liabilities in later years: no gain without a surprise, and a fresh valuation agrees."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.simulations import Simulations
from bayespension.risk.gains import gains_and_losses
from inference import plans
from tests.study.random_studies import LIFE_TABLE, START, random_study
from tests.study.test_funding import INTEREST, WAGES, loaded, projected, settings
from tests.study.test_right_values import AGES, LAW, person, table

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
METHODS = ["projected_unit", "traditional_unit", "entry_age"]
COHORT_SEEDS = [seed for seed in range(30) if seed % 6 not in (1, 4)]
SOURCES = ["changes", "investment", "pay", "indexation", "members"]


def certain(seed):
    """A random fund whose future is its basis, which varies by year."""
    given, returns = random_study(seed), {START: 0.03, START + 5: 0.06}
    rates = {
        "inflation": {START: 0.05, START + 3: 0.02},
        "wage_growth": {START: 0.02, START + 6: 0.035},
    }
    given["components"] |= {
        "returns": {"model": "path", "fixed": {"returns": returns}},
        "economy": {"model": "path", "fixed": rates},
        "mortality": {"model": "life-table", "fixed": LIFE_TABLE, "improvement": 0.01},
    }
    if "unemployment" in given["components"]:
        given["components"]["unemployment"] = {"model": "path", "fixed": {"unemployment": 0.1}}
    policy = {
        "balancing": None,
        "borrowing_rate": returns,
        "funding": {"years": 12, "surplus": "amortise"},
    }
    given["fund"] |= policy | {
        "opening_value": 1e6,
        "contributions": {"main": {"rate": 0.02, "refundable": 0.5}},
    }
    return given


@pytest.mark.long
@pytest.mark.parametrize("seed", COHORT_SEEDS)
def test_nothing_is_gained_or_lost_when_every_assumption_comes_true(seed):
    given = certain(seed) | {"valuation": {"method": METHODS[seed % 5 % 3]}}
    found = projected(given)["base"]
    losses = found[["liability_loss", "investment_loss"]].div(found["accrued_liability"], axis=0)
    assert losses.to_numpy() == pytest.approx(0, abs=1e-9)
    if (found["employer_due"] > 0).all():
        assert found["funded_ratio"].to_numpy()[11:] == pytest.approx(1, abs=1e-9)
    assert found["funded_ratio"].iloc[10] < 0.999 or found["employer_due"].min() == 0


@pytest.mark.long
@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_check_knows_every_variable_that_a_run_gives(seed):
    given = (
        random_study(seed // 2) | {"valuation": {"interest": 0.04}}
        if seed % 4
        else random_study(seed // 2)
    )
    names = list(projected(given)["base"])
    check_parts(bp.load_study(given | {"attribution": {"variables": names}}), True, True)
    membership = Simulations(*loaded(given)).base.membership
    hidden = {
        "opening_liability",
        "benefits_at_start",
        "benefits_at_end",
        "years_worked",
        "years_drawn",
    }
    assert set(membership.variables) - hidden <= set(names)


def fresh_plan(timing):
    return {
        "timing": timing,
        "final_salary": {"accrual_rate": 0.015},
        "earnings_related": {"accrual_rate": 0.005, "revaluation": "prices"},
        "pensionable_pay": {"ceiling": 36_000, "offset": 8_000, "growth": "prices"},
        "pension_limits": {"minimum": 14_000, "maximum": 26_000, "growth": "prices"},
        "death_benefit": {"amount": 9_000, "times_pay": 1, "growth": "prices"},
        "mortality_multiples": {"active": 1},
        "entry_ages": {},
        "membership_growth": None,
    }


@pytest.mark.long
@pytest.mark.parametrize("timing", ["year_end", "through_year"])
@pytest.mark.parametrize("method", METHODS)
def test_a_later_liability_is_a_fresh_valuation_of_the_members_then(method, timing):
    """The members are moved on by hand, through years in which nothing is as assumed."""
    years, prices, wages, deaths = 6, 1.06, 1.08, 1.5
    members = pd.concat([person(age, age - 25, 10, accrued_pension=900) for age in (28, 40, 57)])
    members["salary"] = [18_000, 33_000, 60_000]
    basis = {"interest": INTEREST, "method": method, "paths": 2}
    span = range(2026, 2026 + years)
    held = {
        "inflation": dict.fromkeys(span, prices - 1),
        "wage_growth": dict.fromkeys(span, wages - 1),
    }
    fund = fresh_plan(timing) | {"members": members}
    shocked = {"shocked": {"held": held, "mortality": deaths}}
    later = projected(settings(None, fund, 2026 + years, valuation=basis, scenarios=shocked))[
        "shocked"
    ]

    def surviving(ages):
        return [np.prod(1 - LAW["male"][age - AGES[0] :][:years]) ** deaths for age in ages]

    accrued, pay = members["accrued_pension"], members["salary"]
    for year in range(1, years + 1):
        pay, level = pay * wages, prices**year
        accrued = accrued * prices + 0.005 * (pay.clip(upper=36_000 * level) - 8_000 * level)
    moved = members.assign(
        age=members["age"] + years,
        seniority=members["seniority"] + years,
        count=members["count"] * surviving(members["age"]),
        salary=pay,
        accrued_pension=accrued,
    )
    for key in ("pensionable_pay", "pension_limits", "death_benefit"):
        fund[key] = {
            name: each * level if name not in ("growth", "times_pay") else each
            for name, each in fund[key].items()
        }
    fund |= {
        "members": moved,
        "pensioners": table(
            sex="male", age=70 + years, count=50 * surviving([70])[0], pension=15_000 * level
        ),
    }
    fresh = settings(None, fund, 2026 + years, valuation=basis)
    fresh["projection"]["start"] = 2026 + years
    expected = plans.valued(bp.run(fresh))
    assert later.at[2025 + years, "accrued_liability"] == pytest.approx(
        expected["accrued_liability"], rel=1e-9
    )
    assert later.at[2026 + years, "normal_cost"] == pytest.approx(expected["normal_cost"], rel=1e-9)


@pytest.mark.parametrize("timing", ["year_end", "through_year"])
@pytest.mark.slow
def test_each_shock_shows_under_its_own_source(timing):
    scenarios = {
        "investment": {"held": {"returns": {2030: -0.1}}},
        "pay": {"held": {"wage_growth": {2030: WAGES + 0.04}}},
        "indexation": {"held": {"inflation": {2030: 0.07}}},
        "members": {"mortality": {"factor": 0.5, "years": [2030, 2030]}},
        "changes": {
            "from_year": 2030,
            "valuation": {"interest": 0.04},
            "held": {"returns": dict.fromkeys(range(2030, 2041), 0.04)},
        },
    }
    runs = dict(
        Simulations(
            *loaded(
                settings({}, {"timing": timing, "opening_value": 2e7}, 2040, scenarios=scenarios)
            )
        )
    )
    for source in scenarios:
        found = gains_and_losses(runs[source]).set_index("year")
        assert found.at[2030, source] > 1e4
        others = found[SOURCES].mask(
            (found.index == 2030)[:, None] & (np.array(SOURCES) == source), 0
        )
        assert others.to_numpy() == pytest.approx(0, abs=1e-4), source
        assert found.drop(columns="closing").sum(axis=1).to_numpy() == pytest.approx(
            found["closing"], abs=1e-4
        )
        assert found["opening"].to_numpy()[1:] == pytest.approx(found["closing"].to_numpy()[:-1])


def test_a_surprise_in_prices_by_hand():
    given = settings(None, end=2027, scenarios={"dear": {"held": {"inflation": {2026: 0.07}}}})
    given["fund"] = {"opening_value": 0, "pensioners": given["fund"]["pensioners"]}
    runs = projected(given)
    promised = runs["base"].loc[2026, ["accrued_liability", "benefits"]].sum()
    assert runs["dear"].at[2026, "liability_loss"] == pytest.approx(promised * (1.07 / 1.02 - 1))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_reform_is_not_known_before_its_year(method):
    cut = {"fund": {"final_salary": {"accrual_rate": 0.01}}}
    scenarios = {
        "later": cut | {"from_year": 2030},
        "now": cut,
        "no_rises": {"from_year": 2030, "fund": {"indexation": 0}},
    }
    runs = projected(
        settings(
            {}, end=2035, valuation={"interest": INTEREST, "method": method}, scenarios=scenarios
        )
    )
    names = ["accrued_liability", "normal_cost", "employer_rate"]
    assert runs["later"].loc[:2029, names].to_numpy() == pytest.approx(
        runs["base"].loc[:2029, names].to_numpy()
    )
    for found in runs.values():
        assert (found["liability_loss"] / found["accrued_liability"]).to_numpy() == pytest.approx(
            0, abs=1e-9
        )
    assert (
        runs["no_rises"].at[2030, "liability_change"]
        < -0.1 * runs["base"].at[2029, "accrued_liability"]
    )
    if method == "entry_age":  # the cut is spread over whole careers, whose past it leaves alone
        assert (
            0.5
            < runs["now"].at[2026, "normal_cost"] / runs["base"].at[2026, "normal_cost"] - 0.1
            < 0.9
        )
    else:
        assert runs["later"].at[2030, "liability_change"] == pytest.approx(0, abs=1e-4)


def test_a_stated_indexation_that_hides_a_reform_gets_a_note():
    given = settings(
        {},
        valuation={"interest": INTEREST, "indexation": 0.02},
        scenarios={"cut": {"fund": {"indexation": 0}}},
    )
    assert "still assume" in " ".join(bp.check(given).warnings)
    given["scenarios"]["cut"]["valuation"] = {"indexation": 0}
    assert "still assume" not in " ".join(bp.check(given).warnings)


@pytest.mark.slow
def test_a_frozen_plan_has_no_normal_cost_under_entry_age():
    def frozen(method, last):
        fund = {"final_salary": {"accrual_rate": {"by_year": 0.02, "until": last}}}
        return projected(
            settings(None, fund, 2032, valuation={"interest": INTEREST, "method": method})
        )["base"]

    for last in (2025, 2028):
        found, earned = frozen("entry_age", last), frozen("projected_unit", last)
        assert (found["normal_cost"].abs() > 1e-3).tolist() == list(found.index <= last)
        assert found["accrued_liability"].loc[last:].to_numpy() == pytest.approx(
            earned["accrued_liability"].loc[last:]
        )
        assert (found["liability_loss"] / found["accrued_liability"]).to_numpy() == pytest.approx(
            0, abs=1e-9
        )
