"""Years missing between a member's rows, as every history that could have filled them.

A pair of rows across a gap has the summed probability of those histories. Leaving the pair out
would not do: a survey sees its survivors every second year, and may hear of deaths in every one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayespension.components.panels.spells import SEEN, Flags, Spells, successive
from bayespension.errors import InputError, listing, note
from bayespension.spec import Floats, Integers

_CHEAP_STEPS, _MOST_STEPS = 20_000, 400_000
"""Years of histories. Beyond the first, longer gaps count only if they hold much of the panel."""
_NEGLIGIBLE_SHARE = 0.05
_LONGEST_ELAPSED = 34
_MOVE_GUESS = 0.1
_KEYS = ("age", "seniority", "duration")


@dataclass(frozen=True)
class Gaps:
    """Gaps that look alike are one record."""

    steps: pd.DataFrame
    """A row for each year of each `history` of each `record`: its first `row` in the panel, the
    `step` from 0, `state`, `next_state`, and the spell's `start` and `elapsed` years."""
    member: Integers
    """By gap, as is its `record`."""
    record: Integers
    left_out: int
    """How many gaps have too many histories to sum."""

    def __bool__(self) -> bool:
        return len(self.record) > 0

    @property
    def weights(self) -> Floats:
        """How many gaps each record stands for."""
        return np.bincount(self.record).astype(float)

    @property
    def rough_weights(self) -> Floats:
        """By step, its record's gaps shared among the histories, the calmer getting more."""
        steps = self.steps
        guess = _MOVE_GUESS ** (steps["state"] != steps["next_state"]).groupby(
            steps["history"]
        ).transform("sum")
        shares = guess / guess.groupby([steps["record"], steps["step"]]).transform("sum")
        return np.asarray(shares * self.weights[steps["record"]])

    def log_probabilities(self, by_step: Floats) -> Floats:
        """From each step's log probability (draw, step) to each record's."""
        history, record = self.steps["history"].to_numpy(), self._record_of_history
        by_history = np.add.reduceat(by_step, np.flatnonzero(np.diff(history, prepend=-1)), axis=1)
        firsts = np.flatnonzero(np.diff(record, prepend=-1))
        return np.asarray(np.logaddexp.reduceat(by_history, firsts, axis=1))

    def log_likelihood(self, by_step: Any, name: str) -> Any:
        """The same in a graph, summed over gaps. `name` tells its data from another call's."""
        import pymc as pm
        import pytensor.tensor as pt

        history = pm.Data(f"_{name}_history", self.steps["history"].to_numpy())
        record = pm.Data(f"_{name}_record", self._record_of_history)
        weights = pm.Data(f"_{name}_weights", self.weights)
        chances = pt.exp(pt.zeros(record.shape[0])[history].inc(by_step))
        return (weights * pt.log(pt.zeros_like(weights)[record].inc(chances))).sum()

    @property
    def _record_of_history(self) -> Integers:
        return np.asarray(self.steps["record"][self.steps["step"] == 0])


def find_gaps(
    panel: pd.DataFrame, spells: Spells, allowed: Flags, exits_dated: bool | None
) -> Gaps:
    pairs, exits = successive(panel), ~allowed.any(axis=1)
    pairs = pairs[~exits[pairs["state"]]]
    gaps = pairs[pairs["years"] > 1]
    stated = bool(panel["exits_dated"].iloc[0]) if "exits_dated" in panel else exits_dated
    dated = _exits_dated(pairs, exits, stated)
    rows = gaps["row"].to_numpy()
    gaps = gaps.assign(
        **{key: panel[key].to_numpy()[rows] for key in _KEYS if key in panel},
        **(
            {"later_seniority": panel["seniority"].to_numpy()[rows + 1]}
            if "seniority" in panel
            else {}
        ),
        elapsed=np.minimum(spells.elapsed[rows], _LONGEST_ELAPSED),
    )
    # Chosen before the model's own settings enter, so that rivals are scored on the same gaps.
    kept = gaps[gaps["years"] <= _longest_summed(gaps, pairs["years"].sum(), allowed, dated)]
    rows = kept["row"].to_numpy()
    kept = kept.assign(start=spells.start[rows], group=spells.group[rows])
    record = kept.groupby([key for key in kept if key != "row"], sort=False).ngroup().to_numpy()
    records = kept.assign(record=record).drop_duplicates("record")
    kinds = records.groupby(["state", "next_state", "years"])
    parts = [_steps(own, _histories(a, b, years, allowed, dated)) for (a, b, years), own in kinds]
    columns = ["record", "history", "row", "step", "state", "next_state", "start", "elapsed"]
    steps = pd.concat(parts) if parts else pd.DataFrame(columns=columns, dtype=np.int64)
    steps = steps[columns].sort_values(["record", "history", "step"], ignore_index=True)
    steps["history"] = (steps["step"] == 0).cumsum() - 1
    return Gaps(steps.astype(np.int64), spells.member[rows], record, len(gaps) - len(kept))


def completed(panel: pd.DataFrame, allowed: Flags, exits_dated: bool | None) -> pd.DataFrame:
    """Without the exits that have no survivors to set against them, and with the missing years
    whose state is certain filled in.
    """
    exits = ~allowed.any(axis=1)
    panel = _without_late_exits(panel, ~exits[panel["state"].cat.codes])
    pairs = successive(panel)
    pairs = pairs[~exits[pairs["state"]]]
    dated, filled = _exits_dated(pairs, exits, exits_dated), []
    gaps = pairs[pairs["years"] > 1]
    if dated and exits_dated is None and len(gaps):
        note(
            f"Across gaps, moves to {listing(panel['state'].cat.categories[exits])} are taken to "
            "have happened in the year of their row. If they were only found then, set "
            "exits_dated = false."
        )
    for (state, later, years), own in gaps.groupby(["state", "next_state", "years"]):
        # A history that stays put until its last year, and has no rival, leaves no doubt.
        if _history_counts(allowed, years, dated)[state, later] == 1:
            (history,) = _histories(state, later, years, allowed, dated)
            if (history[:-1] == state).all():
                filled += [_later(panel, own["row"].to_numpy(), step) for step in range(1, years)]
    if not filled:
        return panel
    # The filled rows hide the gaps, so the choice that was made from them goes with the table.
    whole = pd.concat([panel, *filled]).sort_values(["id", "year"], ignore_index=True)
    return whole.assign(exits_dated=dated)


def _without_late_exits(panel: pd.DataFrame, living: Flags) -> pd.DataFrame:
    """Each wave's people count until the last year in which any of them was seen alive.

    In a rotating panel that year differs by wave.
    """
    year, by_member = panel["year"], panel.assign(alive=panel["year"].where(living)).groupby("id")
    last_seen = by_member["alive"].transform("max")
    unfinished = living & ~panel["id"].duplicated(keep="last")
    followed_to = last_seen[living].groupby(year).max()
    ends = last_seen.map(followed_to.where(followed_to.index.isin(year[unfinished])))
    if unfinished[year == last_seen.max()].any():
        ends = ends.fillna(last_seen.max())
    if not (late := year > ends).any():
        return panel
    note(
        f"After {listing(sorted(ends[late].astype(int).unique()))} the panel has only exits, and "
        f"not those who stayed. Its {late.sum():,} later row(s) are left out."
    )
    return panel[~late].reset_index(drop=True)


def gap_notes(gaps: Gaps, by_duration: bool) -> list[str]:
    notes = []
    if gaps:
        notes.append(
            f"{len(gaps.record):,} gap(s) in members' years count through every history that could "
            f"fill them.{' After each, the time spent in the state is unknown.' * by_duration}"
        )
    if gaps.left_out:
        notes.append(
            f"{gaps.left_out:,} gap(s) are too long for that, and count as neither moves nor stays."
        )
    return notes


def covariates_at(panel: pd.DataFrame, rows: Integers, step: Any) -> dict[str, Any]:
    """Age and seniority `step` years after `rows`. Seniority grows until it is the next row's."""
    found = {key: panel[key].to_numpy()[rows] + step for key in _KEYS if key in panel}
    if "seniority" in found:
        ends = panel["seniority"].to_numpy()
        found["seniority"] = np.minimum(found["seniority"], np.maximum(ends[rows], ends[rows + 1]))
    return found


def _later(panel: pd.DataFrame, rows: Integers, step: int) -> pd.DataFrame:
    unknown = dict.fromkeys({"salary", "months"} & set(panel.columns), np.nan)
    own = panel.iloc[rows]
    return own.assign(year=own["year"] + step, **covariates_at(panel, rows, step), **unknown)


def _exits_dated(pairs: pd.DataFrame, exits: Flags, stated: bool | None) -> bool:
    """Whether exits follow the row before as soon as if they were recorded in their own year.

    Among intervals like the survivors', a dated exit falls on any year; else on the last.
    """
    leaving = exits[pairs["next_state"]]
    if stated is not None or not leaving.any() or leaving.all():
        return bool(stated)
    lengths = np.arange(1, pairs["years"].max() + 1)
    stays, left = (
        np.bincount(pairs["years"][each], minlength=len(lengths) + 1)[1:]
        for each in (~leaving, leaving)
    )
    smoothed = stays + 0.5
    dated, found = smoothed[::-1].cumsum()[::-1], smoothed * lengths  # both have the same sum
    return bool(left @ np.log(dated / found) > 0)


def _hidden_steps(allowed: Flags, dated: bool) -> tuple[Floats, Floats]:
    """The 0/1 steps possible in a gap's last year, and in its earlier ones."""
    last = (allowed | np.eye(len(allowed), dtype=bool)).astype(float)
    return last, last * (allowed.any(axis=1) if dated else 1)


def _history_counts(allowed: Flags, years: int, dated: bool) -> Floats:
    last, earlier = _hidden_steps(allowed, dated)
    counts: Floats = np.linalg.matrix_power(earlier, years - 1) @ last
    return counts


def _histories(state: int, later: int, years: int, allowed: Flags, dated: bool) -> Integers:
    """(history, year from 0)."""
    earlier, found = _hidden_steps(allowed, dated)[1], np.array([[state]])
    for left in range(years - 1, 0, -1):
        onward = _history_counts(allowed, left, dated)[:, later] > 0
        history, step = np.nonzero(earlier[found[:, -1]] * onward)
        found = np.column_stack([found[history], step])
    return np.column_stack([found, np.full(len(found), later)])


def _longest_summed(gaps: pd.DataFrame, all_years: int, allowed: Flags, dated: bool) -> int:
    kinds, steps, longest = gaps.drop(columns="row").drop_duplicates(), 0.0, 1
    for years, own in kinds.groupby("years"):
        steps += (
            years * _history_counts(allowed, years, dated)[own["state"], own["next_state"]].sum()
        )
        rest = gaps["years"][gaps["years"] >= years].sum() / all_years
        if steps > _CHEAP_STEPS and rest < _NEGLIGIBLE_SHARE:
            break
        if steps > _MOST_STEPS:
            if dated or rest == 1:
                raise InputError(
                    f"gaps of {years} years or more hold {rest:.0%} of the panel, and too many "
                    "histories could fill them. Use fewer states, or declare their `moves`."
                )
            break
        longest = years
    return longest


def _steps(records: pd.DataFrame, histories: Integers) -> pd.DataFrame:
    """Every year of every history, for each of the records that share them."""
    years = np.arange(histories.shape[1] - 1)
    begins = np.column_stack(
        [np.zeros(len(histories), bool), histories[:, 1:-1] != histories[:, :-2]]
    )
    began = np.maximum.accumulate(begins * years, axis=1)
    own = pd.DataFrame(
        {
            "history": np.repeat(np.arange(len(histories)), len(years)),
            "step": np.tile(years, len(histories)),
            "state": histories[:, :-1].ravel(),
            "next_state": histories[:, 1:].ravel(),
            "began": began.ravel(),
        }
    )
    steps = records[["record", "row", "start", "elapsed"]].merge(own, "cross")
    same_spell = steps["began"] == 0
    return steps.assign(
        start=steps["start"].where(same_spell, SEEN),
        elapsed=steps["step"] - steps["began"] + steps["elapsed"] * same_spell,
    )
