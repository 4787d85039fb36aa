"""The cohort engine's other inner loops: pay, entry, earning rights, and pensioners' survival."""

import numpy as np

from bayespension.compiled import in_place, inner
from bayespension.projection.cohorts.state import Earning, Levels, Members
from bayespension.spec import Floats, Integers


def move_pay(
    members: Members, groups: Integers, factors: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """Multiply pay by (position, path) `factors` and (position, base) `steps`.

    Gives the groups' heads by path, and their pay by (base, path).
    """
    heads, pay = np.zeros(members.heads.shape[1]), np.zeros(members.pay.shape[1:])
    _move_pay(members.heads, members.pay, groups, factors, steps, heads, pay)
    return heads, pay


@in_place
def _move_pay(
    heads: Floats,
    pay: Floats,
    groups: Integers,
    factors: Floats,
    steps: Floats,
    all_heads: Floats,
    all_pay: Floats,
) -> None:
    for position in range(len(groups)):
        group, factor = groups[position], factors[position]
        _add(all_heads, 1.0, heads[group])
        for base in range(len(all_pay)):
            own, total, step = pay[group, base], all_pay[base], steps[position, base]
            for path in range(len(own)):
                own[path] *= step * factor[path]
                total[path] += own[path]


@in_place
def admit(members: Members, groups: Integers, entrants: Floats, pay: Floats) -> None:
    """Add `entrants` (kind, path), on `pay` (kind, base), to their groups."""
    for kind in range(len(groups)):
        _add(members.heads[groups[kind]], 1.0, entrants[kind])
        for base in range(pay.shape[1]):
            _add(members.pay[groups[kind], base], pay[kind, base], entrants[kind])


def earn(
    members: Members, earning: Earning, limits: Floats, levels: Levels, employed: Floats
) -> Floats:
    """Add the year's rights and record its pay. `limits` is (measure, limit, path), in pay's units.

    Gives the pay under each limited measure, by (measure, path), in the same units.
    """
    paid = levels.pay * employed
    per_unit = (
        paid * levels.awarded / levels.account,
        paid / levels.accrued,
        paid / levels.refundable,
        levels.pay,
    )
    total = np.zeros((len(earning.base), len(paid)))
    _earn(members, earning, limits, per_unit, total, np.empty(len(paid)))
    return total


@in_place
def _earn(
    members: Members,
    earning: Earning,
    limits: Floats,
    per_unit: tuple[Floats, Floats, Floats, Floats],
    total: Floats,
    limited: Floats,
) -> None:
    to_account, to_accrued, to_refundable, in_money = per_unit
    for position in range(len(earning.group)):
        group = earning.group[position]
        for measure in range(len(earning.base)):
            pay = members.pay[group, earning.base[measure]]
            if earning.limited[measure]:
                _pensionable_pay(limited, pay, members.heads[group], limits[measure])
                pay = limited
                _add(total[measure], 1.0, pay)
            _credit(members.account, group, earning.to_account[measure], pay, to_account)
            _credit(members.refundable, group, earning.to_refundable[measure], pay, to_refundable)
            if measure == earning.accrual_measure:
                _credit(members.accrued, group, earning.accrual_rate[position], pay, to_accrued)
            if measure == earning.final_measure and earning.slot >= 0:
                recorded = members.past_pay[group, earning.slot]
                for path in range(len(pay)):
                    recorded[path] = pay[path] * in_money[path]


@inner
def _pensionable_pay(out: Floats, pay: Floats, heads: Floats, limits: Floats) -> None:
    """The group's mean pay raised to the floor and cut to the ceiling, less the offset."""
    floor, ceiling, offset = limits[0], limits[1], limits[2]
    for path in range(len(out)):
        within = min(max(pay[path], floor[path] * heads[path]), ceiling[path] * heads[path])
        out[path] = max(within - offset[path] * heads[path], 0.0)


@inner
def _credit(rights: Floats, row: int, rate: float, pay: Floats, per_unit: Floats) -> None:
    if rate != 0:
        own = rights[row]
        for path in range(len(pay)):
            own[path] += rate * pay[path] * per_unit[path]


def survive(totals: Floats, cells: Integers, survival: Floats, rows: Integers) -> Floats:
    """Let cells of (cell, total, path) survive a year. Gives the living's and the dead's sums."""
    sums = np.zeros((2, *totals.shape[1:]))
    _survive(totals, cells, survival, rows, sums)
    return sums


@in_place
def _survive(
    totals: Floats, cells: Integers, survival: Floats, rows: Integers, sums: Floats
) -> None:
    for position in range(len(cells)):
        alive = survival[rows[position]]
        for total in range(totals.shape[1]):
            own, living, dead = totals[cells[position], total], sums[0, total], sums[1, total]
            for path in range(len(own)):
                survived = own[path] * alive[path]
                dead[path] += own[path] - survived
                living[path] += survived
                own[path] = survived


@in_place
def add_rows(totals: Floats, cells: Integers, rows: Floats) -> None:
    """Add (row, total, path) to the cells of `totals`, several of which may be the same."""
    for row in range(len(cells)):
        for total in range(totals.shape[1]):
            _add(totals[cells[row], total], 1.0, rows[row, total])


def weigh(totals: Floats, cells: Integers, factors: Floats) -> Floats:
    """Sums by (total, which, path) of (cell, total, path) × (position, total, which) factors."""
    sums = np.zeros((*factors.shape[1:], totals.shape[2]))
    _weigh(totals, cells, factors, sums)
    return sums


@in_place
def _weigh(totals: Floats, cells: Integers, factors: Floats, sums: Floats) -> None:
    for position in range(len(cells)):
        for total in range(factors.shape[1]):
            for which in range(factors.shape[2]):
                factor = factors[position, total, which]
                if factor != 0:
                    _add(sums[total, which], factor, totals[cells[position], total])


@inner
def _add(target: Floats, weight: float, values: Floats) -> None:
    for path in range(len(target)):
        target[path] += weight * values[path]
