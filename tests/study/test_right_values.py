"""Results that once looked right and were not, each against a hand calculation. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp

AGES = np.arange(14, 111)
LAW = {"female": np.exp(-10.5 + 0.092 * AGES), "male": np.exp(-9.8 + 0.088 * AGES)}
QX = pd.concat(
    pd.DataFrame({"sex": sex, "age": AGES, "qx": np.append(qx[:-1], 1)}) for sex, qx in LAW.items()
)
PAY = pd.DataFrame({"age": [20], "salary": [30_000]})
FINAL = {"final_salary": {"accrual_rate": 0.02}}


def table(**columns):
    return pd.DataFrame([columns])


def person(age, seniority, count=1, sex="male", **amounts):
    return table(sex=sex, age=age, seniority=seniority, count=count, salary=30_000, **amounts)


def study(end, fund, inflation=0, wages=0, returns=0.04, components=(), **more):
    given = {
        "returns": {"model": "path", "fixed": {"returns": returns}},
        "economy": {"model": "path", "fixed": {"inflation": inflation, "wage_growth": wages}},
    }
    rules = {"opening_value": 0}
    if "cash_flows" not in fund:
        rules["contributions"] = {"main": {"rate": 0.2}}
    if not {"cash_flows", "states"} & set(fund):
        given["mortality"] = {"model": "life-table", "fixed": QX}
        rules["tiers"] = {"all": {"eligibility": [{"age": 65}]}}
    return {
        "projection": {"start": 2026, "end": end, "paths": 2},
        "attribution": {"paths": 0},
        "components": given | dict(components),
        "fund": rules | fund,
        **more,
    }


def mean(results, variable, year=slice(None), scenario="base"):
    return results.quantiles["mean"].sel(scenario=scenario, variable=variable, year=year).values


def valued(results, measure):
    return results.table("valuation").set_index("measure")["mean"][measure]


def annuity(sex, age=65):
    return np.cumprod(1 - LAW[sex][age - AGES[0] : -1]).sum()


def entrants(count):
    return {"entrants": {"model": "path", "fixed": {"male": {2026: count, 2027: 0}}}}


def warnings_of(settings):
    return " ".join(bp.check(settings).warnings)


@pytest.mark.parametrize("measure", ["qx", "lx", "mx"])
@pytest.mark.slow
def test_a_life_tables_open_group_is_extrapolated(measure, tmp_path):
    def expectancy(rows):
        settings = {
            "projection": {"start": 2026, "end": 2026, "paths": 2},
            "components": {"mortality": {"model": "life-table", "fixed": rows}},
            "life_tables": {"paths": 2},
        }
        bp.forecast(settings, tmp_path)
        return pd.read_csv(tmp_path / "life_expectancies.csv")["mean"][0], warnings_of(settings)

    qx = LAW["male"][AGES < 85]
    values = {"qx": [*qx, 1], "lx": np.cumprod([1, *(1 - qx)]), "mx": [*-np.log1p(-qx), 0.19]}
    found, said = expectancy(
        pd.DataFrame({"age": [*AGES[AGES < 85], "85+"], measure: values[measure]})
    )
    assert found == pytest.approx(annuity("male") + 0.5, abs=0.25)
    assert "85+ is no single year of age" in said
    _, said = expectancy(pd.DataFrame({"age": AGES[AGES <= 85], "qx": [*qx, 1]}))
    assert "leaps to 1 at age 85" in said


def test_an_open_group_of_deaths_is_not_fitted_as_its_first_age():
    cells = pd.MultiIndex.from_product(
        [range(2010, 2020), ["83", "84", "85+"]], names=["year", "age"]
    )
    component = bp.LeeCarter(data=pd.DataFrame({"deaths": 9, "exposure": 99}, cells), ages=[83, 85])
    with pytest.warns(bp.InputWarning, match="85"):
        assert set(component.read()["age"]) == {83, 84}


def test_a_rate_is_zero_before_its_first_row():
    moves = pd.DataFrame({"from": "active", "to": "retired", "age": [60, 65], "rate": [0.2, 0.9]})
    by_state = study(
        2026,
        {
            "members": pd.DataFrame(
                {"state": "active", "age": [30, 60], "seniority": 5, "count": 100}
            ),
            "states": {"active": {"salary": 1}, "retired": {"pension": 1}},
        },
        components={"transitions": {"model": "table", "fixed": moves}},
    )
    disability = {
        "disability": {"rates": moves[["age", "rate"]]},
        "mortality_multiples": {"active": 0},
    }
    by_cohort = study(
        2026, {"members": pd.concat([person(30, 5, 100), person(60, 5, 100)])} | FINAL | disability
    )
    for settings in (by_state, by_cohort):
        assert mean(bp.run(settings), "actives") == pytest.approx(180)
        assert "0 before its first row, at age 60" in warnings_of(settings)


def test_a_duration_of_zero_is_refused():
    panel = pd.DataFrame({"id": 1, "year": [1, 2], "age": 30, "state": ["a", "b"], "duration": 0})
    rates = pd.DataFrame({"from": "a", "to": "b", "duration": [0, 1], "rate": [0.6, 0.05]})
    horizon = {"projection": {"start": 2026, "end": 2026}}
    for component in (bp.SemiMarkovTransitions(data=panel), bp.GivenTransitions(fixed=rates)):
        with pytest.raises(bp.InputError, match="first year is 1"):
            bp.check(horizon | {"components": {"transitions": component}})


@pytest.mark.parametrize(
    "rates",
    [
        {"by_seniority": {0: 0.3, 1: 0.1, 2: 0}},
        pd.DataFrame({"seniority": [0, 1, 2], "rate": [0.3, 0.1, 0]}),
    ],
)
def test_entrants_meet_the_withdrawal_rate_of_seniority_zero(rates):
    fund = FINAL | {
        "members": person(40, 10, 0),
        "pay": PAY,
        "entry_ages": {25: 1},
        "mortality_multiples": {"active": 0},
        "withdrawal": {"rates": rates, "deferred_to": 65, "vesting": 5},
    }
    results = bp.run(study(2028, fund, components=entrants(1000)))
    assert mean(results, "actives") == pytest.approx([700, 630, 630])
    assert mean(results, "contributions", 2026) == pytest.approx(700 * 6000)


@pytest.mark.slow
def test_a_unisex_price_is_both_sexes_whoever_is_in_the_fund():
    fund = {
        "members": person(65, 30, notional_account=200_000),
        "notional_account": {"rate": 0.0, "annuity": {"interest": 0.0}},
    }
    typical = {sex: {"sex": sex, "entry_age": 25, "retirement_age": 65} for sex in LAW}
    results = bp.run(study(2026, fund, valuation={"interest": 0.04, "members": typical}))
    price = (annuity("female") + annuity("male")) / 2
    assert mean(results, "first_pensions") == pytest.approx(200_000 / price)
    for sex in LAW:
        assert valued(results, f"replacement_rate: {sex}") == pytest.approx(40 * 0.2 / price)


def test_a_replacement_rate_is_the_award_for_the_years_worked():
    typical = {
        str(age): {"sex": "male", "entry_age": age, "retirement_age": 65} for age in (25, 55, 65)
    }
    valuation = {"interest": 0.04, "members": typical}
    results = bp.run(
        study(2026, {"members": person(65, 40)} | FINAL, 0.03, 0.04, valuation=valuation)
    )
    assert [valued(results, f"replacement_rate: {age}") for age in typical] == pytest.approx(
        [0.8, 0.2, 0]
    )
    for name in ("average_first_pension", "real_average_first_pension"):
        assert mean(results, name) == pytest.approx(24_000)


@pytest.mark.parametrize("end", [2030, 2070])
@pytest.mark.slow
def test_a_part_of_the_fund_grows_with_the_whole(end):
    ages = np.arange(25, 66)
    fund = {
        "members": pd.DataFrame(
            {"sex": "male", "age": ages, "seniority": 1, "count": 10, "notional_account": 0}
        ),
        "pay": PAY,
        "entry_ages": {25: 1},
        "membership_growth": -0.01,
        "notional_account": {"rate": "gdp", "coefficients": table(age=60, coefficient=0.05)},
    }
    valuation = {
        "interest": 0.03,
        "members": {"a": {"sex": "male", "entry_age": 25, "retirement_age": 65}},
    }
    by_gdp = bp.run(study(end, fund, wages=0.02, valuation=valuation))
    assert valued(by_gdp, "replacement_rate: a") == pytest.approx(
        0.2 * 0.05 * (0.99 ** np.arange(40)).sum()
    )
    fund["notional_account"]["rate"] = 1.02 * 0.99 - 1
    stated = bp.run(study(end, fund, wages=0.02, valuation=valuation))
    assert valued(by_gdp, "closed_pv_benefits") == pytest.approx(
        valued(stated, "closed_pv_benefits")
    )


@pytest.mark.parametrize("own_class", [{"state": "working"}, {}])
@pytest.mark.slow
def test_a_salary_chains_dead_do_not_lower_the_pay_of_the_living(own_class):
    salary = bp.Markov(
        states=["working", "gone", "dead"],
        levels={"working": 30_000, "gone": 0, "dead": 0},
        fixed={"transitions": [[0.96, 0.02, 0.02], [0, 0.9, 0.1], [0, 0, 1]], "shares": [1, 0, 0]},
        deflated_by="wages",
    )
    settings = study(
        2056, {"members": person(35, 10, **own_class)} | FINAL, components={"salary": salary}
    )
    results = bp.run(settings)
    assert mean(results, "average_wage", slice(2055)) == pytest.approx(30_000)
    assert mean(results, "average_first_pension", 2056) == pytest.approx(24_000)
    assert "nobody earns again after gone, dead" in warnings_of(settings)


@pytest.mark.parametrize("timing", ["year_end", "through_year"])
@pytest.mark.slow
def test_balancing_gives_every_pension_its_index_and_no_more(timing):
    fund = FINAL | {
        "timing": timing,
        "members": pd.concat([person(30, 5, 900), person(59, 34, 100), person(62, 30, 20)]).assign(
            notional_account=1e4
        ),
        "pensioners": table(sex="male", age=80, count=30, pension=20_000),
        "contributions": {"main": {"rate": {2026: 0.015, 2032: 0.9}}},
        "notional_account": {"rate": "wages", "annuity": {"interest": 0.0}},
        "withdrawal": {"rates": 0.05, "deferred_to": 63},
        "disability": {"rates": 0.01, "share_of_pay": 0.3},
        "survivors": {"probability": 0.7, "share": 0.6},
        "balancing": {"ratio": "liquidity"},
    }
    results = bp.run(study(2050, fund, 0.02, 0.02, 0.02))
    index = mean(results, "balance_index")
    assert (index.min() < 0.9, index[-1]) == (True, 1)
    assert mean(results, "benefits") == pytest.approx(
        index * mean(results, "benefits", scenario="no_balancing")
    )


@pytest.mark.parametrize(
    ("withdrawal", "message"),
    [
        ({"vesting": 5}, "has no deferred_to"),
        ({"deferred_to": 65, "refund_share": 0.5}, "for nothing"),
    ],
)
def test_leavers_who_forfeit_their_pension_are_pointed_out(withdrawal, message):
    fund = FINAL | {"members": person(45, 20), "withdrawal": {"rates": 0.05} | withdrawal}
    assert message in warnings_of(study(2030, fund))


def test_a_multistate_award_follows_pay_and_then_its_indexation():
    moves = table(**{"from": "active", "to": "widow/er", "age": 65, "rate": 1.0})
    members = pd.DataFrame(
        {"state": ["active", "widow/er"], "age": [55, 70], "seniority": 9, "count": 1, "pension": 7}
    )
    fund = {
        "members": members,
        "states": {"active": {"salary": 30_000}, "widow/er": {"pension": 18_000}},
    }
    scenarios = {"as_before": {"fund": {"award_growth": "prices"}}}
    settings = study(
        2040,
        fund,
        0.02,
        0.03,
        components={"transitions": {"model": "table", "fixed": moves}},
        scenarios=scenarios,
    )
    results = bp.run(settings)
    assert mean(results, "benefits", 2040) == pytest.approx(
        18_000 * (1.02**15 + 1.03**10 * 1.02**5)
    )
    assert mean(results, "benefits", 2040, "as_before") == pytest.approx(36_000 * 1.02**15)
    assert mean(results, "members_widow_er", 2040) == 2
    assert "its pension are not used" in warnings_of(settings)


@pytest.mark.parametrize(("borrowing", "rate"), [({}, 0.02), ({"borrowing_rate": 0.05}, 0.05)])
def test_a_debt_accrues_the_borrowing_rate_and_a_crash_leaves_pensions_alone(borrowing, rate):
    flows = pd.DataFrame(
        {"year": range(2026, 2030), "contributions": 0, "benefits": [204, 0, 0, 10]}
    )
    crash = {"crash": {"held": {"returns": {2028: -0.3}}}}
    results = bp.run(
        study(2029, {"opening_value": 100, "cash_flows": flows} | borrowing, 0.02, scenarios=crash)
    )
    for scenario in ("base", "crash"):
        assert mean(results, "fund_value", 2028, scenario) == pytest.approx(-100 * (1 + rate) ** 2)
    assert results.outcomes["mean"].sel(outcome="pv_benefits").values == pytest.approx(
        204 / 1.04 + 10 / 1.04**4
    )


def test_pensions_are_discounted_at_the_expected_return_on_every_path():
    flows = pd.DataFrame({"year": range(2026, 2036), "contributions": 0, "benefits": 10})
    returns = {"returns": {"fixed": {"mean": 0.05, "sigma": 0.12}}}
    values = bp.run(study(2035, {"cash_flows": flows}, components=returns)).outcomes.sel(
        outcome="pv_benefits"
    )
    assert values[["min", "max"]].to_dataarray("end").values == pytest.approx(
        10 * (1 - 1.05**-10) / 0.05
    )


def test_a_scenario_keeps_its_parents_later_step():
    def rate(year, value):
        return {"from_year": year, "fund": {"contributions": {"main": {"rate": value}}}}

    scenarios = {"late": rate(2030, 0.4), "phased": rate(2028, 0.3) | {"based_on": "late"}}
    results = bp.run(study(2031, {"members": person(30, 5)} | FINAL, scenarios=scenarios))
    charged = mean(results, "contributions", scenario="phased") / mean(results, "payroll")
    assert charged == pytest.approx([0.2, 0.2, 0.3, 0.3, 0.4, 0.4])


def test_the_retirement_age_lever_moves_deferred_pensions_too():
    fund = FINAL | {
        "opening_value": 35_000,
        "members": person(30, 0, 0),
        "pensioners": table(sex="male", age=62, count=1, pension=12_000, kind="deferred"),
        "withdrawal": {"rates": 0.0, "deferred_to": 65},
    }
    policy = {"lever": "retirement_age", "condition": "fund_value >= 0", "range": [65, 75]}
    # Three years' pensions fit in the fund, and the ten projected years end at 71.
    assert bp.solve(study(2035, fund, returns=0), settings=policy).value == 69


@pytest.mark.parametrize(
    ("condition", "answer"), [("average_first_pension >= 1000000", None), ("cpr >= 100", 67)]
)
def test_nothing_over_nothing_meets_no_condition_and_something_is_infinite(condition, answer):
    policy = {"lever": "retirement_age", "condition": condition, "range": [65, 75]}
    assert (
        bp.solve(study(2030, {"members": person(62, 20)} | FINAL), settings=policy).value == answer
    )


def test_a_ratio_covers_the_paths_that_have_one_and_says_so():
    tiers = {"all": {"eligibility": [{"age": 62}], "retirement_rates": 0.3}}
    fund = FINAL | {"members": person(62, 40, 2), "whole_people": True, "tiers": tiers}
    results = bp.run(study(2026, fund), paths=2000)
    first = results.quantiles.sel(scenario="base", variable="average_first_pension", year=2026)
    assert first["p50"] == pytest.approx(24_000)
    assert first["defined"] == pytest.approx(1 - 0.7**2, abs=0.04)
    assert any("average_first_pension covers only" in note for note in results.manifest["notes"])


@pytest.mark.parametrize("end", [2030, 2031])
def test_a_dated_mortality_shock_reprices_nothing_whatever_the_horizon(end):
    account = {"rate": 0.0, "annuity": {"interest": 0.0, "unisex": False}}
    fund = {"members": person(65, 30, notional_account=200_000), "notional_account": account}
    shock = {"s": {"mortality": {"factor": 1.3, "years": [2026, 2030]}}}
    results = bp.run(study(end, fund, scenarios=shock))
    assert mean(results, "first_pensions", 2026, "s") == pytest.approx(200_000 / annuity("male"))


def test_an_estimated_experience_ratio_is_a_parameter():
    mortality = {
        "fixed": {
            "ages": [60, 100],
            "year": 2025,
            "a": {"male": [*(-10 + 0.09 * np.arange(60, 101))]},
            "improvement": 0.01,
        },
        "experience": pd.DataFrame(
            {"year": 2025, "sex": "male", "age": range(66, 78), "deaths": 1, "exposure": 40}
        ),
    }
    settings = study(
        2040, {"members": person(65, 30, 100)} | FINAL, components={"mortality": mortality}
    )
    results = bp.run(settings | {"attribution": {"paths": 200}}, paths=200)
    shares = results.attribution["share"].sel(
        variable="fund_value", year=2040, component="mortality"
    )
    assert shares.to_series().to_dict() == pytest.approx({"parameters": 1, "randomness": 0})
    assert "Every parameter is taken as known" not in str(results)
    assert (results.quantiles["sd"].sel(scenario="plug_in", variable="benefits") == 0).all()


def test_a_scenario_removes_nested_keys_and_then_makes_its_changes():
    fund = FINAL | {
        "members": person(40, 5),
        "mortality_multiples": {"active": 0},
        "contributions": {"main": {"rate": 0.1}, "extra": {"rate": 0.05}},
        "expenses": {"amount": 500},
    }
    scenario = {
        "remove": ["contributions.extra", "expenses"],
        "fund": {"expenses": {"share_of_contributions": 0.01}},
    }
    results = bp.run(study(2026, fund, scenarios={"less": scenario}))
    assert mean(results, "contributions", 2026) == pytest.approx(4500)
    assert mean(results, "contributions", 2026, "less") == pytest.approx(3000)
    assert mean(results, "expenses", 2026, "less") == pytest.approx(30)


@pytest.mark.parametrize(("first", "expected"), [(0.01, 0.005), ({"scale": 0.5}, 0.01)])
def test_a_scale_applies_to_the_change_that_it_inherits(first, expected):
    scenarios = {
        "a": {"parameters": {"returns": {"mean": first}}},
        "b": {"based_on": "a", "parameters": {"returns": {"mean": {"scale": 0.5}}}},
    }
    fund = {"cash_flows": table(year=2026, contributions=0, benefits=1)}
    returns = {"returns": {"fixed": {"mean": 0.04, "sigma": 1e-9}}}
    results = bp.run(study(2026, fund, components=returns, scenarios=scenarios))
    assert mean(results, "returns", 2026, "b") == pytest.approx(expected, abs=1e-7)


def test_a_multistate_reform_leaves_awarded_pensions_and_reads_long_service():
    moves = table(**{"from": "active", "to": "retired", "seniority": 52, "rate": 1.0})
    members = pd.DataFrame({"state": ["retired", "active", "active"], "seniority": [9, 52, 50]})
    states = {"active": {"salary": 1}, "retired": {"pension": {0: 1, 52: 100}}}
    cut = {"from_year": 2027, "fund": {"states": {"retired": {"pension": 10}}}}
    results = bp.run(
        study(
            2029,
            {"members": members.assign(age=70, count=1), "states": states},
            components={"transitions": {"model": "table", "fixed": moves}},
            scenarios={"cut": cut},
        )
    )
    assert mean(results, "benefits") == pytest.approx([101, 101, 201, 201])
    assert mean(results, "benefits", scenario="cut") == pytest.approx([101, 101, 111, 111])


def test_the_solvency_ratio_counts_what_survivors_will_get():
    """Everyone dies at 81, so a wife ten years younger outlives her husband by ten payments."""
    until_81 = pd.DataFrame({"age": range(20, 82), "qx": [0.0] * 59 + [1e-30, 0.004, 1]})
    fund = FINAL | {
        "opening_value": 1e5,
        "members": person(40, 0).assign(salary=1e-6),
        "pensioners": table(sex="male", age=70, count=1, pension=1e4),
        "survivors": {"probability": 1, "share": 0.5, "age_gap": 10},
        "balancing": {"ratio": "solvency", "interest": 0, "largest_step": 0.9},
        "mortality": {"retired": until_81},
    }
    results = bp.run(study(2027, fund, returns=0))
    own, until_death = 9 + 0.996, 19 + 0.996
    owed = 1e4 * (own + 0.5 * (until_death - own))
    assert mean(results, "balance_index", 2027) == pytest.approx(9e4 / owed)


def test_a_typical_member_is_never_out_of_work():
    fund = {"members": person(40, 5, accrued_pension=0), "earnings_related": {"accrual_rate": 0.02}}
    idle = {"unemployment": {"model": "path", "fixed": {"unemployment": 0.2}}}
    valuation = {"members": {"a": {"sex": "male", "entry_age": 25, "retirement_age": 65}}}
    results = bp.run(study(2026, fund, components=idle, valuation=valuation))
    assert valued(results, "replacement_rate: a") == pytest.approx(0.8)


def test_payroll_follows_a_change_of_base_and_its_index_does_not_jump():
    fund = FINAL | {
        "members": person(40, 5, turnover=90_000),
        "mortality_multiples": {"active": 0},
        "indexation": "wage_bill",
    }
    change = {"from_year": 2027, "fund": {"contributions": {"main": {"base": "turnover"}}}}
    results = bp.run(study(2027, fund, scenarios={"wider": change}))
    assert mean(results, "payroll", scenario="wider") == pytest.approx([30_000, 90_000])
    assert mean(results, "wage_bill_growth", scenario="wider") == pytest.approx([0, 0])


def test_an_index_of_a_vanishing_membership_and_an_early_rate_are_noted():
    fund = FINAL | {
        "members": person(63, 30),
        "indexation": "gdp",
        "disability": {"rates": {70: 0.1}},
    }
    notes = " ".join(bp.run(study(2030, fund)).manifest["notes"])
    assert "From 2028 the index gdp means little" in notes
    assert "its first rate, for age 70, also applies long before" in notes
