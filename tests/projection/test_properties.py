import numpy as np
import pytest
from hypothesis import given, settings

from tests.projection.oracle import project_densely
from tests.projection.schemes import funds, projected, timeline_of

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")


@settings(max_examples=40)
@given(funds())
@pytest.mark.long
def test_kernel_equals_oracle(case):
    versions, drivers, options = case
    fast = projected(versions, drivers, **options)
    for name, plain in project_densely(timeline_of(versions, drivers, **options), drivers).items():
        np.testing.assert_allclose(
            fast[name], plain, 1e-9, 1e-9 + 1e-12 * abs(plain).max(), err_msg=name
        )


@pytest.mark.parametrize("whole_people", [False, True])
@settings(max_examples=40)
@given(funds())
@pytest.mark.long
def test_heads_and_the_ledger_balance_every_year(whole_people, case):
    versions, drivers, options = case
    versions = [rules | {"whole_people": whole_people} for rules in versions]
    result = projected(versions, drivers.assign_attrs(stream=[1, 0]), **options)

    def total(*names):
        return sum(result.get(name, 0) for name in names)

    opening = versions[0]["members"]["count"].sum() + versions[0]["pensioners"]["count"].sum()
    change = total("entrants", "new_survivors") - total("deaths", "refunded")
    heads = total("actives", "unemployed", "pensioners", "deferred")
    np.testing.assert_allclose(heads, opening + change.cumsum("year"), atol=1e-8)
    assert (result[["actives", "pensioners", "deaths"]].to_dataarray() > -1e-9).all()
    if whole_people:
        counts = result[["pensioners", "deaths", "entrants", "retirements"]].to_dataarray()
        np.testing.assert_allclose(counts, counts.round(), atol=1e-6)
    last = result["fund_value"].shift(year=1, fill_value=versions[0]["opening_value"])
    expected = (
        last * (1 + drivers["returns"].where(last >= 0, drivers["inflation"]))
        + result["contributions"]
        - total("benefits", "expenses")
    )
    np.testing.assert_allclose(result["fund_value"], expected, rtol=1e-12, atol=1e-5)


@settings(max_examples=40)
@given(funds())
@pytest.mark.long
def test_doubling_the_membership_doubles_the_flows(case):
    versions, drivers, options = case
    tables = {
        name: versions[0][name].eval("count = 2 * count") for name in ("members", "pensioners")
    }
    more = drivers.assign(entrants=2 * drivers["entrants"]) if "entrants" in drivers else drivers
    single = projected(versions, drivers, **options)
    double = projected([rules | tables for rules in versions], more, **options)
    for name in ("contributions", "benefits", "actives", "pensioners", "deaths"):
        assert double[name].values == pytest.approx(2 * single[name].values, rel=1e-12)
