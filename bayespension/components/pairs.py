"""One series, or two with correlated normal shocks: the density and the draws side by side."""

from typing import Any

import numpy as np

from bayespension.spec import Floats


def correlate(shocks: Floats, correlation: Floats) -> Floats:
    """Correlate standard normal shocks whose last axes are (member of the pair, path)."""
    if shocks.shape[-2] == 1:
        return shocks
    first, second = shocks[..., 0, :], shocks[..., 1, :]
    mixed = correlation * first + np.sqrt(1 - correlation**2) * second
    return np.stack([first, mixed], axis=-2)


def observe_shocks(name: str, shocks: list[Any], scales: list[Any], correlation: Any) -> None:
    """Add to the model the density of one or two vectors of zero-mean normal shocks."""
    import pymc as pm

    density = pm.logp(pm.Normal.dist(0, scales[0]), shocks[0])
    if len(shocks) == 2:
        expected = correlation * scales[1] / scales[0] * shocks[0]
        remaining = scales[1] * pm.math.sqrt(1 - correlation**2)
        density += pm.logp(pm.Normal.dist(expected, remaining), shocks[1])
    pm.Potential(name, density.sum())
