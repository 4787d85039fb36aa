"""Where people come and go through the year, no job is counted twice. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from tests.study.test_funding import projected
from tests.study.test_right_values import FINAL, PAY, entrants, person, study, table, valued

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
SALARY = 30_000
PLAN = FINAL | {
    "timing": "through_year",
    "members": person(45, 15, 100),
    "pay": PAY,
    "entry_ages": {30: 0.5, 31: 0.5},
    "withdrawal": {"rates": 0.15, "deferred_to": 65},
}


def run(fund, **more):
    return projected(study(2030, PLAN | fund, **more))["base"]


@pytest.mark.parametrize(
    ("fund", "components"),
    [
        ({"membership_growth": 0.05}, {}),
        ({"membership_growth": -0.05}, {}),
        ({"membership_growth": -0.5}, {}),
        ({"entry_ages": {}}, {}),
        ({}, entrants(40)),
    ],
)
@pytest.mark.slow
def test_the_payroll_is_for_the_mean_of_the_opening_and_closing_members(fund, components):
    found = run(fund, components=components)
    heads = np.append(100, found["actives"])
    assert found["payroll"].to_numpy() == pytest.approx(SALARY * (heads[1:] + heads[:-1]) / 2)
    assert found["average_wage"].to_numpy() == pytest.approx(SALARY)
    assert found["contributions"].to_numpy() == pytest.approx(0.2 * found["payroll"])
    at_year_end = run(fund | {"timing": "year_end"}, components=components)
    assert found["actives"].to_numpy() == pytest.approx(at_year_end["actives"])


@pytest.mark.parametrize("method", ["projected_unit", "entry_age"])
def test_a_level_workforce_has_a_level_payroll_and_no_loss(method):
    """Some retire as a year begins, and some withdraw in the year of entry."""
    fund = {
        "membership_growth": 0,
        "members": pd.concat([person(45, 15, 70), person(63, 30, 30)]),
        "withdrawal": {"rates": {"by_seniority": {0: 0.3, 1: 0.1}}, "deferred_to": 65},
    }
    found = run(fund, valuation={"interest": 0.04, "method": method})
    assert found.at[2028, "retirements"] > 20
    assert found["actives"].to_numpy() == pytest.approx(100)
    assert found["payroll"].to_numpy() == pytest.approx(100 * SALARY)
    assert found["liability_loss"].to_numpy() == pytest.approx(0, abs=1e-4)


def test_entrants_cost_what_their_pay_earns():
    """They earn half a year's pension for half a year's pay."""

    def first_year(timing):
        fund = {
            "members": person(45, 15, 0, accrued_pension=0),
            "timing": timing,
            "withdrawal": None,
        }
        fund |= {"final_salary": None, "earnings_related": {"accrual_rate": 0.02}}
        return run(fund, components=entrants(10), valuation={"interest": 0.04}).loc[2026]

    through, at_end = first_year("through_year"), first_year("year_end")
    assert through["payroll"] == pytest.approx(at_end["payroll"] / 2)
    # Pensions monthly in advance are worth 4–8% more than those paid at the year's end.
    assert 1.03 < through["normal_cost"] / (at_end["normal_cost"] / 2) < 1.08


def test_the_average_pension_is_what_everyone_draws():
    fund = {
        "members": person(65, 25, 100),
        "pensioners": table(sex="male", age=90, count=50, pension=0.5 * SALARY),
        "entry_ages": {},
        "final_salary": {"accrual_rate": 0.02, "most_seniority": 25},
        "tiers": {"all": {"eligibility": [{"age": 65}], "retirement_rates": 0.3}},
        "survivors": {"probability": 0.7, "share": 1},
    }
    found = run(fund)
    assert found["average_pension"].to_numpy() == pytest.approx(0.5 * SALARY)
    assert found["replacement_rate"].to_numpy() == pytest.approx(0.5)


def test_a_level_workforce_of_whole_people_stays_level():
    found = run({"membership_growth": 0, "whole_people": True})
    assert found["actives"].to_numpy() == pytest.approx(100)
    assert found["average_wage"].to_numpy() == pytest.approx(SALARY)


@pytest.mark.slow
def test_a_typical_member_works_their_whole_first_year():
    basis = {"members": {"late": {"sex": "male", "entry_age": 55, "retirement_age": 65}}}
    results = bp.run(study(2026, PLAN | {"membership_growth": 0}, valuation=basis))
    assert valued(results, "replacement_rate: late") == pytest.approx(10 * 0.02)


def test_entrants_meet_the_same_rises_whenever_in_the_year_they_join():
    rises = {"by_seniority": {0: 0.08, 2: 0.05, 3: 0.03}, "includes": 0.03}
    fund = {"members": person(45, 15, 1e-9), "pay_rises": rises, "withdrawal": None}
    found = run(fund, components=entrants(100))["average_wage"].to_numpy()
    assert found[[0, -1]] == pytest.approx([SALARY, SALARY * 1.08 * 1.05 / 1.03**2])
