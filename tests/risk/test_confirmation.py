"""`solve` confirms only what fresh paths have tested and met. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.commands.solve import Solution
from bayespension.risk.policy import Policy

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
ASKED = {
    "lever": "equity_share",
    "condition": "fund_value >= 90",
    "probability": 0.8,
    "range": [0.99, 1],
}
MARGIN = {"model": "linked", "fixed": {"equity": 1, "margin": 0, "sigma": 0.001}}


def solved(equity, paths, **components):
    """A year in which 100 earns the return of the table's path."""
    rows = {"path": range(len(equity)), "year": 2026, "equity": equity, "bonds": 0.0, "cash": 0.0}
    economy = {"model": "table", "fixed": pd.DataFrame(rows), "unit": "fraction"}
    flows = pd.DataFrame({"year": [2026], "contributions": 0, "benefits": 0})
    given = {
        "projection": {"start": 2026, "end": 2026, "paths": paths},
        "components": {"economy": economy, **components},
        "fund": {"opening_value": 100, "cash_flows": flows, "assets": {"mix": {"equity": 1}}},
    }
    return bp.solve(given, settings=ASKED, workers=1)


def returns(count, crashes=()):
    rates = np.linspace(0, 0.1, count)
    rates[list(crashes)] = -0.5
    return rates


@pytest.mark.parametrize(
    ("paths", "others"), [(40, {}), (100, {}), (38, {}), (40, {"returns": MARGIN})]
)
def test_a_table_that_the_search_used_up_confirms_nothing(paths, others):
    solution = solved(returns(40), paths, **others)
    assert solution.value == 1
    assert not solution.confirmed
    assert set(solution.trials["stage"]) == {"search"}
    assert "confirms" not in str(solution)
    assert "Set paths = 20" in str(solution)


@pytest.mark.parametrize(
    ("paths", "count", "crashes", "fresh", "chance"),
    [
        (20, 50, range(36, 50), 20, 0.8),
        (20, 40, range(30, 40), 20, 0.5),
        (490, 520, range(495, 510), 30, 0.5),
        (510, 530, [509, 510], 20, 0.95),
    ],
)
def test_the_rest_of_a_table_is_the_test(paths, count, crashes, fresh, chance):
    solution = solved(returns(count, crashes), paths)
    last = solution.trials.iloc[-1]
    assert (last["stage"], last["paths"]) == ("confirmation", fresh)
    assert last["probability"] == pytest.approx(chance)
    assert solution.confirmed == ("confirms" in str(solution)) == (chance >= 0.8)


def test_one_future_confirms_nothing():
    solution = solved([0.05] * 10, 10)
    assert not solution.confirmed
    assert "fund_value is the same on every path" in str(solution)


def test_a_table_of_one_future_leaves_the_test_to_what_is_random():
    assert "on all 15 fresh paths, which confirms" in str(solved([0.05], 15, returns=MARGIN))
    assert "14 are too few" in str(solved([0.05], 14, returns=MARGIN))


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (0.95, "95.0% ± 0.2%, which confirms it"),
        (0.9498, "94.98% ± 0.20%, which falls short, though"),
        (0.9, "which falls short. Do not rely"),
    ],
)
def test_a_shortfall_is_no_confirmation(chance, words):
    check = {"stage": "confirmation", "probability": chance, "mcse": 0.002, "paths": 10_000}
    solution = Solution(Policy(), 0.2, pd.DataFrame([check]))
    assert words in str(solution)
    assert solution.confirmed == (chance == 0.95)
