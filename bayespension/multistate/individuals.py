"""Simulate individuals, one year at a time."""

import numpy as np

from bayespension.spec import Floats, Integers


def choose(probabilities: Floats, rng: np.random.Generator) -> Integers:
    """One index along the last axis for each row of probabilities."""
    cumulative = probabilities.cumsum(axis=-1)
    drawn = rng.random(cumulative.shape[:-1])[..., None] * cumulative[..., -1:]
    chosen: Integers = (drawn >= cumulative).sum(axis=-1)
    return chosen


def simulate_histories(
    hazards: Floats, first_states: Integers, years: int, rng: np.random.Generator
) -> Integers:
    """States by (person, year) of people who have just entered their first state."""
    histories = np.empty((len(first_states), years), dtype=np.int64)
    histories[:, 0], backward = first_states, np.zeros_like(first_states)
    for year in range(1, years):
        before = histories[:, year - 1]
        histories[:, year] = choose(hazards[before, backward], rng)
        backward = np.minimum(backward + 1, hazards.shape[1] - 1) * (histories[:, year] == before)
    return histories
