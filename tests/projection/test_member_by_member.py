"""The projection and the valuation against a calculation that follows one person at a time."""

from functools import cache

import numpy as np
import pytest

import bayespension as bp
from bayespension.commands.steps.simulations import Simulations
from bayespension.projection.valuation.opening import value_at_start
from bayespension.study.inputs import with_fund_tables
from tests.projection import member_cases as cases
from tests.projection.member_by_member import project
from tests.projection.member_cases import RULES, final_salary, study, table
from tests.projection.member_plans import FINAL_SALARY_PLAN, GENERATIONS, JOB_CLASSES
from tests.projection.member_valuation import valuation

pytestmark = pytest.mark.slow

TIMINGS = ["year_end", "through_year"]
BY_TIER = ["actives", "payroll", "contributions", "pensioners", "benefits"]
LEVEL = {"paths": 2, "interest": 0.05, "inflation": 0.02, "wage_growth": 0.03}
# Duration is a derivative, which each side takes numerically with a step of its own.
TOLERANCES = {"duration": 1e-5}


class Run:
    """The one future of each scenario, without the summaries and run-offs of a whole run."""

    def __init__(self, plan):
        self.study = with_fund_tables(bp.load_study(plan))
        self.simulations = Simulations(self.study, bp.fit(self.study))
        self.paths = {name: run.block(0, 1) for name, run in self.simulations if name != "plug_in"}

    def valuation(self):
        base = self.simulations.base
        basis = self.simulations.bases.of(self.study.valuation, self.study.fund)
        return value_at_start(base.membership.plan, base.combined(base.expected, 1), basis)


def assert_projection(results, expected, variables, scenario="base"):
    for name in variables:
        seen = results.paths[scenario][name].values[:, 0]
        np.testing.assert_allclose(seen, expected[name], rtol=1e-9, atol=1e-12, err_msg=name)


def assert_whole_fund(results, plan, scenario=None):
    expected = project(plan, scenario)
    parts = [name for name in ("lump_sums", "refunds") if any(expected[name])]
    assert_projection(results, expected, BY_TIER + parts, scenario or "base")


def assert_valuation(seen, plan):
    tiers = plan["fund"].get("tiers", ["all"])
    liability = 0.0
    for tier in tiers:
        expected = valuation(plan, tier)
        liability += expected["accrued_liability"]
        for name, value in expected.items():
            label = f"{name}: {tier}" if len(tiers) > 1 else name
            assert seen[label] == pytest.approx(value, rel=TOLERANCES.get(name, 1e-9)), label
    assets = plan["fund"]["opening_value"]
    assert seen["unfunded_liability"] == pytest.approx(liability - assets, rel=1e-9)
    assert seen["funded_ratio"] == pytest.approx(assets / liability, rel=1e-9)


def differ(one, other):
    return any(not np.allclose(one[name], other[name], rtol=1e-6) for name in BY_TIER)


@cache
def a_tier_for_each_rule(timing):
    """One run serves every rule, since a run costs more than a tier does."""
    names = cases.rules_for(timing)
    share = {"entrant_share": 1 / len(names)}
    plan = study({"tiers": {name: cases.tier(RULES[name]) | share for name in names}}, timing)
    return Run(plan), project(plan)


@pytest.mark.parametrize(
    ("rule", "timing"), [(rule, timing) for timing in TIMINGS for rule in cases.rules_for(timing)]
)
def test_rule(rule, timing):
    results, expected = a_tier_for_each_rule(timing)
    assert_projection(results, expected, [f"{name}: {rule}" for name in BY_TIER])

    with_it, without = (
        project(study(cases.as_fund(cases.tier(RULES[rule], wanted)), timing))
        for wanted in (True, False)
    )
    assert differ(with_it, without), "The case does not exercise its rule."


@pytest.mark.parametrize("timing", TIMINGS)
def test_lump_sums_and_refunds(timing):
    assert_projection(*a_tier_for_each_rule(timing), ["lump_sums", "refunds"])


@pytest.mark.parametrize(
    ("method", "timing"),
    [
        ("projected_unit", "year_end"),
        ("traditional_unit", "through_year"),
        ("entry_age", "year_end"),
    ],
)
def test_final_salary_plan_with_most_rules(method, timing):
    # Each method meets the other timing in `test_generations_on_a_basis`.
    plan = study(FINAL_SALARY_PLAN, timing, valuation=LEVEL | {"method": method})
    results = Run(plan)
    assert_whole_fund(results, plan)
    assert_valuation(results.valuation(), plan)


BASES = {
    "spot rates": ("projected_unit", "through_year", {"interest": {1: 0.02, 10: 0.04, 30: 0.045}}),
    "curve and varying indices": (
        "entry_age",
        "through_year",
        {"curve": table("term rate", (2, 0.03), (20, 0.05))},
    ),
    "own assumptions at expected returns": (
        "traditional_unit",
        "year_end",
        {
            "pay_growth": 0.04,
            "indexation": 0.025,
            "mortality": {"retired": cases.life_table(0.8)},
            "tiers": {"new": {"pay_growth": 0.01}},
        },
    ),
}


@pytest.mark.parametrize("basis", BASES)
def test_generations_on_a_basis(basis):
    method, timing, keys = BASES[basis]
    plan = study(GENERATIONS, timing, valuation={"paths": 2, "method": method, **keys})
    results = Run(plan)
    assert_whole_fund(results, plan)
    assert_valuation(results.valuation(), plan)
    on_level_basis = plan | {"valuation": LEVEL | {"method": method}}
    assert valuation(plan, "new") != valuation(on_level_basis, "new")


@pytest.mark.parametrize(
    ("rule", "method"),
    [
        ("prorated indexation of each part", "projected_unit"),
        ("prorated indexation of the rate", "projected_unit"),
    ],
)
def test_valuation_of_rule(rule, method):
    plan = study(cases.as_fund(cases.together(rule)), valuation=LEVEL | {"method": method})
    assert_valuation(Run(plan).valuation(), plan)


def test_job_classes_share_the_entrants():
    plan = study(JOB_CLASSES)
    names = [f"{name}: {tier}" for name in BY_TIER for tier in plan["fund"]["tiers"]]
    assert_projection(Run(plan), project(plan), names)


def test_pensioners_only():
    plan = study({}, "through_year", valuation=LEVEL)
    del plan["components"]["entrants"]
    plan["fund"] = {key: plan["fund"][key] for key in ("opening_value", "mortality", "timing")}
    plan["fund"] |= {"pensioners": cases.PENSIONERS, **cases.SURVIVORS}
    assert_projection(Run(plan), project(plan), ["benefits", "pensioners"])
    assert_valuation(bp.run(plan).table("valuation").set_index("measure")["mean"], plan)


REFORMS = {
    "from_the_start": {"fund": final_salary(accrual_rate=0.01)},
    "from_a_year": {"from_year": 2029, "fund": final_salary(accrual_rate=0.01)},
    "schedule_with_past_years": {
        "from_year": 2029,
        "fund": final_salary(accrual_rate={2000: 0.005, 2032: 0.012}),
    },
    "by_seniority": {
        "from_year": 2027,
        "fund": final_salary(accrual_rate={"by_seniority": {0: 0.03, 20: 0.005}}),
    },
    "freeze": {"fund": final_salary(accrual_rate={"by_year": 0.02, "until": 2027})},
    "backdated": {"from_year": 2029, "fund": final_salary(accrual_rate=0.01, backdated=True)},
    "years_averaged": {"from_year": 2029, "fund": final_salary(accrual_rate=0.01, years=8)},
}


@cache
def reformed():
    plan = study(FINAL_SALARY_PLAN, "through_year", scenarios=REFORMS)
    return Run(plan), plan


@pytest.mark.parametrize("reform", REFORMS)
def test_reform_of_the_accrual_rate(reform):
    results, plan = reformed()
    assert_whole_fund(results, plan, reform)
    assert differ(project(plan, reform), project(plan))


def test_reform_leaves_a_tier_its_own_rate():
    reform = {"final_salary": {"accrual_rate": 0.01}, "earnings_related": {"accrual_rate": 0.02}}
    plan = study(GENERATIONS, scenarios={"reform": {"from_year": 2027, "fund": reform}})
    expected, base = project(plan, "reform"), project(plan)
    assert_projection(Run(plan), expected, ["benefits: old", "benefits: new"], "reform")
    assert expected["benefits: new"] == base["benefits: new"]
    assert expected["benefits: old"] != base["benefits: old"]
