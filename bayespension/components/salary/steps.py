"""What the counts say before any sampling: where hazards step, and how well the bends are known.

A pay scale moves nearly everyone at one duration, which no smooth curve can follow. Each move gets
a rough curve by penalised logistic regression. A duration gets a step of its own if the curve fits
the others far better without it.
"""

from dataclasses import dataclass

import numpy as np

from bayespension.components.panels import knots
from bayespension.components.panels.spells import LATE, SEEN, Flags
from bayespension.components.salary.layout import Layout
from bayespension.spec import Floats, Integers

_DECISIVE_DEVIANCE = 25
"""Five standard errors: chance alone gives a step in about one panel of a thousand."""
_LEVEL_SD, _BEND_SD = 10.0, 0.7
_NEWTON_STEPS, _SPREAD_ROUNDS = 30, 6


@dataclass(frozen=True)
class Pilot:
    stepped: Flags
    """(move, duration)."""
    turns: Floats
    """(move, knot, direction): orthonormal directions of the bends, which the data know apart."""
    information: Floats
    """(move, direction)."""
    level: Floats
    """By move, the rough curve's first log odds."""
    bends: Floats
    """Its bends, by (move, knot)."""
    spread: float
    crude: Floats
    """(move, duration): the log odds of the counts themselves."""

    @classmethod
    def of(cls, counts: Floats, layout: Layout, with_steps: bool) -> "Pilot":
        # A panel's opening spells are left out: for them a year in view is a calendar year.
        stays, moved = layout.unpacked(counts[[SEEN, LATE]].sum(axis=(0, 1)))
        trials = moved + stays[layout.origins]
        design = np.vstack([np.ones(layout.durations), knots.ramps(layout.durations)])
        stepped = _stepped(moved, trials, design) if with_steps else np.zeros(moved.shape, bool)
        spread = _BEND_SD
        for _ in range(_SPREAD_ROUNDS):  # towards the spread that makes the counts likeliest
            _, fitted, curvature = _fitted(moved * ~stepped, trials * ~stepped, design, spread)
            known = np.linalg.solve(curvature + np.diag(_penalty(design, spread)), curvature)
            degrees = np.einsum("mkk->", known[:, 1:, 1:])
            spread = np.sqrt(((fitted[:, 1:] ** 2).sum() + _BEND_SD**2) / (degrees + 1))
        level = curvature[:, :1, :1] + 1e-3
        bends = curvature[:, 1:, 1:] - curvature[:, 1:, :1] * curvature[:, :1, 1:] / level
        information, turns = np.linalg.eigh(bends)
        crude = np.log((moved + 0.5) / (trials - moved + 0.5))
        return cls(
            stepped, turns, np.maximum(information, 0), fitted[:, 0], fitted[:, 1:], spread, crude
        )

    @property
    def pull(self) -> Floats:
        """(move, direction): the bends that the counts alone would give, × their information."""
        turned = np.einsum("mkj,mk->mj", self.turns, self.bends)
        return np.asarray(turned * (self.information + self.spread**-2))

    def starts(self, centre: Floats) -> dict[str, Floats]:
        """The semi-Markov model's free variables on the rough curves, whose `centre` is by knot."""
        return {
            "odds": np.exp(self.level + (self.bends * centre).sum(axis=1)),
            "own_bend": np.asarray(self.spread),
            "shared_bend": np.zeros(centre.shape[1]),
            "_own": np.zeros(self.information.shape),
            "_stepped": self.crude[self.stepped],
        }


def labels(moves: list[str], stepped: Flags) -> list[str]:
    return [f"{moves[move]} in year {year + 1}" for move, year in np.argwhere(stepped)]


def places(moves: list[str], steps: list[str]) -> tuple[Integers, Integers]:
    """The move and the duration of each of the `labels`, as positions."""
    parts = [step.rpartition(" in year ") for step in steps]
    return (
        np.array([moves.index(move) for move, _, _ in parts]),
        np.array([int(year) - 1 for _, _, year in parts]),
    )


def _stepped(moved: Floats, trials: Floats, design: Floats) -> Flags:
    stepped, left = np.zeros(moved.shape, bool), np.arange(len(moved))
    without = 1 - np.eye(moved.shape[1] + 1, moved.shape[1])  # each duration, and then none
    while len(left):
        kept = without * ~stepped[left, None]
        deviance, *_ = _fitted(moved[left, None] * kept, trials[left, None] * kept, design)
        gains = deviance[:, -1:] - deviance[:, :-1]
        decisive = gains.max(axis=1) > _DECISIVE_DEVIANCE
        left = left[decisive]
        stepped[left, gains.argmax(axis=1)[decisive]] = True
    return stepped


def _penalty(design: Floats, spread: float) -> Floats:
    return np.asarray(np.r_[_LEVEL_SD, np.full(len(design) - 1, spread)] ** -2.0)


def _fitted(
    moved: Floats, trials: Floats, design: Floats, spread: float = _BEND_SD
) -> tuple[Floats, Floats, Floats]:
    """Of (..., duration) counts: the least penalised deviance, its curve and the information."""
    from scipy.special import expit, xlogy

    penalty = _penalty(design, spread)
    fitted = np.zeros((*moved.shape[:-1], len(design)))
    fitted[..., 0] = np.log((moved.sum(axis=-1) + 0.5) / ((trials - moved).sum(axis=-1) + 0.5))
    for _ in range(_NEWTON_STEPS):
        chance = expit(fitted @ design).clip(1e-12, 1 - 1e-12)
        curvature = design * (trials * chance * (1 - chance))[..., None, :] @ design.T
        slope = (moved - trials * chance) @ design.T - penalty * fitted
        change = np.linalg.solve(curvature + np.diag(penalty), slope[..., None])[..., 0]
        fitted += change / np.maximum(abs(change @ design).max(axis=-1, keepdims=True), 1)
    share, stayed = moved / np.maximum(trials, 1e-9), trials - moved
    deviance = xlogy(moved, share / chance) + xlogy(stayed, (1 - share) / (1 - chance))
    return 2 * deviance.sum(axis=-1) + fitted**2 @ penalty, fitted, curvature
