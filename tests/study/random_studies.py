"""Seeded synthetic studies, whose features are combined at random."""

import numpy as np
import pandas as pd

START = 2026
PLAIN_SEEDS = 12
"""Cohort funds of later seeds have tiers, limits, lump sums and the like."""
AGES = np.arange(14, 106)
LIFE_TABLE = pd.concat(
    pd.DataFrame({"sex": sex, "age": AGES, "qx": np.exp(level + 0.09 * AGES)})
    for sex, level in (("female", -10.4), ("male", -9.9))
)
ECONOMY = {"mean": [0.02, 0.03], "phi": [[0.5, 0.1], [0.1, 0.5]], "sigma": [0.01, 0.01]}
MORTALITY = {
    "ages": [14, 105],
    "year": START - 1,
    "a": {"female": [*(-10.4 + 0.09 * AGES)], "male": [*(-9.9 + 0.09 * AGES)]},
    "improvement": 0.015,
    "scales": {"volatility": 0.02, "cohort_sd": 0.03, "overdispersion": 0.02},
}
SALARY = {
    "model": "markov",
    "states": ["low", "high", "dead"],
    "levels": {"low": 25_000, "high": 40_000, "dead": 0},
    "fixed": {
        "transitions": [[0.88, 0.1, 0.02], [0.05, 0.93, 0.02], [0, 0, 1]],
        "shares": [1, 0, 0],
    },
    "deflated_by": "wages",
}


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def one_of(self, *options):
        return options[self.rng.integers(len(options))]

    def some_of(self, least=0, **options):
        names = self.rng.permutation(list(options))
        return {name: options[name] for name in names[: self.rng.integers(least, len(options) + 1)]}

    def people(self, youngest, oldest, sexes, size=6, **amounts):
        drawn = {name: self.rng.uniform(most / 2, most, size) for name, most in amounts.items()}
        ages, counts = self.rng.integers(youngest, oldest, size), self.rng.uniform(5, 80, size)
        return pd.DataFrame({"sex": np.resize(sexes, size), "age": ages, "count": counts, **drawn})


def random_study(seed):
    dice = Dice(seed)
    components = {
        "returns": {"fixed": {"mean": 0.04, "phi": [0.2], "sigma": 0.1}},
        "economy": {"fixed": ECONOMY},
    }
    fund = {"opening_value": dice.one_of(-1e5, 0, 2e6, 5e7)}
    fund |= dice.some_of(
        borrowing_rate={"index": "prices", "plus": 0.02},
        expenses={"amount": 1e4, "share_of_assets": 0.002},
    )
    kind = (_cohorts, _states, _cohorts, _cohorts, _cash_flows, _cohorts)[seed % 6]
    own_components, own_rules = kind(dice)
    if kind is _cohorts and seed >= PLAIN_SEEDS:
        own_rules = _with_plan_rules(dice, own_rules, "salary" in own_components)
    return {
        "projection": {"start": START, "end": START + 19, "paths": 3, "seed": seed},
        "components": components | own_components,
        "fund": fund | own_rules,
    }


def _cash_flows(dice):
    amounts = {name: dice.rng.uniform(0, 5e5, 20) for name in ("contributions", "benefits")}
    return {}, {"cash_flows": pd.DataFrame({"year": range(START, START + 20), **amounts})}


def _entry(dice, sexes):
    given = {"entrants": {"model": "path", "fixed": dict.fromkeys(sexes, 6)}}
    ages = {"entry_ages": {24: 0.7, 40: 0.3}}
    return dice.one_of(({}, {}), (given, ages), ({}, ages | {"membership_growth": -0.01}))


def _shared_rules(dice):
    return {
        "contributions": {"main": {"rate": dice.one_of(0.05, 0.25), "refundable": 0.5}},
        "indexation": {"index": dice.one_of("prices", "wages")},
    }


def _states(dice):
    moves = [
        *(("active", "retired", 60, 0.3), ("active", "ill", 20, 0.02), ("ill", "active", 20, 0.2)),
        *(
            ("active", "gone", 20, 0.03),
            ("retired", "widow/er", 60, 0.02),
            ("ill", "gone", 20, 0.05),
        ),
        *(("retired", "gone", 60, 0.03), ("widow/er", "gone", 60, 0.06)),
    ]
    transitions = {
        "model": "table",
        "fixed": pd.DataFrame(moves, columns=["from", "to", "age", "rate"]),
    }
    members = dice.people(45, 70, ["male"]).assign(
        seniority=20, state=["active", "retired", "ill"] * 2
    )
    components, entry = _entry(dice, ["total"])
    states = {
        "active": {"salary": {0: 25_000, 15: 35_000}},
        "retired": {"pension": {0: 5_000, 25: 18_000}},
        "ill": {"pension": 9_000},
        "widow/er": {"pension": 7_000},
        "gone": {},
    }
    rules = {"members": members, "states": states, "entry_state": "active"}
    return components | {"transitions": transitions}, _shared_rules(dice) | entry | rules


def _cohorts(dice):
    sexes = dice.one_of(["female", "male"], ["male"], ["female"])
    components, entry = _entry(dice, sexes)
    components["mortality"] = dice.one_of(
        {"model": "life-table", "fixed": LIFE_TABLE}, {"fixed": MORTALITY}
    )
    components |= dice.some_of(
        salary=SALARY, unemployment={"fixed": {"mean": 0.07, "phi": [0.8], "sigma": 0.1}}
    )
    members = dice.people(
        30, 68, sexes, salary=6e4, notional_account=2e5, accrued_pension=9e3, refundable=3e4
    )
    members["seniority"] = dice.rng.integers(0, members["age"] - 20)
    conversion = dice.one_of(
        {"annuity": {"interest": 0.01, "improvement": dice.one_of(0, 0.01)}},
        {"coefficients": pd.DataFrame({"age": [50, 70], "coefficient": [0.04, 0.06]})},
    )
    benefits = dice.some_of(
        1,
        notional_account={
            "rate": dice.one_of("wages", "gdp", {"index": "wage_bill", "floor": -0.1})
        }
        | conversion,
        earnings_related={"accrual_rate": 0.015},
        final_salary={"accrual_rate": 0.015, "years": 3},
    )
    early = {"eligibility": [{"age": 58, "seniority": 20}], "rates": 0.1, "reduction": 0.04}
    tier = {"eligibility": [{"age": 64}]} | dice.some_of(
        early=early, retirement_rates={64: 0.4, 69: 1}
    )
    others = dice.some_of(
        withdrawal={"rates": {"by_seniority": {0: 0.2, 1: 0.05}}, "vesting": 5, "deferred_to": 62},
        disability={"rates": 0.01, "share_of_pay": 0.2},
        survivors={"probability": 0.7, "share": 0.6, "age_gap": dice.one_of(-4, 0, 8)},
        mortality_multiples={"active": 0.6, "retired": 0.9},
        balancing={
            "ratio": dice.one_of("liquidity", "solvency"),
            "catch_up": dice.one_of(True, False),
        },
    )
    rules = {
        "members": members,
        "pensioners": dice.people(62, 95, sexes, pension=2e4),
        "pay": pd.DataFrame({"age": [20, 55], "salary": [22_000, 45_000]}),
        "tiers": {"all": tier},
    }
    return components, _shared_rules(dice) | entry | benefits | others | rules


def plan_rules(dice, salary_model=False):
    """Some of the rules that a fund or one of its tiers can set."""
    rises = {"pay_rises": {"by_seniority": {0: 0.06, 8: 0.03}, "includes": 0.03}}
    return dice.some_of(
        **({} if salary_model else rises),
        indexation=dice.one_of(0.01, {"index": "prices", "cap": 0.025}),
        prorated_indexation={"service_before": 2020, "blend": "rate"},
        pensionable_pay={"floor": 24_000, "ceiling": 48_000, "offset": 5_000},
        pension_limits={"minimum": 9_000, "maximum": 35_000, "growth": "prices"},
        commutation={"share": 0.25, "factor": {0: 14, 66: 12}, "automatic": 1},
        death_benefit={"amount": 5e3, "times_pay": 2, "pensioner_amount": 2e3, "times_pension": 1},
        mortality={
            "base_year": 2015,
            "improvement": 0.01,
            "retired": {"table": LIFE_TABLE, "scale": 0.8},
            "disabled": {"table": LIFE_TABLE, "age_shift": 5, "floor": 0.02},
        },
    )


def _with_plan_rules(dice, rules, salary_model):
    old = rules["tiers"]["all"] | dice.some_of(late={"increase": 0.05})
    new = old | {"entered_from": 2012, "eligibility": [{"age": 66, "seniority": 3}, {"age": 69}]}
    tiers = {"all": old, "new": new | plan_rules(dice, salary_model)}
    timing = dice.one_of("year_end", "through_year")
    return rules | plan_rules(dice, salary_model) | {"timing": timing, "tiers": tiers}
