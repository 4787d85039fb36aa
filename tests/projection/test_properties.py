import numpy as np
import pytest
from hypothesis import given, settings

from bayespension.projection.rules import Fund
from tests.projection.oracle import project_densely
from tests.projection.schemes import funds, projected


@settings(max_examples=120)
@given(funds())
def test_kernel_equals_oracle(case):
    rules, drivers = case
    fast = projected(rules, drivers)
    for name, plain in project_densely(Fund.model_validate(rules), drivers).items():
        np.testing.assert_allclose(fast[name], plain, 1e-9, 1e-12 * abs(plain).max(), err_msg=name)


@given(funds())
def test_heads_balance_every_year(case):
    rules, drivers = case
    result = projected(rules, drivers)
    opening = rules["members"]["count"].sum() + rules["pensioners"]["count"].sum()
    expected = opening + (result["entrants"] - result["deaths"]).cumsum("year")
    np.testing.assert_allclose(result["actives"] + result["pensioners"], expected, atol=1e-8)
    assert (result[["actives", "pensioners", "deaths"]].to_dataarray() >= 0).all()


@given(funds())
def test_ledger_balances_every_year(case):
    rules, drivers = case
    result = projected(rules, drivers)
    last = result["fund_value"].shift(year=1, fill_value=rules["opening_value"])
    flows = result["contributions"] - result["benefits"] - result["expenses"]
    expected = last * (1 + drivers["returns"]) + flows
    np.testing.assert_allclose(result["fund_value"], expected, rtol=1e-12, atol=1e-5)


@given(funds())
def test_doubling_the_membership_doubles_the_flows(case):
    rules, drivers = case
    tables = {name: rules[name].eval("count = 2 * count") for name in ("members", "pensioners")}
    more = drivers.assign(entrants=2 * drivers["entrants"]) if "entrants" in drivers else drivers
    single, double = projected(rules, drivers), projected(rules | tables, more)
    for name in ("contributions", "benefits", "actives", "pensioners", "deaths"):
        assert double[name].values == pytest.approx(2 * single[name].values, rel=1e-12)
