"""The `transitions` component's drivers, as a chain."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayespension.errors import InputError, unknown
from bayespension.multistate.ageing_process import chain_of
from bayespension.spec import Floats, Integers


def require_moves(moves: Iterable[str | None], labels: xr.Dataset) -> None:
    for move in filter(None, moves):
        if "age_odds" not in labels:
            raise InputError(f"components.transitions: is missing. Add it, for the rate '{move}'.")
        if move not in labels["move"]:
            raise InputError(f"fund: {unknown('fitted move', move, labels['move'].to_numpy())}")


class FittedMoves:
    def __init__(self, drivers: xr.Dataset) -> None:
        self._moves, self._chain = list(drivers["move"].to_numpy()), chain_of(drivers)

    @property
    def by_seniority(self) -> bool:
        return bool(max(self._chain.seniority_odds.shape[1], self._chain.base_odds.shape[2]) > 1)

    def probability(self, move: str, age: Integers, seniority: Integers) -> Floats:
        """(group, path), for people who have been in the move's first state since they joined."""
        position, origins = self._moves.index(move), self._chain.origins
        competing = np.flatnonzero(origins == origins[position])
        _, moving = self._chain.probabilities(competing, age, seniority, seniority)
        chance: Floats = moving[competing == position][0]
        return chance
