"""Where people are after some years, and when they first get somewhere."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayespension.multistate.kernel import embedded_chain, mean_sojourn
from bayespension.multistate.steps import extended, split, step_forward
from bayespension.spec import Floats


def evolve(hazards: Floats, people: Floats, horizon: int) -> Iterator[Floats]:
    """Head counts (..., state, duration) after each of 1 to `horizon` years."""
    staying, moving = split(hazards)
    for _ in range(horizon):
        people = step_forward(people, staying, moving)
        yield people


def transitions_with_backward(hazards: Floats, horizon: int, backward: int = 0) -> Floats:
    """(..., year, state, later state, final backward time), for years 1 to `horizon`.

    D'Amico et al. (2019) eq. 10, given an initial backward time.
    """
    states = hazards.shape[-1]
    hazards = extended(hazards, backward + horizon + 1)[..., None, :, :, :]
    people = np.zeros((states, *hazards.shape[-3:-1]))
    people[:, :, backward] = np.eye(states)
    return np.stack(list(evolve(hazards, people, horizon)), axis=-4)


def interval_transitions(hazards: Floats, horizon: int, backward: int = 0) -> Floats:
    """φ (..., year, state, later state), for years 1 to `horizon`: eqs. 6 and 11."""
    states, durations = hazards.shape[-3:-1]
    people = np.zeros((states, states, durations))
    people[:, :, min(backward, durations - 1)] = np.eye(states)
    later = evolve(hazards[..., None, :, :, :], people, horizon)
    return np.stack([each.sum(axis=-1) for each in later], axis=-3)


def first_passage(
    hazards: Floats, targets: Sequence[int], horizon: int, backward: int = 0
) -> Floats:
    """The probability (..., year, state) of having reached one of `targets` by each year."""
    stopped = hazards.copy()
    stopped[..., targets, :, :] = np.eye(hazards.shape[-1])[targets, None, :]
    reached: Floats = interval_transitions(stopped, horizon, backward)[..., targets].sum(axis=-1)
    return reached


def mean_first_passage(hazards: Floats, targets: Sequence[int]) -> Floats:
    """Mean years (..., state) from entering a state to `targets`; infinite if it may never."""
    free = ~np.isin(np.arange(hazards.shape[-1]), targets)
    chain, sojourn = embedded_chain(hazards) * free[:, None], mean_sojourn(hazards)
    reachable = (chain > 0) | np.eye(len(free), dtype=bool)
    for _ in range(len(free).bit_length()):
        reachable = reachable @ reachable
    stuck = free & (np.isinf(sojourn) | ~reachable[..., ~free].any(axis=-1))
    endless = (reachable & stuck[..., None, :]).any(axis=-1)
    solvable = free & ~endless
    system = np.eye(len(free)) - chain * solvable[..., None]
    means = np.linalg.solve(system, np.where(solvable, sojourn, 0)[..., None])[..., 0]
    return np.where(endless, np.inf, means)
