"""The multi-state membership model of Janssen and Manca, with entrants and indexation.

Head counts depend on a path only through its posterior draw and its entrants. So each draw's
opening members, and one entrant, are followed once, and every path that has the draw reuses them.
"""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.multistate.ageing_kernel import heads_and_pensions
from bayespension.multistate.ageing_process import MOVE_DRIVERS, chain_of, states_of
from bayespension.projection.indices import Indices, by_year_and_path
from bayespension.projection.intake import Intake, require_entry_rule
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.state_inputs import (
    AMOUNTS,
    check_rules,
    note_unused_first_year,
    opening_people,
    variable_of,
)
from bayespension.projection.timing import Flows
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled

_FITTED_SENIORITIES = 51
_DRAWS_AT_ONCE = 64


class MultiState:
    def __init__(self, timeline: Timeline, labels: xr.Dataset) -> None:
        require_entry_rule(timeline, labels)
        fund, self._timeline, self._states = timeline.opening, timeline, states_of(labels)
        check_rules(timeline, self._states)
        self._working = np.array([fund.states[name].salary is not None for name in self._states])
        self._pensioned = np.array(
            [
                [each.states[name].pension is not None for name in self._states]
                for each in timeline.versions
            ]
        )
        # Pensions in payment at the start were awarded under the earlier rules.
        funds = (*timeline.versions, timeline.earlier or fund)
        seniorities = _seniorities(funds, labels)
        shape = (OLDEST_AGE + 1, seniorities, len(self._states), chain_of(labels).durations)
        self._opening, self._entrant = (
            opening_people(timeline, self._states, shape),
            np.zeros(shape),
        )
        for age, share in fund.entry_ages.items():
            self._entrant[age, 1, self._states.index(str(fund.entry_state)), 0] = share / sum(
                fund.entry_ages.values()
            )
        # Heads by state, then the salaries and the pensions under each version of the rules.
        heads = np.broadcast_to(np.eye(len(self._states))[:, None], (shape[2], *shape[1:3]))
        rewards = [
            _rewards(each, self._states, name, seniorities) for each in funds for name in AMOUNTS
        ]
        self._measures = np.concatenate([heads, rewards])
        # Pensions are followed by their year of award only where that changes them.
        growths = (each.growth_rules() for each in timeline.versions)
        self._by_award = any(rules["award_growth"] != rules["indexation"] for rules in growths)
        self._pensions = np.array(rewards[1::2])
        self._by_award |= bool((self._pensions != self._pensions[0]).any())
        self._followed: dict[bytes, tuple[Floats, Floats]] = {}
        note_unused_first_year(fund, labels)
        people = ("actives", "pensioners", "entrants", *map(variable_of, self._states))
        self.variables = ["contributions", "benefits", "payroll", *people]

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        timeline, states, paths = self._timeline, len(self._states), drivers.sizes["path"]
        (opening, entrant), followed = self._by_path(drivers)
        given = (
            by_year_and_path(drivers, "entrants").sum(axis=1, keepdims=True)
            if "entrants" in drivers
            else None
        )
        intake = Intake(timeline, given, np.array([self._opening[:, :, self._working].sum()]))
        indices, entrants = Indices(timeline, drivers), np.zeros((len(timeline.years), paths))
        # What a pension awarded in each year is worth against one that was in payment at the start.
        worth = np.ones((len(timeline.years) + 1, paths))
        rules_at_award = np.append(len(timeline.versions), timeline.version)
        for year, version in enumerate(timeline.version):
            fund = timeline.fund(year)
            totals = opening[year + 1] + (entrants[:year, None] * entrant[year:0:-1]).sum(axis=0)
            entrants[year] = intake.entrants(year, totals[:states][self._working].sum(axis=0))[0]
            totals += entrants[year] * entrant[0]
            worth[year + 1] = indices.level["award_growth"] / indices.level["indexation"]
            for key in ("pay_growth", "award_growth", "indexation"):
                indices.advance(key, year)
            salaries, pensions = totals[states + 2 * version :][:2]
            if self._by_award:
                pensions = _awarded(*followed, year, rules_at_award, entrants, worth)
            payroll = salaries * indices.level["pay_growth"]
            rate = sum(
                scheduled(rule.rate, timeline.years[year]) for rule in fund.contributions.values()
            )
            yield {
                "contributions": rate * payroll,
                "benefits": pensions * indices.level["indexation"],
                "payroll": payroll,
                "actives": totals[:states][self._working].sum(axis=0),
                "pensioners": totals[:states][self._pensioned[version]].sum(axis=0),
                "entrants": entrants[year],
                **{
                    variable_of(name): heads
                    for name, heads in zip(self._states, totals, strict=False)
                },
            }

    def _by_path(self, drivers: xr.Dataset) -> tuple[Floats, tuple[Floats, Integers]]:
        """Measures by (opening members or one entrant, years since, measure, path).

        Then the same people's pensions by (draw, who, years since, award, version), and each
        path's draw.
        """
        odds = np.concatenate([drivers[name].to_numpy() for name in MOVE_DRIVERS], axis=1)
        keys = [hashlib.blake2b(each.tobytes()).digest() for each in np.moveaxis(odds, -1, 0)]
        new = list(
            {key: path for path, key in enumerate(keys) if key not in self._followed}.values()
        )
        rules = self._working, self._pensioned.any(axis=0) & self._by_award, self._pensions
        for first in range(0, len(new), _DRAWS_AT_ONCE):
            chosen = new[first : first + _DRAWS_AT_ONCE]
            chain, horizon = chain_of(drivers.isel(path=chosen)), len(self._timeline.years)
            both = [
                heads_and_pensions(chain, people, horizon, *rules)
                for people in (self._opening, self._entrant)
            ]
            counts, paid = map(np.array, zip(*both, strict=True))
            for position, path in enumerate(chosen):
                # One draw at a time, so that the sums do not depend on which others came with it.
                measures = np.einsum("kyrs,mrs->kym", counts[..., position].copy(), self._measures)
                self._followed[keys[path]] = measures, paid[..., position].copy()
        draw, distinct = pd.factorize(np.array(keys, dtype=object))
        pensions = np.array([self._followed[key][1] for key in distinct])
        return np.stack([self._followed[key][0] for key in keys], axis=-1), (pensions, draw)


def _awarded(
    pensions: Floats, draw: Integers, year: int, rules: Integers, entrants: Floats, worth: Floats
) -> Floats:
    """The year's pensions by path, each under the `rules` and at the `worth` of its award."""
    if pensions.shape[3] == 1:  # no state has a pension
        return np.zeros(len(draw))

    def paid(who: int, since: int, first: int) -> Floats:
        awards = np.arange(first, year + 2)
        own = pensions[:, who, since, awards - first, rules[awards]]
        amounts: Floats = (own[draw].T * worth[awards]).sum(axis=0)
        return amounts

    total = paid(0, year + 1, 0)
    for joined in np.flatnonzero(entrants[: year + 1].any(axis=1)).tolist():
        total += entrants[joined] * paid(1, year - joined, joined + 1)
    return total


def _seniorities(funds: Sequence[Fund], labels: xr.Dataset) -> int:
    """How many are told apart: as many as any rate or amount looks at."""
    states = [state for fund in funds for state in fund.states.values()]
    steps = [step for state in states for name in AMOUNTS for step in getattr(state, name) or ()]
    longest = max(
        _FITTED_SENIORITIES, chain_of(labels).base_odds.shape[2], max(steps, default=0) + 1
    )
    return int(min(longest, OLDEST_AGE + 1))


def _rewards(fund: Fund, states: list[str], name: str, seniorities: int) -> Floats:
    """(seniority, state)."""
    schedules = [getattr(fund.states[state], name) or {0: 0.0} for state in states]
    return np.column_stack([scheduled(each, np.arange(seniorities)) for each in schedules])
