"""Who joins each year: the entrants component's people, or enough to meet a membership target."""

import numpy as np
import xarray as xr

from bayespension.errors import InputError
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats, scheduled


def require_entry_rule(timeline: Timeline, labels: xr.Dataset) -> None:
    fund = timeline.opening
    if "entrants" in labels and fund.membership_growth:
        raise InputError(
            "fund.membership_growth and [components.entrants] both set the entrants. Remove one."
        )
    if ("entrants" in labels or bool(fund.membership_growth)) != fund.admits:
        raise InputError(
            "fund.entry_ages and [components.entrants], or membership_growth, go together. Give "
            "both for an open fund, or neither for a closed one."
        )


class Intake:
    """`given` is the component's entrants by (year, sex, path); `opening`, members by sex."""

    def __init__(self, timeline: Timeline, given: Floats | None, opening: Floats) -> None:
        self._timeline, self._given = timeline, given
        self._sex_shares = (opening + 1e-300) / (opening + 1e-300).sum()
        self._target = np.array([opening.sum()])

    def entrants(self, year: int, remaining: Floats, staying: Floats | float = 1.0) -> Floats:
        """By (sex, path), given the members who remain at the year's end. Never negative.

        `staying`, by (sex, path), is the share of entrants who do not withdraw in their first year.
        """
        fund = self._timeline.fund(year)
        entrants = np.zeros((len(self._sex_shares), len(remaining)))
        if fund.membership_growth:
            self._target = self._target * (
                1 + scheduled(fund.membership_growth, self._timeline.years[year])
            )
            wanted = self._sex_shares[:, None] * np.maximum(self._target - remaining, 0)
            np.divide(wanted, staying, out=entrants, where=np.greater(staying, 1e-9))
        elif self._given is not None:
            entrants += self._given[year]
        entrants *= self._timeline.is_open(year) and fund.admits
        if not fund.membership_growth:
            self._target = remaining + (entrants * staying).sum(axis=0)
        return entrants

    def through_year(
        self, year: int, entrants: Floats, vacated: Floats, staying: Floats
    ) -> tuple[Floats, Floats]:
        """The year's `entrants` as those who join at its start, and those who join at its end.

        Half of each stand for joining at mid-year. Under a membership target, the places that are
        `vacated` as the year begins are filled at once, so that no job is empty or held twice.
        """
        if not self._timeline.fund(year).membership_growth:
            return entrants / 2, entrants / 2
        places = (entrants * staying).sum(axis=0)
        late = np.maximum(places - vacated, 0) / np.maximum(places, 1e-300) / 2
        return (1 - late) * entrants, late * entrants * staying
