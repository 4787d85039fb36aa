"""The cohort engine's inner loops: one year at a time, with paths on the innermost axis.

Amounts are held in opening money, each divided by its own index, so that indexation costs
nothing here.
"""

import numpy as np

from bayespension.compiled import compiled
from bayespension.spec import Floats, Integers

HEADS, ACCOUNT, ACCRUED, REFUNDABLE, PAY = range(5)
"""A group's totals. Each contribution base has one from PAY on, and then come past years' pay."""
PENSION = ACCRUED
"""A pool's totals are HEADS, ACCOUNT and PENSION."""
RETIREMENT, DISABILITY, DEFERRAL, REFUND, CAUSES = range(5)
"""Why a member leaves. The first three are also the pools that they join."""
BEREAVEMENT = REFUND
"""The pool that collects the year's dead, for their survivors."""
UNREDUCED, FINAL_RATE, DISABLED_PENSION, DISABLED_PAY, WEIGHTS = range(5)
DEATHS, FIRST_PENSIONS, REFUNDS, TALLIES = range(CAUSES, CAUSES + 4)
"""The year's tallies; those before them count the heads that leave by each cause."""


@compiled
def _add(target: Floats, weight: float, values: Floats) -> None:
    for path in range(len(target)):
        target[path] += weight * values[path]


@compiled
def _add_product(target: Floats, weight: float, values: Floats, factors: Floats) -> None:
    for path in range(len(target)):
        target[path] += weight * values[path] * factors[path]


@compiled
def _multiply(target: Floats, weight: float, values: Floats, factors: Floats) -> None:
    for path in range(len(target)):
        target[path] = weight * values[path] * factors[path]


@compiled
def _scale(target: Floats, weight: float, factors: Floats) -> None:
    for path in range(len(target)):
        target[path] *= weight * factors[path]


@compiled
def _fill(target: Floats, value: float) -> None:
    for path in range(len(target)):
        target[path] = value


@compiled
def advance_members(
    totals: Floats,
    pools: Floats,
    present: Integers,
    sex: Integers,
    age: Integers,
    cohort_offset: int,
    exits: Floats,
    exits_by_path: Floats,
    weights: Floats,
    final_slots: Integers,
    levels: Floats,
    per_pool_unit: Floats,
    conversion: Floats,
    awarded: Floats,
    survival: Floats,
    survival_row: Integers,
    bereaving: bool,
    carried: Integers,
    pay_step: Floats,
    rises: Floats,
) -> tuple[Floats, Floats]:
    """Let members leave, then let the rest survive the year and move up the pay scale.

    `totals` (group, total, path) and `pools` (pool, sex, cohort, total, path) change in place.
    `exits_by_path` and `rises` are by present group, or empty. `levels` (total, path) turns totals
    into money, and `per_pool_unit` turns money into a pool's pensions. `awarded` is the share of a
    defined benefit that comes into payment under balancing. `carried` are the totals
    besides heads and pay that are in use. Gives the totals of those still active, and the tallies.
    """
    paths = totals.shape[2]
    active, tallies = np.zeros((PAY + pay_step.shape[1], paths)), np.zeros((TALLIES, paths))
    work = np.empty((7, paths))
    earned = work[6]
    defined, converted, pension, share, staying, factor = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    for position, group in enumerate(present):
        own, s, x, weight = totals[group], sex[position], age[position], weights[position]
        heads, alive = own[HEADS], survival[survival_row[position]]
        _fill(staying, 1.0)
        if bereaving or exits[position].sum() > 0:
            _multiply(earned, 1.0, own[ACCRUED], levels[ACCRUED])
            for slot in final_slots:
                _add(earned, weight[FINAL_RATE], own[slot])
            _multiply(defined, 1.0, earned, awarded)
            _multiply(converted, 1.0, own[ACCOUNT], levels[ACCOUNT])
            _scale(converted, 1.0, conversion[s, x])
        for cause in range(CAUSES):
            if exits[position, cause] == 0:
                continue
            if len(exits_by_path):
                _fill(share, 0.0)
                _add(share, 1.0, exits_by_path[position, cause])
            else:
                _fill(share, exits[position, cause])
            _add(staying, -1.0, share)
            _add_product(tallies[cause], 1.0, share, heads)
            if cause == REFUND:
                _multiply(pension, 1.0, own[REFUNDABLE], levels[REFUNDABLE])
                _add_product(tallies[REFUNDS], 1.0, share, pension)
                continue
            pool = pools[cause, s, x + cohort_offset]
            _add_product(pool[HEADS], 1.0, share, heads)
            if cause == RETIREMENT:
                _multiply(pension, weight[UNREDUCED], share, defined)
                _add_product(pension, 1.0, share, converted)
                _add(tallies[FIRST_PENSIONS], 1.0, pension)
            elif cause == DISABILITY:
                _multiply(pension, weight[DISABLED_PAY], own[PAY], levels[PAY])
                _scale(pension, 1.0, awarded)
                _add(pension, weight[DISABLED_PENSION], defined)
                _add(pension, weight[DISABLED_PENSION], converted)
                _scale(pension, 1.0, share)
            else:
                _multiply(pension, 1.0, share, earned)
                _add_product(pool[ACCOUNT], 1.0, share, own[ACCOUNT])
            _add_product(pool[PENSION], 1.0, pension, per_pool_unit[cause])
        for path in range(paths):
            remaining = max(staying[path], 0.0)
            factor[path] = remaining * alive[path]
            share[path] = remaining - factor[path]
        _add_product(tallies[DEATHS], 1.0, share, heads)
        if bereaving:
            pool = pools[BEREAVEMENT, s, x + cohort_offset]
            _add_product(pool[HEADS], 1.0, share, heads)
            _add(defined, 1.0, converted)
            _scale(defined, 1.0, share)
            _add_product(pool[PENSION], 1.0, defined, per_pool_unit[RETIREMENT])
        _scale(heads, 1.0, factor)
        _add(active[HEADS], 1.0, heads)
        for total in carried:
            _scale(own[total], 1.0, factor)
        if len(rises):
            _scale(factor, 1.0, rises[position])
        for base in range(pay_step.shape[1]):
            _scale(own[PAY + base], pay_step[position, base], factor)
            _add(active[PAY + base], 1.0, own[PAY + base])
    return active, tallies


@compiled
def admit(totals: Floats, group: Integers, entrants: Floats, pay: Floats, active: Floats) -> None:
    """Add `entrants` (kind, path), on `pay` (kind, base), to their groups and to `active`."""
    for kind in range(len(group)):
        for target in (totals[group[kind]], active):
            _add(target[HEADS], 1.0, entrants[kind])
            for base in range(pay.shape[1]):
                _add(target[PAY + base], pay[kind, base], entrants[kind])


@compiled
def credit(
    totals: Floats,
    groups: Integers,
    earned: Floats,
    pay_to_right: Floats,
    slot: int,
    final_base: int,
    pay_level: Floats,
) -> None:
    """Add the year's rights, and record the year's pay in `slot` if that is not negative."""
    for position, group in enumerate(groups):
        own = totals[group]
        for right in range(earned.shape[1]):
            for base in range(earned.shape[2]):
                rate = earned[position, right, base]
                if rate != 0:
                    _add_product(own[ACCOUNT + right], rate, own[PAY + base], pay_to_right[right])
        if slot >= 0:
            _multiply(own[slot], 1.0, own[PAY + final_base], pay_level)


@compiled
def advance_pool(
    pool: Floats, cohort_offset: int, first_age: int, survival: Floats, deaths: Floats
) -> Floats:
    """Let a pool's heads and pensions survive a year, and give their (total, path) sums."""
    living = np.zeros(pool.shape[2:])
    for s in range(survival.shape[0]):
        for x in range(first_age, survival.shape[1]):
            own, alive = pool[s, x + cohort_offset], survival[s, x]
            heads, pension, all_heads, all_pensions = (
                own[HEADS],
                own[PENSION],
                living[HEADS],
                living[PENSION],
            )
            for path in range(len(heads)):
                survived = heads[path] * alive[path]
                deaths[path] += heads[path] - survived
                heads[path] = survived
                all_heads[path] += survived
            for path in range(len(heads)):
                pension[path] *= alive[path]
                all_pensions[path] += pension[path]
    return living
