"""Classical tests of the Markov hypothesis: D'Amico et al. (2019) eq. 19 and Section 4.1."""

import numpy as np
import pandas as pd

from bayespension.components.panels.spells import SEEN, Spells
from bayespension.spec import Floats

CENSORING_WARNING = (
    "The geometric test drops unfinished spells, so in a short panel it rejects a true Markov "
    "chain far more often than 5% of the time. Do not decide by it."
)
_FEWEST_EXPECTED = 5


def geometric_test(spells: Spells, states: list[str]) -> pd.DataFrame:
    """For each move, eq. 19 on its completed spells, as the paper computes it."""
    from scipy.stats import norm

    ended = spells.followed & (spells.next_state != spells.state)
    counts = np.zeros((len(states), len(states), 3))
    length = np.minimum(spells.elapsed[ended], 2)
    np.add.at(counts, (spells.state[ended], spells.next_state[ended], length), 1)
    origin, destination = np.nonzero((counts[..., 0] > 0) & (counts[..., 1:].sum(axis=-1) > 0))
    total = counts[origin, destination].sum(axis=-1)
    one, two = counts[origin, destination, :2].T / total
    statistic = total**0.5 * (one * (1 - one) - two) / (one * (1 - one) ** 2 * (2 - one)) ** 0.5
    return pd.DataFrame(
        {
            "state": np.array(states)[origin],
            "next_state": np.array(states)[destination],
            "spells": total.astype(int),
            "statistic": statistic,
            "p_value": 2 * norm.sf(abs(statistic)),
        }
    )


def likelihood_ratio_test(spells: Spells, states: list[str]) -> pd.DataFrame:
    """Free hazards by duration against one matrix, on the years of spells whose start was seen.

    Unfinished spells count. Long durations and rare moves are pooled to keep the χ² law good.
    """
    from scipy.stats import chi2, chi2_contingency

    rows = spells.followed & (spells.start == SEEN)
    counts = np.zeros((len(states), int(spells.elapsed.max()) + 1, len(states)))
    np.add.at(counts, (spells.state[rows], spells.elapsed[rows], spells.next_state[rows]), 1)
    statistic, freedom = 0.0, 0
    for table in map(_pooled, counts):
        if min(table.shape) > 1:
            test = chi2_contingency(table, correction=False, lambda_="log-likelihood")
            statistic, freedom = statistic + test.statistic, freedom + test.dof
    p_value = chi2.sf(statistic, freedom) if freedom else np.nan
    return pd.DataFrame(
        [{"statistic": statistic, "degrees_of_freedom": freedom, "p_value": p_value}]
    )


def _pooled(table: Floats) -> Floats:
    table = table[table.sum(axis=1) > 0][:, table.sum(axis=0) > 0]
    while min(table.shape) > 1:
        table = table[:, np.argsort(-table.sum(axis=0))]
        row_share, column_share = table[-1].sum() / table.sum(), table[:, -1].sum() / table.sum()
        if row_share * column_share * table.sum() >= _FEWEST_EXPECTED:
            break
        if row_share < column_share or table.shape[1] == 2:
            table = np.vstack([table[:-2], table[-2:].sum(axis=0)])
        else:
            table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
    return table
