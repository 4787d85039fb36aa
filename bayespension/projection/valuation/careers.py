"""The value of an active member's future benefits and pay on a basis, compiled.

These are the rules of `cohorts.awards` and `cohorts.kernel`, with each amount held as its slopes
in the member's totals on the valuation date. Without limits on pay or pensions the slopes are
the same for everyone in a group. With them they are those at the `reference` totals.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayespension.compiled import compiled
from bayespension.projection.cohorts.state import DEATH, DEFERRAL, DISABILITY, REFUND, RETIREMENT
from bayespension.spec import Floats, Integers

type Records = NDArray[Any]

ACCOUNT, ACCRUED, REFUNDABLE, PAY = range(4)
"""The first totals. Then come any more bases, past pay from the latest, and heads × the level of
each stated amount. Of those the last two are the limits on pensions and the death benefit."""
ON_LIMITS, ON_DEATH = -2, -1

YEAR = np.dtype(
    [
        ("employed", float),
        ("minimum_pension", float),
        ("maximum_pension", float),
        ("death_amount", float),
        ("disability_share_of_pension", float),
        ("disability_share_of_pay", float),
        ("death_times_pay", float),
        ("death_times_refundable", float),
        ("first_base", np.int64),
        ("averaged_years", np.int64),
        ("measures", np.int64),
        ("accrual_measure", np.int64),
        ("final_measure", np.int64),
    ]
)
MEASURE = np.dtype(
    [
        ("base", np.int64),
        ("amount", np.int64),
        ("floor", float),
        ("ceiling", float),
        ("offset", float),
        ("to_account", float),
        ("to_refundable", float),
    ]
)
STEP = np.dtype(
    [
        ("year", np.int64),
        ("seniority", np.int64),
        ("on_opening_rights", float),
        ("accrual_rate", float),
    ]
)
MOMENT = np.dtype(
    [
        ("final_salary_rate", float),
        ("retirement_factor", float),
        ("conversion", float),
        ("deferred_conversion", float),
    ]
)


class Careers(NamedTuple):
    """A tier on a basis. A step is one year of one group, whose steps follow one another."""

    slots: int
    divides_pension: bool
    years: Records
    """Of YEAR, and the next by (year, measure) of MEASURE."""
    measures: Records
    levels: Floats
    """(year, total): what a unit is worth as the year begins."""
    paid_at: Floats
    """(year, variant): the discount on its pay."""
    steps: Records
    """Of STEP. The rest are by step too."""
    moments: Records
    """Of MOMENT, by the year's start or end, as is the next."""
    strand_shares: Floats
    leaving: Floats
    """The chance of each cause."""
    pay_step: Floats
    heads: Floats
    """This and the next three are `LeaverValues`."""
    pension: Floats
    deferred_account: Floats
    lump_sum: Floats


@compiled
def follow(
    careers: Careers,
    first: Integers,
    last: Integers,
    reference: Floats,
    earning: int,
    frozen: bool,
    variant: int,
) -> tuple[Floats, Floats]:
    """Of members who go from a `first` step to before a `last`, with these totals in units.

    Only `earning` years earn rights; after them pay goes on rising, unless it is `frozen`. Gives
    the benefits' slopes (member, total), and those of all pay and of the first year's in base 0.
    """
    count, width = reference.shape
    slopes, pay_values = np.zeros((count, width)), np.zeros((count, 2))
    bases, slots, levels = careers.pay_step.shape[1], careers.slots, careers.levels
    rights, past, risen = np.empty((PAY, width)), np.empty((slots + 128, width)), np.empty(bases)
    defined, weights = np.empty(width), np.empty(6)
    for member in range(count):
        own, out = reference[member], slopes[member]
        rights[:], past[:slots], risen[:] = 0.0, 0.0, 1.0
        for right in range(PAY):
            rights[right, right] = 1.0
        for ago in range(slots):
            past[slots - 1 - ago, PAY + bases + ago] = 1.0
        alive, stop, stop_moment = 1.0, first[member], 0
        for row in range(first[member], last[member]):
            step, done = careers.steps[row], row - first[member]
            year, rules = step.year, careers.years[step.year]
            gone = careers.leaving[row].sum()
            for moment in range(2):
                elapsed = done + moment
                recorded = min(elapsed, earning) if frozen else elapsed
                pay_level = levels[year - done + recorded, PAY]
                if moment and recorded == elapsed:
                    for base in range(bases):
                        risen[base] *= careers.pay_step[row, base]
                    _earn(rights, past[slots + done], risen, own, careers, row, done < earning)
                    paid = alive * (1 - step.on_opening_rights * gone) * rules.employed
                    paid *= risen[0] * pay_level * careers.paid_at[year, variant]
                    pay_values[member, 0] += paid
                    pay_values[member, 1] += paid * (done == 0)
                if elapsed <= earning:
                    stop, stop_moment = row, moment
                share = alive * (1 - step.on_opening_rights if moment else step.on_opening_rights)
                if share == 0:
                    continue
                level, seniority = levels[year + moment], step.seniority + moment
                averaged = min(seniority - elapsed + recorded, rules.averaged_years)
                rate = careers.moments[stop, stop_moment].final_salary_rate / max(averaged, 1)
                for total in range(width):
                    final = 0.0
                    for ago in range(rules.averaged_years):
                        final += past[slots + recorded - 1 - ago, total]
                    defined[total] = rights[ACCRUED, total] * level[ACCRUED] + rate * final
                base = PAY + rules.first_base
                pay = risen[rules.first_base] * pay_level
                kept = careers.divides_pension
                _weigh_awards(
                    weights,
                    careers,
                    row,
                    moment,
                    careers.strand_shares[stop if kept else row, stop_moment if kept else moment],
                    1 - min(max(elapsed - earning, 0), seniority) / max(seniority, 1),
                    (_at(defined, own), _at(rights[ACCOUNT], own), pay * own[base], own[ON_LIMITS]),
                    variant,
                )
                for total in range(width):
                    out[total] += share * (
                        weights[0] * defined[total]
                        + weights[1] * rights[ACCOUNT, total]
                        + weights[2] * rights[REFUNDABLE, total]
                    )
                out[base] += share * weights[3] * pay
                out[ON_LIMITS] += share * weights[4]
                out[ON_DEATH] += share * weights[5]
            alive *= 1 - gone
            if alive < 1e-14:
                break
    return slopes, pay_values


@compiled
def _at(slopes: Floats, reference: Floats) -> float:
    value = 0.0
    for total in range(len(slopes)):
        value += slopes[total] * reference[total]
    return value


@compiled
def _earn(
    rights: Floats,
    recorded: Floats,
    risen: Floats,
    reference: Floats,
    careers: Careers,
    row: int,
    earns: bool,
) -> None:
    """Record the year's pensionable pay, and credit what it `earns`."""
    step = careers.steps[row]
    rules, level = careers.years[step.year], careers.levels[step.year + 1]
    recorded[:] = 0.0
    for place in range(rules.measures):
        rule = careers.measures[step.year, place]
        base, amount = PAY + rule.base, rule.amount
        on_pay, on_amount = risen[rule.base] * level[PAY], -rule.offset * level[amount]
        pay, unit = on_pay * reference[base], level[amount] * reference[amount]
        if not rule.floor * unit <= pay <= rule.ceiling * unit:
            limit = rule.floor if pay < rule.floor * unit else rule.ceiling
            on_pay, on_amount = 0.0, on_amount + limit * level[amount]
        if on_pay * reference[base] + on_amount * reference[amount] < 0:
            continue
        if place == rules.final_measure:
            recorded[base], recorded[amount] = on_pay, on_amount
        if earns:
            accrual = step.accrual_rate if place == rules.accrual_measure else 0.0
            for right, rate in enumerate((rule.to_account, accrual, rule.to_refundable)):
                rights[right, base] += rate * rules.employed / level[right] * on_pay
                rights[right, amount] += rate * rules.employed / level[right] * on_amount


@compiled
def _weigh_awards(
    weights: Floats,
    careers: Careers,
    row: int,
    moment: int,
    strands: Floats,
    counted: float,
    reference: tuple[float, float, float, float],
    variant: int,
) -> None:
    """What the year's leavers take, for each unit of six things.

    They are the defined benefit, the account, the refundable contributions, pay, and the heads
    under the limits on pensions and under the death benefit. The defined benefit and pay are in
    money. `reference` has the first two, pay, and the heads under the limits.
    """
    year, now, leaving = careers.steps[row].year, careers.moments[row, moment], careers.leaving[row]
    rules, level = careers.years[year], careers.levels[year + moment]
    defined, account, pay, heads = reference
    lowest = rules.minimum_pension * counted * level[ON_LIMITS]
    highest = rules.maximum_pension * level[ON_LIMITS]
    weights[:] = 0.0
    for cause in range(DEATH + 1):
        chance = leaving[cause]
        if chance == 0 or cause == REFUND:
            continue
        value = 0.0
        for strand, share in enumerate(strands):
            value += chance * share * careers.pension[row, cause, strand, variant]
            if cause == DEFERRAL:
                weights[1] += chance * share * careers.deferred_account[row, strand, variant]
        conversion = now.deferred_conversion if cause == DEFERRAL else now.conversion
        on_defined = now.retirement_factor if cause == RETIREMENT else 1.0
        on_account, on_pay = conversion * level[ACCOUNT], 0.0
        if cause == DEFERRAL:  # the account is converted only when the pension starts
            weights[1] -= value * on_account
        elif cause == DISABILITY:
            on_defined = rules.disability_share_of_pension
            on_account, on_pay = on_account * on_defined, rules.disability_share_of_pay * counted
        pension = on_defined * defined + on_account * account + on_pay * pay
        if max(pension, lowest * heads) > highest * heads:
            weights[4] += value * highest
        elif pension < lowest * heads:
            weights[4] += value * lowest
        else:
            weights[0] += value * on_defined
            weights[1] += value * on_account
            weights[3] += value * on_pay
        weights[5] += chance * counted * careers.heads[row, cause, variant]
    once = careers.lump_sum[row, variant]
    on_death = leaving[DEATH] * once
    refunded = leaving[REFUND] * once + on_death * rules.death_times_refundable
    weights[2] = refunded * level[REFUNDABLE]
    weights[3] += on_death * counted * rules.death_times_pay
    weights[5] += on_death * counted * rules.death_amount * level[ON_DEATH]
