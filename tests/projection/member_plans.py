"""Whole funds in which the rules of `member_cases` act together."""

from tests.projection.member_cases import (
    ACCOUNTS,
    COMMUTATION,
    DISABILITY,
    MEMBERS,
    PENSIONERS,
    TWO_WAYS,
    WITH_RIGHTS,
    as_fund,
    early,
    table,
    together,
)

FINAL_SALARY_PLAN = as_fund(
    together(
        "pay rises by seniority",
        "pensionable pay with its own growth",
        "accrual by seniority",
        "most share of pay",
        "final average",
        "early concessions",
        "late increase",
        "minimum pension",
        "maximum pension",
        "vesting and refund share",
        "deferred pension sooner if eligible",
        "automatic lump sum",
        "death in service",
        "death of a pensioner",
        "indexation with floor and cap",
        "mortality by status",
        "improvement scale",
        "mortality multiples",
        "select and ultimate",
        "refund interest",
        "disability",
    )
)
GENERATIONS = {
    "members": WITH_RIGHTS.drop(columns="refundable").assign(
        # Each has the rights of their own tier alone.
        accrued_pension=WITH_RIGHTS.accrued_pension.where(MEMBERS.seniority > 13, 0),
        notional_account=WITH_RIGHTS.notional_account.where(MEMBERS.seniority <= 13, 0),
    ),
    "pensioners": PENSIONERS.assign(entry_year=[1980, 2013, 1970]),
    "earnings_related": {"accrual_rate": {2000: 0.01, 2028: 0.005}, "revaluation": "wages"},
    "notional_account": ACCOUNTS["notional_account"],
    "withdrawal": {"rates": 0.03, "deferred_to": 65, "revaluation": "prices"},
    **DISABILITY,
    **COMMUTATION,
    "tiers": {
        "old": {
            **TWO_WAYS,
            **early(reduction=0.04),
            "benefits": ["final_salary", "earnings_related"],
        },
        "new": {
            "entered_from": 2012,
            "eligibility": [{"age": 66}],
            "benefits": ["final_salary", "notional_account"],
            "final_salary": {"accrual_rate": 0.008},
            "indexation": 0.01,
            "remove": ["disability"],
        },
    },
}
JOB_CLASSES = {
    "members": MEMBERS.assign(tier=["office", "field", "office", "field", "office"]),
    "pensioners": PENSIONERS.assign(tier=["field", "office", "office"]),
    "tiers": {
        "office": {"eligibility": [{"age": 65}], "entrant_share": {2025: 0.7, 2030: 0.4}},
        "field": {"eligibility": [{"age": 57}], "entrant_share": {2025: 0.3, 2030: 0}},
        "agency": {
            "eligibility": [{"age": 56}],
            "entered_from": 2030,
            "entrant_share": 0.6,
            "entry_ages": {30: 0.5, 54: 0.5},
            "pay": table("age salary", (20, 20_000), (60, 30_000)),
        },
    },
}
