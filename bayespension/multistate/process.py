"""The semi-Markov algebra on labelled arrays. Equations are those of D'Amico et al. (2019)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr

from bayespension.errors import InputError, listing, note
from bayespension.multistate import kernel, rewards, transitions
from bayespension.multistate.individuals import simulate_histories
from bayespension.multistate.labels import by_state, spot_rates, state_positions
from bayespension.spec import Floats, require_whole

_AXES = ("state", "duration", "next_state")
_TOLERANCE, _ROUNDING = 1e-6, 0.01

type Amounts = Mapping[Any, float] | xr.DataArray
"""By state; or an array by `state`, and perhaps `duration`. A state that is left out has 0."""


@dataclass(frozen=True)
class SemiMarkovProcess:
    """A chain of states in yearly steps. Further dimensions, such as `draw`, reach every result.

    A `duration` counts the year-ends seen in a state running: 1 for someone who has just entered.
    """

    hazards: xr.DataArray = field(repr=False)
    """The chance of each `next_state` a year later, staying included, by `state` and `duration`.

    The last duration holds for all longer ones. Without that dimension the chain is Markov.
    """

    def __post_init__(self) -> None:
        hazards = _square(self.hazards, "hazards", "duration")
        gap = abs(hazards.sum("next_state") - 1)
        if gap.max() > _TOLERANCE:
            worst = gap.isel(gap.argmax(...))
            raise InputError(
                f"hazards: those of state '{worst['state'].item()}' at duration "
                f"{worst['duration'].item()} do not add up to 1. Include the chance of staying."
            )
        object.__setattr__(self, "hazards", hazards)

    @classmethod
    def from_kernel(cls, chances: xr.DataArray) -> Self:
        """From the chance, by `state`, of a `sojourn` of exactly that length and then `next_state`.

        Where a state's chances add up to less than 1, the last year's hazards hold for the rest.
        """
        ordered = _square(chances, "kernel", "sojourn")
        values = ordered.to_numpy()
        if (
            np.einsum("...idi->...id", values).any()
            or values.sum(axis=(-2, -1)).max() > 1 + _TOLERANCE
        ):
            raise InputError(
                "kernel: a sojourn ends in another state, and a state's chances add up to 1 at "
                "most. Give chances of exact lengths, not cumulated ones, with a zero diagonal."
            )
        lacking = 1 - values.sum(axis=(-2, -1))
        if ((lacking > _TOLERANCE) & (lacking < _ROUNDING)).any():
            note(
                "kernel: a state's chances add up to just under 1, so the rest of its people stay "
                "longer, perhaps for ever. If that is rounding, scale them to 1."
            )
        hazards = ordered.copy(data=kernel.hazards_from_kernel(values))
        return cls(hazards.rename(sojourn="duration"))

    @property
    def states(self) -> list[Any]:
        return list(self.hazards["state"].to_numpy().tolist())

    def kernel(self, years: int) -> xr.DataArray:
        """q: a `sojourn` of exactly 1 to `years`, and then `next_state`."""
        return self._by_sojourn(kernel.kernel, years, "next_state")

    def cumulative_kernel(self, years: int) -> xr.DataArray:
        """Q: that move, after a `sojourn` of at most that length."""
        return self._by_sojourn(kernel.cumulative_kernel, years, "next_state")

    def sojourn_distribution(self, years: int) -> xr.DataArray:
        """H: a `sojourn` of at most that length."""
        return self._by_sojourn(kernel.sojourn_distribution, years)

    def conditional_sojourn_distribution(self, years: int) -> xr.DataArray:
        """G: the same given `next_state`; 1 for a move that never happens."""
        return self._by_sojourn(kernel.conditional_sojourn_distribution, years, "next_state")

    def embedded_chain(self) -> xr.DataArray:
        """p: where the next move leads. All 0 for an absorbing state."""
        return self._labelled(kernel.embedded_chain(self._values), "state", "next_state")

    def mean_sojourn(self) -> xr.DataArray:
        """In years; infinite for a state that may never be left."""
        return self._labelled(kernel.mean_sojourn(self._values), "state")

    def transitions(self, years: int, duration: int = 1) -> xr.DataArray:
        """φ: the chance of each `later_state`, 1 to `years` ahead, from each `state`."""
        values = transitions.interval_transitions(self._values, years, _backward(years, duration))
        return self._labelled(values, "years_ahead", "state", "later_state")

    def transitions_by_duration(self, years: int, duration: int = 1) -> xr.DataArray:
        """The same, split by the `later_duration` in that state: eq. 10."""
        backward = _backward(years, duration)
        values = transitions.transitions_with_backward(self._values, years, backward)
        return self._labelled(values, "years_ahead", "state", "later_state", "later_duration")

    def first_passage(self, targets: Any, years: int, duration: int = 1) -> xr.DataArray:
        """The chance of having reached one of the `targets` by each year ahead."""
        places, backward = self._places(targets), _backward(years, duration)
        values = transitions.first_passage(self._values, places, years, backward)
        return self._labelled(values, "years_ahead", "state")

    def mean_first_passage(self, targets: Any) -> xr.DataArray:
        """The mean years from entering a state to the `targets`; infinite if that may never be."""
        values = transitions.mean_first_passage(self._values, self._places(targets))
        return self._labelled(values, "state")

    def discounted_rewards(
        self, amounts: Amounts, years: int, interest: float | Sequence[float] = 0.0
    ) -> xr.DataArray:
        """V: by today's `state` and `duration`, the present value of `amounts` up to each year.

        The state held at a year's end earns its amount. `interest` is a rate, or a spot rate for
        each year. Eqs. 12–13.
        """
        require_whole("years", years, 1)
        rates = spot_rates(interest, years)
        paid = self._by_duration(amounts, "amounts")
        values = rewards.discounted_rewards(self._values, paid, years, rates)
        return self._labelled(values, "years_ahead", "state", "duration")

    def head_counts(self, people: Amounts, years: int) -> xr.DataArray:
        """The expected number in each `state`, 1 to `years` ahead. Durations omitted: 1."""
        require_whole("years", years, 1)
        given, now = self._by_duration(people, "people"), np.zeros(self._values.shape[-3:-1])
        if (given < 0).any():
            raise InputError("people: some are negative. Give head counts.")
        np.add.at(now.T, np.minimum(np.arange(given.shape[1]), now.shape[1] - 1), given.T)
        later = [each.sum(axis=-1) for each in transitions.evolve(self._values, now, years)]
        return self._labelled(np.stack(later, axis=-2), "years_ahead", "state")

    def simulate(self, first_states: Sequence[Any], years: int, seed: int = 0) -> xr.DataArray:
        """The states, 0 to `years` ahead, of each `person` who has just entered their first."""
        require_whole("years", years, 1)
        if others := self.hazards.dims[: -len(_AXES)]:
            raise InputError(
                f"simulating needs one chain, and these differ by {listing(others)}. Choose one: "
                f"SemiMarkovProcess(process.hazards.isel({others[0]}=0))."
            )
        if isinstance(first_states, Mapping):
            raise InputError('first_states: give a state for each person, such as ["a"] * 100.')
        first = np.array(state_positions(first_states, self.states, "first_states"), dtype=int)
        histories = simulate_histories(self._values, first, years + 1, np.random.default_rng(seed))
        ahead = {"years_ahead": np.arange(years + 1)}
        return xr.DataArray(np.array(self.states)[histories], ahead, ("person", "years_ahead"))

    @property
    def _values(self) -> Floats:
        return self.hazards.to_numpy()

    def _places(self, targets: Any) -> list[int]:
        return sorted(set(state_positions(targets, self.states, "targets")))

    def _by_sojourn(self, function: Any, years: int, *last: str) -> xr.DataArray:
        require_whole("years", years, 1)
        return self._labelled(function(self._values, years), "state", "sojourn", *last)

    def _by_duration(self, amounts: Amounts, argument: str) -> Floats:
        """(state, duration)."""
        if not isinstance(amounts, xr.DataArray):
            values = by_state(amounts, self.states, argument)[:, None]
        elif "state" in amounts.indexes and set(amounts.dims) <= {"state", "duration"}:
            given = _counted_from_one(amounts, "duration", argument).transpose("state", "duration")
            values = np.zeros((len(self.states), given.sizes["duration"]))
            values[state_positions(given["state"].to_numpy(), self.states, argument)] = given
        else:
            raise InputError(
                f"{argument}: give them by a labelled `state`, and perhaps `duration`."
            )
        if not np.isfinite(values).all():
            raise InputError(f"{argument}: some are missing. Give a number for each.")
        return values

    def _labelled(self, values: Floats, *dims: str) -> xr.DataArray:
        outer = self.hazards.isel(dict.fromkeys(_AXES, 0), drop=True)
        sizes = dict(zip(dims, values.shape[outer.ndim :], strict=True))
        labels = {
            dim: self.states if dim.endswith("state") else np.arange(1, size + 1)
            for dim, size in sizes.items()
        }
        return xr.DataArray(values, {**outer.coords, **labels}, (*outer.dims, *dims))


def _backward(years: int, duration: int) -> int:
    require_whole("years", years, 1)
    require_whole("duration", duration, 1)
    return duration - 1


def _square(chances: Any, argument: str, length: str) -> xr.DataArray:
    """Checked, with its last axes (state, `length`, next_state) and both states in one order."""
    if not isinstance(chances, xr.DataArray) or not {"state", "next_state"} <= set(chances.indexes):
        raise InputError(
            f"{argument}: give an xarray.DataArray with labelled `state` and `next_state`."
        )
    states, others = chances.indexes["state"], chances.indexes["next_state"]
    if states.has_duplicates or others.has_duplicates or set(states) != set(others):
        raise InputError(
            f"{argument}: `state` has {listing(states)}, and `next_state` {listing(others)}. Give "
            "both the same states, once each."
        )
    if not (chances >= 0).all():
        raise InputError(f"{argument}: some are negative or missing. Give 0 for no chance.")
    ordered = _counted_from_one(chances, length, argument).sel(next_state=states.to_numpy())
    return ordered.transpose(..., "state", length, "next_state").astype(float)


def _counted_from_one(values: xr.DataArray, dim: str, argument: str) -> xr.DataArray:
    if dim not in values.dims:
        values = values.drop_vars(dim, errors="ignore").expand_dims(dim)
    counted = np.arange(1, values.sizes[dim] + 1)
    if dim in values.indexes and list(values.indexes[dim]) != list(counted):
        raise InputError(
            f"{argument}: `{dim}` runs {listing(values.indexes[dim], 4)}. Give every year from 1."
        )
    return values.assign_coords({dim: counted})
