"""The cohort engine's inner loops: one year at a time, with paths on the innermost axis.

Amounts are held in opening money, each divided by its own index, so that indexation costs
nothing here. The loops release the GIL, and threads run blocks side by side.
"""

from collections.abc import Callable
from typing import cast

import numba
import numpy as np

from bayespension.spec import Floats, Integers

HEADS, ACCOUNT, ACCRUED, PAY = 0, 1, 2, 3
"""A group's totals; each contribution base has one from PAY on."""
PENSION = 1
"""A pensioner cohort's second total, after HEADS."""


def _compiled[F: Callable[..., object]](function: F) -> F:
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(F, numba.njit(**options)(function))


@_compiled
def _add(target: Floats, weight: float, values: Floats) -> None:
    for path in range(len(target)):
        target[path] += weight * values[path]


@_compiled
def _add_product(target: Floats, weight: float, values: Floats, factors: Floats) -> None:
    for path in range(len(target)):
        target[path] += weight * values[path] * factors[path]


@_compiled
def _scale(target: Floats, weight: float, factors: Floats) -> None:
    for path in range(len(target)):
        target[path] *= weight * factors[path]


@_compiled
def _survive(heads: Floats, staying: float, survival: Floats, deaths: Floats) -> None:
    for path in range(len(heads)):
        exposed = staying * heads[path]
        heads[path] = exposed * survival[path]
        deaths[path] += exposed - heads[path]


@_compiled
def advance_members(
    totals: Floats,
    present: Integers,
    sex: Integers,
    age: Integers,
    cohort: Integers,
    tier: Integers,
    earned: Floats,
    pay_to_right: Floats,
    retirement: Floats,
    right_to_pension: Floats,
    conversion: Floats,
    survival: Floats,
    pay_step: Floats,
    rises: Floats,
    pensioners: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Credit last year's rights, retire, then let the rest survive and move up the pay scale.

    `totals` is (group, total, path) and `pensioners` (sex, cohort, total, path); both change in
    place. `earned` (tier, right, base) is the rate at which pay earned the account and the
    accrued pension; `pay_to_right` and `right_to_pension` (right, path) change between indices.
    `rises` (present group, path) moves pay further, or is empty.
    Gives the totals of those still active (heads and pay), the retirements and the deaths.
    """
    size, paths = totals.shape[1:]
    active, retirements, deaths = np.zeros((size, paths)), np.zeros(paths), np.zeros(paths)
    for position, group in enumerate(present):
        own, s, x = totals[group], sex[group], age[group]
        for right in range(2):
            for base in range(size - PAY):
                rate = earned[tier[group], right, base]
                if rate:
                    _add_product(own[ACCOUNT + right], rate, own[PAY + base], pay_to_right[right])
        retiring = retirement[group]
        if retiring:
            retired = pensioners[s, cohort[group]]
            _add(retirements, retiring, own[HEADS])
            _add(retired[HEADS], retiring, own[HEADS])
            _add_product(retired[PENSION], retiring, own[ACCRUED], right_to_pension[1])
            pension, account, coefficient = retired[PENSION], own[ACCOUNT], conversion[s, x]
            for path in range(paths):
                value = account[path] * right_to_pension[0, path]
                pension[path] += retiring * value * coefficient[path]
        alive = survival[s, x]
        _survive(own[HEADS], 1 - retiring, alive, deaths)
        _add(active[HEADS], 1.0, own[HEADS])
        _scale(own[ACCOUNT], 1 - retiring, alive)
        _scale(own[ACCRUED], 1 - retiring, alive)
        for base in range(size - PAY):
            _scale(own[PAY + base], (1 - retiring) * pay_step[s, x, base], alive)
            if len(rises):
                _scale(own[PAY + base], 1.0, rises[position])
            _add(active[PAY + base], 1.0, own[PAY + base])
    return active, retirements, deaths


@_compiled
def admit(
    totals: Floats, group: Integers, sex: Integers, each: Floats, entrants: Floats, active: Floats
) -> None:
    """Add `entrants` (sex, path) to their groups and to the `active` totals."""
    for kind in range(len(group)):
        for total in range(totals.shape[1]):
            if each[kind, total]:
                _add(totals[group[kind], total], each[kind, total], entrants[sex[kind]])
                _add(active[total], each[kind, total], entrants[sex[kind]])


@_compiled
def advance_pensioners(
    pensioners: Floats, youngest_cohort: int, first_age: int, survival: Floats, deaths: Floats
) -> Floats:
    """Let the cohorts from `first_age` survive a year, and give their (total, path) sums."""
    living = np.zeros(pensioners.shape[2:])
    for s in range(survival.shape[0]):
        for x in range(first_age, survival.shape[1]):
            own = pensioners[s, youngest_cohort + x]
            _survive(own[HEADS], 1.0, survival[s, x], deaths)
            _scale(own[PENSION], 1.0, survival[s, x])
            _add(living[HEADS], 1.0, own[HEADS])
            _add(living[PENSION], 1.0, own[PENSION])
    return living
