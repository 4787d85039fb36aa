"""Read and cross-check all of a study's inputs before anything is sampled."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import calibrate, forecasting_from, given_fit
from bayespension.components.base import Component
from bayespension.components.steering import Steering
from bayespension.errors import InputError, Problems, collecting, listing, located, note
from bayespension.overlay import has_steps
from bayespension.projection.funding.checks import check_policy
from bayespension.projection.funding.sponsor import AssumedRates, valued_variables
from bayespension.projection.indices import INDEX_DRIVERS
from bayespension.projection.ledger import Membership
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import (
    Simulation,
    combine,
    membership_model,
    required_components,
    used_components,
)
from bayespension.readers.fund import read_history
from bayespension.readers.source import table_hash
from bayespension.risk.measures import StandIn, measures, named
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import OLDEST_AGE
from bayespension.study.schema import Projection, Study


@dataclass(frozen=True)
class Checked:
    """A study whose inputs are sound, with the tables that its components will be fitted to."""

    study: Study
    tables: dict[str, dict[str, pd.DataFrame]]
    """By component, then by model."""
    notes: list[str]
    """How the tables will be used."""
    warnings: list[str]
    """What looked implausible in the inputs, or was left out of them."""


def check_parts(study: Study, forecast: bool, fund: bool) -> Checked:
    """Check the components; if asked, also that they can forecast, and drive the fund."""
    projection = study.horizon if forecast or fund else None
    names = [None, *study.all_scenarios()] if fund else []
    timelines = {name: study.timeline(name) for name in names}
    problems, labels = Problems(), {}
    checked = Checked(study, {}, [], [])
    with collecting(checked.warnings):
        for role, component in study.components.items():
            with problems.at(f"components.{role}"):
                tables = checked.tables[role] = _read_all(component)
                if tables:
                    notes = component.notes(tables[component.label])
                    checked.notes.extend(f"{role}: {note}" for note in notes)
                trials = [
                    _labels(each, tables.get(each.label), projection)
                    for each in component.candidates
                ]
                labels[role] = _shared(trials)
        if study.life_tables and projection and (rates := labels.get("mortality")) is not None:
            with problems.at("life_tables"):
                study.life_tables.check(rates["age"].to_numpy(), projection.years)
        by_scenario = dict.fromkeys(names, labels)
        for name, timeline in timelines.items():
            with problems.at(f"scenarios.{name}" if name else ""):
                own = study.with_components_of(name)
                for role in study.all_scenarios()[name].components if name else ():
                    with located(f"components.{role}"):
                        found = _labels(own.components[role], None, projection)
                    by_scenario[name] = by_scenario[name] | {role: found}
                membership = _check_fund(own, timeline, by_scenario[name])
                _check_policies(study, name, timeline)
                if membership and not name:
                    _check_one_return(timeline, labels)
                    _check_names(study, membership, labels)
            if problems:  # the scenarios would repeat the base's problems
                break
        if fund and study.fund and study.valuation and not problems:
            for name, timeline in timelines.items():
                with problems.at(f"scenarios.{name}.valuation" if name else "valuation"):
                    _check_basis(study.with_components_of(name), name, timeline, by_scenario[name])
    if study.fund and fund:
        used = {
            role
            for each in timelines.values()
            for rules in each.versions
            for role in used_components(rules, study.components)
        }
        checked.warnings.extend(
            f"{role}: has no bearing on this fund." for role in study.components if role not in used
        )
        checked.warnings.extend(_overruled(study, study.fund))
        if study.fund.kind == "cohorts" and "mortality" not in study.components:
            checked.warnings.append(
                "fund.mortality: its tables are taken as certain, so the bands hold no longevity "
                "risk. Add [components.mortality] for that."
            )
    problems.raise_any()
    return checked


def _overruled(study: Study, fund: Fund) -> Iterator[str]:
    def overlap(first: Any, second: Any) -> bool:
        if not all(isinstance(each, Mapping) and not has_steps(each) for each in (first, second)):
            return True
        return any(overlap(first[key], second[key]) for key in first.keys() & second.keys())

    for name, scenario in study.scenarios.items():
        for tier, rules in fund.tiers.items():
            changed, own = scenario.fund, rules.changes
            keys = own.keys() & changed.keys() - set(changed.get("tiers", {}).get(tier, ()))
            if kept := sorted(key for key in keys if overlap(changed[key], own[key])):
                yield (
                    f"scenarios.{name}: the tier '{tier}' keeps what it sets of {listing(kept)}. "
                    f"To change that too, give fund.tiers.{tier}.{kept[0]}."
                )


def _check_fund(
    study: Study,
    timeline: Timeline,
    labels: Mapping[str, xr.Dataset | None],
    excused: Container[str] = (),
) -> Membership | None:
    """Read the fund's tables, as far as the components that are sound allow."""
    problems, membership = Problems(), None
    for fund in timeline.versions:
        for role, reason in required_components(fund).items():
            tabled = role == "returns" and "returns" in (labels.get("economy") or ())
            if role not in study.components and role not in excused and not tabled:
                problems.add(f"components.{role}: is missing. Add it, for {reason}.")
    roles = {role for fund in timeline.versions for role in used_components(fund, study.components)}
    known = [each for role in roles if (each := labels.get(role)) is not None]
    if (economy := labels.get("economy")) is not None and "economy" not in excused:
        for key, rule in (each for fund in timeline.versions for each in fund.every_growth_rule()):
            driver = INDEX_DRIVERS.get("wages" if rule.index == "gdp" else rule.index)
            if driver and driver not in economy:
                problems.add(f"components.economy: has no {driver}. Add it, for fund.{key}.")
    with problems.at("fund.history"):
        if timeline.opening.history:
            read_history(timeline.opening.history)
    with problems.at(""):
        if timeline.opening.kind == "cash_flows" or (not problems and len(known) == len(roles)):
            membership = membership_model(timeline, combine(known))
    problems.raise_any()
    return membership


def _shared(trials: list[xr.Dataset | None]) -> xr.Dataset | None:
    """A mixture of models gives only the drivers that all of them do."""
    first, known = trials[0], [each for each in trials if each is not None]
    return (
        first
        if first is None
        else first.drop_vars([name for name in first if not all(name in each for each in known)])
    )


def _check_one_return(timeline: Timeline, labels: Mapping[str, xr.Dataset | None]) -> None:
    own, economy = (labels.get(role) or () for role in ("returns", "economy"))
    if "returns" in own and timeline.opening.assets:
        raise InputError(
            "fund.assets and components.returns both set the fund's return. Remove one, or add "
            'the fund\'s own margin to the mix with model = "linked".'
        )
    if own and "returns" in economy:
        raise InputError("components.returns: the economy's table has returns too. Remove one.")
    if "returns" in economy and timeline.opening.assets:
        note("components.economy: its column returns is not used, since fund.assets sets them.")


def _check_policies(study: Study, name: str | None, timeline: Timeline) -> None:
    changes = study.all_scenarios()[name].fund.get("funding") if name else None
    for fund in timeline.versions:
        check_policy(fund, timeline.years, (changes or ()) if name else None)


def _check_names(
    study: Study, membership: Membership, labels: Mapping[str, xr.Dataset | None]
) -> None:
    """That the fund will have what a condition, the attribution and the report ask for."""
    timeline, valued = study.timeline(), bool(study.valuations())
    for key, levels in study.thresholds:
        possible = valued if key == "funded_ratio" else timeline.has_sponsor
        if not possible and levels != getattr(Thresholds(), key):
            needs = "[valuation]" if key == "funded_ratio" else "[fund.funding]"
            raise InputError(
                f"thresholds.{key}: needs a fund of cohorts with {needs}. Add that, or remove it."
            )
    if study.report.scheme == "funded" and not valued:
        raise InputError(
            'report.scheme: "funded" needs a fund of cohorts with [valuation]. Add it.'
        )
    if not (study.solve or study.attribution.variables):
        return
    names, assumed = membership.variables, None
    if valued:
        names = [*names, *valued_variables(timeline, study.valuations()[0].follows is not None)]
        assumed = AssumedRates(*np.zeros((2, 1, len(timeline.years) + OLDEST_AGE)))
    used = used_components(timeline.opening, study.components)
    blocks = {role: each for role in used if (each := labels.get(role)) is not None}
    paths = Simulation(
        timeline, {}, StandIn(names, len(timeline.years)), 0, assumed=assumed
    ).project(blocks, 0, 1)
    if study.solve:
        with located("solve"):
            study.solve.verdicts(paths, study.thresholds)
    with located("attribution.variables"):
        for name in study.attribution.variables:
            named(name, measures(paths, study.thresholds))


def _check_basis(
    study: Study, name: str | None, timeline: Timeline, labels: Mapping[str, xr.Dataset | None]
) -> None:
    assert study.valuation is not None
    lineage = study.lineage(name) if name else []
    changed = any(each.changes_rules or each.components for each in lineage)
    if name and not (study.valuations() and changed):
        return
    for valuation, fund in zip(
        study.valuations(name) or [study.valuation], timeline.versions, strict=False
    ):
        valuation.forward_rates(1)
        if valuation.follows and valuation.follows not in (labels.get("economy") or ()):
            raise InputError(
                f'follows: the economy has no {valuation.follows}. Use model = "joint".'
            )
        indexed = any(
            own.indexation.index != "none" for own in valuation.on_basis(fund).by_tier.values()
        )
        if valuation.follows == "long_rate" and indexed:
            note(
                "valuation.follows: the interest moves with nominal yields while assumed inflation "
                'stays, so inflation flatters indexed pensions. Consider "real_long_rate".'
            )
        valuation.note_own_rules(fund)
        before = study.valuation.on_basis(study.timeline().opening).by_tier
        for tier, rules in valuation.on_basis(fund).by_tier.items():
            old, new = study.timeline().opening.of_tier(tier), fund.of_tier(tier)
            if (
                tier in before
                and old.indexation != new.indexation
                and rules.indexation == before[tier].indexation
            ):
                note(
                    f"scenarios.{name}: changes indexation, but its liabilities still assume the "
                    "valuation's. To change that too, set valuation.indexation in the scenario."
                )
        if not (valuation.stated or valuation.tiers):
            continue
        on_basis = replace(timeline, versions=(valuation.on_basis(fund),), changes=())
        stated = {
            "prices": valuation.inflation,
            "wages": valuation.wage_growth,
            "gdp": valuation.wage_growth,
        }
        for key, rule in on_basis.opening.every_growth_rule():
            if not ("economy" in labels or stated.get(rule.index, True)):
                raise InputError(f"{key}: follows {rule.index}. State inflation and wage_growth.")
        _check_fund(study, on_basis, labels, excused={"economy"})


def _read_all(component: Component) -> dict[str, pd.DataFrame]:
    if component.data is None:
        return {}
    tables: dict[str, pd.DataFrame] = {
        each.label: given.table if (given := given_fit(each)) else each.read()
        for each in component.candidates
    }
    # A model may read more columns than another, such as yields; it is scored on what they share.
    shared = [
        name for name in tables[component.label] if all(name in each for each in tables.values())
    ]
    observations = (
        table[shared].drop(columns="group", errors="ignore") for table in tables.values()
    )
    if len({table_hash(table) for table in observations} if component.rivals else ()) > 1:
        raise InputError(
            "the listed models read different observations, so their scores cannot be compared. "
            "Give the data and its selection once, outside the list."
        )
    return tables


def _labels(
    component: Component, table: pd.DataFrame | None, projection: Projection | None
) -> xr.Dataset | None:
    """One path of the component's drivers, from stand-in parameters where none are fitted yet."""
    if (given := given_fit(component)) or table is None:
        origin = projection.start - 1 if projection else None
        fit = forecasting_from(given, origin) if given else calibrate(component)
        component, stand_in, state = fit.component, fit.central(), fit.state
        parameters: xr.Dataset | None = stand_in
    else:
        parameters = component.placeholder(table)
        state = component.state(table, projection.start - 1 if projection else None)
    if projection is None or parameters is None:
        return None
    component.require_years(parameters, projection.years)
    forecast = component.forecaster(parameters, state, projection.years, Steering())
    return forecast(parameters.expand_dims(path=1, axis=-1), np.random.default_rng(0))
