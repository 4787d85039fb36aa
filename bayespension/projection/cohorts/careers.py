"""Pay rises from a salary model, by path: each group follows one row of expected salaries."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing, note, unknown
from bayespension.projection.cohorts.census import Census
from bayespension.projection.rules.fund import Fund
from bayespension.spec import Floats, Integers

NO_CLASS = -1


def opening_classes(fund: Fund, census: Census, labels: xr.Dataset) -> Integers:
    """Each member row's salary class, after checking that the salary model suits the fund."""
    if "career_salary" not in labels:
        raise InputError(
            "components.salary: the fund needs a salary for every state. Add a salary column to "
            "the panel, or levels = { state = salary, … }."
        )
    if fund.pay_rises:
        raise InputError("fund.pay_rises and [components.salary] both move pay. Remove one.")
    deflator = labels.attrs["deflated_by"]
    if "pay_growth" in fund.growth_rules() and fund.pay_growth.index != deflator:
        raise InputError(
            f'components.salary: deflated_by is "{deflator}", but fund.pay_growth follows '
            f'"{fund.pay_growth.index}", so some growth would count twice or not at all. '
            "Deflate the panel by the index that pay_growth adds back."
        )
    modelled = list(labels["career_salary_sex"].to_numpy())
    if modelled != ["total"] and not set(census.sexes) <= set(modelled):
        raise InputError(
            f"components.salary: is fitted for {listing(modelled)}, but the fund's people are "
            f"{listing(census.sexes)}. Remove its `group`, or give both by the same sexes."
        )
    if exits := labels.attrs.get("exit_states"):
        note(
            f"components.salary: nobody earns again after {exits}, so pay follows those who stay "
            "out of it. Members die and leave by the fund's own rules."
        )
    if "state" not in census.members:
        return np.full(len(census.members), NO_CLASS)
    levels = labels["class_level"].isel(path=0).to_series()
    for state in census.members["state"].dropna().unique():
        if state not in levels:
            raise InputError(f"fund.members: {unknown('state', state, levels.index)}")
        if levels[state] <= 0:
            raise InputError(
                f"fund.members: state '{state}' has no salary, so its members' pay cannot grow "
                "in proportion. Remove the state column, and they follow their seniority."
            )
    return np.asarray(pd.Index(levels.index).get_indexer(census.members["state"]))


class Careers:
    """A member with a known class follows that class; any other, a newcomer of equal seniority."""

    def __init__(self, drivers: xr.Dataset, sexes: list[str]) -> None:
        def by_sex(name: str, *dims: str) -> Floats:
            modelled = list(drivers[f"{name}_sex"].to_numpy())
            rows = [modelled.index(sex if sex in modelled else "total") for sex in sexes]
            return drivers[name].transpose(*dims, f"{name}_sex", ...).to_numpy()[:, rows]

        career = by_sex("career_salary", "seniority")
        # Seniority 0 is a year before the curve begins, and the last value holds.
        self._by_seniority = _rises(np.concatenate([career[:1], career, career[-1:]]))
        classes = by_sex("class_salary", "year")
        opening = np.broadcast_to(drivers["class_level"].to_numpy(), classes[:1].shape)
        self._by_class = _rises(np.concatenate([opening, classes]))

    def rises(self, year: int, sex: Integers, seniority: Integers, state: Integers) -> Floats:
        """The factor (group, path) by which pay moves over a year, from its opening seniority."""
        factors = self._by_seniority[np.clip(seniority, 0, len(self._by_seniority) - 1), sex]
        known = state != NO_CLASS
        factors[known] = self._by_class[year, sex[known], state[known]]
        return factors


def _rises(levels: Floats) -> Floats:
    return np.divide(levels[1:], levels[:-1], out=np.ones_like(levels[1:]), where=levels[:-1] > 0)
