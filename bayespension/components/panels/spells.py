"""A panel of states as spells: how long each row has lasted, and what came next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator

from bayespension.errors import InputError, listing, unknown
from bayespension.spec import Integers

SEEN, OPENING, LATE = 0, 1, 2
"""How a spell began: in view, or out of view before the panel or a gap, or before a late entry."""
START_NAMES = ("seen", "opening", "late")
STARTS = len(START_NAMES)

Label = Annotated[str, BeforeValidator(lambda name: str(name) if isinstance(name, int) else name)]

type Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Spells:
    """Arrays by row of a panel sorted by id and year."""

    member: Integers
    state: Integers
    group: Integers
    next_state: Integers
    """−1 where the following year is not observed."""
    elapsed: Integers
    """Years since the spell was first seen: 0 in its first."""
    start: NDArray[np.int8]
    resumed: Flags
    """The first row of a member, or the first after a gap."""

    @classmethod
    def of(cls, panel: pd.DataFrame, starts_at_entry: bool) -> "Spells":
        member, state = (panel[name].cat.codes.to_numpy() for name in ("id", "state"))
        year = panel["year"].to_numpy()
        first = np.append(True, member[1:] != member[:-1])
        resumed = first | np.append(True, np.diff(year) != 1)
        begins = resumed | np.append(True, state[1:] != state[:-1])
        spell, beginning = np.cumsum(begins, dtype=np.int32) - 1, np.flatnonzero(begins)
        start = np.where(resumed, OPENING, SEEN).astype(np.int8)
        start[first & (year > year.min())] = LATE
        if starts_at_entry:
            start[first] = SEEN
        return cls(
            member=member,
            state=state,
            group=panel["group"].cat.codes.to_numpy(),
            next_state=np.append(np.where(resumed[1:], -1, state[1:]), np.int8(-1)),
            elapsed=(np.arange(len(panel)) - beginning[spell]).astype(np.int16),
            start=start[beginning][spell],
            resumed=resumed,
        )

    @property
    def followed(self) -> Flags:
        """The rows whose next year is observed."""
        return self.next_state >= 0

    @property
    def last(self) -> Flags:
        """Each member's last row."""
        return np.append(self.member[1:] != self.member[:-1], True)


def declared_states(states: pd.Series, declared: Sequence[str]) -> pd.Series:
    """The same column with the study's states, in its order, where it declares any."""
    if not declared:
        return states.cat.remove_unused_categories()
    for found in states.dropna().unique():
        if found not in declared:
            raise InputError(f"the panel has an {unknown('state', found, declared)}")
    return states.cat.set_categories(list(declared))


def successive(panel: pd.DataFrame) -> pd.DataFrame:
    """Each member's pairs of rows: the first `row`, both states' positions, the `years` apart."""
    member, state = (panel[name].cat.codes.to_numpy() for name in ("id", "state"))
    row = np.flatnonzero(member[1:] == member[:-1])
    years = np.diff(panel["year"].to_numpy())[row]
    return pd.DataFrame(
        {"row": row, "state": state[row], "next_state": state[row + 1], "years": years}
    )


def allowed_moves(
    panel: pd.DataFrame, declared: Mapping[str, Sequence[str]], open_ended: bool
) -> Flags:
    """(state, next state). A state without declared moves can reach any other.

    Unless states are `open_ended` classes, one that people reach and never leave is absorbing.
    """
    states, pairs = list(panel["state"].cat.categories), successive(panel)
    moved = pairs[pairs["state"] != pairs["next_state"]]
    allowed = ~np.eye(len(states), dtype=bool)
    if not open_ended:
        allowed[np.setdiff1d(moved["next_state"], moved["state"])] = False
    for origin, destinations in declared.items():
        for name in (origin, *destinations):
            if name not in states:
                raise InputError(f"moves: {unknown('state', name, states)}")
        others = [name for name in destinations if name != origin]
        allowed[states.index(origin)] = np.isin(states, others)
    possible = np.ones(len(moved), dtype=bool)
    for years, rows in moved.groupby("years").indices.items():
        reach = np.linalg.matrix_power(allowed | np.eye(len(states), dtype=bool), years)
        possible[rows] = reach[moved["state"].iloc[rows], moved["next_state"].iloc[rows]]
    if len(forbidden := moved["row"].to_numpy()[~possible]):
        before, after = panel.iloc[forbidden[0]], panel.iloc[forbidden[0] + 1]
        others = panel["id"].iloc[forbidden[1:]]
        raise InputError(
            f"id {after['id']} moves from {before['state']} to {after['state']} in "
            f"{after['year']}, which `moves` forbids. Correct the panel, or allow the move."
            + (f" Also ids {listing(others, 5)}." if len(others) else "")
        )
    if not allowed.any() or pairs.empty:
        raise InputError("a panel needs two states, and someone seen in two years.")
    return allowed
