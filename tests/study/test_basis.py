"""What a basis takes in, and the notes on its conventions. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.commands.steps.simulations import Simulations
from bayespension.risk.gains import gains_and_losses
from tests.study.random_studies import ECONOMY, LIFE_TABLE, MORTALITY
from tests.study.test_funding import loaded
from tests.study.test_right_values import FINAL, PAY, entrants, person, study, table, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
PLAN = FINAL | {
    "members": person(55, 20, 10),
    "pensioners": table(sex="male", age=70, count=50, pension=15_000),
}
RATES = {"wage_growth": 0.03, "long_rate": 0.04, "equity": 0.07, "bonds": 0.03}


def on_table(inflation, paths=2, **more):
    """A table with one path for each of these rates of inflation."""
    rows = pd.DataFrame({"path": range(1, len(inflation) + 1), "inflation": inflation, **RATES})
    rows = rows.merge(pd.DataFrame({"year": [2026, 2027]}), how="cross")
    given = study(2027, PLAN | {"assets": {"mix": {"equity": 0.5, "bonds": 0.5}}}, **more)
    del given["components"]["returns"]
    given["components"]["economy"] = {"model": "table", "fixed": rows, "unit": "fraction"}
    given["projection"]["paths"] = paths
    return given


def holding(given, held):
    return given | {"projection": given["projection"] | {"held": held}}


def basis_of(given):
    settings, fits = loaded(given)
    return Simulations(settings, fits).bases.of(settings.valuation, settings.fund)


def assert_same_basis(first, second):
    assert first.drivers.equals(second.drivers)
    assert np.array_equal(first.interest, second.interest)


def test_no_held_column_of_a_table_reaches_the_basis():
    given = on_table([0.01, 0.03], valuation={})
    held = {name: {2026: 0.2} for name in ("inflation", "returns", *RATES)}
    assert_same_basis(basis_of(holding(given, held)), basis_of(given))


@pytest.mark.slow
def test_nor_do_held_rates_or_entrants_through_a_models_dynamics():
    components = entrants(5) | {
        "economy": {"fixed": ECONOMY},
        "unemployment": {"fixed": {"mean": 0.07, "phi": [0.8], "sigma": 0.1}},
    }
    fund = PLAN | {"indexation": "wage_bill", "pay": PAY, "entry_ages": {30: 1}}
    given = study(2027, fund, components=components, valuation={})
    held = {name: {2026: 0.2} for name in ("inflation", "wage_growth", "unemployment", "returns")}
    assert_same_basis(basis_of(holding(given, held | {"entrants": {2026: 90}})), basis_of(given))


def test_the_opening_yield_is_todays_state():
    given = holding(on_table([0.02], valuation={}), {"long_rate": {2025: 0.01, 2026: 0.09}})
    drivers = basis_of(given).drivers
    assert drivers["opening_long_rate"].item() == pytest.approx(0.01)
    assert drivers["long_rate"][0].item() == pytest.approx(0.04)


def test_a_held_value_is_a_loss_of_its_year_and_the_losses_reconcile():
    given = study(2028, PLAN, inflation=0.02, returns=0.05, valuation={"interest": 0.05})
    base = Simulations(*loaded(holding(given, {"inflation": {2026: 0.07}}))).base
    found = gains_and_losses(base).set_index("year")
    assert found.at[2026, "indexation"] > 1e5
    assert found.loc[2027:, ["pay", "indexation", "members"]].values == pytest.approx(0, abs=1e-4)
    assert found.drop(columns="closing").sum(axis=1).to_numpy() == pytest.approx(found["closing"])


@pytest.mark.slow
def test_a_plans_tables_follow_departures_from_a_mortality_that_no_shock_reaches():
    given = study(
        2027,
        PLAN | {"mortality": {"retired": LIFE_TABLE}},
        components={"mortality": {"fixed": MORTALITY}},
        scenarios={"longer": {"shocks": {"death_rate": {2026: -0.3}}, "fund": {"indexation": 0}}},
    )
    runs = dict(Simulations(*loaded(given)))
    assert runs["longer"].expected_mortality.equals(runs["base"].expected_mortality)
    base, longer = (runs[name].expected_run().isel(year=0) for name in ("base", "longer"))
    assert longer["deaths"].item() < 0.8 * base["deaths"].item()


@pytest.mark.parametrize("count", [3, 5200])
def test_the_expected_path_of_a_table_is_the_mean_of_all_its_paths(count):
    ranked = np.linspace(0, 0.2, count) ** 2
    drivers = basis_of(on_table(ranked, valuation={})).drivers
    assert drivers["inflation"].data == pytest.approx(ranked.mean(), rel=1e-12)


def test_each_figure_that_rests_on_a_tables_first_paths_has_a_note():
    def notes(paths, **more):
        return warnings_of(on_table([0.01, 0.02, 0.03], paths, **more))

    found = notes(3, valuation={"paths": 2}, attribution={"paths": 2})
    assert "Set valuation.paths = 3" in found
    assert "Set attribution.paths = 3" in found
    assert "Set projection.paths = 3" in notes(2)
    assert "only the first" not in notes(3, valuation={})
    larger = {"economy": on_table([0.01] * 4)["components"]["economy"]}
    assert "scenarios.other: only the first 3 of the table's 4" in notes(
        3, scenarios={"other": {"components": larger}}
    )


def test_a_sloping_curve_has_a_note():
    def notes(interest):
        return warnings_of(study(2026, PLAN, valuation={"interest": interest}))

    second_year = 1.03**2 / 1.02 - 1
    assert f"2.00% at the start, and {second_year:.2%} at the end of 2026" in notes(
        {1: 0.02, 2: 0.03}
    )
    assert "forward rates" not in notes({1: 0.03, 30: 0.03})


def test_a_blended_accrual_rate_has_a_note():
    def notes(method):
        rules = {
            "nearly": {"accrual_rate": 0.001},
            "frozen": {"accrual_rate": 0},
            "backdated": {"accrual_rate": 0.01, "backdated": True},
        }
        scenarios = {
            name: {"from_year": 2028, "fund": {"final_salary": rule}}
            for name, rule in rules.items()
        }
        given = study(2030, PLAN, valuation={"method": method}, scenarios=scenarios)
        return [each.split(",")[0] for each in bp.check(given).warnings if "entry age" in each]

    assert notes("entry_age") == ["scenarios.nearly: what service earns changes in 2028"]
    assert not notes("projected_unit")


def test_a_held_return_does_not_set_the_rate_that_discounts_the_pensions():
    flows = pd.DataFrame({"year": [2026, 2027], "contributions": 0, "benefits": 100})
    results = bp.run(
        {
            "projection": {
                "start": 2026,
                "end": 2027,
                "paths": 2,
                "held": {"returns": {2026: -0.3}},
            },
            "components": {"returns": {"model": "path", "fixed": {"returns": 0.05}}},
            "fund": {"opening_value": 1000, "cash_flows": flows},
        }
    )
    value = results.outcomes["mean"].sel(scenario="base", outcome="pv_benefits")
    assert value == pytest.approx(100 / 1.05 + 100 / 1.05**2)
