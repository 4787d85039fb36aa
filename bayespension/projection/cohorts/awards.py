"""What those who leave active membership receive: the plan's benefit rules, compiled.

Each rule fills a vector over paths with the amount for a whole group, as if all of it left.
"""

import numpy as np

from bayespension.compiled import in_place, inner
from bayespension.projection.cohorts.state import (
    DEATH,
    DEFERRAL,
    DISABILITY,
    REFUND,
    RETIREMENT,
    Awards,
    Formula,
    Leaving,
    Levels,
    Members,
)
from bayespension.spec import Floats


@inner
def _defined_benefit(
    out: Floats, members: Members, group: int, formula: Formula, position: int, levels: Levels
) -> None:
    """The earnings-related pension, plus the final-salary one."""
    _in_money(out, members.accrued, group, levels.accrued)
    for slot in formula.averaged_slots:
        rate, pay = formula.final_salary_rate[position], members.past_pay[group, slot]
        for path in range(len(out)):
            out[path] += rate * pay[path]


@inner
def _life_pension(
    out: Floats,
    factor: float,
    defined: Floats,
    account: Floats,
    coefficient: Floats,
    levels: Levels,
) -> None:
    """The defined benefit × its early or late factor, plus the converted account."""
    awarded = levels.awarded
    for path in range(len(out)):
        out[path] = factor * defined[path] * awarded[path] + account[path] * coefficient[path]


@inner
def _disability_pension(
    pension: Floats, pay: Floats, formula: Formula, position: int, levels: Levels
) -> None:
    """A share of the `pension` earned so far, plus a share of pay."""
    of_pension = formula.disability_share_of_pension
    of_pay = formula.disability_share_of_pay * formula.counted[position]
    level, awarded = levels.pay, levels.awarded
    for path in range(len(pension)):
        pension[path] = (
            of_pension * pension[path] + of_pay * pay[path] * level[path] * awarded[path]
        )


@inner
def _limit(pension: Floats, heads: Floats, formula: Formula, position: int, levels: Levels) -> None:
    """Raise the group's mean pension to the minimum, and cut it to the maximum."""
    if formula.limits_pensions:
        for path in range(len(pension)):
            people = heads[path] * levels.awarded[path]
            lowest = levels.minimum_pension[path] * formula.counted[position] * people
            pension[path] = min(max(pension[path], lowest), levels.maximum_pension[path] * people)


@inner
def _deferred_pension(out: Floats, account: Floats, coefficient: Floats, levels: Levels) -> None:
    """The whole pension in `out`, less what the account will give, before any balancing cut."""
    for path in range(len(out)):
        out[path] = (out[path] - account[path] * coefficient[path]) / levels.awarded[path]


@inner
def _death_benefit(
    out: Floats, members: Members, group: int, formula: Formula, position: int, levels: Levels
) -> None:
    """A fixed amount, plus multiples of pay and of the refundable contributions."""
    _in_money(out, members.refundable, group, levels.refundable)
    heads, pay, counted = (
        members.heads[group],
        members.pay[group, formula.first_base],
        formula.counted[position],
    )
    for path in range(len(out)):
        fixed = levels.death_amount[path] * heads[path]
        on_pay = formula.death_times_pay * pay[path] * levels.pay[path]
        out[path] = counted * (fixed + on_pay) + formula.death_times_refundable * out[path]


def award(
    members: Members,
    leaving: Leaving,
    formula: Formula,
    levels: Levels,
    conversion: Floats,
    closing: bool,
    awards: Awards,
) -> Floats:
    """Give the leavers their awards, on the rights at the year's start or, if `closing`, its end.

    `conversion` is by (row, path). The leavers go from every total but pay; gives the share of
    each group that is left, by (position, path), so that the caller can scale pay in one pass.
    """
    paths = members.heads.shape[1]
    left, work = np.empty((len(leaving.group), paths)), np.empty((DEATH + 5, paths))
    _award(members, leaving, formula, levels, conversion, closing, awards, left, work)
    return left


@in_place
def _award(
    members: Members,
    leaving: Leaving,
    formula: Formula,
    levels: Levels,
    conversion: Floats,
    closing: bool,
    awards: Awards,
    left: Floats,
    work: Floats,
) -> None:
    shares, defined, account, amount = work[:-3], work[-3], work[-2], work[-1]
    for position, group in enumerate(leaving.group):
        exits, heads, rows = leaving.exits[position], members.heads[group], leaving.award_row
        _shares_leaving(shares, left[position], leaving, position, closing)
        if formula.pays_on_death or _anyone(exits):
            _defined_benefit(defined, members, group, formula, position, levels)
            _in_money(account, members.account, group, levels.account)
        strands = formula.strand_shares[position]
        for cause in range(DEATH + 1):
            if cause < DEATH and exits[cause] == 0:
                continue
            row, share = rows[position, cause], shares[cause]
            _add(awards.heads[row], formula.counted_heads[position], share, heads)
            if cause == DEATH and not formula.pays_on_death:
                continue
            if cause == REFUND:
                _in_money(amount, members.refundable, group, levels.refundable)
                _add(awards.lump_sum[row], 1.0, share, amount)
                continue
            factor = formula.retirement_factor[position] if cause == RETIREMENT else 1.0
            at_age = (
                formula.deferred_conversion_row if cause == DEFERRAL else formula.conversion_row
            )
            coefficient = conversion[at_age[position]]
            _life_pension(amount, factor, defined, account, coefficient, levels)
            if cause == DISABILITY:
                _disability_pension(
                    amount, members.pay[group, formula.first_base], formula, position, levels
                )
            _limit(amount, heads, formula, position, levels)
            if cause == DEFERRAL:
                _deferred_pension(amount, account, coefficient, levels)
            for strand, weight in enumerate(strands):
                _add(awards.pension[row, strand], weight, share, amount)
                if cause == DEFERRAL and len(members.account):
                    _add(awards.account[row, strand], weight, share, members.account[group])
            if cause == DEATH:
                _death_benefit(amount, members, group, formula, position, levels)
                _add(awards.lump_sum[row], 1.0, share, amount)
        _keep(members, group, left[position])


@inner
def _shares_leaving(
    shares: Floats, left: Floats, leaving: Leaving, position: int, closing: bool
) -> None:
    """Of the group as it now is: those who go by (cause, path), and those who are `left`.

    `shares` has a spare last row.
    """
    exits, alive = leaving.exits[position], leaving.survival[leaving.survival_row[position]]
    first, dying = leaving.on_opening_rights[position], shares[DEATH]
    if first == 1 and not closing and not _anyone(exits):  # most groups, in most years
        for path in range(len(left)):
            left[path], dying[path] = alive[path], 1 - alive[path]
        return
    for path in range(len(left)):
        left[path] = 1.0
    for cause in range(DEATH):
        if exits[cause] > 0:
            share, rate = shares[cause], exits[cause]
            if len(leaving.exits_by_path):
                own = leaving.exits_by_path[position, cause]
                for path in range(len(left)):
                    share[path] = own[path]
            else:
                for path in range(len(left)):
                    share[path] = rate
            for path in range(len(left)):
                left[path] -= share[path]
    for path in range(len(left)):
        staying = max(left[path], 0.0)
        left[path] = staying * alive[path]
        dying[path] = staying - left[path]
    if first == 1 and not closing:
        return
    now = shares[-1]
    for path in range(len(left)):
        working = max(1 - first * (1 - left[path]), 1e-300)
        now[path] = (1 - first) / working if closing else first
        left[path] = left[path] / working if closing else working
    for cause in range(DEATH + 1):
        if cause == DEATH or exits[cause] > 0:
            _scale(shares[cause], now)


@inner
def _anyone(exits: Floats) -> bool:
    return bool(exits[RETIREMENT] + exits[DISABILITY] + exits[DEFERRAL] + exits[REFUND] > 0)


@inner
def _keep(members: Members, group: int, share: Floats) -> None:
    for totals in (members.heads, members.account, members.accrued, members.refundable):
        if len(totals):
            _scale(totals[group], share)
    for slot in range(members.past_pay.shape[1]):
        _scale(members.past_pay[group, slot], share)


@inner
def _in_money(out: Floats, units: Floats, group: int, level: Floats) -> None:
    if len(units):
        own = units[group]
        for path in range(len(out)):
            out[path] = own[path] * level[path]
    else:
        for path in range(len(out)):
            out[path] = 0.0


@inner
def _add(target: Floats, weight: float, shares: Floats, amounts: Floats) -> None:
    for path in range(len(target)):
        target[path] += weight * shares[path] * amounts[path]


@inner
def _scale(target: Floats, factors: Floats) -> None:
    for path in range(len(target)):
        target[path] *= factors[path]
