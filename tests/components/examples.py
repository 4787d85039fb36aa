"""Every model that can be fitted, on synthetic data. Each is sampled once for all the tests."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from scipy import stats

import bayespension as bp
from bayespension.calibration.cache import cache_folder
from bayespension.components.registry import model_class
from bayespension.multistate import kernel
from inference import sbc
from inference.panels import chain, window
from inference.real_data import ROOT
from tests.components.cases import CASES
from tests.components.mortality_cases import MORTALITY_CASES


def sojourn_chain(law):
    years = np.arange(1, 120)
    q = np.zeros((3, len(years), 3))
    for origin in range(3):
        for step, chance in ((1, 0.6), (2, 0.4)):
            q[origin, :, (origin + step) % 3] = chance * law(years, step)
    return kernel.hazards_from_kernel(q)[:, :30]


TRUE_CHAINS = {
    "markov": chain([0.8]),
    "semi-markov": chain([0.55, 0.7, 0.8, 0.83, 0.85]),
    "weibull": sojourn_chain(
        lambda k, step: (0.85 - step / 10) ** (k - 1) ** 0.8 - (0.85 - step / 10) ** k**0.8
    ),
    "negative-binomial": sojourn_chain(
        lambda k, step: stats.nbinom.pmf(k - 1, 2, 0.25 + step / 10)
    ),
}


_CASES = {f"{case.role}/{case.model}": case for case in (*CASES, *MORTALITY_CASES)}
FITTED = [
    *_CASES,
    *(f"salary/{model}" for model in TRUE_CHAINS),
    "transitions/markov",
    "transitions/semi-markov",
]


def _aged_panel():
    panel = window(chain([0.7]), people=150, years=6, seed=0)
    served = panel["year"] - 2000 + panel["id"] % 4
    return panel.assign(age=55 + served, seniority=served, sex=np.where(panel["id"] % 2, "F", "M"))


_OPTIONS = {
    "heavy tails": lambda: sbc.CASES["returns/heavy-tails"],
    "heavy-tailed pair": lambda: sbc.CASES["economy/var"].model_copy(update={"tails": "heavy"}),
    "a trend and a gap": lambda: bp.AR(
        data=sbc.CASES["returns/ar"].data, trend={2000: 0.02, 2010: 0.04}, exclude_years=[2005]
    ),
    "persistence": lambda: sbc.CASES["entrants/persistent-pipeline"],
    "one sex": lambda: bp.EntrantGrowth(
        data=pd.DataFrame({"year": range(2000, 2020), "entrants": 900 + np.arange(20) % 3 * 50})
    ),
    "an empty cell": lambda: sbc.CASES["mortality/state-space"],
    "groups": lambda: bp.SemiMarkov(data=_aged_panel(), group="sex"),
    "gaps": lambda: bp.SemiMarkovTransitions(data=_aged_panel().query("year + id % 3 != 2003")),
    "a given trend": lambda: bp.ARMA(data=sbc.CASES["returns/ar"].data, long_run_mean=0.02),
    "a given mean": lambda: bp.VAR(
        data=sbc.CASES["economy/var"].data, long_run_mean={"inflation": 0.02}
    ),
    "a panel with a jump": lambda: bp.SemiMarkovTransitions(data=_aged_panel(), jump_ages=[60]),
}
WITH_OPTIONS = list(_OPTIONS)
"""Other forms of the graphs, which are checked without sampling."""


@cache
def example(name):
    if name in _OPTIONS:
        return _OPTIONS[name]()
    role, model = name.split("/")
    kind = model_class(role, model)
    if case := _CASES.get(name):
        return kind(data=case.observe(case), **case.both, **case.fitting)
    if role == "salary":
        return kind(data=window(TRUE_CHAINS[model], 8000, 17, seed=1).query("year < 2012"))
    counts = pd.read_csv(ROOT / "data/multistate/moves_synthetic.csv")
    juniors = counts.query("`from` == 'junior' and age < 45 and to in ['senior', 'gone']")
    return kind(data=juniors, **({"longest_duration": 5} if model == "semi-markov" else {}))


@cache
def shared_fit(name):
    """Another process that wants the same fit waits, and then finds it in the cache."""
    with FileLock(cache_folder() / f"{name.replace('/', '-')}.lock"):
        return bp.fit(example(name))


def by_cost(names):
    """As a test's parameters. Two forms of the semi-Markov model take long to compile."""
    costly = ("salary/weibull", "salary/negative-binomial")
    return [pytest.param(name, marks=[pytest.mark.long] * (name in costly)) for name in names]
