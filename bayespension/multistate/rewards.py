"""Expected rewards: D'Amico et al. (2019) eqs. 12–14.

The reward of year t is that of the state held at t, so in the year of a move the new state earns
it, as in eq. 13; eq. 14 gives it to the old one. Rewards are (..., state, duration), the last
duration holding for longer ones.
"""

from collections.abc import Iterator

import numpy as np

from bayespension.multistate.steps import extended, split, step_backward
from bayespension.spec import Floats


def expected_rewards(hazards: Floats, rewards: Floats, horizon: int) -> Iterator[Floats]:
    """The expected reward of each of years 1 to `horizon`, by today's (..., state, duration)."""
    durations = max(hazards.shape[-2], rewards.shape[-1])
    staying, moving = split(extended(hazards, durations))
    expected = extended(rewards, durations, axis=-1)
    for _ in range(horizon):
        expected = step_backward(expected, staying, moving)
        yield expected


def discount_factors(interest: float | Floats, horizon: int) -> Floats:
    """For years 1 to `horizon`, from one yearly rate or a term structure of spot rates."""
    factors: Floats = (1 + np.broadcast_to(interest, horizon)) ** -np.arange(1.0, horizon + 1)
    return factors


def discounted_rewards(
    hazards: Floats, rewards: Floats, horizon: int, interest: float | Floats = 0.0
) -> Floats:
    """V (..., year, state, duration): the present value of the rewards up to each year."""
    yearly = np.stack(list(expected_rewards(hazards, rewards, horizon)), axis=-3)
    return (yearly * discount_factors(interest, horizon)[:, None, None]).cumsum(axis=-3)


def expected_deposits(
    hazards: Floats, rewards: Floats, people: Floats, horizon: int, interest: float | Floats = 0.0
) -> Floats:
    """The present value (..., year) of what `people` (..., state, duration) pay up to each year."""
    totals = []
    for expected in expected_rewards(hazards, rewards, horizon):
        longer = max(people.shape[-1], expected.shape[-1])
        counted = extended(expected, longer, axis=-1)[..., : people.shape[-1]]
        totals.append((people * counted).sum(axis=(-2, -1)))
    return (np.stack(totals, axis=-1) * discount_factors(interest, horizon)).cumsum(axis=-1)
