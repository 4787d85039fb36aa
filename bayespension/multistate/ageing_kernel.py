"""`ageing.evolve` for a whole fund: compiled, and visiting only the cells that hold people."""

import numpy as np
from numpy.typing import NDArray

from bayespension.compiled import compiled
from bayespension.multistate.ageing import AgeingChain
from bayespension.spec import OLDEST_AGE, Floats, Integers


def head_counts(
    chain: AgeingChain, people: Floats, horizon: int, working: NDArray[np.bool_]
) -> Floats:
    """From (age, seniority, state, duration) to (year, seniority, state, draw), year 0 included.

    Nobody is followed beyond the oldest age.
    """
    arrays = (
        chain.age_odds,
        chain.seniority_odds,
        chain.duration_odds,
        chain.base_odds,
        chain.base_staying,
    )
    owned = [np.array(each, dtype=float, order="C") for each in arrays]
    counts = np.zeros((horizon + 1, *people.shape[1:3], chain.age_odds.shape[-1]))
    for age in np.flatnonzero(people.any(axis=(1, 2, 3))).tolist():
        years = min(horizon, OLDEST_AGE - age)
        _follow(
            people[age],
            age,
            counts[: years + 1],
            working,
            chain.origins,
            chain.destinations,
            *owned,
        )
    return counts


@compiled
def _held(table: Floats, row: int, age: int, seniority: int, duration: int) -> float:
    _, ages, seniorities, durations = table.shape
    value: float = table[
        row, min(age, ages - 1), min(seniority, seniorities - 1), min(duration, durations - 1)
    ]
    return value


@compiled
def _follow(
    people: Floats,
    first_age: int,
    counts: Floats,
    working: NDArray[np.bool_],
    origins: Integers,
    destinations: Integers,
    age_odds: Floats,
    seniority_odds: Floats,
    duration_odds: Floats,
    base_odds: Floats,
    base_staying: Floats,
) -> None:
    seniorities, states, durations = people.shape
    draws = counts.shape[-1]
    now, later = np.zeros((*people.shape, draws)), np.zeros((*people.shape, draws))
    occupied, reached = people > 0, np.zeros(people.shape, dtype=np.bool_)
    for cell in np.ndindex(people.shape):
        now[cell][:] = people[cell]
    odds, each = np.empty((len(origins), draws)), np.empty(draws)
    for year in range(len(counts)):
        age = first_age + year
        for served, state, spent in np.ndindex(seniorities, states, durations):
            if not occupied[served, state, spent]:
                continue
            heads, count = now[served, state, spent], counts[year, served, state]
            staying = _held(base_staying, state, age, served, spent)
            for draw in range(draws):
                count[draw] += heads[draw]
                each[draw] = staying
            for move in range(len(origins)):
                if origins[move] == state:
                    base, own = _held(base_odds, move, age, served, spent), odds[move]
                    by_age = age_odds[move, min(age, age_odds.shape[1] - 1)]
                    by_seniority = seniority_odds[move, min(served, seniority_odds.shape[1] - 1)]
                    by_duration = duration_odds[move, min(spent, duration_odds.shape[1] - 1)]
                    for draw in range(draws):
                        own[draw] = base * by_age[draw] * by_seniority[draw] * by_duration[draw]
                        each[draw] += own[draw]
            for draw in range(draws):
                each[draw] = heads[draw] / each[draw]
                heads[draw] = 0.0
            if staying > 0:
                cell = (
                    min(served + working[state], seniorities - 1),
                    state,
                    min(spent + 1, durations - 1),
                )
                reached[cell], target = True, later[cell]
                for draw in range(draws):
                    target[draw] += staying * each[draw]
            for move in range(len(origins)):
                if origins[move] == state and _held(base_odds, move, age, served, spent) > 0:
                    to, own = destinations[move], odds[move]
                    cell = min(served + working[to], seniorities - 1), to, 0
                    reached[cell], target = True, later[cell]
                    for draw in range(draws):
                        target[draw] += own[draw] * each[draw]
        now, later, occupied, reached = later, now, reached, occupied
        reached[:] = False
