"""Values at an interest that moves by path, from a few at which they are worked out."""

import numpy as np
import xarray as xr

from bayespension.projection.indices import by_year_and_path
from bayespension.spec import Floats

SHIFTS = np.array([0, -0.06, -0.03, 0.04, 0.1])
"""Of the whole curve: the variants of a basis that follows a rate."""
_FIT = np.linalg.inv(np.polynomial.polynomial.polyvander(SHIFTS, len(SHIFTS) - 1))


def shifts_of(follows: str, drivers: xr.Dataset) -> Floats:
    """By (date, path), from 0 at the start."""
    moved = by_year_and_path(drivers, follows) - drivers[f"opening_{follows}"].to_numpy()
    return np.vstack([np.zeros(moved.shape[1]), moved])


def at_shift(values: Floats, shift: Floats) -> Floats:
    """Of (variant, path) values. Their logarithm is nearly straight, and goes on so at the ends."""
    if len(values) == 1:
        return np.asarray(values[0])
    polynomial, positive = np.polynomial.polynomial, (values > 0).all(axis=0)
    coefficients = _FIT @ np.where(positive, np.log(np.where(positive, values, 1)), values)
    within = np.clip(shift, SHIFTS.min(), SHIFTS.max())
    level, slope = (
        polynomial.polyval(within, each, tensor=False)
        for each in (coefficients, polynomial.polyder(coefficients))
    )
    found = level + slope * (shift - within)
    return np.where(positive, np.exp(found * positive), found)
