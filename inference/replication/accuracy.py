"""Point-forecast accuracy as Fiori Maccioni (2023) measures it: eqs. 7–11."""

import numpy as np
import pandas as pd

from bayespension.spec import Integers


def linear_baseline(history: pd.Series, years: Integers) -> pd.Series:
    """The least-squares line through a series indexed by year, continued to `years`."""
    return pd.Series(np.polynomial.Polynomial.fit(history.index, history, 1)(years), years)


def accuracy(observed: pd.Series, predicted: pd.Series) -> dict[str, float]:
    """RMSD and NRMSD of the yearly and of the cumulated values, and the total's relative error."""
    figures: dict[str, float] = {}
    for prefix, seen, made in (
        ("", observed, predicted),
        ("cumulative_", observed.cumsum(), predicted.cumsum()),
    ):
        rmsd = float(((seen - made) ** 2).mean(skipna=False) ** 0.5)
        figures |= {f"{prefix}rmsd": rmsd, f"{prefix}nrmsd": rmsd / seen.mean()}
    return figures | {"total_error": predicted.sum() / observed.sum() - 1}
