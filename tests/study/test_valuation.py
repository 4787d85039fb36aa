"""Liabilities on a basis, against closed forms, published figures and the projection itself."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from inference import plans
from tests.study.random_studies import LIFE_TABLE, PLAIN_SEEDS, random_study
from tests.study.test_right_values import AGES, FINAL, LAW, PAY, QX, mean, person, study, table

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
IMMORTAL_AT_WORK = FINAL | {"mortality_multiples": {"active": 0}}
COHORT_SEEDS = [seed for seed in range(PLAIN_SEEDS, PLAIN_SEEDS + 18) if seed % 6 not in (1, 4)]


def valued(fund, valuation, **options):
    return plans.valued(bp.run(study(2026, fund, valuation=valuation, **options)))


def annuity(interest, age=65, factor=1):
    alive = np.cumprod((1 - LAW["male"][age - AGES[0] : -1]) ** factor)
    return alive @ (1 + interest) ** -np.arange(1.0, len(alive) + 1)


def pensioner(age=65, pension=1):
    return {"pensioners": table(sex="male", age=age, count=1, pension=pension)}


@pytest.mark.slow
def test_the_standard_ultimate_life_table(write):
    """Dickson, Hardy and Waters: Makeham's law at 5%. The year's end pays in arrears."""
    ages = np.arange(20, 121)
    qx = -np.expm1(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    write("sult.csv", pd.DataFrame({"age": ages, "qx": qx}).to_csv(index=False))
    published = {20: 19.9664, 60: 14.9041, 65: 13.5498}
    write("people.csv", "age,count,pension,tier\n" + "".join(f"{x},1,1,{x}\n" for x in published))
    text = """
        projection = { start = 2026, end = 2026, paths = 2 }
        components.returns = { model = "path", fixed = { returns = 0.05 } }
        valuation = {}
        [fund]
        opening_value = 0
        pensioners = "people.csv"
        indexation = 0
        mortality.retired = "sult.csv"
        tiers = { 20 = {}, 60 = {}, 65 = {} }
    """
    ours = plans.valued(bp.run(write("study.toml", text)))
    assert {x: round(1 + ours[f"accrued_liability: {x}"], 4) for x in published} == published


@pytest.mark.long
def test_the_society_of_actuaries_annuities(real_data):
    annuities = plans.soa_annuities(["PubT-2010"])
    assert len(annuities) == 32
    assert annuities["ours"].to_numpy() == pytest.approx(annuities["published"], abs=5.1e-5)


@pytest.mark.long
def test_texas_stays_as_near_its_report_as_the_manual_says(real_data):
    gaps = plans.texas()["gap"].abs()
    assert gaps["actives' benefits"] < 0.025
    # The report projects last year's covered payroll, which is 3.8% above its census's pay.
    assert gaps["first year's payroll"] < 0.035
    assert gaps[["accrued liability", "accrued liability at 4.86%"]].max() < 0.055
    assert gaps[["pensions in payment", "normal cost rate"]].max() < 0.065


@pytest.mark.parametrize("method", ["projected_unit", "traditional_unit", "entry_age"])
@pytest.mark.slow
def test_each_cost_method_by_hand(method):
    fund = IMMORTAL_AT_WORK | {"members": person(45, 20)}
    ours = valued(fund, {"interest": 0.05, "method": method, "pay_growth": 0.03, "indexation": 0})
    unit = 0.02 * 30_000 * annuity(0.05) / 1.05**20
    pay = 30_000 * (1.03 / 1.05) ** np.arange(-19, 21)
    benefits = 40 * unit * 1.03**20
    liability, cost = {
        "projected_unit": (benefits / 2, benefits / 40),
        "traditional_unit": (20 * unit, (21 * 1.03 - 20) * unit),
        "entry_age": (benefits * pay[:20].sum() / pay.sum(), benefits * pay[20] / pay.sum()),
    }[method]
    assert ours[["accrued_liability", "normal_cost"]].tolist() == pytest.approx([liability, cost])
    assert ours["normal_cost_rate"] == pytest.approx(cost / pay[20])
    assert ours["pv_benefits_actives"] == pytest.approx(benefits)


@pytest.mark.slow
def test_entry_age_ignores_those_not_yet_hired():
    fund = FINAL | {"members": pd.concat([person(30, 2), person(50, 25)]), "pay": PAY}
    tiers = {
        "old": {"eligibility": [{"age": 65}]},
        "new": {"entered_from": 2026, "eligibility": [{"age": 70}]},
    }
    hiring = {"entry_ages": {45: 1}, "membership_growth": 0, "tiers": tiers}
    basis = {"interest": 0.05, "method": "entry_age"}
    closed, with_hires = (valued(each, basis, wages=0.03) for each in (fund, fund | hiring))
    assert with_hires["accrued_liability"] == pytest.approx(closed["accrued_liability"])
    assert valued(fund | {"members": person(30, 2)}, basis)["accrued_liability"] > 0


@pytest.mark.slow
def test_sensitivities_by_hand():
    ours = valued(FINAL | pensioner(), {"interest": 0.04})
    names = ["accrued_liability", "liability_interest_plus_1", "liability_interest_minus_1"]
    assert ours[names].tolist() == pytest.approx([annuity(rate) for rate in (0.04, 0.05, 0.03)])
    slope = (annuity(0.04 - 1e-6) - annuity(0.04 + 1e-6)) / 2e-6
    assert ours["duration"] == pytest.approx(slope / annuity(0.04))
    undiscounted = valued(FINAL | pensioner(), {"interest": 0})
    assert undiscounted["liability_year_of_life"] == pytest.approx(annuity(0) + 1)


@pytest.mark.parametrize(
    "curve",
    [
        {"interest": {1: 0.01, 21: 0.05}},
        {"curve": pd.DataFrame({"term": [1, 21], "rate": ["1%", "5%"]})},
    ],
)
@pytest.mark.slow
def test_a_curve_discounts_each_payment_at_its_own_spot_rate(curve):
    alive = np.cumprod(1 - LAW["male"][65 - AGES[0] : -1])
    terms = np.arange(1.0, len(alive) + 1)
    expected = alive @ (1 + np.minimum(0.008 + 0.002 * terms, 0.05)) ** -terms
    ours = valued(FINAL | pensioner(), curve)
    assert ours[["accrued_liability", "closed_pv_benefits"]].tolist() == pytest.approx(
        [expected] * 2
    )


def test_without_interest_the_liability_is_at_the_expected_return():
    risky = {"returns": {"fixed": {"mean": 0.06, "sigma": 0.14}}}
    settings = study(2026, FINAL | pensioner(), components=risky, valuation={})
    rows = bp.run(settings, paths=200).table("valuation").set_index("measure")
    assert rows.loc["accrued_liability", ["p5", "p95"]].tolist() == pytest.approx(
        [annuity(0.06)] * 2
    )
    hindsight = rows.loc["assets_needed_in_hindsight"]
    assert hindsight["p5"] < 0.8 * annuity(0.06) < 1.3 * annuity(0.06) < hindsight["p95"]


def test_the_basis_is_apart_from_the_simulated_future():
    fund = FINAL | pensioner() | {"mortality_multiples": {"retired": 3}}
    basis = {"interest": 0.05, "inflation": 0.02, "mortality": {"retired": QX}}
    ours = valued(fund, basis, inflation=0.04)
    assert ours["accrued_liability"] == pytest.approx(annuity(1.05 / 1.02 - 1))
    assert ours["closed_pv_benefits"] == pytest.approx(annuity(1.05 / 1.04 - 1, factor=3))


@pytest.mark.slow
def test_a_tier_keeps_its_own_indexation_unless_the_basis_names_it():
    people = pd.concat([pensioner()["pensioners"].assign(tier=name) for name in "ab"])
    fund = FINAL | {"pensioners": people, "tiers": {"a": {}, "b": {"indexation": 0}}}
    settings = study(2026, fund, valuation={"interest": 0.05, "indexation": 0.05})
    results = bp.run(settings)
    names = ["accrued_liability: a", "accrued_liability: b"]
    assert plans.valued(results)[names].tolist() == pytest.approx([annuity(0), annuity(0.05)])
    assert any("'b' keeps what it sets of indexation" in note for note in results.manifest["notes"])
    settings["valuation"]["tiers"] = {"b": {"indexation": 0.05}}
    assert plans.valued(bp.run(settings))[names].tolist() == pytest.approx([annuity(0)] * 2)


def test_monthly_in_advance_is_the_annuity_due_less_eleven_24ths():
    ours = valued(FINAL | pensioner(80) | {"timing": "through_year"}, {"interest": 0.07})
    expected = 1 + annuity(0.07, 80) - 11 / 24
    assert ours[["accrued_liability", "closed_pv_benefits"]].tolist() == pytest.approx(
        [expected] * 2
    )


def test_mid_year_cash_flows_earn_half_a_years_return():
    flows = pd.DataFrame({"year": range(2026, 2076), "contributions": 50, "benefits": 121})
    fund = {
        "opening_value": 1000,
        "cash_flows": flows,
        "timing": "through_year",
        "borrowing_rate": 0.07,
    }
    results = bp.run(study(2075, fund, returns=0.07))
    grown = 1.07 ** np.arange(1, 51)
    assert mean(results, "fund_value") == pytest.approx(
        1000 * grown - 71 * 1.07**0.5 * (grown - 1) / 0.07
    )
    outcomes = results.outcomes["mean"].sel(scenario="base").to_series()
    assert outcomes["exhaustion_year"] == 2071
    assert (1000 + outcomes["npv"]) * grown[-1] == pytest.approx(mean(results, "fund_value", 2075))


@pytest.mark.parametrize("seed", COHORT_SEEDS)
@pytest.mark.long
def test_the_factors_agree_with_the_projected_cash_flows(seed):
    """When the future is certain, it is the basis."""
    settings = random_study(seed) | {
        "valuation": {"interest": {1: 0.02, 30: 0.05}},
        "attribution": {"paths": 0},
    }
    settings["components"] |= {
        "economy": {
            "model": "path",
            "fixed": {"inflation": {2026: 0.05, 2029: 0.02}, "wage_growth": 0.03},
        },
        "mortality": {"model": "life-table", "fixed": LIFE_TABLE, "improvement": 0.01},
    }
    if "unemployment" in settings["components"]:
        settings["components"]["unemployment"] = {"model": "path", "fixed": {"unemployment": 0.1}}
    ours = plans.valued(bp.run(settings))
    future = ours[["pv_benefits_actives", "liability_deferred", "liability_pensioners"]].sum()
    assert future == pytest.approx(ours["closed_pv_benefits"], rel=1e-9)
    assert ours["pv_future_pay"] == pytest.approx(ours["closed_pv_payroll"], rel=1e-9)
    assert ours["accrued_liability"] == pytest.approx(ours["pv_accrued_benefits"], rel=1e-9)


def test_inflation_by_term_is_refused():
    with pytest.raises(bp.InputError, match="inflation is by calendar year"):
        valued(FINAL | pensioner(), {"inflation": {1: 0.05, 10: 0.02}})
