"""The joint model's parameters, and their priors before and after history has been consulted."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

from bayespension.components.priors import Prior
from bayespension.components.series.joint.equations import MOVED_BY
from bayespension.components.series.joint.eras import FEEL_INFLATION, WANDERING

LEARNED = Path(__file__).with_name("learned_priors.json")

_SERIES = {
    # What it is; and 90% intervals of its mean and of its shocks' size, before any data.
    "inflation": ("log inflation", (-0.02, 0.08), (0.01, 0.1)),
    "wage": ("real log wage growth", (-0.01, 0.04), (0.01, 0.1)),
    "long_rate": ("the long rate less average inflation", (-0.01, 0.05), (0.002, 0.03)),
    "short_rate": ("the short rate less the long", (-0.03, 0.02), (0.002, 0.03)),
    "equity": ("the real log return on equity", (0, 0.09), (0.08, 0.4)),
    "bonds": ("the log return on bonds beyond what yields give", (-0.02, 0.02), (0.01, 0.15)),
}
_WIDE_LOADINGS = {"equity_on_long_rate": 10.0, "equity_on_inflation": 2.0}


def broad_priors() -> dict[str, Prior]:
    """What the fit to history begins from."""
    priors = {}
    for name, (what, mean, sigma) in _SERIES.items():
        own = {
            "mean": Prior(*mean, "rate", f"long-run mean of {what}"),
            "drift": Prior(-0.9, 0.9, "correlation", "how far its level follows its past average"),
            "persistence": Prior(-0.9, 0.9, "correlation", "of a year's gap from that level"),
            "sigma": Prior(*sigma, "positive", "long-run standard deviation of its own shocks"),
            "clustering": Prior(0.1, 0.95, "probability", "how far past shocks set their size"),
            "crisis_excess": Prior(0.3, 4, "positive", "of a crisis's spread: 1 is twice the calm"),
            "skew": Prior(-2.5, 2.5, "real", "a crisis's mean, in calm standard deviations"),
        }
        if name in WANDERING:
            own["wander"] = Prior(0.003, mean[1], "positive", "how far eras shift its mean")
            own["tilt"] = Prior(-0.8, 0.8, "correlation", "of those shifts: above 0, they go up")
        if name in FEEL_INFLATION:
            own["in_inflation"] = Prior(-0.8, 0.8, "real", "its mean's share in inflation's shift")
        for key, prior in own.items():
            if name != "bonds" or key not in ("drift", "persistence"):
                priors[f"{name}_{key}"] = prior
        for other in MOVED_BY.get(name, ()):
            size = _WIDE_LOADINGS.get(key := f"{name}_on_{other}", 1.0)
            priors[key] = Prior(-size, size, "real", f"its response to a shock in {other}")
    priors["duration"] = Prior(
        2, 15, "positive", "bonds' loss for each point that the long rate rises"
    )
    return priors


def with_intervals(intervals: dict[str, list[float]]) -> dict[str, Prior]:
    return {
        name: replace(prior, lower=intervals[name][0], upper=intervals[name][1])
        for name, prior in broad_priors().items()
    }


@cache
def learned_priors() -> dict[str, Prior]:
    return with_intervals(json.loads(LEARNED.read_text("utf-8"))["intervals"])
