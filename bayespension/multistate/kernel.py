"""The semi-Markov kernel and its sojourn distributions: D'Amico et al. (2019) eqs. 1–4."""

import numpy as np

from bayespension.multistate.steps import extended, split
from bayespension.spec import Floats


def hazards_from_kernel(kernel: Floats) -> Floats:
    """The hazards of a kernel q (..., state, sojourn, next state) whose diagonal is zero."""
    leaving = kernel.sum(axis=-1)
    beyond = np.maximum(1 - leaving.sum(axis=-1, keepdims=True), 0)
    at_risk = (np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1] + beyond)[..., None]
    moving = np.divide(kernel, at_risk, out=np.zeros_like(kernel), where=at_risk > 0)
    staying = np.maximum(1 - moving.sum(axis=-1, keepdims=True), 0)
    hazards: Floats = moving + staying * np.eye(kernel.shape[-1])[:, None, :]
    return hazards


def survival(hazards: Floats) -> Floats:
    """The probability (..., state, duration) that a sojourn reaches each duration."""
    staying, _ = split(hazards)
    first = np.ones_like(staying[..., :1])
    return np.concatenate([first, staying[..., :-1]], axis=-1).cumprod(axis=-1)


def kernel(hazards: Floats, horizon: int) -> Floats:
    """q (..., state, sojourn, next state): a sojourn of exactly that length, then that move."""
    hazards = extended(hazards, horizon)
    return survival(hazards)[..., None] * split(hazards)[1]


def cumulative_kernel(hazards: Floats, horizon: int) -> Floats:
    """Q: that move, after a sojourn of at most that length."""
    return kernel(hazards, horizon).cumsum(axis=-2)


def sojourn_distribution(hazards: Floats, horizon: int) -> Floats:
    """H (..., state, sojourn): a sojourn of at most that length."""
    distribution: Floats = cumulative_kernel(hazards, horizon).sum(axis=-1)
    return distribution


def conditional_sojourn_distribution(hazards: Floats, horizon: int) -> Floats:
    """G: the same given the next state, and 1 for a move that never happens."""
    cumulative, chance = cumulative_kernel(hazards, horizon), embedded_chain(hazards)[..., None, :]
    return np.divide(cumulative, chance, out=np.ones_like(cumulative), where=chance > 0)


def embedded_chain(hazards: Floats) -> Floats:
    """p (..., state, next state): where the next move leads. Zero for an absorbing state."""
    years, moving = _years_at_each_duration(hazards), split(hazards)[1]
    chain: Floats = (np.where(np.isinf(years), 0, years)[..., None] * moving).sum(axis=-2)
    return chain


def mean_sojourn(hazards: Floats) -> Floats:
    """In years, by (..., state); infinite for a state that may never be left."""
    mean: Floats = _years_at_each_duration(hazards).sum(axis=-1)
    return mean


def _years_at_each_duration(hazards: Floats) -> Floats:
    years = survival(hazards)
    last, leaving = years[..., -1], split(hazards)[1][..., -1, :].sum(axis=-1)
    years[..., -1] = np.divide(
        last, leaving, out=np.where(last > 0, np.inf, 0.0), where=leaving > 0
    )
    return years
