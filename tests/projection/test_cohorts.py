"""The engine against figures worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from bayespension import InputError
from bayespension.projection.old_ages import Survival, annuity_prices
from tests.projection.schemes import drivers, one_member, projected

COEFFICIENTS = pd.DataFrame({"age": [60, 64], "coefficient_percent": [4, 6]})
CAREER_AVERAGE = {"earnings_related": {"accrual_rate": 0.02}}


def calm(**options):
    return drivers(**{"paths": 1, "entrants": False, "noise": 0, "death_rate": 1e-14} | options)


def first_path(result, name):
    return result[name].values[:, 0]


def test_timing_of_a_pro_rata_career():
    rules = one_member(
        notional_account={"rate": 0.1, "coefficients": COEFFICIENTS},
        earnings_related={"accrual_rate": {2020: 0.02, 2021: 0}, "revaluation": 0.05},
        pay_growth=0.2,
        indexation=0.5,
    )
    result = projected(rules, calm(years=4, death_rate=-np.log(0.9)))
    account = (5000 * 1.1 + 120) * 1.1 + 144
    accrued = (200 * 1.05 + 0.02 * 1200) * 1.05
    first_pension = (0.05 * account + accrued) * 1.5
    assert first_path(result, "actives") == pytest.approx([90, 81, 0, 0])
    assert first_path(result, "retirements") == pytest.approx([0, 0, 81, 0])
    assert first_path(result, "contributions") == pytest.approx([90 * 120, 81 * 144, 0, 0])
    assert first_path(result, "benefits") == pytest.approx(
        [0, 0, 72.9 * first_pension, 65.61 * first_pension * 1.5]
    )


def test_entrants_contribute_in_their_first_year_and_then_count_it():
    pay = pd.DataFrame({"age": [30], "salary": [1000]})
    tiers = {"all": {"eligibility": [{"seniority": 2}]}}
    rules = one_member(pay=pay, entry_ages={30: 1}, tiers=tiers, **CAREER_AVERAGE)
    rules["members"]["count"] = 0
    paths = calm(years=3, entrants=True)
    paths["entrants"][:] = np.array([5, 0, 0])[:, None, None]
    result = projected(rules, paths)
    assert first_path(result, "contributions") == pytest.approx([1000, 1000, 0])
    assert first_path(result, "benefits") == pytest.approx([0, 0, 10 * 40])


@pytest.mark.parametrize(("seniority", "retires"), [(17, 2022), (16, 2025)])
def test_the_tier_follows_from_the_entry_year(seniority, retires):
    tiers = {
        "old": {"eligibility": [{"age": 70}, {"age": 61, "seniority": 19}]},
        "new": {"entered_from": 2004, "eligibility": [{"age": 65}]},
    }
    result = projected(one_member(seniority=seniority, tiers=tiers, **CAREER_AVERAGE), calm())
    assert result["retirements"].sel(year=retires).item() == pytest.approx(100)


def test_an_uncredited_contribution_earns_nothing():
    rules = one_member(notional_account={"rate": 0, "coefficients": COEFFICIENTS})
    levy = rules["contributions"] | {"levy": {"rate": 0.1, "credited": False}}
    without, with_levy = (
        projected(rules, calm()),
        projected(rules | {"contributions": levy}, calm()),
    )
    assert with_levy["contributions"].sum() == pytest.approx(2 * without["contributions"].sum())
    assert (with_levy["benefits"] == without["benefits"]).all()


def test_a_fair_annuity_pays_out_exactly_the_account():
    account = {"rate": 0, "annuity": {"interest": 0.03, "unisex": False}}
    paths = drivers(years=62, paths=1, entrants=False, noise=0)
    paths["death_rate"][:] = paths["death_rate"][0].values
    benefits = first_path(projected(one_member(62, notional_account=account), paths), "benefits")
    assert benefits @ 1.03 ** -np.arange(1, 63) == pytest.approx(100 * 5000, rel=1e-12)


def test_everyone_dies_in_the_end():
    result = projected(one_member(**CAREER_AVERAGE), calm(years=62, death_rate=0.01))
    assert result["deaths"].sum().item() == pytest.approx(100, rel=1e-12)


def test_closing_continues_a_logistic_law_exactly():
    ages = np.arange(60, 121)
    rates = 1 / (1 + np.exp(11 - 0.11 * ages))
    survival = Survival(ages[:31], youngest=60)(rates[None, :31, None])[0, :, 0]
    assert survival == pytest.approx([*np.exp(-rates[:-1]), 0])


def test_annuity_of_de_moivres_table():
    lives = np.arange(100, -1, -10.0)
    prices = annuity_prices((lives[1:] / lives[:-1])[None, :, None], 0)
    assert prices[0, 0, 0] == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda paths: paths.sel(age=slice(65, None)), "needs 60 .* Widen `ages`"),
        (lambda paths: paths.sel(age=slice(70)), "at least 80"),
        (lambda paths: paths.sel(death_rate_sex=["male"]), "fitted for male, but .* are female"),
        (lambda paths: drivers(), "entry_ages and .* go together"),
    ],
)
def test_drivers_that_do_not_cover_the_fund_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        projected(one_member(**CAREER_AVERAGE), change(calm()))


def test_rights_are_never_assumed_to_be_zero():
    rules = one_member(**CAREER_AVERAGE)
    rules["members"] = rules["members"].drop(columns="accrued_pension")
    with pytest.raises(InputError, match="no column 'accrued_pension'"):
        projected(rules, calm())
