"""`ageing.evolve` for a whole fund: compiled, and visiting only the cells that hold people."""

import numpy as np
from numpy.typing import NDArray

from bayespension.compiled import compiled
from bayespension.multistate.ageing import AgeingChain
from bayespension.spec import OLDEST_AGE, Floats, Integers


def heads_and_pensions(
    chain: AgeingChain,
    people: Floats,
    horizon: int,
    working: NDArray[np.bool_],
    pensioned: NDArray[np.bool_],
    pensions: Floats,
) -> tuple[Floats, Floats]:
    """Head counts by (year, seniority, state, draw), and pensions by (year, award, kind, draw).

    `people` are by (age, seniority, state, duration) and `pensions` by (kind, seniority, state).
    Year 0 is included, and nobody is followed beyond the oldest age. A pension's award is the year
    in which its holder came into the `pensioned` states.
    """
    arrays = (
        chain.age_odds,
        chain.seniority_odds,
        chain.duration_odds,
        chain.base_odds,
        chain.base_staying,
    )
    owned = [np.array(each, dtype=float, order="C") for each in arrays]
    draws, awards = chain.age_odds.shape[-1], horizon + 1 if pensioned.any() else 1
    counts = np.zeros((horizon + 1, *people.shape[1:3], draws))
    paid = np.zeros((horizon + 1, awards, len(pensions), draws))
    scratch = np.zeros((2, *people.shape[1:], awards, draws))
    moves = working, pensioned, chain.origins, chain.destinations
    for age in np.flatnonzero(people.any(axis=(1, 2, 3))).tolist():
        years = min(horizon, OLDEST_AGE - age)
        _follow(people[age], age, counts[: years + 1], paid, pensions, scratch, *moves, *owned)
    return counts, paid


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
    paid: Floats,
    pensions: Floats,
    scratch: Floats,
    working: NDArray[np.bool_],
    pensioned: NDArray[np.bool_],
    origins: Integers,
    destinations: Integers,
    age_odds: Floats,
    seniority_odds: Floats,
    duration_odds: Floats,
    base_odds: Floats,
    base_staying: Floats,
) -> None:
    """`scratch` holds this year's and next year's people by award too, and is left empty."""
    seniorities, states, durations = people.shape
    draws, now, later = counts.shape[-1], scratch[0], scratch[1]
    # By cell, the first award that it holds and the one after its last.
    held, reached = np.zeros((*people.shape, 2), np.int64), np.zeros((*people.shape, 2), np.int64)
    for cell in np.ndindex(people.shape):
        if people[cell] > 0:
            now[cell][0, :], held[cell][1] = people[cell], 1
    odds, total, each = np.empty((len(origins), draws)), np.empty(draws), np.empty(draws)
    for year in range(len(counts)):
        age = first_age + year
        for served, state, spent in np.ndindex(seniorities, states, durations):
            first, end = held[served, state, spent, 0], held[served, state, spent, 1]
            if not end:
                continue
            staying, count = (
                _held(base_staying, state, age, served, spent),
                counts[year, served, state],
            )
            for draw in range(draws):
                total[draw] = staying
            for move in range(len(origins)):
                if origins[move] == state:
                    base, own = _held(base_odds, move, age, served, spent), odds[move]
                    by_age = age_odds[move, min(age, age_odds.shape[1] - 1)]
                    by_seniority = seniority_odds[move, min(served, seniority_odds.shape[1] - 1)]
                    by_duration = duration_odds[move, min(spent, duration_odds.shape[1] - 1)]
                    for draw in range(draws):
                        own[draw] = base * by_age[draw] * by_seniority[draw] * by_duration[draw]
                        total[draw] += own[draw]
            for award in range(first, end):
                heads = now[served, state, spent, award]
                for kind in range(len(pensions) * pensioned[state]):
                    pension, outlay = pensions[kind, served, state], paid[year, award, kind]
                    for draw in range(draws):
                        outlay[draw] += pension * heads[draw]
                for draw in range(draws):
                    count[draw] += heads[draw]
                    each[draw] = heads[draw] / total[draw]
                    heads[draw] = 0.0
                if year == len(counts) - 1:
                    continue
                if staying > 0:
                    cell = (
                        min(served + working[state], seniorities - 1),
                        state,
                        min(spent + 1, durations - 1),
                    )
                    target = _arriving(later[cell], reached[cell], award)
                    for draw in range(draws):
                        target[draw] += staying * each[draw]
                for move in range(len(origins)):
                    if origins[move] == state and _held(base_odds, move, age, served, spent) > 0:
                        to, own = destinations[move], odds[move]
                        cell = min(served + working[to], seniorities - 1), to, 0
                        since = (award if pensioned[state] else year + 1) * pensioned[to]
                        target = _arriving(later[cell], reached[cell], since)
                        for draw in range(draws):
                            target[draw] += own[draw] * each[draw]
        now, later, held, reached = later, now, reached, held
        reached[:] = 0


@compiled
def _arriving(by_award: Floats, span: Integers, award: int) -> Floats:
    span[0], span[1] = min(span[0], award) if span[1] else award, max(span[1], award + 1)
    target: Floats = by_award[award]
    return target
