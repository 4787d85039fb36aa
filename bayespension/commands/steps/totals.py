"""What was understood of the inputs, as the totals that an actuary reconciles first."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.components.capabilities import is_observed
from bayespension.projection.ledger import Membership
from bayespension.projection.rules.fund import Fund
from bayespension.projection.state_inputs import people_in_states
from bayespension.spec import scheduled
from bayespension.study.schema import Study

_STATUSES = ("active", "deferred", "retired", "disabled", "survivor")


def totals_of(
    study: Study, tables: Mapping[str, Mapping[str, pd.DataFrame]], membership: Membership | None
) -> dict[str, pd.DataFrame]:
    """`census_totals` and `input_series`, where they have rows."""
    series = [
        (name, own.index.min(), own.index.max(), len(own), own.mean())
        for name, values in _series(study, tables, membership is not None)
        if len(own := values.dropna())
    ]
    found = {
        "census_totals": pd.DataFrame(_census(study, membership) if membership else []),
        "input_series": pd.DataFrame(
            series, columns=["series", "first_year", "last_year", "years", "mean"]
        ),
    }
    return {name: table for name, table in found.items() if len(table)}


def yearly_totals(observed: xr.Dataset) -> dict[str, pd.Series]:
    return {
        str(name): values.sum(set(values.dims) - {"year"}, skipna=False).to_series()
        for name, values in observed.items()
    }


def _census(study: Study, membership: Any) -> list[dict[str, Any]]:
    fund = study.timeline().opening
    if fund.kind == "cash_flows":
        return []
    people = pd.concat(_in_states(fund) if fund.states else _in_tiers(membership))
    statuses, tiers = [*fund.states, *_STATUSES], list(fund.by_tier)
    groups = people[people["count"] > 0].groupby(["status", "tier"], sort=False)
    rows = [
        {
            "status": status,
            "tier": tier,
            "heads": own["count"].sum(),
            "mean_age": np.average(own["age"], weights=own["count"]),
            "mean_service": np.average(own["seniority"], weights=own["count"]),
            "payroll": own["count"] @ own["pay"],
            "pensions": own["count"] @ own["pension"],
        }
        for (status, tier), own in groups
    ]
    return sorted(rows, key=lambda row: (statuses.index(row["status"]), tiers.index(row["tier"])))


def _in_tiers(membership: Any) -> Iterator[pd.DataFrame]:
    for part, tier in zip(membership.plan.parts, membership.plan.tiers, strict=True):
        members, base = tier.census.members, part.timeline.bases[0]
        yield members.assign(status="active", tier=part.name(0), pay=members[base], pension=0.0)
        others = tier.census.pensioners
        yield others.assign(status=others["kind"], tier=part.name(0), pay=0.0, seniority=np.nan)


def _in_states(fund: Fund) -> Iterator[pd.DataFrame]:
    for name, own in people_in_states(fund).groupby("state"):
        state = fund.states[name]
        pay, pension = (
            scheduled(each or {0: 0}, own["seniority"]) for each in (state.salary, state.pension)
        )
        yield own.assign(status=name, tier="all", pay=pay, pension=pension)


def _series(
    study: Study, tables: Mapping[str, Mapping[str, pd.DataFrame]], of_fund: bool
) -> Iterator[tuple[str, pd.Series]]:
    for role, component in study.components.items():
        table = tables[role].get(component.label)
        if table is None or "year" not in table:
            continue
        by_year = table.groupby("year")
        if "deaths" in table:
            yield from ((f"{role}: {n}", by_year[n].sum()) for n in ("deaths", "exposure"))
        elif "id" in table:
            yield f"{role}: people", by_year.size()
            if "salary" in table:
                yield f"{role}: salary", by_year["salary"].mean()
        elif is_observed(component):
            for name, yearly in yearly_totals(component.observed(table)).items():
                yield role if name == role else f"{role}: {name}", yearly
    for key in ("cash_flows", "history"):
        if of_fund and (source := getattr(study.fund, key)):
            yield from ((f"{key}: {n}", own) for n, own in source.tidy().set_index("year").items())
