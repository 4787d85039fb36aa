"""Probabilities to the shares of people who meet them: expected, or drawn as whole people."""

import numpy as np

from bayespension.spec import Floats


class Chance:
    """Without a random generator, every share is its probability."""

    def __init__(self, rng: np.random.Generator | None) -> None:
        self._rng = rng

    @property
    def whole(self) -> bool:
        return self._rng is not None

    def share(self, heads: Floats, probability: Floats) -> Floats:
        if self._rng is None:
            return probability
        people = np.rint(heads).astype(np.int64)
        drawn: Floats = self._rng.binomial(people, np.clip(probability, 0, 1)) / np.maximum(
            people, 1
        )
        return drawn

    def shares(self, heads: Floats, probabilities: Floats) -> Floats:
        """For exclusive outcomes: (group, path) heads and (group, outcome, path) probabilities."""
        if self._rng is None:
            return probabilities
        people = np.rint(heads).astype(np.int64)
        outcomes = np.moveaxis(probabilities, 1, -1) * (1 - 1e-12)
        rest = 1 - outcomes.sum(axis=-1, keepdims=True)
        drawn = self._rng.multinomial(people, np.concatenate([outcomes, rest], axis=-1))[..., :-1]
        return np.ascontiguousarray(np.moveaxis(drawn / np.maximum(people, 1)[..., None], -1, 1))

    def spread(self, expected: Floats) -> Floats:
        """Expected entrants (kind, path) to whole ones, their total being rounded at random."""
        if self._rng is None:
            return expected
        total = expected.sum(axis=0)
        people = np.floor(total + 1e-9 + (1 - 2e-9) * self._rng.random(len(total)))
        shares = self.shares(people[None], (expected / np.maximum(total, 1e-300))[None])[0]
        whole: Floats = np.rint(shares * people)
        return whole
