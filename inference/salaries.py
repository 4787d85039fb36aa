"""Long checks of the salary models: `python -m inference.salaries [CHECK ...]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.calibration.comparison import leaders
from bayespension.calibration.scoring import log_mean
from bayespension.components.panels.spells import SEEN
from bayespension.components.salary.models import Markov
from bayespension.multistate.rewards import discount_factors, expected_deposits
from inference.panels import chain, synthetic_panel, window
from inference.real_data import DATA
from inference.timing import in_new_process

BOTH = ["markov", "semi-markov"]
MARKOV, SEMI_MARKOV = chain([0.8]), chain([0.7, 0.78, 0.82, 0.85])


def study(panel: object, models: object = BOTH, **settings: object) -> dict:
    return {"components": {"salary": {"model": models, "data": panel, **settings}}}


def austrian_panel() -> pd.DataFrame:
    panel = pd.read_csv(DATA / "panels" / "austria_assd_wage_classes.csv.gz")
    return panel.rename(columns={"t": "year", "wage_class": "state"})[["id", "year", "state"]]


def austria() -> dict:
    """Fit four fifths of the members, and score the other fifth."""
    panel = austrian_panel()
    held = panel["id"] % 5 == 0
    fit = bp.fit(study(panel[~held]))["salary"]
    scores = {}
    for model in fit.models:
        table = Markov(data=panel[held]).read()
        logs, counts = model.component.member_log_likelihood(model.draws(1000), table)
        scores[model.component.label] = log_mean(counts @ logs.T).sum() / counts.sum()
    runner_up = fit.comparison.iloc[1]
    return {
        "best": fit.component.label,
        "standard errors ahead": -runner_up["elpd_diff"] / runner_up["diff_se"],
        "held-out gain a transition": scores["semi-markov"] - scores["markov"],
        "failures": fit.failures,
    }


def replicate(hazards: np.ndarray, seed: int) -> dict:
    panel = window(hazards, 27_000, 12, seed)
    fit = bp.fit(study(panel))["salary"]
    semi = next(model for model in fit.models if model.component.label == "semi-markov")
    paper = fit.component.data_checks(fit.component.read())
    return {
        "verdict semi-Markov": leaders(fit.comparison) == ["semi-markov"],
        "mean sojourn": float(semi.posterior["mean_sojourn"].mean()),
        "geometric test rejects": (paper["geometric_test"]["p_value"] < 0.05).mean(),
        "likelihood ratio rejects": paper["likelihood_ratio_test"]["p_value"][0] < 0.05,
        "converged": not fit.failures,
    }


def error_rates(replications: int = 50) -> pd.DataFrame:
    runs = {
        name: pd.DataFrame([replicate(hazards, seed) for seed in range(replications)])
        for name, hazards in (("Markov", MARKOV), ("semi-Markov", SEMI_MARKOV))
    }
    return pd.concat({name: run.astype(float).agg(["mean", "sem"]).T for name, run in runs.items()})


def psid(last_fitted: int = 1983) -> dict:
    """The mean absolute error of discounted deposits, cumulated to each later year."""
    panel = pd.read_csv(DATA / "panels" / "psid_ziliak_laborsupply.csv")
    panel["salary"] = np.exp(panel["ln_annual_hours"] + panel["ln_hourly_wage"])
    later = panel[panel["year"] > last_fitted].groupby("year")["salary"].sum().to_numpy()
    actual = (0.1 * later * discount_factors(0.01, len(later))).cumsum()
    errors = {}
    for model in bp.fit(study(panel, years=[1979, last_fitted]))["salary"].models:
        component, draws, state = model.component, model.draws(1000), model.state
        hazards = component.hazards_by_start(draws)[:, SEEN]
        members = component.true_durations(draws, hazards, state["members"].to_numpy())
        rewards = 0.1 * state["level"].to_numpy()[:, None]
        predicted = expected_deposits(hazards, rewards, members, len(later), 0.01).mean(axis=(0, 1))
        errors[component.label] = float(abs(predicted / actual - 1).mean())
    return errors


def scaling() -> dict:
    """`compare` on the paper's 11 classes over 30 years, from a CSV file, in a new process."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for members in (27_000, 270_000):
            file = Path(folder, f"{members}.csv")
            synthetic_panel(members)[["id", "year", "state"]].to_csv(file, index=False)
            seconds, peak, _ = in_new_process(
                f"import bayespension; bayespension.compare({study(str(file))!r})",
                BAYESPENSION_CACHE=folder,
            )
            figures[members] = f"{seconds:.0f} s, {peak:.2f} GB"
    return figures


if __name__ == "__main__":
    checks = {check.__name__: check for check in (austria, psid, error_rates, scaling)}
    for name in sys.argv[1:] or checks:
        print(name, checks[name](), sep="\n", flush=True)
