"""The cohort engine's other inner loops: pay, entry, earning rights, and pensioners' survival."""

import numpy as np

from bayespension.compiled import compiled
from bayespension.projection.cohorts.state import Earning, Levels, Members
from bayespension.spec import Floats, Integers


@compiled
def move_pay(members: Members, groups: Integers, factors: Floats, steps: Floats) -> Floats:
    """Multiply pay by (position, path) `factors` and (position, base) `steps`, and add it up."""
    total = np.zeros(members.pay.shape[1:])
    for position, group in enumerate(groups):
        for base in range(len(total)):
            pay, factor, step = members.pay[group, base], factors[position], steps[position, base]
            for path in range(len(pay)):
                pay[path] *= step * factor[path]
                total[base, path] += pay[path]
    return total


@compiled
def count(members: Members, groups: Integers) -> Floats:
    total = np.zeros(members.heads.shape[1])
    for group in groups:
        heads = members.heads[group]
        for path in range(len(total)):
            total[path] += heads[path]
    return total


@compiled
def admit(members: Members, groups: Integers, entrants: Floats, pay: Floats) -> None:
    """Add `entrants` (kind, path), on `pay` (kind, base), to their groups."""
    for kind, group in enumerate(groups):
        for path in range(entrants.shape[1]):
            members.heads[group, path] += entrants[kind, path]
        for base in range(pay.shape[1]):
            for path in range(entrants.shape[1]):
                members.pay[group, base, path] += pay[kind, base] * entrants[kind, path]


@compiled
def _pensionable_pay(out: Floats, pay: Floats, heads: Floats, limits: Floats) -> None:
    """The group's mean pay raised to the floor and cut to the ceiling, less the offset."""
    floor, ceiling, offset = limits[0], limits[1], limits[2]
    for path in range(len(out)):
        within = min(max(pay[path], floor[path] * heads[path]), ceiling[path] * heads[path])
        out[path] = max(within - offset[path] * heads[path], 0.0)


@compiled
def earn(
    members: Members, earning: Earning, limits: Floats, levels: Levels, employed: Floats
) -> Floats:
    """Add the year's rights and record its pay. `limits` is (measure, limit, path), in pay's units.

    Gives the pay under each limited measure, by (measure, path), in the same units.
    """
    paid = levels.pay * employed
    to_account, to_accrued = paid * levels.awarded / levels.account, paid / levels.accrued
    to_refundable = paid / levels.refundable
    total, limited = np.zeros((len(earning.base), len(paid))), np.empty(len(paid))
    for position, group in enumerate(earning.group):
        for measure, base in enumerate(earning.base):
            pay = members.pay[group, base]
            if earning.limited[measure]:
                _pensionable_pay(limited, pay, members.heads[group], limits[measure])
                pay = limited
                total[measure] += pay
            _credit(members.account, group, earning.to_account[measure], pay, to_account)
            _credit(members.refundable, group, earning.to_refundable[measure], pay, to_refundable)
            if measure == earning.accrual_measure:
                _credit(members.accrued, group, earning.accrual_rate[position], pay, to_accrued)
            if measure == earning.final_measure and earning.slot >= 0:
                members.past_pay[group, earning.slot] = 0.0
                _credit(members.past_pay[group], earning.slot, 1.0, pay, levels.pay)
    return total


@compiled
def _credit(rights: Floats, row: int, rate: float, pay: Floats, per_unit: Floats) -> None:
    if rate != 0:
        own = rights[row]
        for path in range(len(pay)):
            own[path] += rate * pay[path] * per_unit[path]


@compiled
def survive(totals: Floats, cells: Integers, survival: Floats, rows: Integers) -> Floats:
    """Let cells of (cell, total, path) survive a year. Gives the living's and the dead's sums."""
    sums = np.zeros((2, totals.shape[1], totals.shape[2]))
    for position, cell in enumerate(cells):
        alive = survival[rows[position]]
        for total in range(totals.shape[1]):
            own, living, dead = totals[cell, total], sums[0, total], sums[1, total]
            for path in range(len(own)):
                survived = own[path] * alive[path]
                dead[path] += own[path] - survived
                living[path] += survived
                own[path] = survived
    return sums


@compiled
def add_rows(totals: Floats, cells: Integers, rows: Floats) -> None:
    """Add (row, total, path) to the cells of `totals`, several of which may be the same."""
    for row, cell in enumerate(cells):
        for total in range(totals.shape[1]):
            for path in range(totals.shape[2]):
                totals[cell, total, path] += rows[row, total, path]


@compiled
def weigh(totals: Floats, cells: Integers, factors: Floats) -> Floats:
    """Sums by (total, which, path) of (cell, total, path) × (position, total, which) factors."""
    sums = np.zeros((factors.shape[1], factors.shape[2], totals.shape[2]))
    for position, cell in enumerate(cells):
        for total in range(factors.shape[1]):
            own = totals[cell, total]
            for which in range(factors.shape[2]):
                factor = factors[position, total, which]
                if factor != 0:
                    target = sums[total, which]
                    for path in range(len(own)):
                        target[path] += factor * own[path]
    return sums
