"""Synthetic panels with known dynamics."""

import numpy as np
import pandas as pd

from bayespension.multistate.individuals import simulate_histories


def as_panel(histories: np.ndarray, first_year: int = 2000) -> pd.DataFrame:
    """(person, year) states from 0, as rows of id, year and state from 1."""
    people, years = histories.shape
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(people, dtype=np.int32), years),
            "year": np.tile(np.arange(first_year, first_year + years, dtype=np.int16), people),
            "state": histories.ravel().astype(np.int8) + 1,
        }
    )


def chain(staying: list[float], states: int = 3) -> np.ndarray:
    """Hazards with the given chance of staying by duration, and equal chances of each move."""
    stay = np.array(staying)[None, :, None]
    return np.where(np.eye(states, dtype=bool)[:, None, :], stay, (1 - stay) / (states - 1))


def window(
    hazards: np.ndarray, people: int, years: int, seed: int, unseen: int = 25
) -> pd.DataFrame:
    """A panel that opens after `unseen` years, so that its first spells are already running."""
    rng = np.random.default_rng(seed)
    first = rng.integers(len(hazards), size=people)
    return as_panel(simulate_histories(hazards, first, unseen + years, rng)[:, unseen:])


# D'Amico et al. (2019) Section 4, per mille, with the zero that the first three rows lost put back.
MATRIX = np.array(
    [
        [676, 310, 12, 2, 1, 0, 0, 0, 0, 0, 0],
        [38, 797, 157, 6, 1, 0, 0, 0, 0, 0, 0],
        [3, 69, 789, 133, 5, 1, 0, 0, 0, 0, 0],
        [1, 8, 60, 806, 115, 7, 2, 0, 0, 0, 0],
        [0, 3, 8, 78, 774, 119, 11, 3, 1, 1, 1],
        [0, 4, 6, 12, 99, 724, 125, 20, 6, 2, 3],
        [0, 2, 4, 6, 18, 132, 649, 136, 31, 8, 13],
        [1, 6, 7, 5, 11, 37, 171, 534, 156, 39, 32],
        [0, 5, 7, 4, 15, 20, 61, 167, 450, 160, 113],
        [0, 7, 7, 5, 4, 23, 27, 51, 188, 395, 293],
        [1, 7, 6, 4, 11, 7, 18, 26, 36, 66, 817],
    ]
)
TRANSITIONS = MATRIX / MATRIX.sum(axis=1, keepdims=True)


def synthetic_panel(members: int = 27_276, years: int = 30, seed: int = 1) -> pd.DataFrame:
    """An exactly Markov panel. Assumed: members start in classes 1–3, on mid-class monthly pay."""
    rng = np.random.default_rng(seed)
    histories = simulate_histories(TRANSITIONS[:, None], rng.integers(3, size=members), years, rng)
    panel = as_panel(histories, 2012 - years)
    origin = pd.Categorical.from_codes(np.zeros(len(panel), np.int8), ["synthetic"])
    return panel.assign(salary=2000 * panel["state"].astype(np.int32) - 1000, origin=origin)
