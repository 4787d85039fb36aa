"""Simulation-based calibration of every component, on small synthetic tables.

python -m inference.sbc [CASE ...] [--replications 100] [--full-effort]
python -m inference.sbc --power
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayespension.calibration.sampling import Sampling
from bayespension.calibration.sbc import DRAWS, LEVEL, QUICK, SHARE, check_calibration, uniformity
from bayespension.components.base import Component
from bayespension.components.entrants.growth import EntrantGrowth
from bayespension.components.entrants.pipeline import Pipeline
from bayespension.components.mortality.cbd import CairnsBlakeDowd
from bayespension.components.mortality.lee_carter import LeeCarter
from bayespension.components.mortality.negative_binomial import NegativeBinomialLeeCarter
from bayespension.components.mortality.state_space.model import AgePeriodCohort, StateSpace
from bayespension.components.salary import models as salary
from bayespension.components.series.ar import AR, ARMA, Unemployment
from bayespension.components.series.joint.model import JointEconomy
from bayespension.components.series.linked import LinkedReturns
from bayespension.components.series.var import VAR
from bayespension.components.transitions.models import MarkovTransitions, SemiMarkovTransitions
from inference.panels import chain, window


def cells(ages: range, exposure: float) -> pd.DataFrame:
    """Two sexes over twelve years, with a year left out and an empty cell. Deaths are stand-ins."""
    years = [year for year in range(2010, 2023) if year != 2014]
    index = pd.MultiIndex.from_product(
        [years, ["female", "male"], ages], names=["year", "sex", "age"]
    )
    table = pd.DataFrame({"deaths": 1.0, "exposure": exposure}, index).reset_index()
    table.loc[7, ["deaths", "exposure"]] = 0.0
    return table


# The priors on the level are narrowed, so that no replication has more deaths than people.
_OLD = cells(range(70, 76), 2e4)
_LEE_CARTER = {"data": _OLD, "priors": {"a": [-4.5, -2.5], "improvement": [0.01, 0.04]}}

_YEARS = pd.Index(range(1995, 2020), name="year")
_WAVE = pd.Series(0.03 + 0.01 * np.sin(np.arange(len(_YEARS))), _YEARS)
_SERIES = {"data": _WAVE, "unit": "fraction"}
_ECONOMY = {
    "data": pd.DataFrame({"inflation": _WAVE, "wage_growth": _WAVE**0.9}),
    "unit": "fraction",
}
_BY_SEX = pd.MultiIndex.from_product([_YEARS, ["female", "male"]], names=["year", "sex"])
_PIPELINE = {
    "data": pd.DataFrame({"students": 5e4, "graduates": 2e4, "members": 4e3}, _BY_SEX),
    "population": pd.DataFrame({"population": 1e6}, _BY_SEX),
}
_PANEL = {"data": window(chain([0.7]), people=150, years=6, seed=0)}
_MOVES = pd.DataFrame(
    [
        {"from": "active", "to": to, "age": age, "duration": duration, "count": 2, "exposure": 40}
        for to in ("disabled", "retired")
        for age in range(55, 66)
        for duration in (1, 2, 3)
    ]
)

_TRANSITIONS = {"data": _MOVES, "moves": {"active": ["disabled", "retired"]}}

CASES: dict[str, Component] = {
    "returns/ar": AR(**_SERIES, order=2),
    "returns/arma": ARMA(**_SERIES),
    "returns/heavy-tails": AR(**_SERIES, tails="heavy"),
    "unemployment/ar": Unemployment(**_SERIES),
    "economy/var": VAR(**_ECONOMY),
    "economy/joint": JointEconomy(data=pd.DataFrame(dict.fromkeys(JointEconomy.shockable, _WAVE))),
    "returns/linked": LinkedReturns(
        **_SERIES,
        markets=pd.DataFrame({"equity": 5 * _WAVE - 0.1, "bonds": _WAVE[::-1].to_numpy()}),
    ),
    "entrants/pipeline": Pipeline(**_PIPELINE),
    "entrants/persistent-pipeline": Pipeline(**_PIPELINE, persistent=True),
    "entrants/arma": EntrantGrowth(data=pd.DataFrame({"entrants": 1e3}, _BY_SEX)),
    "salary/markov": salary.Markov(**_PANEL),
    "salary/semi-markov": salary.SemiMarkov(**_PANEL),
    "salary/weibull": salary.WeibullSemiMarkov(**_PANEL),
    "salary/negative-binomial": salary.NegativeBinomialSemiMarkov(**_PANEL),
    "transitions/markov": MarkovTransitions(**_TRANSITIONS),
    "transitions/semi-markov": SemiMarkovTransitions(**_TRANSITIONS),
    "mortality/state-space": StateSpace(data=cells(range(36, 52), 5e4), priors={"level": [-6, -3]}),
    "mortality/age-period-cohort": AgePeriodCohort(data=_OLD, priors={"level": [-5, -2.5]}),
    "mortality/cairns-blake-dowd": CairnsBlakeDowd(
        data=cells(range(60, 90), 1e5), priors={"level": [-4.5, -2.5]}
    ),
    "mortality/lee-carter": LeeCarter(**_LEE_CARTER),
    "mortality/negative-binomial": NegativeBinomialLeeCarter(**_LEE_CARTER),
}
"""Each component's `data` lends its shape to the simulated tables."""

_FAULTS = {
    "sd 20% too small": (0.8, 0.0),
    "sd 30% too small": (0.7, 0.0),
    "sd halved": (0.5, 0.0),
    "bias of 0.3 sd": (1.0, 0.3),
    "bias of 1 sd": (1.0, 1.0),
}
_QUANTITIES = (211, 19, 2)
"""The state-space case's parameters, governing parameters and forecast summaries."""


def power(replications: int, trials: int = 2000) -> pd.DataFrame:
    """How often a fault in one normal quantity is caught, by the number tested along with it."""
    rng, caught = np.random.default_rng(0), {}
    for fault, (scale, bias) in _FAULTS.items():
        truths = rng.normal(size=(replications, trials))
        p_values = uniformity(rng.binomial(DRAWS, ndtr((truths - bias) / scale)), DRAWS)
        levels = dict(zip(_QUANTITIES, (LEVEL, SHARE, SHARE), strict=True))
        caught[fault] = {count: (p_values * count <= levels[count]).mean() for count in levels}
    return pd.DataFrame(caught).T


def _passes(name: str, replications: int, sampling: Sampling, scheduler: str | None) -> bool:
    started = time.process_time()
    result = check_calibration(
        CASES[name], replications=replications, sampling=sampling, scheduler=scheduler
    )
    tests = result.tests()
    print(
        f"{name}: {'passes' if result.passed else 'FAILS'}, and "
        f"{sum(map(bool, result.divergences))} of {replications} replications diverged; "
        f"p = {result.p_value:.3f} over {len(tests)} parameters, "
        f"{result.governing_p_value:.3f} over the {len(result.governing)} governing ones, "
        f"{result.forecast_p_value:.3f} over {result.forecast_ranks.shape[1]} of the "
        f"forecast's summaries (they fail at {LEVEL}, {SHARE:.4f} and {SHARE:.4f}); "
        f"worst parameter {tests['p_value'].idxmin()}; median correlation with the truth "
        f"{tests['correlation'].median():.2f}; "
        f"{time.process_time() - started:.0f} CPU seconds",
        flush=True,
    )
    return result.passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", choices=CASES, metavar="CASE")
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--scheduler", help="A Dask scheduler's address.")
    parser.add_argument(
        "--full-effort", action="store_true", help="Sample as a study's first attempt does."
    )
    parser.add_argument("--power", action="store_true", help="Print what the tests can detect.")
    options = parser.parse_args()
    if options.power:
        print(power(options.replications).round(2))
        return
    sampling = Sampling(retries=0) if options.full_effort else QUICK
    failed = [
        name
        for name in options.cases or CASES
        if not _passes(name, options.replications, sampling, options.scheduler)
    ]
    if failed:
        raise SystemExit(f"Not calibrated: {', '.join(failed)}")


if __name__ == "__main__":
    main()
