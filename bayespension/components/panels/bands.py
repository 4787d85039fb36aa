"""Posterior draws as the columns of a table."""

import numpy as np

from bayespension.spec import Floats


def band(draws: Floats) -> dict[str, Floats]:
    """The mean and the 90% band over the first axis, flattened."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return {"mean": draws.mean(axis=0).ravel(), "p5": low.ravel(), "p95": high.ravel()}
