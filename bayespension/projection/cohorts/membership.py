"""The membership model that follows cohorts by tier, sex, age and seniority."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import note
from bayespension.projection.cohorts.block import BY_TIER, CohortBlock, Plan
from bayespension.projection.cohorts.careers import opening_classes
from bayespension.projection.cohorts.census import People, census_of, people_of
from bayespension.projection.cohorts.groups import form_groups
from bayespension.projection.cohorts.open_ages import thinned
from bayespension.projection.cohorts.parts import Part, divide
from bayespension.projection.cohorts.state import RETIREMENT
from bayespension.projection.cohorts.terms import TierPlan, plan_tier
from bayespension.projection.death_rates import LifeTables
from bayespension.projection.fitted_moves import require_moves
from bayespension.projection.indices import sexes_of
from bayespension.projection.intake import require_entry_rule
from bayespension.projection.ledger import of_tier
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import AT_END, AT_START, YEARS_DRAWN, YEARS_WORKED, Flows
from bayespension.spec import OLDEST_AGE, Floats


class Cohorts:
    """Lays out the fund's years once. `labels` is any block of the drivers.

    `expected` gives the base's expected death rates, where a component models them.
    """

    def __init__(
        self,
        timeline: Timeline,
        labels: xr.Dataset,
        by_seniority: bool = False,
        expected: Callable[[], xr.DataArray] | None = None,
    ) -> None:
        require_entry_rule(timeline, labels)
        require_moves(
            [each.fitted for fund in timeline.versions for each in fund.exit_rates()], labels
        )
        entrant_sexes = sexes_of(labels, "entrants") if "entrants" in labels else []
        people = people_of(timeline, entrant_sexes, has_classes="state_share" in labels)
        parts = divide(timeline, people)
        rules = [fund for part in parts for fund in part.timeline.versions]
        tables = LifeTables(rules, timeline.years, people.sexes, labels)
        youngest = youngest_age(people, rules, tables)
        parts = [thinned(part, labels, expected) for part in parts]
        joining = entrant_sexes or [people.sexes[sex] for sex in people.members["sex"].unique()]
        tiers = [
            _planned(part, labels, joining or people.sexes, youngest, by_seniority)
            for part in parts
        ]
        self.plan = Plan(timeline, parts, tiers, tables, youngest, _reported(timeline, people))
        names = {name: None for fund in timeline.versions for name in fund.tiers}
        self.variables = [
            *("entrants", "actives", "payroll", "contributions", *self.plan.reported),
            *(f"{index}_growth" for index in timeline.membership_indices),
            *["unemployed"] * ("unemployment" in labels),
            *["balance_index"] * any(fund.balancing for fund in timeline.versions),
            *["returns", "notional_rate"]
            * any(fund.notional_account for fund in timeline.versions),
            *(of_tier(each, name) for name in names for each in BY_TIER if len(names) > 1),
        ]

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        block = CohortBlock(self.plan, drivers, fund_value)
        return map(block.advance, range(len(self.plan.timeline.years)))

    def population(self, drivers: xr.Dataset) -> pd.DataFrame:
        """The first path's people at the start, in the middle and at the end."""
        block, years = CohortBlock(self.plan, drivers, np.zeros(1)), self.plan.timeline.years
        counts = {years[0] - 1: block.population(0)}
        for position, year in enumerate(years, start=1):
            block.advance(position - 1)
            if position in (len(years) // 2, len(years)):
                counts[year] = block.population(position)
        labels = [
            list(counts),
            ["active", "other"],
            self.plan.tables.sexes,
            range(self.plan.youngest, OLDEST_AGE + 1),
        ]
        index = pd.MultiIndex.from_product(labels, names=["year", "status", "sex", "age"])
        return pd.DataFrame({"count": np.ravel(list(counts.values()))}, index).reset_index()


def youngest_age(people: People, rules: list[Fund], tables: LifeTables) -> int:
    """A survivor can be younger than anyone in the fund, and keeps that age if it has a rate."""
    entry_ages = [age for fund in rules for age in fund.entry_ages]
    youngest = int(min([*people.members["age"], *people.pensioners["age"], *entry_ages]))
    gap = max(abs(fund.survivors.age_gap) if fund.survivors else 0 for fund in rules)
    return max(youngest - gap, tables.first_age(youngest))


def _planned(
    part: Part, labels: xr.Dataset, joining: list[str], youngest: int, by_seniority: bool
) -> TierPlan:
    timeline, open_years = part.timeline, np.flatnonzero(part.entrant_share)
    census = census_of(timeline, part.people, joining if len(open_years) else [])
    classes = opening_classes(timeline.opening, census, labels) if "state_share" in labels else None
    groups = form_groups(timeline, census, classes, open_years, by_seniority)
    plan = plan_tier(timeline, census, groups, youngest, on_scale=classes is None)
    _ = plan.opening_pools  # for its notes
    if len(census.members) or len(open_years):
        _note_forfeits(timeline)
    _note_short_coefficients(plan)
    return plan


def _reported(timeline: Timeline, people: People) -> list[str]:
    rules = [own for fund in timeline.versions for own in fund.by_tier.values()]
    kinds = set(people.pensioners["kind"])

    def any_has(*keys: str) -> bool:
        return any(getattr(fund, key) for fund in rules for key in keys)

    optional = {
        ("deferred", "refunds", "refunded"): any_has("withdrawal"),
        ("disabled",): any_has("disability") or "disabled" in kinds,
        ("new_survivors", "survivors"): any_has("survivors") or "survivor" in kinds,
        ("lump_sums",): any_has("commutation", "death_benefit"),
        ("employer_contributions",): timeline.has_sponsor,
        (AT_START, AT_END, YEARS_WORKED, YEARS_DRAWN): timeline.opening.through_year,
    }
    always = ["benefits", "pensioners", "retirements", "first_pensions", "deaths"]
    return [*always, *(name for names, used in optional.items() if used for name in names)]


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
        elif rule.deferred_to and any(rule.refund_share.values()) and not fund.refunds:
            note(
                "fund.withdrawal: its refund_share of vested leavers give up their pension for "
                "nothing, since no contribution is `refundable`. Set that, or remove refund_share."
            )


def _note_short_coefficients(plan: TierPlan) -> None:
    for version, fund in enumerate(plan.timeline.versions):
        if fund.notional_account and (table := fund.notional_account.coefficients):
            years = (plan.terms[year] for year in np.flatnonzero(plan.timeline.version == version))
            ages = [age for terms in years for age in terms.who.age[terms.exits[:, RETIREMENT] > 0]]
            youngest, first = (
                min([*ages, *plan.deferred_to[version]]),
                table.tidy().index[0],
            )
            if youngest < first:
                note(
                    f"{table.label}: begins at age {first}, whose coefficient is also given to "
                    f"those who retire from {youngest}. Add rows for the younger ages."
                )
