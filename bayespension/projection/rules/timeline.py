"""A fund's rules through the projected years, as reforms change them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES
from bayespension.spec import Integers


@dataclass(frozen=True)
class Timeline:
    """The projected years, and the version of the fund's rules that is in force in each."""

    years: Integers
    versions: tuple[Fund, ...]
    changes: tuple[int, ...] = ()
    """The first year of each version after the first."""
    closed_from: int | None = None
    """The first year without entrants."""
    accruing: bool = True
    """False to follow only the rights that were earned by the start."""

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
    def membership_indices(self) -> list[str]:
        """Those of the rules' indices that follow the fund's own size."""
        used = {rule.index for fund in self.versions for rule in fund.growth_rules().values()}
        return [index for index in MEMBERSHIP_INDICES if index in used]

    def changed(self, fund: Fund, from_year: int | None) -> "Timeline":
        """The opening rules until `from_year`, and then these."""
        if from_year and from_year > self.years[0]:
            return Timeline(self.years, (self.opening, fund), (from_year,))
        return Timeline(self.years, (fund,))

    def fund(self, year: int) -> Fund:
        """The rules in the year at this position."""
        return self.versions[int(self.version[year])]

    def is_open(self, year: int) -> bool:
        return self.closed_from is None or bool(self.years[year] < self.closed_from)
