"""From states, moves and terms by name to their positions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bayespension.errors import InputError, unknown
from bayespension.spec import Floats, Integers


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


def state_positions(names: Any, states: Sequence[Any], argument: str) -> list[int]:
    """Of one name or several. Class 1 is the same whether written 1 or "1"."""
    known = [str(state) for state in states]
    wanted = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    for name in wanted:
        if str(name) not in known:
            raise InputError(f"{argument}: {unknown('state', name, known)}")
    return [known.index(str(name)) for name in wanted]


def by_state(amounts: Mapping[Any, float], states: Sequence[Any], argument: str) -> Floats:
    """In the order of `states`, and 0 for a state that is not named."""
    if not hasattr(amounts, "keys"):
        raise InputError(f"{argument}: give them by state, such as {{{states[0]!r}: 100}}.")
    values = np.zeros(len(states))
    named = dict(amounts)
    values[state_positions(named, states, argument)] = list(named.values())
    return values


def spot_rates(interest: Any, years: int) -> Floats:
    """One rate, a list of them from a term of one year on, or a rate for each term by name."""
    if hasattr(interest, "keys"):
        interest = [dict(interest).get(term, np.nan) for term in range(1, years + 1)]
    rates = np.asarray(interest, dtype=float)
    if rates.shape not in ((), (years,)) or not ((rates > -1) & (rates <= 1)).all():
        raise InputError(f"interest: give one rate, or those of terms 1 to {years}: 0.03 for 3%.")
    return rates
