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
