"""One yearly series, or two with correlated shocks, as a density and as an observed variable."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayespension.components.graphs.shortcuts import offer_shortcut


def shock_density(
    shocks: Sequence[Any],
    scales: Sequence[Any],
    correlation: Any = None,
    crisis: Sequence[Any] | None = None,
) -> Any:
    """The log density of each year's zero-mean normal shocks, given a series at a time.

    With `crisis`, a probability and a factor, that share of the years has larger shocks.
    """
    size, scaled = len(shocks), [each / sd for each, sd in zip(shocks, scales, strict=True)]
    distance, spread = scaled[0] ** 2, sum(map(pt.log, scales)) + size * np.log(2 * np.pi) / 2
    if size == 2:
        distance += (scaled[1] - correlation * scaled[0]) ** 2 / (1 - correlation**2)
        spread += pt.log(1 - correlation**2) / 2
    if crisis is None:
        return -distance / 2 - spread
    probability, factor = crisis
    rare = pt.log(probability) - distance / (2 * factor**2) - size * pt.log(factor)
    return pt.logaddexp(pt.log1p(-probability) - distance / 2, rare) - spread


def observe_series(
    name: str,
    observed: Any,
    expected: Sequence[Any],
    scales: Sequence[Any],
    correlation: Any = None,
    crisis: Sequence[Any] | None = None,
) -> None:
    """Add `observed`, a `pm.Data` by row and any series, as `expected` plus those shocks."""
    dims, paired = pm.modelcontext(None).named_vars_to_dims[observed.name], len(expected) == 2
    columns = [observed] if observed.ndim == 1 else [observed[:, at] for at in range(len(expected))]
    mean, sd = (
        each[0] if observed.ndim == 1 else pt.stack(each, axis=-1) for each in (expected, scales)
    )
    if not paired and crisis is None:
        variable = pm.Normal(name, mean, sd, observed=observed, dims=dims)
    else:
        variable = pm.CustomDist(
            name,
            mean,
            sd,
            correlation if paired else 0.0,
            *(crisis or (0.0, 1.0)),
            dist=partial(_draw, paired),
            logp=partial(_density, paired, crisis is not None),
            signature="(s),(s),(),(),()->(s)" if paired else "(),(),(),(),()->()",
            class_name="NormalWithCrises" if crisis else "NormalPair",
            observed=observed,
            dims=dims,
        )
    # Stacked series take three times as long to compile, and tie the graph to its number of years.
    shocks = [seen - each for seen, each in zip(columns, expected, strict=True)]
    offer_shortcut([variable], shock_density(shocks, scales, correlation, crisis).sum())


def _density(
    paired: bool, heavy: bool, value: Any, mean: Any, sd: Any, correlation: Any, *crisis: Any
) -> Any:
    shocks, scales = (
        [each[..., 0], each[..., 1]] if paired else [each] for each in (value - mean, sd)
    )
    return shock_density(shocks, scales, correlation, crisis if heavy else None)


def _draw(
    paired: bool, mean: Any, sd: Any, correlation: Any, chance: Any, factor: Any, _: Any
) -> Any:
    shocks = pm.Normal.dist(shape=tuple(mean.shape))
    struck = pm.Bernoulli.dist(chance, shape=tuple(mean.shape)[: mean.ndim - paired])
    larger = 1 + struck * (factor - 1)
    if not paired:
        return mean + sd * larger * shocks
    second = correlation * shocks[..., 0] + pt.sqrt(1 - correlation**2) * shocks[..., 1]
    return mean + sd * larger[..., None] * pt.stack([shocks[..., 0], second], axis=-1)
