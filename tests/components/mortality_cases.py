"""Contract cases for the mortality models beside Poisson Lee–Carter. All data are synthetic."""

import numpy as np

from tests.components.cases import AGES, CASES, Case, by_sex, deaths

_LEE_CARTER = next(case.fixed for case in CASES if case.model == "lee-carter")
_TREND = {
    "ages": [70, 81],
    "year": 1899,
    "a": by_sex([*(-9 + 0.1 * AGES)], [*(-8 + 0.09 * AGES)]),
    "improvement": 0.02,
    "slowdown": 0.04,
}


def many_deaths(case):
    """Enough for each of the state-space model's scales to show."""
    table = deaths(case)
    return table.assign(
        exposure=2e6, deaths=np.random.default_rng(0).poisson(2e6 * table["death_rate"])
    )


MORTALITY_CASES = [
    Case("mortality", "negative-binomial", _LEE_CARTER | {"overdispersion": 0.06}, deaths),
    Case(
        "mortality",
        "cairns-blake-dowd",
        {
            "ages": [70, 81],
            "year": 1899,
            "level": by_sex(-1.5, -1.2),
            "slope": by_sex(0.06, 0.05),
            "improvement": by_sex(0.02, 0.012),
            "volatility": by_sex(0.025, 0.015),
            "slope_drift": by_sex(0.001, 0.0008),
            "slope_volatility": by_sex(0.002, 0.0015),
            "slope_correlation": 0.5,
            "correlation": 0.7,
        },
        many_deaths,
    ),
    Case(
        "mortality",
        "state-space",
        _TREND
        | {
            "scales": {
                "transient_sd": 0.06,
                "age_volatility": 0.03,
                "gap_volatility": 0.025,
                "cohort_sd": 0.05,
                "overdispersion": 0.01,
            }
        },
        many_deaths,
        both={"changing_drift": False, "pandemic_years": []},
    ),
    Case(
        "mortality",
        "age-period-cohort",
        _TREND | {"scales": {"volatility": 0.03, "gap_transient_sd": 0.02, "cohort_sd": 0.06}},
        deaths,
        both={"pandemic_years": [], "overdispersion": False},
    ),
]
