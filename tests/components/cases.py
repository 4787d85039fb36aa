"""For every model that can be fitted: known parameters, and its forecast turned into data."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.components.series.joint.priors import learned_priors

YEARS = np.arange(1900, 2020)
POPULATION = pd.concat(
    pd.DataFrame({"year": range(1880, 2060), "sex": sex, "population": 1e6}) for sex in "FM"
)
AGES = np.arange(70, 82)


def by_sex(female, male):
    return {"female": female, "male": male}


@dataclass(frozen=True)
class Case:
    role: str
    model: str
    fixed: dict
    observe: Callable
    """From the case to a synthetic table, by way of the component's own forecast."""
    both: dict = field(default_factory=dict)
    fitting: dict = field(default_factory=dict)
    sharp: str = "."
    """The parameters that this much data must pin down, as a pattern."""

    def settings(self, **source):
        return {"model": self.model, **self.both, **source}

    def history(self, seed=0, **changes):
        projection = {"start": YEARS[0], "end": YEARS[-1], "paths": 2, "seed": seed}
        component = self.settings(fixed=self.fixed | changes)
        study = {"projection": projection, "components": {self.role: component}}
        return bp.forecast(study)[self.role].isel(path=0, drop=True)


def rates(case):
    return (
        case.history()
        .drop_vars(["floored", "opening_unemployment"], errors="ignore")
        .to_dataframe()
    )


def deaths(case):
    table = case.history()["death_rate"].sel(year=slice(1960, None)).to_dataframe().reset_index()
    counts = np.random.default_rng(0).poisson(2e4 * table["death_rate"])
    return table.assign(exposure=2e4, deaths=counts)


def flows(case):
    """Each step's yearly rate is the forecast with the other two steps made certain."""
    certain = {"mean": by_sex(1, 1), "sd": by_sex(0, 0)}
    shares = [
        case.history(**{other: certain for other in case.fixed if other != step})["entrants"] / 1e6
        for step in case.fixed
    ]
    students = 1e6 * shares[0]
    graduates = students.shift(year=7) * shares[1]
    members = graduates.shift(year=3) * shares[2]
    table = students.to_dataset(name="students").assign(graduates=graduates, members=members)
    return table.to_dataframe()


def counts(case):
    return case.history()["entrants"].to_dataframe()


def markets(case):
    columns = ["inflation", "wage_growth", "short_rate", "long_rate", "equity", "bonds"]
    return case.history()[columns].to_dataframe()


MARKETS = pd.DataFrame(
    np.random.default_rng(0).normal([0.07, 0.04, 0.03], [0.15, 0.06, 0.02], (len(YEARS), 3)),
    pd.Index(YEARS, name="year"),
    ["equity", "bonds", "short_rate"],
)


def own_returns(case):
    link, cash = case.history(), MARKETS["short_rate"].rolling(2, min_periods=1).mean()
    classes = MARKETS.assign(cash=cash)
    exposed = (
        float(link[f"exposure_{name}"]) * classes[name] for name in ("equity", "bonds", "cash")
    )
    return sum(exposed, link["excess_return"].to_series()).rename("returns")


FAR_FROM_THE_PRIORS = {
    "duration": 12.0,
    "wage_on_inflation": -0.1,
    "short_rate_on_long_rate": 1.5,
    "short_rate_persistence": 0.55,
}
"""Of the joint economy: about two prior standard deviations out, where the data can find them."""


def off_centre(priors):
    """Each is 0.7 standard deviations from its prior's centre, to either side in turn."""
    return {
        name: float(prior.from_free(np.dot(prior.location_and_scale, [1, 0.7 * (-1) ** place])))
        for place, (name, prior) in enumerate(priors.items())
    }


CASES = [
    Case(
        "economy",
        "joint",
        off_centre(learned_priors()) | FAR_FROM_THE_PRIORS,
        markets,
        sharp="duration|long_rate_(persistence|on_inflation)",
    ),
    Case(
        "returns",
        "linked",
        {"equity": 0.55, "cash": 0.2, "margin": 0.008, "sigma": 0.015},
        own_returns,
        fitting={"markets": MARKETS},
    ),
    Case("returns", "arma", {"mean": 0.05, "phi": [0.6], "theta": [0.5], "sigma": 0.03}, rates),
    Case("unemployment", "ar", {"mean": 0.08, "phi": [1.2, -0.5], "sigma": 0.1}, rates),
    Case(
        "entrants",
        "arma",
        {
            "entrants": by_sex(500, 900),
            "growth": by_sex(
                {"mean": 0.02, "phi": 0.5, "theta": 0.4, "sigma": 0.02},
                {"mean": -0.01, "phi": -0.5, "theta": -0.4, "sigma": 0.03},
            ),
            "correlation": 0.6,
        },
        counts,
    ),
    Case(
        "returns",
        "ar",
        {"mean": 0.05, "phi": [0.5, -0.3], "sigma": 0.06},
        rates,
        fitting={"order": 2},
    ),
    Case(
        "economy",
        "var",
        {
            "mean": [0.02, 0.035],
            "phi": [[0.6, 0.2], [-0.3, 0.4]],
            "sigma": [0.01, 0.02],
            "correlation": 0.5,
        },
        rates,
    ),
    Case(
        "mortality",
        "lee-carter",
        {
            "ages": [70, 81],
            "a": by_sex([*(-10 + 0.1 * AGES)], [*(-9 + 0.09 * AGES)]),
            "b": by_sex([*np.linspace(1.4, 0.6, 12) / 12], [*np.linspace(0.8, 1.2, 12) / 12]),
            "year": 1899,
            "k": by_sex(12, 6),
            "drift": by_sex(-0.24, -0.12),
            "sigma": by_sex(0.3, 0.2),
            "correlation": 0.7,
        },
        deaths,
    ),
    Case(
        "entrants",
        "pipeline",
        {
            "enrolment": {
                "mean": by_sex(0.07, 0.09),
                "sd": by_sex(0.005, 0.01),
                "correlation": 0.6,
            },
            "graduation": {"mean": by_sex(0.5, 0.35), "sd": by_sex(0.05, 0.03), "correlation": 0.9},
            "admission": {"mean": by_sex(0.1, 0.2), "sd": by_sex(0.01, 0.03), "correlation": -0.3},
        },
        flows,
        both={"population": POPULATION},
    ),
]
