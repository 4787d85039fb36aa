"""Coordinates in which a move's coefficients are nearly independent, whatever its roughness.

They come from a normal approximation to the likelihood. Being only a change of variables, they
speed the sampler and leave the posterior exact.
"""

from typing import Any, NamedTuple

import numpy as np

from bayespension.spec import Floats


class Coordinates(NamedTuple):
    """Coefficients = origin + basis @ coordinates."""

    origin: Floats
    basis: Floats
    precision: Floats
    """What the data say of each coordinate of the bends; zero for the others."""
    pull: Floats
    """The same precision, times the value that the data favour."""


def whitened(
    design: Floats, moved: Floats, exposure: Floats, mean: Floats, sd: Floats, bends: Any
) -> Coordinates:
    """`design` is (cell, coefficient). The prior's `sd` is only typical for the `bends`."""
    from scipy.special import expit

    mode = _mode(design, moved, exposure, mean, sd)
    chance, information = expit(design @ mode), _information(design, exposure, mode)
    known = np.where(bends, 0, sd**-2.0)
    joint = information + np.diag(known)
    pull = information @ mode + design.T @ (moved - exposure * chance) + known * mean

    rest = ~bends
    covariance = np.linalg.inv(joint[np.ix_(rest, rest)])
    following = -covariance @ joint[np.ix_(rest, bends)]
    values, turn = np.linalg.eigh(
        joint[np.ix_(bends, bends)] + joint[np.ix_(bends, rest)] @ following
    )
    origin, precision, basis = np.zeros_like(mean), np.zeros_like(mean), np.zeros_like(joint)
    origin[rest], precision[bends] = covariance @ pull[rest], np.maximum(values, 0)
    basis[np.ix_(rest, rest)] = np.linalg.cholesky(covariance)
    basis[np.ix_(rest, bends)], basis[np.ix_(bends, bends)] = following @ turn, turn
    return Coordinates(origin, basis, precision, np.where(bends, pull @ basis, 0))


def _information(design: Floats, exposure: Floats, values: Floats) -> Any:
    from scipy.special import expit

    chance = expit(design @ values)
    return design.T * (exposure * chance * (1 - chance)) @ design


def _mode(design: Floats, moved: Floats, exposure: Floats, mean: Floats, sd: Floats) -> Floats:
    """Of the move against all else, as a logistic regression."""
    from scipy.optimize import minimize
    from scipy.special import expit

    def loss(values: Floats) -> tuple[Any, Floats]:
        logits, scores = design @ values, (values - mean) / sd
        return (
            exposure @ np.logaddexp(0, logits) - moved @ logits + scores @ scores / 2,
            design.T @ (exposure * expit(logits) - moved) + scores / sd,
        )

    def curvature(values: Floats) -> Any:
        return _information(design, exposure, values) + np.diag(sd**-2.0)

    return np.asarray(minimize(loss, mean, jac=True, hess=curvature, method="trust-exact").x)
