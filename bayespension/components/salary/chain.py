"""What the salary models share: the likelihood, the forecast and their evidence."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.components.base import Forecaster
from bayespension.components.panels.base import by_member
from bayespension.components.panels.spells import (
    SEEN,
    STARTS,
)
from bayespension.components.priors import Prior
from bayespension.components.salary import evidence, hazards
from bayespension.components.salary.forecast import salary_drivers
from bayespension.components.salary.layout import Layout
from bayespension.components.salary.markov_tests import geometric_test, likelihood_ratio_test
from bayespension.components.salary.panel import SalaryPanel
from bayespension.components.steering import Steering
from bayespension.components.variables import kept_variables, parameter_labels
from bayespension.multistate.kernel import embedded_chain, mean_sojourn
from bayespension.multistate.process import SemiMarkovProcess
from bayespension.spec import Floats, Integers

if TYPE_CHECKING:
    import pymc as pm


class SalaryChain(SalaryPanel):
    """Members move between salary classes, or other states, once a year."""

    role: ClassVar[str] = "salary"
    evidence_names: ClassVar[tuple[str, ...]] = (
        "hazards",
        "future_deposits",
        "checks",
        "deposits",
        "transitions",
        "geometric_test",
        "likelihood_ratio_test",
    )
    swappable_data: ClassVar[bool] = True
    forecast_settings: ClassVar[frozenset[str]] = frozenset({"levels", "deposits"})

    def variables(self, counts: Floats, layout: Layout, leaving: Any) -> dict[str, Any]:
        """Add the parameters to the model, and give what `odds` needs."""
        import pymc as pm

        priors = self.resolved_priors()
        log_odds = pm.math.log(priors["odds"].variable("odds", "move"))[None, :]
        if len(layout.groups) > 1:
            differences = pm.ZeroSumNormal("_group_effect", dims=("move", "group")).T
            log_odds += priors["group_sd"].variable("group_sd") * differences
        return {"log_odds": log_odds}

    def by_name(self, draws: xr.Dataset) -> dict[str, Any]:
        """The same from draws, with the path first."""
        return {str(name): each.transpose("path", ...).to_numpy() for name, each in draws.items()}

    def odds(self, xp: Any, parameters: Mapping[str, Any], leaving: Any, durations: int) -> Any:
        """The odds of each move against staying, (..., group, move, duration)."""
        return xp.exp(parameters["log_odds"])[..., None]

    def default_priors(self) -> dict[str, Prior]:
        priors = {"odds": Prior(0.001, 1, "positive", "odds of one move against staying")}
        if self.group:
            priors["group_sd"] = Prior(0.03, 1, "positive", "spread of groups' log odds")
        return priors

    def build(self, table: pd.DataFrame) -> "pm.Model":
        import pymc as pm
        import pytensor.tensor as pt

        from bayespension.components.graphs.counts import observe_moves
        from bayespension.components.graphs.shortcuts import offer_shortcut
        from bayespension.components.salary.likelihood import log_likelihood

        spells, layout = self.lay_out(table)
        counts = layout.counts(spells)
        with pm.Model(coords=layout.coords) as model:
            leaving = pm.Data("_leaving", layout.leaving)
            parameters = self.variables(counts, layout, leaving)
            parameters["log_odds"] = pm.Deterministic(
                "log_odds", parameters["log_odds"], dims=("group", "move")
            )
            staying, moving = self._by_start(pt, parameters, leaving, layout.durations)
            cells = layout.cells_at_risk(counts)
            chances = pt.concatenate([pt.zeros(1), staying.ravel(), moving.ravel()])
            places = layout.places(STARTS if "fading" in parameters else 1)
            seen = observe_moves(
                layout.cell_labels(cells), layout.states, counts[cells], chances[places[cells]]
            )
            if gaps := self.gaps(table, spells, layout):
                hidden = pm.Data("_gap_places", places.ravel()[layout.hidden_cells(gaps, spells)])
                pm.Potential("across_gaps", gaps.log_likelihood(pt.log(chances[hidden]), "gap"))
            by_outcome, firsts = layout.by_outcome(counts)
            total, *_ = log_likelihood(
                self.odds(pt, parameters, leaving, layout.durations),
                pt.concatenate([pt.zeros(1), parameters.get("fading", pt.zeros(STARTS - 1))]),
                pm.Data("_by_outcome", by_outcome),
                pm.Data("_first_moves", firsts),
            )
            offer_shortcut([seen], total)
        return model

    def hazards_by_start(self, draws: xr.Dataset) -> Floats:
        """(path, start, group, state, years in view, next state), for each way a spell begins."""
        if "hazard" in draws:
            return np.stack([draws["hazard"].transpose("path", ...).to_numpy()] * STARTS, axis=1)
        layout, parameters = Layout.of(draws), self.by_name(draws)
        full = layout.packed(*self._by_start(np, parameters, layout.leaving, layout.durations))
        return np.broadcast_to(full, (len(full), *layout.shape))

    def true_durations(self, draws: xr.Dataset, hazard: Floats, people: Floats) -> Floats:
        """People by (start, group, state, years in view) to (path, group, state, true duration)."""
        if "fading" not in draws:
            return np.broadcast_to(people.sum(axis=0), hazard.shape[:-1])
        staying = np.einsum("...idi->...id", hazard)
        placed = np.broadcast_to(people[SEEN], staying.shape)
        for unseen, fading in zip(people[1:], draws["fading"].transpose(..., "path"), strict=True):
            mass, reach = hazards.unseen_duration(
                np, staying, fading.to_numpy()[:, None], staying.shape[-1]
            )
            placed = placed + mass * ((unseen / (mass @ reach)) @ reach.swapaxes(-1, -2))
        return placed

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        """Add each state's mean sojourn, and the yearly matrix that has the same long run."""
        layout, outer = (
            Layout.of(sampled),
            [dim for dim in ("chain", "draw") if dim in sampled.dims],
        )
        draws = (
            sampled.stack(path=outer, create_index=False) if outer else sampled.expand_dims("path")
        )
        transient, same = np.unique(layout.origins), np.eye(len(layout.states))
        sojourns, matrices = [], []
        for first in range(0, draws.sizes["path"], 250):
            hazard = self.hazards_by_start(draws.isel(path=slice(first, first + 250)))[:, SEEN]
            sojourn = mean_sojourn(hazard)
            sojourns.append(sojourn[..., transient])
            matrices.append(same + (embedded_chain(hazard) - same) / sojourn[..., None])

        def labelled(parts: list[Floats], *dims: str) -> tuple[tuple[str, ...], Floats]:
            shape = (*(sampled.sizes[dim] for dim in outer), *parts[0].shape[1:])
            return (*outer, "group", *dims), np.concatenate(parts).reshape(shape)

        return sampled.assign(
            mean_sojourn=labelled(sojourns, "origin"),
            transition=labelled(matrices, "state", "next_state"),
        ).assign_coords(origin=np.array(layout.states)[transient], next_state=layout.states)

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        matrices = np.array(self.fixed.transitions, ndmin=3).swapaxes(0, 1)
        coords = {
            "group": ["all"],
            "state": list(self.states),
            "duration": np.arange(1, matrices.shape[1] + 1),
            "next_state": list(self.states),
        }
        hazard = matrices[None] / matrices.sum(axis=-1, keepdims=True)
        return xr.Dataset({"hazard": (tuple(coords), hazard)}, coords)

    def placeholder(self, table: pd.DataFrame) -> xr.Dataset:
        _, layout = self.lay_out(table)
        shape = (len(layout.groups), len(layout.states), layout.durations, len(layout.states))
        dims = ("group", "state", "duration", "next_state")
        possible = np.broadcast_to(layout.places(1)[0] > 0, shape)
        return xr.Dataset(
            {"hazard": (dims, possible / possible.sum(-1, keepdims=True))}, layout.coords
        )

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        if self.fixed:
            shares = np.array([self.fixed.shares or np.ones(len(self.states))])
            members = np.zeros((STARTS, *parameters["hazard"].shape[:-1]))
            members[SEEN, ..., 0] = shares
            state = xr.Dataset(
                {
                    "members": (("start", "group", "state", "duration"), members),
                    "newcomers": (("group", "state"), shares),
                    "level": ("state", np.full(len(self.states), np.nan)),
                },
                {"group": ["all"], "state": list(self.states)},
            )
        levels = self.salary_levels(state)

        def forecast(draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
            hazard = self.hazards_by_start(draws)[:, SEEN]
            members = self.true_durations(draws, hazard, state["members"].to_numpy())
            drivers = salary_drivers(hazard, members, state, levels, years, self.group == "sex")
            return drivers.assign_attrs(deflated_by=self.deflated_by)

        return forecast

    def member_log_likelihood(self, draws: xr.Dataset, table: pd.DataFrame) -> tuple[Floats, Any]:
        return self.held_out_counts(draws, table)[:2]

    def held_out_counts(
        self, draws: xr.Dataset, table: pd.DataFrame
    ) -> tuple[Floats, Any, pd.Index]:
        spells, layout = self.lay_out(table)
        layout = replace(layout, durations=draws.sizes["duration"])  # the table may be another
        gaps = self.gaps(table, spells, layout)
        used, cell = np.unique(layout.cells(spells), return_inverse=True)
        hidden, parts = layout.hidden_cells(gaps, spells), []
        for first in range(0, draws.sizes["path"], 250):
            chances = self.hazards_by_start(draws.isel(path=slice(first, first + 250)))
            chances = chances.reshape(len(chances), -1)
            across = [gaps.log_probabilities(np.log(chances[:, hidden]))] if gaps else []
            parts.append(np.hstack([np.log(chances[:, used]), *across]))
        members, columns = (
            np.append(spells.member[spells.followed], gaps.member),
            np.append(cell, len(used) + gaps.record),
        )
        counts, present = by_member(members, columns, np.ones(len(columns)), parts[0].shape[1])
        return np.concatenate(parts), counts, table["id"].cat.categories[present].rename("member")

    def process(self, draws: xr.Dataset) -> SemiMarkovProcess:
        labels = {dim: draws[dim].to_numpy() for dim in ("group", "state", "duration")}
        labels = {"draw": np.arange(draws.sizes["path"]), **labels, "next_state": labels["state"]}
        hazards = xr.DataArray(self.hazards_by_start(draws)[:, SEEN], labels, list(labels))
        return SemiMarkovProcess(hazards if self.group else hazards.squeeze("group", drop=True))

    def evidence(
        self, draws: xr.Dataset, state: xr.Dataset, table: pd.DataFrame | None
    ) -> dict[str, pd.DataFrame]:
        if self.fixed:
            return {}
        layout, hazard = Layout.of(draws), self.hazards_by_start(draws)
        tables = {"hazards": evidence.exit_hazards(hazard, layout.groups, layout.states)}
        levels, terms = self.salary_levels(state), self.deposits
        if levels is not None:
            members = self.true_durations(draws, hazard[:, SEEN], state["members"].to_numpy())
            tables["future_deposits"] = evidence.future_deposits(hazard, members, levels, terms)
        if table is not None:
            spells, _ = self.lay_out(table)
            tables["checks"] = evidence.predictive_checks(hazard, spells, layout)
            if levels is not None:
                just_seen = np.zeros((STARTS, *layout.shape[:-1]))
                just_seen[range(STARTS), range(STARTS), :, :, 0] = 1
                spread = [self.true_durations(draws, hazard[:, SEEN], one) for one in just_seen]
                tables["deposits"] = evidence.replayed_deposits(
                    hazard, np.array(spread), table, spells, levels, terms
                )
        transitions = draws["transition"].mean("path").to_dataframe("probability")
        return tables | {"transitions": transitions.reset_index()}

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        import pymc as pm

        model, (spells, _) = self.build(table), self.lay_out(table)
        kept = kept_variables(model)
        drawn = pm.draw(kept, random_seed=rng, mode="FAST_COMPILE")
        dims = model.named_vars_to_dims
        named = {
            each.name: (dims.get(each.name, ()), value)
            for each, value in zip(kept, drawn, strict=True)
        }
        truth = xr.Dataset(named, parameter_labels(model)).drop_vars("odds")  # as `log_odds`
        hazard = self.hazards_by_start(truth.expand_dims("path"))
        states, _ = evidence.replicate(hazard, spells, np.arange(len(table)), rng)
        return truth, table.assign(
            state=pd.Categorical.from_codes(states[0], dtype=table["state"].dtype)
        )

    def data_checks(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        spells, layout = self.lay_out(table)
        return {
            "geometric_test": geometric_test(spells, layout.states),
            "likelihood_ratio_test": likelihood_ratio_test(spells, layout.states),
        }

    def _by_start(
        self, xp: Any, parameters: Mapping[str, Any], leaving: Any, durations: int
    ) -> tuple[Any, Any]:
        """Staying and moving, (..., start, group, state or move, years in view)."""
        odds = self.odds(xp, parameters, leaving, durations)[..., None, :, :, :]
        staying, moving = hazards.probabilities(odds, leaving)
        if "fading" not in parameters:
            return staying, moving
        # A spell whose start was seen has no hidden years, which is the limit of no weight on them.
        unseen = parameters["fading"]
        fading = xp.concatenate([xp.zeros_like(unseen[..., :1]) + 1e-100, unseen], axis=-1)
        return hazards.by_years_in_view(xp, staying, moving, fading[..., None], leaving, durations)
