"""The state-space model's priors, before and after ten countries have been consulted."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

from bayespension.components.mortality.likelihood import OVERDISPERSION
from bayespension.components.priors import Prior

LEARNED = Path(__file__).with_name("learned_priors.json")
AT_70 = "improvement_at_70"
"""Unlike the mean over ages, it means the same whichever ages are fitted."""

SUBJECTS = {
    "": (1, "the period index"),
    "age_": (1, "the deviations by age"),
    "gap_": (1, "the gap between the sexes"),
    "youth_": (3, "the effect on ages below 45"),
}
_MOVEMENTS = {
    "volatility": (0.002, 0.03, "lasting yearly shocks to"),
    "drift_sd": (0.002, 0.015, "the changing drift of"),
    "transient_sd": (0.003, 0.04, "one-year shocks to"),
}
SCALES = {
    **{
        prefix + name: Prior(size * lower, size * upper, "positive", f"sd of {what} {subject}")
        for prefix, (size, subject) in SUBJECTS.items()
        for name, (lower, upper, what) in _MOVEMENTS.items()
    },
    "cohort_sd": Prior(0.01, 0.15, "positive", "standard deviation of a birth year's effect"),
    "overdispersion": OVERDISPERSION,
    "pandemic_size": Prior(0.05, 0.3, "positive", "typical rise of log rates in a pandemic year"),
}

BROAD = {
    "level": Prior(-9, -1, "real", "log death rate in the first year, mean of ages"),
    "slope": Prior(0, 0.16, "real", "rise in the log death rate with each year of age"),
    "roughness": Prior(0.001, 0.03, "positive", "bending of log death rates over age"),
    "improvement": Prior(-0.005, 0.035, "rate", "long-run yearly fall in death rates"),
    "slowdown": Prior(0, 0.05, "rate", "how much smaller that fall is at the oldest ages"),
    **SCALES,
}


@cache
def learned() -> dict[str, Prior]:
    known = BROAD | {AT_70: replace(BROAD["improvement"], meaning="long-run yearly fall at age 70")}
    intervals = json.loads(LEARNED.read_text("utf-8"))["intervals"]
    return known | {
        n: replace(known[n], lower=low, upper=high) for n, (low, high) in intervals.items()
    }
