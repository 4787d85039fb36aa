"""The axes of a salary chain, and a panel's counts on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayespension.components.panels.gaps import Gaps
from bayespension.components.panels.spells import START_NAMES, STARTS, Flags, Spells
from bayespension.multistate.labels import move_ends, move_label
from bayespension.spec import Floats, Integers


@dataclass(frozen=True)
class Layout:
    groups: list[str]
    states: list[str]
    origins: Integers
    """The position of each allowed move's first state; `destinations` has its second."""
    destinations: Integers
    durations: int

    @classmethod
    def of(cls, parameters: xr.Dataset) -> "Layout":
        groups, states, moves = (
            list(map(str, parameters[dim].values)) for dim in ("group", "state", "move")
        )
        return cls(groups, states, *move_ends(moves, states), parameters.sizes["duration"])

    @property
    def coords(self) -> dict[str, Any]:
        ends = zip(self.origins, self.destinations, strict=True)
        return {
            "group": self.groups,
            "state": self.states,
            "move": [move_label(self.states[i], self.states[j]) for i, j in ends],
            "duration": np.arange(1, self.durations + 1),
        }

    @property
    def shape(self) -> tuple[int, ...]:
        """(start, group, state, years in view, next state)."""
        return STARTS, len(self.groups), len(self.states), self.durations, len(self.states)

    @property
    def leaving(self) -> Floats:
        return np.eye(len(self.states))[:, self.origins].copy()

    @property
    def allowed(self) -> Flags:
        """(state, next state)."""
        allowed = np.zeros((len(self.states),) * 2, dtype=bool)
        allowed[self.origins, self.destinations] = True
        return allowed

    def hidden_cells(self, gaps: Gaps, spells: Spells) -> Integers:
        """The flat position in `shape` of each of the gaps' steps."""
        steps = gaps.steps
        duration = np.minimum(steps["elapsed"], self.durations - 1)
        index = (
            steps["start"],
            spells.group[steps["row"]],
            steps["state"],
            duration,
            steps["next_state"],
        )
        return np.asarray(np.ravel_multi_index(index, self.shape))

    def position(self, spells: Spells, rows: Flags) -> Integers:
        """The flat position of rows in `shape` without its last axis."""
        duration = np.minimum(spells.elapsed[rows], self.durations - 1)
        index = spells.start[rows], spells.group[rows], spells.state[rows], duration
        return np.asarray(np.ravel_multi_index(index, self.shape[:-1]))

    def cells(self, spells: Spells) -> Integers:
        """The flat position in `shape` of each row that is followed."""
        rows = spells.followed
        return self.position(spells, rows) * len(self.states) + spells.next_state[rows]

    def heads(self, spells: Spells, rows: Flags) -> Floats:
        return tally(self.position(spells, rows), self.shape[:-1])

    def counts(self, spells: Spells) -> Floats:
        return tally(self.cells(spells), self.shape)

    def cells_at_risk(self, counts: Floats) -> tuple[Any, ...]:
        """The index of each (start, group, state, years in view) that someone could have left."""
        can_leave = self.leaving.any(axis=1)[:, None]
        return np.nonzero((counts.sum(axis=-1) > 0) & can_leave)

    def cell_labels(self, cells: tuple[Any, ...]) -> list[str]:
        return [
            f"{self.groups[group]}, {self.states[state]}, year {years + 1}, {START_NAMES[start]}"
            for start, group, state, years in zip(*cells, strict=True)
        ]

    def places(self, starts: int) -> Integers:
        """By `shape`, each outcome's position in a row of 0, then the stays, then the moves."""
        stays, moves = self.unpacked(np.zeros((starts, *self.shape[1:])))
        first = np.arange(1.0, stays.size + 1).reshape(stays.shape)
        second = np.arange(1.0, moves.size + 1).reshape(moves.shape) + stays.size
        return np.broadcast_to(self.packed(first, second), self.shape).astype(np.int64)

    def unpacked(self, full: Floats) -> tuple[Floats, Floats]:
        """(..., state, duration, next state) to stays by state and moves by move."""
        by_pair = full.swapaxes(-1, -2)
        same = np.arange(len(self.states))
        moves = by_pair[..., self.origins, self.destinations, :]
        return np.ascontiguousarray(by_pair[..., same, same, :]), np.ascontiguousarray(moves)

    def by_outcome(self, counts: Floats) -> tuple[Floats, Integers]:
        """Counts (start, group, row, duration), each state's stays and then its moves; and the
        position of each state's first move among all moves.
        """
        firsts = np.searchsorted(self.origins, np.arange(len(self.states) + 1))
        stays, moves = self.unpacked(counts)
        return np.ascontiguousarray(np.insert(moves, firsts[:-1], stays, axis=2)), firsts

    def packed(self, staying: Floats, moving: Floats) -> Floats:
        """The inverse of `unpacked`."""
        size, same = len(self.states), np.arange(len(self.states))
        full = np.zeros((*staying.shape[:-1], size, staying.shape[-1]))
        full[..., same, same, :] = staying
        full[..., self.origins, self.destinations, :] = moving
        return full.swapaxes(-1, -2)


def tally(positions: Integers, shape: tuple[int, ...]) -> Floats:
    return np.bincount(positions, minlength=int(np.prod(shape))).reshape(shape).astype(float)
