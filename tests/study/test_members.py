"""The multi-state fund, fitted decrements, whole people and the valuation."""

import runpy

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.components.transitions.models import SemiMarkovTransitions
from inference.real_data import ROOT
from tests.components.examples import shared_fit

AGES = np.arange(20, 121)
DEATH = np.where(AGES < 120, np.minimum(np.exp(-10 + 0.09 * AGES), 0.6), 1)
ECONOMY = {
    "returns": {"fixed": {"mean": 0.04, "sigma": 0.05}},
    "economy": {
        "fixed": {"mean": [0.02, 0.03], "phi": [[0.5, 0], [0, 0.5]], "sigma": [0.01, 0.01]}
    },
    "entrants": {
        "model": "arma",
        "fixed": {"entrants": {"total": 20}, "growth": {"total": {"mean": 0, "sigma": 0.1}}},
    },
}
COMMON = {
    "opening_value": 5e5,
    "indexation": "wages",
    "entry_ages": {25: 0.5, 40: 0.5},
    "contributions": {"main": {"rate": 0.2}},
}
PEOPLE = pd.DataFrame({"age": [30, 45, 62], "seniority": [3, 20, 10], "count": [100, 50, 30]})
RETIRING, QUITTING = np.select([AGES >= 66, AGES >= 60], [1, 0.25], 0), np.where(AGES < 60, 0.04, 0)


def rate_table():
    """The cohort engine's year as moves: leave at its start, then survive it or not."""
    moves = {
        ("active", "retired"): RETIRING * (1 - DEATH),
        ("active", "gone"): QUITTING + (1 - QUITTING) * DEATH,
        ("retired", "gone"): DEATH,
    }
    return pd.concat(
        pd.DataFrame({"from": a, "to": b, "age": AGES, "rate": rate})
        for (a, b), rate in moves.items()
    )


def multistate(end=2075, **more):
    states = {
        "active": {"salary": 1000},
        "retired": {"pension": {n: 20 * min(n, 30) for n in range(31)}},
        "gone": {},
    }
    return {
        "projection": {"start": 2020, "end": end, "paths": 40},
        "components": ECONOMY | {"transitions": {"model": "table", "fixed": rate_table()}},
        "fund": COMMON
        | {"members": PEOPLE.assign(state="active"), "states": states, "entry_state": "active"},
        **more,
    }


def cohorts(end=2075, paths=40, fund=(), **more):
    rules = {
        "members": PEOPLE,
        "pay": pd.DataFrame({"age": [30], "salary": [1000]}),
        "final_salary": {"accrual_rate": 0.02, "most_seniority": 30},
        "withdrawal": {"rates": 0.04},
        "tiers": {"all": {"eligibility": [{"age": 60}], "retirement_rates": {60: 0.25, 66: 1}}},
    }
    table = {"model": "life-table", "fixed": {"table": pd.DataFrame({"age": AGES, "qx": DEATH})}}
    return {
        "projection": {"start": 2020, "end": end, "paths": paths, "keep_paths": paths},
        "components": ECONOMY | {"mortality": table},
        "fund": COMMON | rules | dict(fund),
        **more,
    }


@pytest.mark.long
@pytest.mark.parametrize(
    "indexation", ["wages", "prices", {"index": "prices", "share": {2020: 0, 2030: 1}}]
)
def test_with_geometric_sojourns_both_engines_give_the_same_flows(indexation):
    """In both, an award follows pay, and indexation touches only pensions in payment."""
    studies = [settings(valuation={"interest": 0.03}) for settings in (multistate, cohorts)]
    by_state, by_cohort = (
        bp.run(each | {"fund": each["fund"] | {"indexation": indexation}}) for each in studies
    )
    for name in ("contributions", "benefits", "actives", "pensioners", "fund_value"):
        np.testing.assert_allclose(by_state.paths[name], by_cohort.paths[name], rtol=1e-9)
    values = [
        each.table("valuation").set_index("measure")["mean"] for each in (by_state, by_cohort)
    ]
    pd.testing.assert_series_equal(values[0], values[1][values[0].index])


@pytest.mark.parametrize("settings", [multistate, cohorts])
@pytest.mark.long
def test_charging_the_equilibrium_rate_leaves_nothing(settings):
    study = settings(valuation={})
    study["components"] = study["components"] | {
        "returns": {"model": "path", "fixed": {"returns": 0.04}},
        "economy": {"model": "path", "fixed": {"inflation": 0.02, "wage_growth": 0.03}},
        "entrants": {"model": "path", "fixed": {"total": 20}},
    }
    rates = bp.run(study).table("valuation").set_index("measure")["mean"]
    for group, end, closed in (("open", 2075, None), ("closed", 2125, 2020)):
        charged = {
            "fund": {"contributions": {"main": {"rate": rates[f"{group}_equilibrium_rate"]}}},
            "closed_from": closed,
        }
        changes = {
            "valuation": None,
            "scenarios": {"level": charged},
            "projection": {"start": 2020, "end": end, "paths": 2},
        }
        npv = bp.run(study | changes).outcomes["mean"].sel(scenario="level", outcome="npv")
        assert npv + 5e5 == pytest.approx(0, abs=1e-4)


@pytest.mark.slow
def test_accrued_liability_and_replacement_rate_by_hand():
    fund = {
        "members": PEOPLE[1:2],
        "pay_growth": 0.03,
        "indexation": 0,
        "withdrawal": None,
        "final_salary": {"accrual_rate": 0.02, "years": 3},
        "tiers": {"all": {"eligibility": [{"age": 65}]}},
    }
    valuation = {"interest": 0.05, "members": {"typical": {"entry_age": 30, "retirement_age": 67}}}
    valued = (
        bp.run(cohorts(fund=fund, valuation=valuation))
        .table("valuation")
        .set_index("measure")["mean"]
    )
    averaging = np.mean(1.03 ** -np.arange(3))
    alive = np.cumprod(1 - DEATH[AGES >= 45]) / 1.05 ** np.arange(1, 77)
    liability = 50 * 0.02 * 20 * 1000 * 1.03**20 * averaging * alive[20:].sum()
    assert valued["accrued_liability"] == pytest.approx(liability)
    assert valued["funded_ratio"] == pytest.approx(5e5 / liability)
    assert valued["closed_pv_benefits"] == pytest.approx(2 * liability)
    assert valued["replacement_rate: typical"] == pytest.approx(0.02 * 37 * averaging)


@pytest.mark.slow
def test_the_entry_age_liability_is_the_normal_cost_accumulated():
    fund = {
        "members": PEOPLE[1:2],
        "pay_growth": 0.03,
        "indexation": 0,
        "withdrawal": None,
        "entry_ages": {26: 1},
        "mortality_multiples": {"active": 0},
    }
    study = cohorts(fund=fund, valuation={"interest": 0.05, "method": "entry_age"})
    valued = bp.run(study).table("valuation").set_index("measure")["mean"]
    paid_in = 50 * 1000 * ((1.05 / 1.03) ** np.arange(20)).sum()
    assert valued["accrued_liability"] == pytest.approx(valued["normal_cost_rate"] * paid_in)


@pytest.mark.slow
def test_whole_people_vary_binomially_around_the_expected_numbers():
    def final(whole):
        study = cohorts(
            2029, 3000, {"members": PEOPLE[:1], "entry_ages": {}, "whole_people": whole}
        )
        del study["components"]["entrants"]
        return bp.run(study).quantiles.sel(scenario="base", variable="actives", year=2029)

    staying, drawn = final(False)["mean"].item() / 100, final(True)
    assert drawn["mean"] == pytest.approx(100 * staying, abs=0.3)
    assert drawn["sd"] == pytest.approx((100 * staying * (1 - staying)) ** 0.5, rel=0.05)


@pytest.mark.long
def test_the_cohort_engine_takes_a_move_from_the_transitions():
    moves = pd.DataFrame({"from": "active", "to": ["gone", "ill"], "rate": [0.04, 0.3]})
    study = cohorts(fund={"withdrawal": {"rates": {"fitted": "active -> gone"}}})
    study["components"]["transitions"] = {"model": "table", "fixed": moves}
    np.testing.assert_allclose(bp.run(study).paths["benefits"], bp.run(cohorts()).paths["benefits"])


def test_bands_keep_everyone_and_their_pay():
    census = pd.DataFrame(
        {
            "age": ["Under 25", "Under 25", "30-34", "65+"],
            "service": ["1", "5-9", "10-14", "35 & up"],
            "count": [50, 3, 100, 25],
            "salary": [1, 2, 3, 4],
        }
    )
    with pytest.warns(UserWarning, match="5 years wide"):
        table = bp.read(census, kind="members")
    assert table.groupby("salary")["count"].sum().tolist() == pytest.approx([50, 3, 100, 25])
    assert table.groupby("salary")["age"].agg(["min", "max"]).values.tolist() == [
        [20, 24],
        [23, 24],
        [30, 34],
        [65, 69],
    ]
    assert (table["age"] - table["seniority"]).min() == 18


@pytest.mark.long
def test_fitted_hazards_recover_the_true_ones_and_drive_the_fund():
    odds = runpy.run_path(ROOT / "data/multistate/generate.py")["odds"]
    study = multistate(2029)
    study["components"]["transitions"] = shared_fit("transitions/semi-markov")
    study["fund"] |= {
        "members": pd.DataFrame(
            [{"state": "junior", "age": 28, "seniority": 2, "duration": 2, "count": 1000}]
        ),
        "states": {"junior": {"salary": 1}, "senior": {"salary": 2}, "gone": {}},
        "entry_state": "junior",
    }
    study["projection"]["paths"] = 1000
    study["scenarios"] = {"closed": {"closed_from": 2020}}
    results = bp.run(study)
    weights = odds(np.zeros(10, int), np.arange(28, 38), np.arange(2, 12))[:, [0, 1, 6]]
    truth = 1000 * np.prod(weights[:, 0] / weights.sum(axis=1))
    left = results.quantiles.sel(scenario="closed", variable="members_junior", year=2029)
    assert results.converged
    assert left["p0.5"] < truth < left["p99.5"]
    assert 0.01 < left["sd"] / truth < 0.1


def test_a_panel_and_its_counts_are_the_same_data():
    panel = pd.DataFrame(
        {
            "id": [1, 1, 1, 2, 2, 2],
            "year": [1, 2, 3] * 2,
            "age": [60, 61, 62] * 2,
            "state": list("aabaaa"),
        }
    )
    counts = pd.DataFrame(
        {
            "from": "a",
            "to": "b",
            "age": [60, 61],
            "duration": [1, 2],
            "count": [0, 1],
            "exposure": 2,
        }
    )
    models = (
        SemiMarkovTransitions(data=panel, starts_at_entry=True),
        SemiMarkovTransitions(data=counts),
    )
    first, second = (model.cells(model.read()) for model in models)
    pd.testing.assert_frame_equal(first.table, second.table, check_dtype=False)
    assert first.moved.tolist() == second.moved.tolist() == [0, 1]
    with pytest.raises(bp.InputError, match="id 1 moves from a to b in 3"):
        SemiMarkovTransitions(data=panel, moves={"a": []}).read()


def test_rates_that_add_up_to_more_than_one_are_refused():
    study = multistate()
    study["components"]["transitions"]["fixed"]["rate"] = 0.6
    with pytest.raises(bp.InputError, match="out of active add up to 1.2"):
        bp.check(study)
