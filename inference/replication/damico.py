"""D'Amico, Lika and Petroni (2019), Int. J. Financial Stud. 7:44.

`python -m inference.replication.damico FILE` writes a synthetic panel of the paper's size.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayespension.components.salary.models import Markov
from bayespension.multistate.individuals import simulate_histories
from inference.panels import as_panel
from inference.replication.figure import COMPARABLE, UNCHECKABLE, Figure

# Section 4, per mille, with the zero that the first three rows lost put back.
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


def figures() -> Iterator[Figure]:
    from inference.salaries import psid  # which builds on this module

    yield Figure(
        "Section 4.2, mean absolute error of deposits",
        0.05,
        psid()["semi-markov"],
        COMPARABLE,
        "Ours is out of sample, on the PSID; the paper's is in sample, on its own panel",
    )
    table = Markov(data=synthetic_panel()).read()
    rejected = (Markov(data=table).data_checks(table)["geometric_test"]["p_value"] < 0.05).mean()
    yield Figure(
        "Table 5, share of geometric tests rejected",
        0.31,
        rejected,
        COMPARABLE,
        "Ours is on an exactly Markov panel simulated from the printed matrix",
    )
    yield Figure("Tables 4, 6 and 7", None, None, UNCHECKABLE, "The panel is not public")


if __name__ == "__main__":
    synthetic_panel().to_csv(sys.argv[1], index=False)
