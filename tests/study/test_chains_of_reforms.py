"""Scenarios that are based on one another, under random funding policies. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

from bayespension.commands.steps.simulations import Simulations
from tests.study.random_studies import START, Dice
from tests.study.test_funding import loaded
from tests.study.test_right_values import PAY, person, study, table

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning"),
]
END = START + 7
IMPROVEMENT = {"accrual_rate": 0.03, "most_seniority": 60, "backdated": True}
FORWARD_LOOKING = [
    {"final_salary": {"accrual_rate": 0}},
    {"final_salary": {"accrual_rate": {"by_seniority": {0: 0.01, 20: 0.005}}}},
    {"final_salary": {"most_seniority": 10}},
    {"tiers": {"all": {"final_salary": {"accrual_rate": 0.005}}}},
    {"tiers": {"all": {"benefits": ["earnings_related"]}}},
]


def policy(dice):
    """Some of every rule of funding."""
    rules = {
        "amortisation": dice.one_of("closed", "open", "none"),
        "surplus": dice.one_of("keep", "credit", "amortise"),
        "level": dice.one_of("money", "pay"),
        "lag": dice.one_of(0, 1, 2),
        "years": dice.one_of(3, 15),
    }
    return rules | dice.some_of(
        3,
        smoothing={"years": 3, "corridor": [0.8, 1.2]},
        floor=0.02,
        cap=dice.one_of(0.25, 0.6),
        largest_step=0.04,
        share_paid=0.8,
        fixed_payments=[{"amount": 2e5, "years": [START + 1, START + 4]}],
        surplus_years=2,
    )


def risk_sharing(dice):
    return dice.some_of(
        1,
        indexation={"funded_ratio": [0.8, 1.1], "share": [0, 1]},
        member_rate={"funded_ratio": [0.9, 0.9], "plus": [0.02, 0]},
    )


def chain(seed):
    """A backdated improvement and two forward-looking reforms, in any order, on any dates."""
    dice = Dice(seed)
    members = [person(age, age - 30, 40, accrued_pension=500) for age in (45, 61)]
    fund = {
        "opening_value": dice.one_of(8e6, 2e7, 5e7),
        "timing": dice.one_of("year_end", "through_year"),
        "members": pd.concat(members),
        "pensioners": table(sex="male", age=70, count=50, pension=15_000),
        "pay": PAY,
        "entry_ages": {50: 1},
        "membership_growth": 0,
        "contributions": {"main": {"rate": 0.05}},
        "final_salary": {"accrual_rate": 0.02, "backdated": dice.one_of(True, False)},
        "earnings_related": {"accrual_rate": 0.002},
        "funding": policy(dice)
        | dice.some_of(opening_layers=[{"balance": 1e6, "years": 4}], opening_rate=0.1),
        "risk_sharing": risk_sharing(dice),
    }
    improved = {"final_salary": IMPROVEMENT}
    reforms = [
        dice.one_of(improved, {"tiers": {"all": improved}}),
        FORWARD_LOOKING[seed % len(FORWARD_LOOKING)],
        dice.one_of(*FORWARD_LOOKING),
    ]
    scenarios, parent = {}, None
    for number in dice.rng.permutation(len(reforms)):
        scenarios[f"reform_{number}"] = {
            "based_on": parent,
            "from_year": dice.one_of(None, START + 2, START + 2, START + 5),
            "fund": reforms[number]
            | dice.some_of(funding=policy(dice), risk_sharing=risk_sharing(dice)),
            "held": {"returns": {START + 1 + int(number): dice.one_of(-0.25, 0.3)}},
        }
        parent = f"reform_{number}"
    valuation = {"interest": 0.04, "method": dice.one_of("projected_unit", "traditional_unit")}
    return study(END, fund, 0.02, 0.03, valuation=valuation, scenarios=scenarios)


@pytest.mark.parametrize("seed", range(10))
def test_no_forward_looking_reform_lowers_a_pension_already_earned(seed):
    """Unit credit values just those, so only the improvement may change it, and only upwards."""
    settings, fits = loaded(chain(seed))
    runs = {
        name: each.block(0, 1).isel(path=0)
        for name, each in Simulations(settings, fits)
        if name != "plug_in"
    }
    at_first = runs.pop("base")["opening_liability"][0].item()
    for name, run in runs.items():
        before = np.append(at_first, run["accrued_liability"][:-1])
        change = run["opening_liability"].data / before - 1
        assert (change > -1e-9).all(), name
        improvement = settings.all_scenarios()["reform_0"]
        improved = improvement in settings.lineage(name)
        others = (run["year"].data != (improvement.from_year or START)) | (not improved)
        assert change[others] == pytest.approx(0, abs=1e-9), name
        # Withheld indexation is a gain. Nothing else departs from the basis, whatever is paid in.
        assert (run["liability_loss"] < 1e-3).all(), name
        assert (run["employer_contributions"] >= 0).all(), name
        assert np.isfinite(run["fund_value"]).all(), name
