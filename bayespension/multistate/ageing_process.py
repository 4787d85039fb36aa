"""Janssen and Manca's process, whose moves also depend on age and seniority, on labelled arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayespension.errors import InputError
from bayespension.multistate.ageing import AgeingChain, evolve, reward_values
from bayespension.multistate.labels import by_state, move_ends, spot_rates, state_positions
from bayespension.spec import OLDEST_AGE, require_whole

MOVE_DRIVERS = ("age_odds", "seniority_odds", "duration_odds")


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


@dataclass(frozen=True)
class AgeingProcess:
    """What `Fit.process()` gives for transitions. Results are by posterior `draw`.

    Ages and seniorities count from 0, and durations from 1. Seniority grows with each year that
    ends in a `working` state; omitted, every state is one.
    """

    odds: xr.Dataset = field(repr=False)
    """The component's forecast, with `path` as its last axis."""

    @property
    def states(self) -> list[str]:
        return states_of(self.odds)

    def transitions(
        self,
        age: int,
        years: int,
        seniority: int = 0,
        duration: int = 1,
        working: Sequence[str] | None = None,
    ) -> xr.DataArray:
        """The chance of each `later_state`, 1 to `years` ahead, from each `state`: eq. 6.25."""
        require_whole("years", years, 1)
        chain, states = chain_of(self.odds), self.states
        shape, (served, spent) = self._cell(chain, age, seniority, duration)
        found = []
        for state in range(len(states)):
            people = np.zeros(shape)
            people[served, state, spent] = 1
            later = evolve(chain, people, age, years, self._working(working))
            found.append([each.sum(axis=(1, 3)) for each in later])
        labels = {
            "draw": np.arange(self.odds.sizes["path"]),
            "years_ahead": np.arange(1, years + 1),
            "state": states,
            "later_state": states,
        }
        return xr.DataArray(np.transpose(found, (2, 1, 0, 3)), labels, list(labels))

    def discounted_rewards(
        self,
        amounts: Mapping[str, float],
        age: int,
        years: int,
        interest: float = 0.0,
        seniority: int = 0,
        duration: int = 1,
        working: Sequence[str] | None = None,
    ) -> xr.DataArray:
        """By `state`, the present value of what each of the next year-ends pays: eq. 6.26."""
        require_whole("years", years, 1)
        if spot_rates(interest, years).ndim:
            raise InputError("interest: this process takes one rate. Give a number.")
        chain = chain_of(self.odds)
        shape, (served, spent) = self._cell(chain, age, seniority, duration)
        paid = np.broadcast_to(by_state(amounts, self.states, "amounts"), shape[:2])
        ages = range(age, age + years)
        *_, (_, values) = reward_values(chain, paid, ages, self._working(working), interest)
        labels = {"draw": np.arange(len(values)), "state": self.states}
        return xr.DataArray(values[:, served, :, spent], labels, list(labels))

    def _cell(
        self, chain: AgeingChain, age: int, seniority: int, duration: int
    ) -> tuple[tuple[int, int, int], tuple[int, int]]:
        """The shape (seniority, state, duration), and a person's place on its two outer axes."""
        require_whole("age", age, 0)
        if age > OLDEST_AGE:
            raise InputError(f"age is {age}. Give an age up to {OLDEST_AGE}, not a year.")
        require_whole("seniority", seniority, 0)
        require_whole("duration", duration, 1)
        seniorities = max(chain.seniority_odds.shape[1], chain.base_odds.shape[2], 2)
        place = min(seniority, seniorities - 1), min(duration, chain.durations) - 1
        return (seniorities, len(self.states), chain.durations), place

    def _working(self, names: Sequence[str] | None) -> NDArray[np.bool_]:
        chosen = state_positions(self.states if names is None else names, self.states, "working")
        return np.isin(np.arange(len(self.states)), chosen)
