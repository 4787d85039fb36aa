"""A multi-state fund's rules and opening members, checked against its transitions."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing, note, unknown
from bayespension.multistate.ageing_process import chain_of, states_of
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.census.rows import OTHERS
from bayespension.spec import Floats

AMOUNTS = ("salary", "pension")


def variable_of(state: str) -> str:
    """NetCDF allows no slash in a name."""
    return f"members_{state.replace('/', '_')}"


def note_unused_first_year(fund: Fund, labels: xr.Dataset) -> None:
    chain = chain_of(labels)
    if fund.entry_ages and chain.base_odds.shape[2] > 1:
        rates = chain.base_odds[chain.origins == states_of(labels).index(str(fund.entry_state))]
        if (rates[:, :, 0] > rates[:, :, 1]).any():
            note(
                "components.transitions: entrants have a seniority of 1 at their first year's end, "
                "so they never meet the rates at 0. Give the number of entrants who stay that long."
            )


def check_rules(timeline: Timeline, states: list[str]) -> None:
    fund = timeline.opening
    if set(fund.states) != set(states):
        raise InputError(
            f"fund.states: has {listing(fund.states)}, but the transitions have {listing(states)}. "
            "List each one, as {} if it has neither salary nor pension."
        )
    if len(set(map(variable_of, states))) < len(states):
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


def people_in_states(fund: Fund) -> pd.DataFrame:
    assert fund.members is not None
    members: pd.DataFrame = fund.members.tidy()
    if others := members.attrs[OTHERS]:
        raise InputError(
            f"{fund.members.label}: has a status, by which some are {listing(others)}. A "
            'multi-state fund goes by state alone: columns = { state = "status" }, and '
            "ignore the rest."
        )
    return members


def opening_people(timeline: Timeline, states: list[str], shape: tuple[int, ...]) -> Floats:
    fund = timeline.opening
    assert fund.members is not None
    members = people_in_states(fund)
    if unused := [name for name in AMOUNTS if name in members]:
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
