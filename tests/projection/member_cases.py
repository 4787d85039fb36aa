"""A small synthetic fund, and the rules to try on it."""

from functools import reduce
from typing import NamedTuple

import pandas as pd

from tests.projection.member_rules import merged

START, END = 2025, 2036


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def life_table(level, first=15, last=120, sexes=(("female", 0.7), ("male", 1.0))):
    rows = [
        (sex, age, min(level * factor * (0.002 + 2e-5 * 1.1**age), 0.6))
        for sex, factor in sexes
        for age in range(first, last + 1)
    ]
    return table("sex age qx", *rows)


def one_sex(level):
    return life_table(level, sexes=[("any", 1.0)]).drop(columns="sex")


# No two share a sex, age and seniority, so each is a group and limits apply exactly.
MEMBERS = table(
    "sex age seniority count salary",
    ("female", 31, 1, 3, 24_000),
    ("male", 44, 8, 2, 95_000),
    ("female", 53, 27, 1.5, 61_000),
    ("male", 59, 19, 1, 38_000),
    ("male", 67, 33, 1, 72_000),
)
WITH_RIGHTS = MEMBERS.assign(
    accrued_pension=MEMBERS.salary * MEMBERS.seniority * 0.012,
    notional_account=MEMBERS.salary * MEMBERS.seniority * 0.11,
    refundable=MEMBERS.salary * MEMBERS.seniority * 0.05,
)
PENSIONERS = table(
    "sex age count pension kind",
    ("male", 71, 2, 21_000, "retired"),
    ("female", 52, 1, 9_000, "disabled"),
    ("female", 80, 1, 7_000, "survivor"),
)
WITH_DEFERRED = pd.concat(
    [PENSIONERS, table("sex age count pension kind", ("male", 57, 1, 4_000, "deferred"))],
    ignore_index=True,
)
SCALE = table(
    "sex age year improvement",
    *[
        (sex, age, year, first + 0.001 * (year - 2016) - 0.0001 * (age - 20))
        for sex, first in (("female", 0.008), ("male", 0.012))
        for age in range(20, 101)
        for year in range(2016, 2031)
    ],
)
FUND = {
    "opening_value": 1e6,
    "pay": table("age salary", (20, 25_000), (45, 48_000), (60, 52_000)),
    "entry_ages": {48: 1.0},
    "contributions": {"main": {"rate": 0.12}},
    "final_salary": {"accrual_rate": 0.02},
    "mortality": {"retired": life_table(1.0)},
}
TIER = {"eligibility": [{"age": 65}], "members": MEMBERS, "pensioners": PENSIONERS}


def study(fund, timing="year_end", **sections):
    return {
        "projection": {"start": START, "end": END, "paths": 2},
        "attribution": {"paths": 0},
        "components": {
            "returns": {"model": "path", "fixed": {"returns": {2025: 0.04, 2032: 0.06}}},
            "economy": {
                "model": "path",
                "fixed": {
                    "inflation": {2025: 0.045, 2027: -0.01, 2028: 0.02},
                    "wage_growth": {2025: 0.05, 2029: 0.03},
                },
            },
            # Few years have entrants, because each one is followed alone.
            "entrants": {
                "model": "path",
                "fixed": {"female": {2025: 2, 2026: 0, 2031: 1, 2032: 0}, "male": 0},
            },
        },
        "fund": merged(FUND, fund) | {"timing": timing},
        **sections,
    }


class Case(NamedTuple):
    """A rule, and the other rules that it needs in order to matter."""

    rule: dict
    given: dict = {}  # noqa: RUF012


def final_salary(**keys):
    return {"final_salary": keys}


def early(**keys):
    return {"early": {"eligibility": [{"age": 55, "seniority": 10}], "rates": 0.1, **keys}}


LIMITS = {"floor": 30_000, "ceiling": 70_000, "offset": 8_000}
SLOW = {"retirement_rates": {60: 0.3, 70: 1.0}}
TWO_WAYS = {"eligibility": [{"age": 65}, {"age_plus_seniority": 88}]}
REFUNDS = {
    "members": WITH_RIGHTS[[*MEMBERS, "refundable"]],
    "contributions": {"main": {"refundable": 0.4}},
    "withdrawal": {"rates": 0.04},
}
DEFERRED = merged(REFUNDS, {"pensioners": WITH_DEFERRED, "withdrawal": {"deferred_to": 65}})
CAREER_AVERAGE = {
    "members": WITH_RIGHTS[[*MEMBERS, "accrued_pension"]],
    "earnings_related": {"accrual_rate": 0.01},
}
ACCOUNTS = {
    "members": WITH_RIGHTS[[*MEMBERS, "notional_account"]],
    "notional_account": {
        "rate": "wages",
        "coefficients": table("age coefficient", (55, 0.04), (70, 0.065)),
    },
}
DISABILITY = {"disability": {"rates": {20: 0.005, 50: 0.02}}}
SURVIVORS = {"survivors": {"probability": {20: 0.8, 75: 0.5}, "share": 0.6, "age_gap": 3}}
EVERY_EXIT = DEFERRED | DISABILITY | SURVIVORS
COMMUTATION = {"commutation": {"share": 0.25, "factor": {55: 16, 62: 14, 66: 12}}}
PRORATED = {
    "pensioners": PENSIONERS.assign(share_before=[0.8, 0.3, 1.0]),
    "prorated_indexation": {"service_before": 2012, "later": 0.005},
}
BY_STATUS = {
    "employee": life_table(0.6, last=66),
    "retired": life_table(1.0, first=58),
    "disabled": life_table(3.0, first=40, last=90),
    "survivor": life_table(1.3, first=50),
    "deferred": life_table(0.8, first=40, last=60),
}

RULES = {
    "eligibility by age plus seniority": Case(TWO_WAYS),
    "eligibility by age and seniority": Case(
        {"eligibility": [{"age": 62, "seniority": 25}, {"age": 68}]}
    ),
    "retirement rates": Case(SLOW),
    "pay growth": Case({"pay_growth": {"index": "prices", "plus": 0.01}}),
    "pay by seniority": Case({"pay": table("seniority salary", (1, 30_000), (20, 55_000))}),
    "pay rises by seniority": Case(
        {"pay_rises": {"by_seniority": {0: 0.08, 2: 0.05, 10: 0.035}, "includes": 0.03}}
    ),
    "pay rises by age": Case({"pay_rises": {"by_age": {15: 0.03, 50: 0.01}, "includes": 0}}),
    "pensionable pay": Case({"pensionable_pay": LIMITS}),
    "pensionable pay with its own growth": Case(
        {"pensionable_pay": {"growth": "prices"}}, {"pensionable_pay": LIMITS}
    ),
    "pensionable pay of one contribution": Case(
        {"contributions": {"main": {"pensionable_pay": {}}}}, {"pensionable_pay": LIMITS}
    ),
    "pensionable pay before the start": Case(
        final_salary(years=5, past_pay_growth=0.025), {"pensionable_pay": LIMITS}
    ),
    "accrual by year": Case(final_salary(accrual_rate={2000: 0.025, 2010: 0.02, 2030: 0.015})),
    "accrual by seniority": Case(final_salary(accrual_rate={"by_seniority": {0: 0.015, 10: 0.02}})),
    "accrual frozen": Case(final_salary(accrual_rate={"by_year": 0.02, "until": 2029})),
    "most seniority": Case(final_salary(most_seniority=30)),
    "most share of pay": Case(final_salary(most_share_of_pay=0.55)),
    "final average": Case(final_salary(years=5, past_pay_growth=0.025), DISABILITY),
    "career average": Case(CAREER_AVERAGE),
    "career average by seniority": Case(
        {
            "earnings_related": {
                "accrual_rate": {"by_seniority": {0: 0.01, 10: 0.02}, "until": 2030}
            }
        },
        CAREER_AVERAGE,
    ),
    "notional account has no early factor": Case(ACCOUNTS, early(reduction=0.05)),
    "early reduction": Case(early(reduction=0.05), TWO_WAYS | early()),
    "early reduction to an age": Case(early(reduction=0.15, reduced_to=63), early()),
    "early factors": Case(early(factors={55: 0.6, 60: 0.8, 63: 0.95}), early()),
    "early concessions": Case(
        early(
            concessions=[{"eligibility": [{"seniority": 30}], "reduction": 0.02, "reduced_to": 62}]
        ),
        early(reduction=0.05),
    ),
    "late increase": Case({"late": {"increase": 0.06}}, TWO_WAYS | SLOW),
    "late increase from an age": Case({"late": {"increase": 0.06, "increased_from": 67}}, SLOW),
    "late factors": Case({"late": {"factors": {66: 1.05, 68: 1.2}}}, SLOW),
    "minimum pension": Case(
        {"pension_limits": {"minimum": 25_000, "growth": "prices"}}, EVERY_EXIT
    ),
    "maximum pension": Case(
        {"pension_limits": {"maximum": 35_000, "growth": "prices"}}, EVERY_EXIT
    ),
    "refunds": Case(REFUNDS),
    "refund interest": Case({"withdrawal": {"refund_interest": 0.03}}, REFUNDS),
    "past contributions": Case(
        {
            "members": MEMBERS,
            "contributions": {"main": {"rate": {1990: 0.08, 2015: 0.12}}},
            "withdrawal": {"past_contributions": {"pay_growth": 0.03, "interest": 0.02}},
        },
        REFUNDS,
    ),
    "deferred pensions": Case(DEFERRED, REFUNDS),
    "vesting and refund share": Case(
        {"withdrawal": {"vesting": 10, "refund_share": {20: 0.5, 50: 0.2}}}, DEFERRED
    ),
    "revaluation": Case({"withdrawal": {"revaluation": "prices"}}, DEFERRED),
    "deferred pension sooner if eligible": Case(
        {"withdrawal": {"sooner_if_eligible": True}}, DEFERRED | TWO_WAYS
    ),
    "select and ultimate": Case(
        {
            "withdrawal": {
                "rates": {
                    "by_seniority": {0: 0.2, 2: 0.1},
                    "select_years": 5,
                    "ultimate": {20: 0.05, 50: 0.02},
                }
            }
        },
        REFUNDS,
    ),
    "years to retirement": Case(
        {
            "withdrawal": {
                "rates": table("years_to_retirement rate", (1, 0.01), (6, 0.03), (15, 0.06))
            }
        },
        REFUNDS | TWO_WAYS,
    ),
    "disability": Case(
        {"disability": {"rates": 0.01, "share_of_pension": 0.7, "share_of_pay": 0.2}}
    ),
    "survivors": Case(SURVIVORS),
    "survivors of the deferred": Case(
        SURVIVORS, merged(DEFERRED, {"withdrawal": {"revaluation": 0.01}})
    ),
    "commutation": Case(COMMUTATION, SLOW | SURVIVORS),
    "commutation of deferred pensions": Case(COMMUTATION, DEFERRED),
    "automatic lump sum": Case({"commutation": {"automatic": 3}}, COMMUTATION | DISABILITY),
    "death in service": Case(
        {
            "death_benefit": {
                "amount": 10_000,
                "times_pay": 2,
                "times_refundable": 1,
                "growth": "prices",
            }
        },
        REFUNDS,
    ),
    "death of a pensioner": Case(
        {"death_benefit": {"pensioner_amount": 5_000, "times_pension": 0.5, "growth": "prices"}},
        DISABILITY | SLOW,
    ),
    "indexation with floor and cap": Case(
        {"indexation": {"index": "prices", "share": 0.8, "floor": 0.0, "cap": 0.03}}
    ),
    "prorated indexation of the rate": Case(PRORATED, SURVIVORS | SLOW),
    "prorated indexation of each part": Case(
        {"prorated_indexation": {"blend": "pension"}}, PRORATED | SURVIVORS | SLOW
    ),
    "mortality by status": Case({"mortality": BY_STATUS}, EVERY_EXIT),
    "mortality from a table for each sex": Case(
        {"mortality": {"employee": {"female": one_sex(0.4), "male": one_sex(0.9)}}}
    ),
    "improvement scale": Case({"mortality": {"base_year": 2015, "improvement": SCALE}}),
    "age shift, scale and floor": Case(
        {
            "mortality": {
                "disabled": {
                    "table": life_table(2.0),
                    "age_shift": 3,
                    "scale": {"male": 1.2},
                    "floor": 0.02,
                }
            }
        },
        DISABILITY | {"mortality": {"base_year": 2015, "improvement": {20: 0.02, 70: 0.01}}},
    ),
    "mortality multiples": Case(
        {"mortality_multiples": {"active": 0.7, "retired": 1.1, "disabled": 2.5}}, EVERY_EXIT
    ),
}


def tier(case, with_rule=True):
    given = merged(TIER, case.given)
    return merged(given, case.rule) if with_rule else given


# Rules that only set an amount or a rate are tried through the year, which works them out at
# both its ends. The others are tried under both timings.
TIMELESS = (
    "eligibility",
    "pay ",
    "pensionable",
    "accrual",
    "most ",
    "career",
    "early",
    "late",
    "mortality",
    "improvement",
    "age shift",
    "indexation",
    "years to",
    "past ",
)


def rules_for(timing):
    return [name for name in RULES if timing == "through_year" or not name.startswith(TIMELESS)]


def together(*names):
    """One tier with all these rules."""
    parts = [part for name in names for part in (RULES[name].given, RULES[name].rule)]
    return reduce(merged, parts, TIER)


def as_fund(rules):
    """The same rules as the fund's own, so that a scenario or a basis can replace them."""
    of_tier = {"eligibility", "retirement_rates", "early", "late"}
    fund = {key: value for key, value in rules.items() if key not in of_tier}
    return fund | {"tiers": {"all": {key: rules[key] for key in of_tier & set(rules)}}}
