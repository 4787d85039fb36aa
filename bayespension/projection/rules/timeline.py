"""A fund's rules through the projected years, as reforms change them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES
from bayespension.spec import Integers

_NEVER = 9999

type Backdated = dict[tuple[int, str], Fund]
"""By the year of a change and a tier: the rules whose rates then replace those of past service."""


@dataclass(frozen=True)
class Timeline:
    """The projected years, and the version of the fund's rules that is in force in each."""

    years: Integers
    versions: tuple[Fund, ...]
    changes: tuple[int, ...] = ()
    """The first year of each version after the first."""
    closed_from: int | None = None
    """The first year without entrants."""
    earning_years: int | None = None
    """Only this many of the years earn anything: 0 follows the rights earned by the start."""
    earlier: Fund | None = None
    """The rules under which past service was given, if not the opening ones."""
    shows_employer: bool = False
    """Even without a funding policy."""
    joining_at_start: bool = False
    """Whether every entrant works the whole year of entry, even where the timing is through it."""
    backdated: Backdated = field(default_factory=dict)
    """Kept apart from the versions, since a second change can follow on the same date."""

    @property
    def opening(self) -> Fund:
        return self.versions[0]

    @cached_property
    def version(self) -> Integers:
        """By year, the position of the version in force."""
        return np.searchsorted(np.array(self.changes, dtype=int), self.years, side="right")

    @cached_property
    def bases(self) -> list[str]:
        return list(dict.fromkeys(base for fund in self.versions for base in fund.bases))

    @cached_property
    def pay_bands(self) -> list[tuple[str, float]]:
        """The bases that a limit makes members be grouped by, each with the bands' width."""
        rules = (own for fund in self.versions for own in fund.by_tier.values())
        limited = dict.fromkeys(base for own in rules if not own.is_linear for base in own.bases)
        return [(base, self.opening.pay_band) for base in limited]

    @cached_property
    def membership_indices(self) -> list[str]:
        """Those of the rules' indices that follow the fund's own size."""
        used = {rule.index for fund in self.versions for _, rule in fund.every_growth_rule()}
        return [index for index in MEMBERSHIP_INDICES if index in used]

    def changed(self, fund: Fund, from_year: int | None) -> "Timeline":
        """The opening rules until `from_year`, and then these."""
        if from_year and from_year > self.years[0]:
            return replace(self, versions=(self.opening, fund), changes=(from_year,))
        return replace(self, versions=(fund,), earlier=self.opening)

    def backdated_in(self, version: int) -> Fund | None:
        """Of one tier: any rules whose rates replace past service's as this version begins."""
        (name,) = self.versions[version].tiers
        return self.backdated.get(((int(self.years[0]), *self.changes)[version], name))

    def as_known_in(self, version: int) -> "Timeline":
        """With no later version ever coming into force."""
        later = len(self.changes) - version
        return replace(self, changes=(*self.changes[:version], *[_NEVER] * later))

    @property
    def joins_through_year(self) -> bool:
        return self.opening.through_year and not self.joining_at_start

    @property
    def is_linear(self) -> bool:
        return all(own.is_linear for fund in self.versions for own in fund.by_tier.values())

    @property
    def has_sponsor(self) -> bool:
        """Whether the employer's part of the contributions is reported."""
        return self.shows_employer or any(fund.funding for fund in self.versions)

    def fund(self, year: int) -> Fund:
        """The rules in the year at this position."""
        return self.versions[int(self.version[year])]

    def earns(self, year: int) -> bool:
        return self.earning_years is None or year < self.earning_years

    def earned_years(self, elapsed: int) -> int:
        """How many of the years so far have earned rights."""
        return elapsed if self.earning_years is None else min(elapsed, self.earning_years)

    def is_open(self, year: int) -> bool:
        return self.closed_from is None or bool(self.years[year] < self.closed_from)
