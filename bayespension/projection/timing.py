"""When in the year money moves, and so how much of the year's return it earns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayespension.spec import Floats

type Flows = dict[str, Floats]
"""One year by path: `contributions`, `benefits`, and any `expenses`, rates and head counts."""

AT_START, AT_END = "benefits_at_start", "benefits_at_end"
"""Only flows that run through the year have these parts. All else then moves at mid-year."""
YEARS_WORKED, YEARS_DRAWN = "years_worked", "years_drawn"
"""Where people come and go through the year: the time that its payroll and pensions are for."""

IN_ADVANCE = 13 / 24
"""Twelve payments in advance are worth this share paid to those alive at the year's start, and the
rest to those alive at its end. Over a life that is the yearly annuity-due less 11/24."""
HALF_YEAR_IN_ADVANCE = 7 / 24
"""The same for the six payments from mid-year. The other 5/24 are paid at the year's end."""


def at_year_end(flows: Mapping[Any, Any], name: str, growth: Any) -> Any:
    """What one of the year's flows is worth at its end, when money grows by `growth` in a year."""
    if AT_START not in flows:
        return flows[name]
    if name != "benefits":
        return flows[name] * growth**0.5
    return flows[AT_START] * growth + mid_year_benefits(flows) * growth**0.5 + flows[AT_END]


def mid_year_benefits(flows: Mapping[Any, Any]) -> Floats:
    paid: Floats = flows["benefits"] - flows[AT_START] - flows[AT_END]
    return paid


class Discount(NamedTuple):
    """By year, and any variant of the interest: the value at the start of 1 paid in each year."""

    start: Floats
    middle: Floats
    end: Floats

    @classmethod
    def of(cls, interest: Floats, through_year: bool) -> "Discount":
        end = 1 / np.cumprod(1 + interest, axis=0)
        if not through_year:
            return cls(end, end, end)
        return cls(end * (1 + interest), end * np.sqrt(1 + interest), end)

    @property
    def dates(self) -> Floats:
        """The same of 1 paid as each year begins, and as the last ends."""
        return np.concatenate([np.ones_like(self.end[:1]), self.end])

    def in_year(self, year: int) -> "Discount":
        return Discount(*(each[year] for each in self))
