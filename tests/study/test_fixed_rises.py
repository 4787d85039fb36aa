"""A path's liability holds the rises that an averaged index has already fixed. Synthetic data.

The reference is the same future stated as the basis, on which no rise is a surprise.
"""

import numpy as np
import pandas as pd
import pytest

from bayespension.commands.steps.simulations import Simulations
from bayespension.risk.gains import gains_and_losses
from tests.study.test_funding import loaded
from tests.study.test_right_values import AGES, FINAL, LAW, PAY, person, study, table

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
AVERAGED = {"index": "prices", "average_years": 3, "history": [0.02, 0.02]}
SPIKE = {"held": {"inflation": {2026: 0.12}, "wage_growth": {2026: 0.1}}}
PENSIONERS = FINAL | {"pensioners": table(sex="male", age=70, count=50, pension=15_000)}
DEFERRED = table(sex="male", age=50, count=50, pension=9_000, kind="deferred")
RIGHTS = {"accrued_pension": 9_000, "notional_account": 1e5}
MEMBERS = {"members": pd.concat([person(age, age - 30, 10, **RIGHTS) for age in (40, 55, 63)])}
LEVEL = {"indexation": 0.02, "pay_growth": 0.03}


def runs(fund, end=2027, valuation=(), **scenarios):
    basis = {"interest": 0.05} | dict(valuation)
    given = study(end, fund, inflation=0.02, wages=0.03, valuation=basis, scenarios=scenarios)
    return dict(Simulations(*loaded(given)))


def error(fund, **valuation):
    """Of the liability after the spike, against that of a basis which foresaw it."""
    foreseen = {"inflation": {2026: 0.12, 2027: 0.02}, "wage_growth": {2026: 0.1, 2027: 0.03}}
    found = runs(fund, 2026, valuation, spike=SPIKE, foreseen=SPIKE | {"valuation": foreseen})
    ours, right = (found[name].block(0, 1)["accrued_liability"] for name in ("spike", "foreseen"))
    return abs((ours / right).item() - 1)


def test_pensions_in_payment_by_hand():
    found = runs(PENSIONERS | {"indexation": AVERAGED}, 2029, spike=SPIKE)["spike"].block(0, 1)
    alive = np.cumprod(1 - LAW["male"][70 - AGES[0] : -1])
    rises = np.where(np.arange(len(alive)) < 3, (1.12 * 1.02**2) ** (1 / 3), 1.02)
    paid = 50 * 15_000 * alive * np.cumprod(rises)
    assert found["accrued_liability"][0, 0] == pytest.approx(
        (paid[1:] / 1.05 ** np.arange(1, len(paid))).sum(), rel=1e-9
    )
    assert found["liability_loss"][1:].data == pytest.approx(0, abs=1e-4)


EXACT = {
    "a share, a floor and a cap": PENSIONERS
    | {
        "indexation": AVERAGED | {"share": 0.8, "floor": 0.018, "cap": 0.035},
        "survivors": {"probability": 0.7, "share": 0.5},
        "timing": "through_year",
    },
    "no history": PENSIONERS | {"indexation": {"index": "wages", "average_years": 4}},
    "prorated": FINAL
    | {
        "pensioners": PENSIONERS["pensioners"].assign(share_before=0.4),
        "indexation": "prices",
        "prorated_indexation": {"service_before": 2010, "later": AVERAGED, "blend": "pension"},
    },
    "deferred": FINAL
    | {
        "pensioners": DEFERRED,
        "indexation": 0.02,
        "withdrawal": {"deferred_to": 65, "revaluation": AVERAGED},
    },
    "accrued": MEMBERS
    | LEVEL
    | {"earnings_related": {"accrual_rate": 0.02, "revaluation": AVERAGED}},
    "notional": MEMBERS
    | LEVEL
    | {
        "notional_account": {
            "rate": {"index": "gdp", "average_years": 3},
            "annuity": {"interest": 0.01},
        },
        "pay": PAY,
        "entry_ages": {30: 1},
        "membership_growth": 0,
    },
    "pay": MEMBERS | LEVEL | FINAL | {"pay_growth": AVERAGED},
}


@pytest.mark.parametrize("rule", EXACT)
@pytest.mark.slow
def test_rights_that_already_follow_the_rule_are_exact(rule):
    assert error(EXACT[rule]) < 1e-9


@pytest.mark.parametrize("method", ["projected_unit", "traditional_unit"])
def test_pensions_that_begin_within_the_average_are_nearly_exact(method):
    fund = MEMBERS | FINAL | {"indexation": AVERAGED, "pay_growth": AVERAGED | {"share": 0.5}}
    assert error(fund, method=method) < 1e-3


@pytest.mark.slow
def test_under_entry_age_the_fixed_rises_bring_no_later_loss():
    rules = {
        "indexation": AVERAGED,
        "pay_growth": AVERAGED,
        "death_benefit": {"amount": 5e4, "growth": AVERAGED},
    }
    found = runs(MEMBERS | FINAL | rules, 2028, {"method": "entry_age"}, spike=SPIKE)["spike"]
    paths = found.block(0, 1)
    losses = (paths["liability_loss"] / paths["accrued_liability"]).data[:, 0]
    assert losses[0] > 0.05
    assert losses[1:] == pytest.approx(0, abs=1e-4)


def test_the_fixed_rises_are_a_loss_of_the_year_that_fixes_them():
    fund = PENSIONERS | {"indexation": AVERAGED}
    twice = {"held": {"inflation": {2026: 0.12, 2027: 0.07}}}
    found = gains_and_losses(runs(fund, 2029, twice=twice)["twice"]).set_index("year")
    assert (found.loc[:2027, "indexation"] > 1e5).all()
    assert found.loc[2028:, "indexation"].to_numpy() == pytest.approx(0, abs=1e-4)
    assert found[["pay", "members"]].to_numpy() == pytest.approx(0, abs=1e-4)
    assert found.drop(columns="closing").sum(axis=1).to_numpy() == pytest.approx(found["closing"])


def test_a_reform_that_begins_to_average_meets_the_paths_past():
    reform = SPIKE | {"from_year": 2027, "fund": {"indexation": AVERAGED}}
    found = runs(PENSIONERS, 2029, reform=reform)["reform"].block(0, 1)
    assert found["liability_change"][1, 0] > 0.05 * found["accrued_liability"][0, 0]
    assert found["liability_loss"][1:].data == pytest.approx(0, abs=1e-4)
