"""A chain whose hazards also depend on age and seniority: Janssen and Manca, Sections 3 to 6.

Seniority grows by one for each year that ends in a working state, up to a cap. With every state
working, it is the paper's time in the system.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayespension.multistate.rewards import discount_factors
from bayespension.multistate.steps import extended, step_backward, step_forward
from bayespension.spec import Floats, Integers


@dataclass(frozen=True)
class AgeingChain:
    """A move's weight is `base_odds` times three factors; staying has weight `base_staying`.

    Ages and seniorities count from 0 and durations from 1. An axis's last value holds beyond it.
    """

    origins: Integers
    destinations: Integers
    age_odds: Floats
    """(move, age, draw); the next two are the same by seniority and by duration."""
    seniority_odds: Floats
    duration_odds: Floats
    base_odds: Floats
    """(move, age, seniority, duration)."""
    base_staying: Floats
    """(state, age, seniority, duration)."""

    @property
    def durations(self) -> int:
        return int(max(self.duration_odds.shape[1], self.base_odds.shape[3]))

    def probabilities(
        self, moves: Integers, age: Integers, seniority: Integers, duration: Integers
    ) -> tuple[Floats, Floats]:
        """Of staying (..., draw) and of each of a state's `moves` (move, ..., draw).

        The three arrays broadcast together.
        """
        at = np.broadcast_arrays(age, seniority, duration - 1)

        def base(table: Floats) -> Floats:
            index = [
                np.clip(each, 0, size - 1) for each, size in zip(at, table.shape[1:], strict=True)
            ]
            values: Floats = table[:, *index, None]
            return values

        odds = base(self.base_odds[moves])
        for factor, where in zip(
            (self.age_odds, self.seniority_odds, self.duration_odds),
            (age, seniority, duration - 1),
            strict=True,
        ):
            odds = (
                odds
                * factor[moves][
                    :, np.clip(np.array(where, ndmin=at[0].ndim), 0, factor.shape[1] - 1)
                ]
            )
        staying = base(self.base_staying[self.origins[moves[:1]]])[0]
        total = staying + odds.sum(axis=0)
        return staying / total, odds / total

    def split_hazards(self, age: int, seniorities: int) -> tuple[Floats, Floats]:
        """Staying and moving, as `steps.split` gives them, with leading axes (draw, seniority)."""
        states = len(self.base_staying)
        shape = (self.age_odds.shape[-1], seniorities, states, self.durations)
        staying, moving = np.ones(shape), np.zeros((*shape, states))
        grid = np.arange(seniorities)[:, None], np.arange(1, self.durations + 1)
        for state in np.unique(self.origins):
            moves = np.flatnonzero(self.origins == state)
            stay, move = self.probabilities(moves, np.array(age), *grid)
            staying[:, :, state] = np.moveaxis(stay, -1, 0)
            moving[:, :, state][..., self.destinations[moves]] = move.transpose(3, 1, 2, 0)
        return staying, moving


def evolve(
    chain: AgeingChain, people: Floats, age: int, horizon: int, working: NDArray[np.bool_]
) -> Iterator[Floats]:
    """Head counts (draw, seniority, state, duration) of one age's people, after each year.

    From one person these are the transition probabilities of eq. 6.25.
    """
    for later in range(age, age + horizon):
        staying, moving = chain.split_hazards(later, people.shape[-3])
        people = step_forward(np.broadcast_to(people, staying.shape), staying, moving)
        served = people[:, :, working]
        served[:, -2] += served[:, -1]
        people[:, 0, working], people[:, 1:, working] = 0, served[:, :-1]
        yield people


def reward_values(
    chain: AgeingChain, rewards: Floats, ages: range, working: NDArray[np.bool_], interest: float
) -> Iterator[tuple[int, Floats]]:
    """For each age, oldest first, the present value (draw, seniority, state, duration): eq. 6.26.

    `rewards` (seniority, state) are paid at each later year's end, the last at age `ages.stop`.
    """
    discount = discount_factors(interest, 1)[0]
    values = np.zeros((chain.age_odds.shape[-1], *rewards.shape, chain.durations))
    for age in reversed(ages):
        held = values + rewards[:, :, None]
        held[:, :, working] = extended(held[:, :, working], len(rewards) + 1, axis=1)[:, 1:]
        values = discount * step_backward(held, *chain.split_hazards(age, len(rewards)))
        yield age, values


def head_count_distribution(counts: Integers, probabilities: Floats) -> Floats:
    """P(0, 1, … people are in a state), where each of `counts` gets there with its probability.

    Exact. The paper's Section 5 pools the probabilities first, which overstates the spread.
    """
    from scipy.signal import convolve
    from scipy.stats import binom

    distribution = np.ones(1)
    for count, probability in zip(counts, probabilities, strict=True):
        distribution = convolve(distribution, binom.pmf(np.arange(count + 1), count, probability))
    return np.maximum(distribution, 0)
