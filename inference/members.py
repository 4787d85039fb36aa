"""Long checks of the multi-state model: `python -m inference.members [CHECK]`."""

import sys
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.calibration.scoring import log_mean
from bayespension.multistate.ageing import AgeingChain, reward_values
from bayespension.multistate.kernel import kernel
from bayespension.readers.source import Source
from inference.real_data import DATA
from inference.timing import timed

JUDGES_MOVES = {
    "active": ["senior", "retired", "left", "dead"],
    "senior": ["active", "retired", "left", "dead"],
    "retired": ["dead"],
    "left": ["active", "dead"],
    "dead": [],
}


def judges() -> dict:
    """Fit four fifths of the judges, with no hint of age 65, and score the other fifth."""
    panel = pd.read_csv(DATA / "panels" / "us_federal_judges_states.csv.gz")
    held = panel["id"] % 5 == 0
    models = [
        {"name": "age-free Markov", "model": "markov", "covariates": []},
        {"name": "by age", "model": "markov"},
    ]
    component = {"model": models, "data": panel[~held], "moves": JUDGES_MOVES}
    fit = bp.fit({"components": {"transitions": component}})["transitions"]
    figures = {"failures": fit.failures, "verdict": fit.verdict}
    for model in fit.models:
        table = model.component.model_copy(update={"data": Source(table=panel[held])}).read()
        logs, counts = model.component.member_log_likelihood(model.draws(1000), table)
        figures[f"held-out nats a year, {model.component.label}"] = (
            log_mean(counts @ logs.T).sum() / counts.sum()
        )
    rates = fit.component.evidence(fit.draws(200), fit.state, fit.component.read())["rates"]
    senior = rates[rates["move"] == "active -> senior"].set_index("age")
    # A row's age is that at the year-end before the move.
    figures["senior status, by age reached"] = (
        senior.loc[61:67, ["observed", "mean"]].rename(lambda age: age + 1).round(3)
    )
    return figures


def random_chain(
    states: int, ages: int, seniorities: int, durations: int, draws: int
) -> AgeingChain:
    """Each state but the last leads to the next three."""
    rng = np.random.default_rng(0)
    origins, destinations = np.array(
        [(i, j) for i in range(states) for j in range(i + 1, min(i + 4, states))]
    ).T
    factors = [
        np.exp(rng.normal(-1.1, 0.4, (len(origins), size, draws)))
        for size in (ages, seniorities, durations)
    ]
    return AgeingChain(
        origins.copy(),
        destinations.copy(),
        *factors,
        np.ones((len(origins), 1, 1, 1)),
        np.ones((states, 1, 1, 1)),
    )


def literal_values(
    chain: AgeingChain, draw: int, rewards: np.ndarray, ages: int, interest: float
) -> np.ndarray:
    """Eq. 6.26 by first transition, V[seniority, age] on entering each state, for one horizon.

    The reward of a year is that of the state and seniority at its end.
    """
    seniorities, states = rewards.shape
    factors = (chain.age_odds, chain.seniority_odds, chain.duration_odds)
    one = AgeingChain(
        chain.origins,
        chain.destinations,
        *(each[..., [draw]] for each in factors),
        chain.base_odds,
        chain.base_staying,
    )
    parts = [one.split_hazards(age, seniorities) for age in range(ages)]
    hazards = np.array(
        [moving[0] + staying[0][..., None] * np.eye(states)[:, None] for staying, moving in parts]
    )
    values = np.zeros((seniorities, ages + 1, states))
    for age in reversed(range(ages)):
        for seniority in range(seniorities):
            steps = np.arange(ages - age)
            served = np.minimum(seniority + steps, seniorities - 1)
            along = hazards[
                age + steps, served, :, np.minimum(steps, chain.durations - 1)
            ].swapaxes(0, 1)
            jumps, staying = kernel(along, len(steps)), np.ones(states)
            for step in steps:
                later = min(seniority + step + 1, seniorities - 1)
                staying = staying - jumps[:, step].sum(axis=1)
                arriving = jumps[:, step] @ (rewards[later] + values[later, age + step + 1])
                values[seniority, age] += (staying * rewards[later] + arriving) / (
                    1 + interest
                ) ** (step + 1)
    return values[:, :ages]


def recursion_benchmark(draws: int = 1000, timed_draws: int = 3) -> str:
    chain, rewards = (
        random_chain(8, 80, 50, 8, draws),
        np.random.default_rng(1).uniform(0, 1, (50, 8)),
    )

    def ours() -> np.ndarray:
        by_age = {
            age: values[..., 0].copy()
            for age, values in reward_values(chain, rewards, range(80), np.ones(8, bool), 0.02)
        }
        return np.stack([by_age[age] for age in range(80)], axis=2)

    tracemalloc.start()
    seconds, fast = timed(ours)
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    literal = 0.0
    for draw in range(timed_draws):
        spent, slow = timed(partial(literal_values, chain, draw, rewards, 80, 0.02))
        np.testing.assert_allclose(fast[draw], slow, rtol=1e-9)
        literal += spent / timed_draws
    return (
        f"{draws} draws in {seconds:.1f} s and {peak:.2f} GB; literal {literal:.2f} s a draw: "
        f"{literal * draws / seconds:.0f}× (mean value {fast.mean():.4f})"
    )


if __name__ == "__main__":
    checks = {check.__name__: check for check in (judges, recursion_benchmark)}
    for name in sys.argv[1:] or checks:
        print(name, checks[name](), sep="\n", flush=True)
