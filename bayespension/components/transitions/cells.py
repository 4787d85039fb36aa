"""A panel or a table of counts, as the years at risk that the likelihood sums over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.components.panels.gaps import Gaps, covariates_at
from bayespension.components.panels.spells import SEEN, Flags, Spells, allowed_moves, successive
from bayespension.errors import InputError, unknown
from bayespension.multistate.labels import move_label
from bayespension.spec import Floats, Integers

UNSEEN = 0
"""The duration of a spell whose start was not seen."""


@dataclass(frozen=True)
class Cells:
    """A cell is a state at one age, seniority and duration; an entry is one of its moves."""

    states: list[str]
    origins: Integers
    destinations: Integers
    table: pd.DataFrame
    """By cell: state, age, seniority, duration, exposure."""
    entry_cell: Integers
    entry_move: Integers
    outcome: Integers
    """For each year at risk, its entry, or else the number of entries plus its cell for a stay."""
    weight: Floats
    """Rough for the years inside gaps, which come last."""
    member: Integers | None
    gaps: Gaps | None = None

    @property
    def seen(self) -> slice:
        """The years at risk that were observed."""
        return slice(len(self.outcome) - (len(self.gaps.steps) if self.gaps else 0))

    @property
    def hidden_outcomes(self) -> Integers:
        """Of the gaps' steps; beyond all others for a stay in an absorbing state."""
        return self.outcome[self.seen.stop :]

    @property
    def observed_outcomes(self) -> Floats:
        """How many were seen to make each entry's move, and then to stay in each cell."""
        outcomes = len(self.entry_cell) + len(self.table)
        return np.bincount(self.outcome[self.seen], self.weight[self.seen], outcomes).astype(float)

    @property
    def moves(self) -> list[str]:
        ends = zip(self.origins, self.destinations, strict=True)
        return [move_label(self.states[i], self.states[j]) for i, j in ends]

    @property
    def moved(self) -> Floats:
        """How many made each entry's move."""
        return np.bincount(self.outcome, self.weight, len(self.entry_cell))[
            : len(self.entry_cell)
        ].astype(float)

    @property
    def labels(self) -> list[str]:
        return [
            f"{self.states[row.state]}, age {row.age}, seniority {row.seniority}, "
            f"duration {'unknown' if row.duration == UNSEEN else row.duration}"
            for row in self.table.itertuples()
        ]

    @property
    def counts(self) -> Floats:
        """(cell, next state), stays included."""
        return self.by_next_state(self.observed_outcomes)

    def by_next_state(self, by_outcome: Floats) -> Floats:
        """From each entry's move and then each cell's stay, to (cell, next state)."""
        spread, entries = np.zeros((len(self.table), len(self.states))), len(self.entry_cell)
        spread[self.entry_cell, self.destinations[self.entry_move]] = by_outcome[:entries]
        spread[range(len(spread)), self.table["state"]] = by_outcome[entries:]
        return spread

    def of_entries(self, column: str) -> Integers:
        values: Integers = self.table[column].to_numpy()[self.entry_cell]
        return values

    def exposure_shares(self, covariate: str, values: int) -> Floats:
        """(move, value): how the exposure of each move's first state is spread over a covariate."""
        shares = np.zeros((len(self.origins), values))
        np.add.at(
            shares, (self.entry_move, self.of_entries(covariate)), self.of_entries("exposure")
        )
        spread: Floats = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        return spread


def years_at_risk(table: pd.DataFrame, starts_at_entry: bool, longest: int) -> pd.DataFrame:
    """state and next_state as positions, age, seniority, duration, weight, and any member."""
    if "id" not in table:
        codes = {name: table[name].cat.codes for name in ("state", "next_state")}
        return table.assign(**{"seniority": 0, "duration": UNSEEN} | dict(table) | codes)
    spells = Spells.of(table, starts_at_entry)
    duration = spells.elapsed + 1
    duration = np.where((spells.start == SEEN) | (duration >= longest), duration, UNSEEN)
    rows = pd.DataFrame(
        {
            "state": spells.state,
            "next_state": spells.next_state,
            "age": table["age"],
            "seniority": table.get("seniority", 0),
            "duration": table.get("duration", duration),
            "weight": 1.0,
            "member": spells.member,
        }
    )
    return rows[spells.followed]


def years_in_gaps(table: pd.DataFrame, gaps: Gaps, longest: int) -> pd.DataFrame:
    """The same for each step of each history that could fill a gap."""
    steps = gaps.steps
    own = covariates_at(table, steps["row"].to_numpy(), steps["step"].to_numpy())
    duration = steps["elapsed"] + 1
    if "duration" in own:
        own["duration"] = np.where(steps["elapsed"] >= steps["step"], own["duration"], duration)
    known = np.where((steps["start"] == SEEN) | (duration >= longest), duration, UNSEEN)
    defaults = {"seniority": 0, "duration": known}
    return steps[["state", "next_state"]].assign(
        **defaults | own, weight=gaps.rough_weights, member=-1
    )


def permitted(
    table: pd.DataFrame, rows: pd.DataFrame, declared: Mapping[str, Sequence[str]]
) -> Flags:
    """(state, next state): the declared moves, or for a state with none, those seen."""
    states = list(table["state"].cat.categories)
    rows = _direct_pairs(table) if "id" in table else rows[rows["weight"] > 0]
    seen = rows.loc[rows["state"] != rows["next_state"], ["state", "next_state"]].drop_duplicates()
    moves = {
        name: [states[j] for j in seen["next_state"][seen["state"] == i]]
        for i, name in enumerate(states)
    }
    if "id" in table:
        allowed = allowed_moves(table, moves | dict(declared), open_ended=True)
    else:
        for name in (*declared, *(end for ends in declared.values() for end in ends)):
            if name not in states:
                raise InputError(f"moves: {unknown('state', name, states)}")
        allowed = np.array([np.isin(states, declared.get(name, moves[name])) for name in states])
        np.fill_diagonal(allowed, False)
        for i, j in seen.to_numpy():
            if not allowed[i, j]:
                raise InputError(
                    f"the counts have {move_label(states[i], states[j])}, which `moves` "
                    f"forbids. Allow it, or correct them."
                )
        if not allowed.any():
            raise InputError("nobody moves. Check the counts.")
    return allowed


def _direct_pairs(panel: pd.DataFrame) -> pd.DataFrame:
    """Successive years; and pairs across a gap, unless one-year moves explain them."""
    pairs, states = successive(panel), len(panel["state"].cat.categories)
    yearly, step = pairs[pairs["years"] == 1], np.eye(states, dtype=bool)
    step[yearly["state"], yearly["next_state"]] = True
    if (yearly["state"] != yearly["next_state"]).all() or len(yearly) < len(pairs) / 2:
        return pairs  # too few successive years to show every move
    reach = step @ step
    return pairs[(pairs["years"] == 1) | ~reach[pairs["state"], pairs["next_state"]]]


def cells_of(
    rows: pd.DataFrame,
    states: list[str],
    allowed: Flags,
    hidden: pd.DataFrame | None,
    gaps: Gaps | None,
) -> Cells:
    origins, destinations = np.nonzero(allowed)
    position = np.full((len(states), len(states)), -1)
    position[origins, destinations] = np.arange(len(origins))
    rows = rows[rows["state"].isin(origins) & (rows["weight"] > 0)]
    rows = pd.concat([rows, hidden]) if gaps else rows
    stuck = ~rows["state"].isin(origins).to_numpy()
    weight, member = (
        rows["weight"].to_numpy(),
        rows["member"].to_numpy() if "member" in rows else None,
    )
    rows = rows[~stuck]
    grouped = rows.groupby(["state", "age", "seniority", "duration"])
    cell, table = grouped.ngroup().to_numpy(), grouped["weight"].sum().reset_index(name="exposure")
    entry_cell, entry_move = np.nonzero(table["state"].to_numpy()[:, None] == origins)
    first_entry = np.searchsorted(entry_cell, cell)
    move = position[rows["state"], rows["next_state"]]
    outcome = np.full(len(stuck), len(entry_cell) + len(table))
    outcome[~stuck] = np.where(
        move < 0, len(entry_cell) + cell, first_entry + move - entry_move[first_entry]
    )
    return Cells(
        states,
        origins,
        destinations,
        table,
        entry_cell,
        entry_move,
        outcome,
        weight,
        member,
        gaps,
    )
