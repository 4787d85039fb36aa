"""The cohort engine's state, and the terms that its compiled loops read. Paths are the last axis.

A total is for all the heads of its group. It is held in units of its own index, so that indexation
costs nothing: units × the index's level = money.
"""

from typing import NamedTuple

from bayespension.spec import Floats, Integers

RETIREMENT, DISABILITY, DEFERRAL, REFUND, DEATH = range(5)
"""Why a member leaves. The rules give rates for those before DEATH."""


class Members(NamedTuple):
    """Totals by (group, path). A right that no rule uses has no groups."""

    heads: Floats
    account: Floats
    accrued: Floats
    """The earnings-related pension."""
    refundable: Floats
    pay: Floats
    """(group, base, path)."""
    past_pay: Floats
    """(group, slot, path): the pensionable pay of the latest years, in money."""


class Levels(NamedTuple):
    """By path: what a unit of each total is worth, and the amounts that the rules state."""

    account: Floats
    accrued: Floats
    refundable: Floats
    pay: Floats
    minimum_pension: Floats
    maximum_pension: Floats
    death_amount: Floats
    awarded: Floats
    """The share of a defined benefit that comes into payment under balancing."""


class Leaving(NamedTuple):
    """Who leaves in a year, by the position of their group among those present."""

    group: Integers
    exits: Floats
    """(position, cause): the chance of leaving, or above 0 where `exits_by_path` gives it."""
    exits_by_path: Floats
    """(position, cause, path), or empty."""
    survival: Floats
    """(row, path): of those who do not leave otherwise."""
    survival_row: Integers
    on_opening_rights: Floats
    """The share of leavers who take the rights held at the year's start, not those at its end."""
    award_row: Integers
    """(position, cause): where in `Awards` they go."""


class Formula(NamedTuple):
    """The benefit rules at the start or the end of a year. Arrays are by position."""

    final_salary_rate: Floats
    """The pension for each unit of pay in the averaged slots."""
    averaged_slots: Integers
    retirement_factor: Floats
    conversion_row: Integers
    deferred_conversion_row: Integers
    counted: Floats
    """The share of service that counts: below 1 only where rights have stopped accruing."""
    counted_heads: Floats
    """The same of a leaver, for the amount paid on their death; 1 where people are whole."""
    strand_shares: Floats
    """(position, strand): how a pension divides among the strands of its indexation."""
    first_base: int
    """The pay that disability and death benefits are a multiple of."""
    disability_share_of_pension: float
    disability_share_of_pay: float
    death_times_pay: float
    death_times_refundable: float
    limits_pensions: bool
    pays_on_death: bool


class Awards(NamedTuple):
    """A year's leavers and what they take, by (row, path)."""

    heads: Floats
    pension: Floats
    """(row, strand, path), in money. For the dead, the pension that they had earned."""
    account: Floats
    """(row, strand, path), in units: of those who defer."""
    lump_sum: Floats


class Earning(NamedTuple):
    """What a year's pay earns. A measure is a base with its floor, ceiling and offset, if any."""

    group: Integers
    base: Integers
    """By measure, as are the next three."""
    limited: Integers
    to_account: Floats
    to_refundable: Floats
    accrual_rate: Floats
    """By position: of the earnings-related pension."""
    accrual_measure: int
    final_measure: int
    slot: int
    """Of past pay, in which the year's is recorded; negative for none."""
