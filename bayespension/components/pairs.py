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


def observe_shocks(
    name: str,
    shocks: list[Any],
    scales: list[Any],
    correlation: Any,
    crisis: tuple[Any, Any] | None = None,
) -> None:
    """Add to the model the density of one or two vectors of zero-mean normal shocks.

    With `crisis`, a probability and a factor, that share of the years has larger shocks.
    """
    import pymc as pm

    log = pm.math.log
    scaled = [shock / scale for shock, scale in zip(shocks, scales, strict=True)]
    distance, spread = scaled[0] ** 2, sum(log(scale) for scale in scales)
    if len(shocks) == 2:
        distance += (scaled[1] - correlation * scaled[0]) ** 2 / (1 - correlation**2)
        spread += log(1 - correlation**2) / 2
    density = -distance / 2
    if crisis:
        probability, factor = crisis
        rare = log(probability) + density / factor**2 - len(shocks) * log(factor)
        density = pm.math.logaddexp(log(1 - probability) + density, rare)
    pm.Potential(name, (density - spread).sum())
