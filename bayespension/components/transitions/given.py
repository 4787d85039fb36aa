"""Yearly probabilities of each move from a table, and the form that all transitions take."""

from typing import ClassVar

import numpy as np
import xarray as xr

from bayespension.components.base import Component, Forecaster
from bayespension.components.steering import Steering
from bayespension.errors import InputError
from bayespension.multistate.ageing_process import AgeingProcess
from bayespension.multistate.labels import move_ends, move_label
from bayespension.readers.source import Source
from bayespension.readers.steps import RATE_KEYS, rate_grid
from bayespension.readers.transitions import read_move_rates
from bayespension.spec import Floats, Integers


def odds_drivers(parameters: xr.Dataset, paths: int, factors: dict[str, Floats]) -> xr.Dataset:
    """Factors (path, move, value) as drivers; a covariate without one has no effect."""
    moves, states = (list(map(str, parameters[name].to_numpy())) for name in ("move", "state"))
    drivers = xr.Dataset(coords={"move": moves}, attrs={"states": "\n".join(states)})
    for name in RATE_KEYS:
        odds = np.moveaxis(factors.get(name, np.ones((paths, len(moves), 1))), 0, -1)
        drivers[f"{name}_odds"] = ("move", name, "path"), np.ascontiguousarray(odds)
        drivers.coords[name] = np.arange(odds.shape[1]) + (name == "duration")
    return drivers


class Transitions(Component):
    """Its forecast is the odds of each move, the same in every year."""

    role: ClassVar[str] = "transitions"

    def process(self, draws: xr.Dataset) -> AgeingProcess:
        forecast = self.forecaster(draws, xr.Dataset(), np.zeros(1, int), Steering())
        return AgeingProcess(forecast(draws, np.random.default_rng(0)))


class GivenTransitions(Transitions):
    """Yearly probabilities from a table, with no uncertainty."""

    model: ClassVar[str] = "table"

    data: None = None
    posterior: None = None
    fixed: Source
    """Columns from, to and rate, and any of age, seniority and duration. Rows hold onwards."""

    def fixed_parameters(self) -> xr.Dataset:
        return xr.Dataset()

    def forecaster(
        self, parameters: xr.Dataset, state: xr.Dataset, years: Integers, steering: Steering
    ) -> Forecaster:
        rows = self.fixed.read(read_move_rates)
        axes = {
            key: np.arange(
                key == "duration", rows[key].max() + 1 if key in rows else 1 + (key == "duration")
            )
            for key in RATE_KEYS
        }
        by_move = {
            move_label(*ends): rate_grid(part, axes)
            for ends, part in rows.groupby(["state", "next_state"])
        }
        states, rates = (
            sorted({*rows["state"], *rows["next_state"]}),
            np.array(list(by_move.values())),
        )
        origins, _ = move_ends(list(by_move), states)
        staying = 1 - np.array(
            [rates[origins == state].sum(axis=0) for state in range(len(states))]
        )
        if staying.min() < -1e-9:
            at = np.unravel_index(staying.argmin(), staying.shape)
            raise InputError(
                f"{self.fixed.label}: the rates out of {states[at[0]]} add up to "
                f"{1 - staying.min():g} at "
                f"age {at[1]}, seniority {at[2]}. Make that 1 or less."
            )
        labels = xr.Dataset(coords={"move": list(by_move), "state": states})
        grid = tuple(f"tabled_{key}" for key in RATE_KEYS)
        tables = {
            "base_odds": (("move", *grid), rates),
            "base_staying": (("state", *grid), np.maximum(staying, 0)),
        }
        given = xr.Dataset(tables, dict(zip(grid, axes.values(), strict=True)))
        return lambda draws, rng: odds_drivers(labels, draws.sizes["path"], {}).assign(given)
