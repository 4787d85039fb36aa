"""Competing yearly hazards between states, fitted as Markov or semi-Markov."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from bayespension.components.base import Forecaster
from bayespension.components.panels.bands import band
from bayespension.components.panels.base import PanelComponent, by_member
from bayespension.components.panels.gaps import completed, find_gaps, gap_notes
from bayespension.components.panels.knots import KNOTS, ramps
from bayespension.components.panels.spells import Flags, Label, Spells, declared_states
from bayespension.components.priors import Prior
from bayespension.components.steering import Steering
from bayespension.components.transitions import curves
from bayespension.components.transitions.cells import (
    UNSEEN,
    Cells,
    cells_of,
    permitted,
    years_at_risk,
    years_in_gaps,
)
from bayespension.components.transitions.given import Transitions, odds_drivers
from bayespension.components.transitions.graph import build_graph
from bayespension.errors import InputError, listing
from bayespension.readers.panel import MOST_STATES, read_panel
from bayespension.readers.source import Source
from bayespension.readers.steps import RATE_KEYS
from bayespension.readers.transitions import is_panel, read_move_counts
from bayespension.spec import AGES, Age, Floats, Integers, Span

if TYPE_CHECKING:
    import pymc as pm

_MOST_YEARS_HELD_OUT = 20_000_000


class MarkovTransitions(PanelComponent, Transitions):
    """Each move's log odds against staying are smooth in age and seniority."""

    model: ClassVar[str] = "markov"
    swappable_data: ClassVar[bool] = True
    evidence_names: ClassVar[tuple[str, ...]] = ("rates",)
    most_draws: ClassVar[int | None] = 1000

    data: Source | None = None
    """A panel of id, year, age and state; or counts: from, to, age, count and exposure.

    Either may have seniority and duration.
    """
    fixed: None = None
    years: Span | None = None
    states: tuple[Label, ...] = Field(default=(), max_length=MOST_STATES)
    moves: dict[Label, tuple[Label, ...]] = Field(default_factory=dict)
    """Where each state can lead. Omitted for a state: the moves that the data show."""
    covariates: tuple[Literal["age", "seniority"], ...] = ("age", "seniority")
    """Seniority is used only if the data have it."""
    jump_ages: tuple[Age, ...] = ()
    """Ages at which hazards may jump from the year before, as at a pension age."""
    starts_at_entry: bool = False
    """Each member's first row is the start of a spell."""

    @property
    def durations(self) -> int:
        return 1

    def default_priors(self) -> dict[str, Prior]:
        return {
            "odds": Prior(
                0.0003, 0.5, "positive", "a move's odds against staying, at typical ages"
            ),
            "age_trend": Prior(-1.5, 1.5, "real", "change in its log odds over ten years of age"),
            "age_roughness": Prior(
                0.02, 0.5, "positive", "further change from one age to the next"
            ),
            "jump": Prior(-3, 3, "real", "change at one of the jump ages"),
            "seniority_effect": Prior(-0.8, 0.8, "real", "change between knots of seniority"),
        }

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        if is_panel(self.data):
            table = read_panel(self.data, extra=RATE_KEYS, states=self.states)
            if "age" not in table or "state" not in table:
                raise InputError(
                    f"{self.data.label}: needs columns age and state. Add or map them."
                )
            table = table[table["state"].notna() & table["year"].between(*self.years or (0, 9999))]
            table = table.assign(
                state=declared_states(table["state"], self.states),
                group=pd.Categorical(["all"] * len(table)),
            )
        else:
            table = read_move_counts(self.data)
            ends = declared_states(
                pd.concat([table["state"], table["next_state"]]).astype("category"), self.states
            )
            table = table.astype(dict.fromkeys(("state", "next_state"), ends.dtype))
            if self.years or (self.durations > 1 and "duration" not in table):
                raise InputError(
                    "counts take no `years`, and a semi-Markov model needs their duration column."
                )
        if table.empty:
            raise InputError("no row has a state in these years. Check `years` and the panel.")
        table = table.reset_index(drop=True)
        if "id" in table:
            table = completed(table, self._allowed(table)[1], self.exits_dated)
        self.cells(table)
        return table

    def _allowed(self, table: pd.DataFrame) -> tuple[pd.DataFrame, Flags]:
        """The years at risk, and the moves by (state, next state)."""
        rows = years_at_risk(table, self.starts_at_entry, self.durations)
        return rows, permitted(table, rows, self.moves)

    def cells(self, table: pd.DataFrame) -> Cells:
        (rows, allowed), gaps, hidden = self._allowed(table), None, None

        def capped(years: pd.DataFrame) -> pd.DataFrame:
            seniority = np.minimum(years["seniority"], curves.MOST_SENIORITY)
            duration = np.minimum(years["duration"], self.durations)
            return years.assign(
                seniority=seniority * self._uses_seniority(table),
                duration=duration if self.durations > 1 else UNSEEN,
            )

        if "id" in table:
            spells = Spells.of(table, self.starts_at_entry)
            gaps = find_gaps(table, spells, allowed, self.exits_dated)
            hidden = capped(years_in_gaps(table, gaps, self.durations))
        return cells_of(capped(rows), list(table["state"].cat.categories), allowed, hidden, gaps)

    def notes(self, table: pd.DataFrame) -> list[str]:
        cells = self.cells(table)
        notes = [] if cells.gaps is None else gap_notes(cells.gaps, self.durations > 1)
        if len(absorbing := np.delete(cells.states, cells.origins)):
            notes.append(f"Nobody leaves {listing(absorbing)}.")
        if "age" in self.covariates:
            ages = cells.table["age"]
            notes.append(f"Outside ages {ages.min()} to {ages.max()}, each move follows its trend.")
        return notes

    def axes(self, table: pd.DataFrame, cells: Cells) -> dict[str, Any]:
        """The knots of each covariate in use."""
        axes: dict[str, Any] = {}
        if "age" in self.covariates:
            knots = curves.age_knots(
                cells.table["age"].min(), cells.table["age"].max(), self.jump_ages
            )
            axes |= {"first_age": knots[:1], "age_knot": knots[1:]}
        if self._uses_seniority(table):
            axes["seniority_knot"] = KNOTS[1 : len(ramps(curves.MOST_SENIORITY + 1)) + 1] - 1
        if self.durations > 1:
            axes["duration_knot"] = KNOTS[1 : len(ramps(self.durations)) + 1]
        return {"state": cells.states, "move": cells.moves, **axes}

    def build(self, table: pd.DataFrame) -> "pm.Model":
        cells = self.cells(table)
        axes, priors = self.axes(table, cells), self.resolved_priors()
        return build_graph(cells, axes, priors, self.jump_ages, self.durations)

    def log_curves(self, draws: xr.Dataset) -> dict[str, Floats]:
        """(path, move, value) by covariate, with the level included in that of age."""
        parameters = {
            str(name): each.transpose("path", ...).to_numpy() for name, each in draws.items()
        }
        by_age = None
        if "age_knot" in draws.dims:
            by_age = curves.age_ramps(np.append(draws["first_age"], draws["age_knot"]))
        found = curves.curves(np, parameters, by_age, self.durations)
        return found | {
            "age": found.get("age", np.zeros(len(AGES))) + parameters["log_odds"][..., None]
        }

    def outcome_probabilities(self, draws: xr.Dataset, cells: Cells) -> Floats:
        """(path, outcome): each entry's move, then each cell's stay."""
        if list(draws["move"].to_numpy()) != cells.moves:
            raise InputError("these data have other moves than the fit. Declare `moves` for both.")
        curved = self.log_curves(draws).items()
        odds = np.exp(
            sum(curve[:, cells.entry_move, cells.of_entries(name)] for name, curve in curved)
        )
        staying = 1 / (
            1 + np.add.reduceat(odds, np.unique(cells.entry_cell, return_index=True)[1], axis=1)
        )
        return np.hstack([odds * staying[:, cells.entry_cell], staying])

    def member_log_likelihood(self, draws: xr.Dataset, table: pd.DataFrame) -> tuple[Floats, Any]:
        if "id" in table:
            return self.held_out_counts(draws, table)[:2]
        cells = self.cells(table)  # counts do not say who is who, so each year at risk stands alone
        if cells.weight.sum() > _MOST_YEARS_HELD_OUT:
            raise InputError(
                f"comparing takes up to {_MOST_YEARS_HELD_OUT:,} years at risk. Use one model."
            )
        outcome = np.repeat(cells.outcome, np.rint(cells.weight).astype(int))
        alone = replace(
            cells, outcome=outcome, weight=np.ones(len(outcome)), member=np.arange(len(outcome))
        )
        return self._by_member(draws, alone)[:2]

    def held_out_counts(
        self, draws: xr.Dataset, table: pd.DataFrame
    ) -> tuple[Floats, Any, pd.Index]:
        """Counts have no members, so the table's own cells stand in, whatever the model."""
        if "id" in table:
            labels = table["id"].cat.categories.rename("member")
        else:
            keys = table[["state", *(key for key in RATE_KEYS if key in table)]].astype(str)
            numbers, found = pd.factorize(keys.agg(", ".join, axis=1))
            table, labels = table.assign(member=numbers), found.rename("table_cell")
        logs, counts, present = self._by_member(draws, self.cells(table))
        return logs, counts, labels[present]

    def _by_member(self, draws: xr.Dataset, cells: Cells) -> tuple[Floats, Any, Integers]:
        assert cells.member is not None
        used, columns = np.unique(cells.outcome[cells.seen], return_inverse=True)
        members, weights, parts = cells.member[cells.seen], cells.weight[cells.seen], []
        for at in range(0, draws.sizes["path"], 100):
            logs = np.log(self.outcome_probabilities(draws.isel(path=slice(at, at + 100)), cells))
            hidden = np.pad(logs, ((0, 0), (0, 1)))[:, cells.hidden_outcomes]
            across = [cells.gaps.log_probabilities(hidden)] if cells.gaps else []
            parts.append(np.hstack([logs[:, used], *across]))
        if gaps := cells.gaps:
            members, columns = (
                np.append(members, gaps.member),
                np.append(columns, len(used) + gaps.record),
            )
            weights = np.append(weights, np.ones(len(gaps.record)))
        return np.concatenate(parts), *by_member(members, columns, weights, parts[0].shape[1])

    def evidence(
        self, draws: xr.Dataset, state: xr.Dataset, table: pd.DataFrame | None
    ) -> dict[str, pd.DataFrame]:
        if table is None:
            return {}
        cells = self.cells(table)
        exposure = cells.table["exposure"].to_numpy()[cells.entry_cell]
        expected = self.outcome_probabilities(draws, cells)[:, : len(exposure)] * exposure
        keys = [pd.Categorical.from_codes(cells.entry_move, cells.moves), cells.of_entries("age")]
        sums = (
            pd.DataFrame(np.vstack([exposure, cells.moved, expected]).T)
            .groupby(keys)
            .sum()
            .rename_axis(["move", "age"])
        )
        rates = sums.to_numpy().T[1:] / sums[0].to_numpy()
        return {
            "rates": pd.DataFrame(
                {"exposure": sums[0], "observed": rates[0], **band(rates[1:])}
            ).reset_index()
        }

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        return next(self.prior_draws(table, np.random.default_rng(0)))

    def prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> Iterator[xr.Dataset]:
        cells = self.cells(table)
        axes = self.axes(table, cells)
        while True:
            yield self._from_prior(cells, axes, rng)

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        """New counts at the same exposures, whichever form the table has."""
        truth, cells = next(self.prior_draws(table, rng)), self.cells(table)
        chances = self.outcome_probabilities(truth.expand_dims("path"), cells)
        by_state = cells.by_next_state(chances[0])
        counts = rng.multinomial(
            np.rint(cells.table["exposure"]).astype(int),
            by_state / by_state.sum(axis=1, keepdims=True),
        )
        rows = cells.table.drop(columns="exposure").merge(
            pd.DataFrame({"next_state": range(len(cells.states))}), "cross"
        )
        ends = {
            name: pd.Categorical.from_codes(rows[name], cells.states)
            for name in ("state", "next_state")
        }
        rows = rows.assign(**ends, weight=counts.ravel().astype(float))
        return truth, rows.drop(columns=[] if "seniority" in table else "seniority")

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            factors = {name: np.exp(curve) for name, curve in self.log_curves(draws).items()}
            if "duration" in factors:
                factors["duration"] = factors["duration"][..., UNSEEN + 1 :]
            return odds_drivers(draws, draws.sizes["path"], factors)

        return forecast

    def _uses_seniority(self, table: pd.DataFrame) -> bool:
        return "seniority" in self.covariates and "seniority" in table

    def _from_prior(
        self, cells: Cells, axes: dict[str, Any], rng: np.random.Generator
    ) -> xr.Dataset:
        truth, priors = xr.Dataset(coords=axes), self.resolved_priors()

        def draw(name: str, *dims: str) -> Any:
            return xr.Variable(
                dims, priors[name].draw(rng, tuple(truth.sizes[dim] for dim in dims))
            )

        if "age_knot" in truth.dims:
            truth = truth.assign(
                {name: draw(name, "move") for name in ("age_trend", "age_roughness")}
            )
            jumps = draw("jump", "move", "age_knot")
            bends = truth["age_roughness"] * jumps.copy(data=rng.standard_normal(jumps.shape))
            truth["age_effect"] = bends.where(~truth["age_knot"].isin(self.jump_ages), jumps)
        for name in ("seniority", "duration"):
            if f"{name}_knot" in truth.dims:
                truth[f"{name}_effect"] = draw(f"{name}_effect", "move", f"{name}_knot")
        if self.durations > 1:
            truth["unseen_start"] = draw("unseen_start", "move")
        curved = self.log_curves(
            truth.assign(log_odds=0 * draw("odds", "move")).expand_dims("path")
        )
        centre = sum(
            (curve[0] * cells.exposure_shares(name, curve.shape[-1])).sum(axis=1)
            for name, curve in curved.items()
        )
        return truth.assign(log_odds=np.log(draw("odds", "move")) - centre)


class SemiMarkovTransitions(MarkovTransitions):
    """The same, and smooth in the time spent in the state."""

    model: ClassVar[str] = "semi-markov"

    longest_duration: int = Field(default=8, ge=2, le=34)
    """Hazards no longer change with duration beyond this many years."""

    @property
    def durations(self) -> int:
        return self.longest_duration

    def default_priors(self) -> dict[str, Prior]:
        return super().default_priors() | {
            "duration_effect": Prior(-1, 1, "real", "change between knots of duration"),
            "unseen_start": Prior(
                -1.5, 1.5, "real", "the level of spells whose start was not seen"
            ),
        }
