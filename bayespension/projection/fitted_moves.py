"""The `transitions` component's drivers, as a chain."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayespension.errors import InputError, unknown
from bayespension.multistate.ageing import AgeingChain
from bayespension.multistate.labels import move_ends
from bayespension.spec import Floats, Integers

MOVE_DRIVERS = ("age_odds", "seniority_odds", "duration_odds")


def require_moves(moves: Iterable[str | None], labels: xr.Dataset) -> None:
    for move in filter(None, moves):
        if "age_odds" not in labels:
            raise InputError(f"components.transitions: is missing. Add it, for the rate '{move}'.")
        if move not in labels["move"]:
            raise InputError(f"fund: {unknown('fitted move', move, labels['move'].to_numpy())}")


def states_of(drivers: xr.Dataset) -> list[str]:
    return str(drivers.attrs["states"]).split("\n")


def chain_of(drivers: xr.Dataset) -> AgeingChain:
    states, moves = states_of(drivers), list(drivers["move"].to_numpy())
    base = [
        drivers[name].to_numpy() if name in drivers else np.ones((size, 1, 1, 1))
        for name, size in (("base_odds", len(moves)), ("base_staying", len(states)))
    ]
    age, seniority, duration = (drivers[name].to_numpy() for name in MOVE_DRIVERS)
    return AgeingChain(*move_ends(moves, states), age, seniority, duration, base[0], base[1])


class FittedMoves:
    def __init__(self, drivers: xr.Dataset) -> None:
        self._moves, self._chain = list(drivers["move"].to_numpy()), chain_of(drivers)

    def probability(self, move: str, age: Integers, seniority: Integers) -> Floats:
        """(group, path), for people who have been in the move's first state since they joined."""
        position, origins = self._moves.index(move), self._chain.origins
        competing = np.flatnonzero(origins == origins[position])
        _, moving = self._chain.probabilities(competing, age, seniority, seniority)
        chance: Floats = moving[competing == position][0]
        return chance
