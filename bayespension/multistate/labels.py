"""How a move between two named states is written."""

from collections.abc import Sequence

import numpy as np

from bayespension.spec import Integers


def move_label(origin: object, destination: object) -> str:
    return f"{origin} -> {destination}"


def move_ends(moves: Sequence[str], states: Sequence[str]) -> tuple[Integers, Integers]:
    """The positions of each labelled move's origin and destination."""
    positions = {
        move_label(origin, destination): (i, j)
        for i, origin in enumerate(states)
        for j, destination in enumerate(states)
    }
    origins, destinations = np.array([positions[move] for move in moves]).T
    return origins.copy(), destinations.copy()
