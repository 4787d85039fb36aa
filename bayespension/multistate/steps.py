"""One year of the chain on (state, duration), forwards for people and backwards for values."""

import numpy as np

from bayespension.spec import Floats


def split(hazards: Floats) -> tuple[Floats, Floats]:
    """The probabilities of staying (..., state, duration) and of moving (..., with next state)."""
    same = np.eye(hazards.shape[-1])[:, None, :]
    return (hazards * same).sum(axis=-1), hazards * (1 - same)


def extended(values: Floats, durations: int, axis: int = -2) -> Floats:
    """The same hazards, or other values by duration, written out to `durations`."""
    held: Floats = values.take(np.minimum(np.arange(durations), values.shape[axis] - 1), axis=axis)
    return held


def step_forward(people: Floats, staying: Floats, moving: Floats) -> Floats:
    """Next year's head counts (..., state, duration) from this year's."""
    stayed = people * staying
    later = np.empty_like(stayed)
    later[..., 0] = (people[..., None, :] @ moving).sum(axis=(-3, -2))
    later[..., 1:] = stayed[..., :-1]
    later[..., -1] += stayed[..., -1]
    return later


def step_backward(values: Floats, staying: Floats, moving: Floats) -> Floats:
    """This year's expectation (..., state, duration) of values that are held next year."""
    if_staying = np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)
    expected: Floats = staying * if_staying + (moving @ values[..., None, :, :1])[..., 0]
    return expected
