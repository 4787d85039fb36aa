"""Tiers with rules of their own, reforms of accrual, and mortality by status. Synthetic data."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from inference import plans
from tests.study.random_studies import LIFE_TABLE, MORTALITY, Dice, plan_rules, random_study
from tests.study.test_right_values import AGES, FINAL, LAW, PAY, QX, mean, person, study, table

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
AT_65 = {"eligibility": [{"age": 65}]}
ADDED_UP = ["contributions", "benefits", "payroll", "actives", "pensioners"]
RETIRED = table(sex="male", age=70, count=1000, pension=1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.long
def test_a_fund_is_the_sum_of_its_tiers_run_apart(seed):
    dice, shares = Dice(seed), {"clerks": 0.5, "police": 0.3, "judges": 0.2}
    own = {name: plan_rules(dice) for name in shares}
    own["police"] |= {
        "contributions": {"main": {"rate": 0.3, "refundable": 0.5}},
        "entry_ages": {22: 1},
    }
    own["judges"] |= {
        "final_salary": {"accrual_rate": {"by_seniority": {0: 0.04, 10: 0.01}}, "years": 1}
    }
    retiring = {
        name: {"eligibility": [{"age": age}], "retirement_rates": {0: 0.3, 72: 1}}
        for name, age in zip(shares, (65, 55, 68), strict=True)
    }
    sexes = ["female", "male"]
    members = dice.people(40, 68, sexes, 12, salary=6e4, refundable=3e4)
    members = members.assign(
        seniority=dice.rng.integers(0, 20, 12), tier=np.repeat(list(shares), 4)
    )
    pensioners = dice.people(60, 95, sexes, pension=2e4).assign(tier=np.repeat(list(shares), 2))
    fund = {
        "opening_value": 0,
        "timing": dice.one_of("year_end", "through_year"),
        "pay": PAY,
        "entry_ages": {25: 0.5, 40: 0.5},
        "contributions": {"main": {"rate": 0.2, "refundable": 0.5}},
        "final_salary": {"accrual_rate": 0.02, "years": 3},
        "withdrawal": {"rates": 0.04, "vesting": 5, "deferred_to": 65},
        "disability": {"rates": 0.005},
        "survivors": {"probability": 0.6, "share": 0.5, "age_gap": 3},
    }

    def run(entrants, **rules):
        settings = random_study(4) | {"fund": fund | rules, "attribution": {"paths": 0}}
        settings["components"]["mortality"] = (
            {"model": "life-table", "fixed": LIFE_TABLE} if seed else {"fixed": MORTALITY}
        )
        settings["components"]["entrants"] = {
            "model": "path",
            "fixed": dict.fromkeys(sexes, entrants),
        }
        method = ("entry_age", "projected_unit", "traditional_unit")[seed % 3]
        return bp.run(settings | {"valuation": {"interest": 0.05, "method": method}})

    tiers = {name: retiring[name] | own[name] | {"entrant_share": shares[name]} for name in shares}
    whole, total = run(10, members=members, pensioners=pensioners, tiers=tiers), 0
    for name, share in shares.items():
        people = {
            key: rows[rows["tier"] == name]
            for key, rows in (("members", members), ("pensioners", pensioners))
        }
        apart = run(10 * share, **people, **own[name], tiers={name: retiring[name]})
        total += apart.paths[ADDED_UP]
        for variable in ADDED_UP:
            np.testing.assert_allclose(
                whole.paths[f"{variable}: {name}"], apart.paths[variable], 1e-9, 1e-9
            )
        for measure in ("accrued_liability", "normal_cost", "liability_year_of_life"):
            assert plans.valued(whole)[f"{measure}: {name}"] == pytest.approx(
                plans.valued(apart)[measure], rel=1e-9
            )
    np.testing.assert_allclose(whole.paths[ADDED_UP].to_dataarray(), total.to_dataarray(), 1e-9)


@pytest.mark.parametrize(
    ("year", "changes", "pension"),
    [
        (2028, {"final_salary": {"accrual_rate": 0}}, 23_400),
        (2028, {"final_salary": {"accrual_rate": 0.015}}, 23_850),
        (None, {"final_salary": {"accrual_rate": 0.015}}, 23_550),
        (2028, {"final_salary": {"accrual_rate": 0.015, "backdated": True}}, 18_000),
        (2028, {"final_salary": {"most_seniority": 30}}, 23_400),
        (
            2028,
            {
                "earnings_related": {"accrual_rate": 0.02},
                "tiers": {"all": {"benefits": ["earnings_related"]}},
            },
            24_000,
        ),
        (
            2028,
            {
                "tiers": {
                    "recent": AT_65 | {"entered_from": 1980, "final_salary": {"accrual_rate": 0.01}}
                }
            },
            23_700,
        ),
    ],
)
@pytest.mark.slow
def test_a_reform_leaves_past_service_alone(year, changes, pension):
    scenario = {"from_year": year, "fund": changes}
    results = bp.run(
        study(2029, FINAL | {"members": person(62, 37)}, scenarios={"reform": scenario})
    )
    assert mean(results, "average_first_pension", 2029) == pytest.approx(24_000)
    assert mean(results, "average_first_pension", 2029, "reform") == pytest.approx(pension)


def test_a_tier_follows_a_reform_of_the_keys_that_it_does_not_set():
    tiers = {
        "old": AT_65,
        "new": AT_65 | {"entered_from": 1980, "contributions": {"extra": {"rate": 0.05}}},
    }
    fund = FINAL | {"members": person(40, 10), "tiers": tiers, "mortality_multiples": {"active": 0}}
    results = bp.run(
        study(2026, fund, scenarios={"more": {"fund": {"contributions": {"main": {"rate": 0.3}}}}})
    )
    assert mean(results, "contributions: new", 2026, "more") == pytest.approx(0.35 * 30_000)


def test_pensioners_join_by_entry_year_and_a_tier_finds_its_files_beside_the_study(write):
    write("people.csv", "age,count,pension,entry_year\n70,1,100,1970\n70,1,100,1990\n")
    write("usual.csv", "age,qx\n" + "".join(f"{age},0.1\n" for age in range(60, 121)))
    write("light.csv", "age,qx\n" + "".join(f"{age},0.05\n" for age in range(60, 121)))
    text = """
        projection = { start = 2026, end = 2026, paths = 2 }
        components.returns = { model = "path", fixed = { returns = 0.05 } }
        scenarios.longer.mortality = 0.5
        scenarios.richer.fund.indexation = 0.2
        [fund]
        opening_value = 0
        pensioners = "people.csv"
        indexation = 0.1
        mortality.retired = "usual.csv"
        tiers.old = {}
        tiers.new = { entered_from = 1980, indexation = 0, mortality.retired = "light.csv" }
    """
    results = bp.run(write("study.toml", text))
    paid = results.quantiles["mean"].sel(year=2026, variable=["benefits: old", "benefits: new"])
    assert paid.sel(scenario="base").values == pytest.approx([99, 95])
    assert paid.sel(scenario="richer").values == pytest.approx([108, 95])
    assert paid.sel(scenario="longer").values == pytest.approx([110 * 0.9**0.5, 100 * 0.95**0.5])
    assert "light.csv" in {each["name"] for each in results.manifest["inputs"].values()}


def test_own_tables_set_the_level_and_the_component_the_spread():
    def deaths(**rules):
        settings = study(
            2035,
            FINAL | {"pensioners": RETIRED} | rules,
            components={"mortality": {"fixed": MORTALITY}},
        )
        paths = bp.run(settings, paths=1000).paths.sel(scenario="base", year=[2034, 2035])
        return -np.log(paths["pensioners"][1] / paths["pensioners"][0]).values

    national, own = deaths(), deaths(mortality={"retired": QX})
    assert own.mean() == pytest.approx(-np.log1p(-LAW["male"][79 - AGES[0]]), rel=0.01)
    # The component's rates are in single precision.
    assert own / own.mean() == pytest.approx(national / national.mean(), rel=1e-5)


def test_a_society_of_actuaries_table_and_scale_by_number():
    pymort = pytest.importorskip("pymort")
    qx, scale = (pymort.MortXML.from_id(number).Tables[0].Values["vals"] for number in (3390, 3610))
    tables = {
        "retired": {"female": 3389, "male": 3390},
        "improvement": {"male": 3610},
        "base_year": 2010,
    }
    results = bp.run(study(2026, FINAL | {"pensioners": RETIRED, "mortality": tables}))
    assert mean(results, "deaths", 2026) == pytest.approx(
        1000 * qx[70] * (1 - scale[70].loc[2011:2026]).prod()
    )


def test_solve_moves_a_tiers_own_rate_too():
    tiers = {
        "old": AT_65,
        "new": AT_65 | {"entered_from": 1980, "contributions": {"main": {"rate": 0.01}}},
    }
    fund = FINAL | {"members": person(40, 10), "tiers": tiers, "mortality_multiples": {"active": 0}}
    assert bp.solve(
        study(2026, fund, solve={"condition": "contributions >= 8999"})
    ).value == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"tiers": {"a": AT_65, "b": AT_65}}, "does not tell which tier .* Add a column `tier`"),
        (
            {"members": person(40, 5, tier="c"), "tiers": {"a": AT_65, "b": AT_65}},
            "unknown tier 'c'",
        ),
        (
            {"tiers": {"a": AT_65 | {"final_salary": {"accrual": 0.01}}}},
            "a.final_salary: unknown key 'accrual'",
        ),
        ({"tiers": {"a": AT_65 | {"indexation": {"cap": 0.02}}}}, "replaces the fund's rule whole"),
        ({"tiers": {"a": {}}}, "tiers.a.eligibility: is missing"),
        (
            {
                "entry_ages": {30: 1},
                "membership_growth": 0,
                "pay": PAY,
                "tiers": {"a": AT_65 | {"entrant_share": 0.6}},
            },
            "adds up to 0.6 in 2026",
        ),
        ({"final_salary": {"accrual_rate": {0: 0.01, 10: 0.02}}}, "write by_seniority"),
        ({"mortality": {"retired": LIFE_TABLE, "improvement": 0.01}}, "Add base_year"),
        ({"pay_rises": {"by_seniority": 0.05}}, "includes: is missing"),
        (
            {
                "tiers": {
                    "a": AT_65
                    | {"early": {"eligibility": [{"age": 40}], "rates": 0.1, "factors": {55: 0.6}}}
                }
            },
            "no factor for age 40",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(rules, message):
    with pytest.raises(bp.InputError, match=message):
        bp.check(study(2026, FINAL | {"members": person(40, 5)} | rules))


@pytest.mark.slow
def test_the_report_gives_each_tier_and_keeps_its_name_as_text(tmp_path):
    tiers = {"old": AT_65, "<b>new/2</b>": AT_65 | {"entered_from": 2010}}
    fund = FINAL | {"members": pd.concat([person(40, 5), person(60, 30)]), "tiers": tiers}
    bp.run(study(2030, fund, valuation={"interest": 0.04}), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<th>Whole fund</th><th>old</th><th>&lt;b&gt;new_2&lt;_b&gt;</th>" in page
    assert "<td>&lt;b&gt;new_2&lt;_b&gt;</td>" in page


def test_a_tier_can_lift_the_funds_ceiling_and_give_its_tables_by_sex():
    male = QX[QX["sex"] == "male"]
    own = {
        "pensionable_pay": {},
        "mortality": {"retired": {"male": male.assign(qx=male["qx"] ** 2)}},
    }
    fund = FINAL | {
        "members": person(40, 5),
        "pensionable_pay": {"ceiling": 1000},
        "mortality": {"retired": LIFE_TABLE},
        "tiers": {"a": AT_65 | own},
    }
    results = bp.run(study(2026, fund))
    assert mean(results, "contributions", 2026) == pytest.approx(6000 * (1 - LAW["male"][26] ** 2))


def test_a_numbered_table_keeps_its_sex():
    pytest.importorskip("pymort")
    tables = {"retired": {"soa_table": 3123, "sheet": 2}}
    with pytest.raises(bp.InputError, match="is for male, but the fund's people are female"):
        bp.check(
            study(2026, {"pensioners": RETIRED.assign(sex="female"), "mortality": tables} | FINAL)
        )


def test_a_scenario_is_told_of_a_misspelt_tier_and_of_one_that_overrules_it():
    fund = FINAL | {"members": person(40, 5), "tiers": {"old": AT_65 | {"indexation": 0}}}
    checked = bp.check(study(2026, fund, scenarios={"a": {"fund": {"indexation": 0.02}}}))
    assert "'old' keeps what it sets of indexation" in " ".join(checked.warnings)
    with pytest.raises(bp.InputError, match="Did you mean 'old'"):
        bp.check(
            study(2026, fund, scenarios={"a": {"fund": {"tiers": {"olld": {"indexation": 0}}}}})
        )
