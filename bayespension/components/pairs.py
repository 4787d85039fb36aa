"""Draws of one series' normal shocks, or of two series' correlated ones."""

import numpy as np

from bayespension.spec import Floats


def correlate(shocks: Floats, correlation: Floats) -> Floats:
    """Correlate standard normal shocks whose last axes are (member of the pair, path)."""
    if shocks.shape[-2] == 1:
        return shocks
    first, second = shocks[..., 0, :], shocks[..., 1, :]
    mixed = correlation * first + np.sqrt(1 - correlation**2) * second
    return np.stack([first, mixed], axis=-2)
