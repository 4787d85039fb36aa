"""The multi-state membership model of Janssen and Manca, with entrants and indexation.

Head counts depend on a path only through its posterior draw and its entrants. So each draw's
opening members, and one entrant, are followed once, and every path that has the draw reuses them.
"""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing, note, unknown
from bayespension.multistate.ageing_kernel import heads_and_pensions
from bayespension.multistate.ageing_process import MOVE_DRIVERS, chain_of, states_of
from bayespension.projection.indices import Indices, by_year_and_path
from bayespension.projection.intake import Intake, require_entry_rule
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Flows
from bayespension.readers.census.people import OTHERS, read_members
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled

_FITTED_SENIORITIES = 51
_DRAWS_AT_ONCE = 64
_AMOUNTS = ("salary", "pension")


class MultiState:
    def __init__(self, timeline: Timeline, labels: xr.Dataset) -> None:
        require_entry_rule(timeline, labels)
        fund, self._timeline, self._states = timeline.opening, timeline, states_of(labels)
        _check_rules(timeline, self._states)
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
            _opening_people(timeline, self._states, shape),
            np.zeros(shape),
        )
        for age, share in fund.entry_ages.items():
            self._entrant[age, 1, self._states.index(str(fund.entry_state)), 0] = share / sum(
                fund.entry_ages.values()
            )
        # Heads by state, then the salaries and the pensions under each version of the rules.
        heads = np.broadcast_to(np.eye(len(self._states))[:, None], (shape[2], *shape[1:3]))
        rewards = [
            _rewards(each, self._states, name, seniorities) for each in funds for name in _AMOUNTS
        ]
        self._measures = np.concatenate([heads, rewards])
        # Pensions are followed by their year of award only where that changes them.
        growths = (each.growth_rules() for each in timeline.versions)
        self._by_award = any(rules["award_growth"] != rules["indexation"] for rules in growths)
        self._pensions = np.array(rewards[1::2])
        self._by_award |= bool((self._pensions != self._pensions[0]).any())
        self._followed: dict[bytes, tuple[Floats, Floats]] = {}
        _note_unused_first_year(fund, labels)
        people = ("actives", "pensioners", "entrants", *map(_variable, self._states))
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
                    _variable(name): heads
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


def _variable(state: str) -> str:
    """NetCDF allows no slash in a name."""
    return f"members_{state.replace('/', '_')}"


def _note_unused_first_year(fund: Fund, labels: xr.Dataset) -> None:
    chain = chain_of(labels)
    if fund.entry_ages and chain.base_odds.shape[2] > 1:
        rates = chain.base_odds[chain.origins == states_of(labels).index(str(fund.entry_state))]
        if (rates[:, :, 0] > rates[:, :, 1]).any():
            note(
                "components.transitions: entrants have a seniority of 1 at their first year's end, "
                "so they never meet the rates at 0. Give the number of entrants who stay that long."
            )


def _check_rules(timeline: Timeline, states: list[str]) -> None:
    fund = timeline.opening
    if set(fund.states) != set(states):
        raise InputError(
            f"fund.states: has {listing(fund.states)}, but the transitions have {listing(states)}. "
            "List each one, as {} if it has neither salary nor pension."
        )
    if len(set(map(_variable, states))) < len(states):
        raise InputError("fund.states: two names differ only by / and _. Rename one.")
    if fund.entry_ages and not (
        fund.entry_state in states and fund.states[str(fund.entry_state)].salary
    ):
        working = [name for name in states if fund.states[name].salary]
        raise InputError(f"fund.entry_state: {unknown('working state', fund.entry_state, working)}")
    for each in timeline.versions:
        if each.bases != ["salary"]:
            raise InputError(
                "fund.contributions: a multi-state fund charges salaries. Remove `base`."
            )
        kinds = [
            [state.salary is None for state in rules.states.values()] for rules in (each, fund)
        ]
        if (each.entry_ages, each.entry_state, kinds[0]) != (
            fund.entry_ages,
            fund.entry_state,
            kinds[1],
        ):
            raise InputError(
                "who works, and how entrants join, cannot change in a later year. Remove from_year."
            )


def _seniorities(funds: Sequence[Fund], labels: xr.Dataset) -> int:
    """How many are told apart: as many as any rate or amount looks at."""
    states = [state for fund in funds for state in fund.states.values()]
    steps = [step for state in states for name in _AMOUNTS for step in getattr(state, name) or ()]
    longest = max(
        _FITTED_SENIORITIES, chain_of(labels).base_odds.shape[2], max(steps, default=0) + 1
    )
    return int(min(longest, OLDEST_AGE + 1))


def _rewards(fund: Fund, states: list[str], name: str, seniorities: int) -> Floats:
    """(seniority, state)."""
    schedules = [getattr(fund.states[state], name) or {0: 0.0} for state in states]
    return np.column_stack([scheduled(each, np.arange(seniorities)) for each in schedules])


def read_people_in_states(fund: Fund, start: int) -> pd.DataFrame:
    assert fund.members is not None
    members = read_members(fund.members, optional=_AMOUNTS, start=start, has_states=True)
    if others := members.attrs[OTHERS]:
        raise InputError(
            f"{fund.members.label}: has a status, by which some are {listing(others)}. A "
            'multi-state fund goes by state alone: columns = { state = "status" }, and '
            "ignore the rest."
        )
    return members


def _opening_people(timeline: Timeline, states: list[str], shape: tuple[int, ...]) -> Floats:
    fund = timeline.opening
    assert fund.members is not None
    members = read_people_in_states(fund, int(timeline.years[0]))
    if unused := [name for name in _AMOUNTS if name in members]:
        note(
            f"{fund.members.label}: its {' and '.join(unused)} are not used, since a multi-state "
            "fund pays by state and seniority. Set the amounts in [fund.states]."
        )
    for column in ("state", "duration")[: 1 + (shape[-1] > 1)]:
        if column not in members:
            raise InputError(
                f"{fund.members.label}: has no column '{column}', which the transitions "
                "depend on. Add it."
            )
    for state in members["state"].unique():
        if state not in states:
            raise InputError(f"{fund.members.label}: {unknown('state', state, states)}")
    people = np.zeros(shape)
    cells = (
        members["age"],
        np.minimum(members["seniority"], shape[1] - 1),
        pd.Index(states).get_indexer(members["state"]),
        np.minimum(members.get("duration", 1), shape[-1]) - 1,
    )
    np.add.at(people, cells, members["count"])
    return people
