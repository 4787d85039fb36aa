"""The membership model that follows cohorts by sex, age and seniority."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing, note
from bayespension.projection.cohorts import kernel
from bayespension.projection.cohorts.block import CohortBlock, Plan, sexes_of
from bayespension.projection.cohorts.careers import opening_classes
from bayespension.projection.cohorts.census import read_census
from bayespension.projection.cohorts.groups import form_groups
from bayespension.projection.cohorts.terms import yearly_terms
from bayespension.projection.fitted_moves import require_moves
from bayespension.projection.intake import require_entry_rule
from bayespension.projection.ledger import Flows
from bayespension.projection.old_ages import YOUNGEST_CLOSING_AGE, Survival
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.fund import read_conversion
from bayespension.spec import OLDEST_AGE, Floats, Integers


class Cohorts:
    """Reads the fund's tables and lays out its years once. `labels` is any block of the drivers."""

    def __init__(self, timeline: Timeline, labels: xr.Dataset) -> None:
        require_entry_rule(timeline, labels)
        funds = timeline.versions
        require_moves([rates.fitted for fund in funds for rates in fund.exit_rates()], labels)
        if len({fund.final_salary.base for fund in funds if fund.final_salary}) > 1:
            raise InputError("final_salary.base cannot change during a projection. Keep one.")
        census = read_census(timeline, sexes_of(labels, "entrants") if "entrants" in labels else [])
        deferred_to = [fund.withdrawal.deferred_to if fund.withdrawal else None for fund in funds]
        if (census.pensioners["kind"] == "deferred").any() and not all(deferred_to):
            raise InputError(
                "fund.pensioners: deferred members need withdrawal.deferred_to. Add it."
            )
        classes = (
            opening_classes(timeline.opening, census, labels) if "state_share" in labels else None
        )
        groups = form_groups(timeline, census, classes)
        terms = list(yearly_terms(timeline, census, groups, on_scale=classes is None))
        youngest = int(
            min(
                [census.members["age"].min(), *census.pensioners["age"].unique(), *groups.entry_age]
            )
        )
        ages = _modelled_ages(labels, census.sexes, youngest)
        # A survivor can be younger than anyone in the fund, and keeps that age if it is modelled.
        gap = max(abs(fund.survivors.age_gap) if fund.survivors else 0 for fund in funds)
        youngest = max(youngest - gap, int(ages[0]))
        retiring = [year.age[year.exits[:, kernel.RETIREMENT] > 0] for year in terms]
        _note_forfeits(timeline)
        _note_short_coefficients(timeline, retiring)
        retired = [*np.concatenate(retiring), *census.pensioners["age"].unique(), *deferred_to]
        self._plan = Plan(
            timeline,
            census,
            groups,
            terms,
            Survival(ages, youngest),
            youngest,
            first_retired=max(int(min(filter(None, [*retired, OLDEST_AGE]))), youngest),
        )

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        block = CohortBlock(self._plan, drivers, fund_value)
        return map(block.advance, range(len(self._plan.terms)))

    def population(self, drivers: xr.Dataset) -> pd.DataFrame:
        """The first path's people at the start, in the middle and at the end."""
        block, years = CohortBlock(self._plan, drivers, np.zeros(1)), self._plan.timeline.years
        counts = {years[0] - 1: block.population(0)}
        for position, year in enumerate(years, start=1):
            block.advance(position - 1)
            if position in (len(years) // 2, len(years)):
                counts[year] = block.population(position)
        labels = [
            list(counts),
            ["active", "other"],
            self._plan.census.sexes,
            range(self._plan.youngest, OLDEST_AGE + 1),
        ]
        index = pd.MultiIndex.from_product(labels, names=["year", "status", "sex", "age"])
        return pd.DataFrame({"count": np.ravel(list(counts.values()))}, index).reset_index()


def _note_forfeits(timeline: Timeline) -> None:
    for fund in timeline.versions:
        if (rule := fund.withdrawal) is None:
            continue
        if not rule.deferred_to and (rule.vesting or not fund.refunds):
            kept = "only a refund" if fund.refunds else "nothing"
            note(
                f"fund.withdrawal: has no deferred_to, so leavers get {kept}, however long they "
                "served. If vested leavers keep a pension, set the age at which it starts."
            )
        elif rule.deferred_to and rule.refund_share and not fund.refunds:
            note(
                "fund.withdrawal: its refund_share of vested leavers give up their pension for "
                "nothing, since no contribution is `refundable`. Set that, or remove refund_share."
            )


def _note_short_coefficients(timeline: Timeline, retiring: list[Integers]) -> None:
    for version, fund in enumerate(timeline.versions):
        if fund.notional_account and (table := fund.notional_account.coefficients):
            ages = [
                age
                for year in np.flatnonzero(timeline.version == version)
                for age in retiring[year]
            ]
            deferred_to = fund.withdrawal.deferred_to if fund.withdrawal else None
            youngest, first = (
                min([*ages, deferred_to or OLDEST_AGE]),
                read_conversion(table).index[0],
            )
            if youngest < first:
                note(
                    f"{table.label}: begins at age {first}, whose coefficient is also given to "
                    f"those who retire from {youngest}. Add rows for the younger ages."
                )


def _modelled_ages(labels: xr.Dataset, sexes: list[str], youngest: int) -> Integers:
    ages, modelled = labels["age"].to_numpy(), sexes_of(labels, "death_rate")
    if not set(sexes) <= set(modelled):
        raise InputError(
            f"components.mortality: is fitted for {listing(modelled)}, but the fund's people are "
            f"{listing(sexes)}. Give data by the same sexes, or set fund.female_share."
        )
    if ages[0] > youngest or ages[-1] < YOUNGEST_CLOSING_AGE:
        raise InputError(
            f"components.mortality: covers ages {ages[0]} to {ages[-1]}, but the fund needs "
            f"{youngest} to at least {YOUNGEST_CLOSING_AGE}. Widen `ages`."
        )
    return ages
