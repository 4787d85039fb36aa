"""From parameters to yearly probabilities, written once for the PyMC graph and for NumPy.

`xp` is `numpy` or `pytensor.tensor`. Arrays are (..., move, duration) or (..., state, duration).
`leaving` is the 0/1 matrix (state, move) that says which state each move leaves.
"""

from typing import Any

import numpy as np

_TINY = 1e-12


def weibull(xp: Any, exit_odds: Any, shape: Any, durations: int) -> tuple[Any, Any]:
    """Discrete Weibull, P(sojourn > d) = exp(−rate · d^shape): the mass at d, and that beyond."""
    rate = xp.log1p(exit_odds)[..., None]
    beyond = xp.exp(-rate * xp.exp(shape[..., None] * np.log(np.arange(1, durations + 1))))
    reaching = xp.concatenate([xp.ones_like(beyond[..., :1]), beyond[..., :-1]], axis=-1)
    return reaching - beyond, beyond


def negative_binomial(xp: Any, exit_odds: Any, shape: Any, durations: int) -> tuple[Any, Any]:
    """Sojourn − 1 is negative binomial with mean 1 ÷ exit odds: the mass at d, and that beyond."""
    size, extra = shape[..., None], np.arange(durations)
    log_failure = -xp.log1p(size * exit_odds[..., None])
    log_success = -xp.log1p(1 / (size * exit_odds[..., None]))
    ratios = xp.log((size + np.maximum(extra - 1, 0)) / np.maximum(extra, 1)) * (extra > 0)
    mass = xp.exp(xp.cumsum(ratios, axis=-1) + size * log_success + extra * log_failure)
    return mass, xp.maximum(1 - xp.cumsum(mass, axis=-1), 0)


def odds_of_sojourns(chance: Any, mass: Any, beyond: Any, leaving: Any) -> Any:
    """The odds of each move against staying, given where moves lead and how long each takes."""
    staying = leaving.T @ (leaving @ (chance[..., None] * beyond))
    return chance[..., None] * (mass + _TINY) / (staying + _TINY)


def probabilities(odds: Any, leaving: Any) -> tuple[Any, Any]:
    """The probabilities of staying in each state and of making each move."""
    staying = 1 / (1 + leaving @ odds)
    return staying, odds * (leaving.T @ staying)


def unseen_duration(xp: Any, staying: Any, fading: Any, durations: int) -> tuple[Any, Any]:
    """The weights of a spell's true duration, when its start was not seen.

    A spell that had lasted b years when first seen has weight survival(b) · fading^b: 1 for a
    steady flow of entries, and 0 for spells that begin when first seen. The weight of true
    duration d after e years in view is `mass`[d] · `reach`[d, e].
    """
    position = np.arange(durations)
    reaching = xp.exp(xp.log(staying) @ (position[:, None] < position).astype(float))
    fading = fading[..., None, None]
    mass = reaching / (1 - fading * staying * (position == durations - 1))
    hidden = position[:, None] - position
    return mass, xp.exp(xp.log(fading) * np.maximum(hidden, 0)) * (hidden >= 0)


def by_years_in_view(
    xp: Any, staying: Any, moving: Any, fading: Any, leaving: Any, durations: int
) -> tuple[Any, Any]:
    """The same two probabilities by years in view, averaged over the true duration."""
    mass, reach = unseen_duration(xp, staying, fading, durations)
    at_risk = mass @ reach
    moved = ((leaving.T @ mass) * moving) @ reach
    return (mass * staying) @ reach / at_risk, moved / (leaving.T @ at_risk)
