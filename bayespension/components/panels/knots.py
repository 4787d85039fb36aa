"""Curves over duration or seniority, as sums of ramps between knots."""

import numpy as np

from bayespension.spec import Floats

KNOTS = np.array([1, 2, 3, 5, 8, 13, 21, 34])


def ramps(durations: int) -> Floats:
    """(knot, duration): each rises from 0 to 1 between two knots, linearly in log duration."""
    edges = np.log(KNOTS[: max(int(np.searchsorted(KNOTS, durations)), 1) + 1])
    rising: Floats = (np.log(np.arange(1, durations + 1)) - edges[:-1, None]) / np.diff(edges)[
        :, None
    ]
    return np.clip(rising, 0, 1)
