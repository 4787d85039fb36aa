"""That a fund's tables, rules and basis fit one another and its components, in every scenario."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayespension.commands.steps.conventions import note_conventions
from bayespension.commands.steps.economy_checks import (
    Labels,
    check_followed_rate,
    check_one_return,
    note_idle_economy,
)
from bayespension.commands.steps.reform_notes import surprises_of_reforms
from bayespension.errors import InputError, Problems, listing, located, note
from bayespension.overlay import has_steps
from bayespension.projection.funding.checks import check_policy, check_smoothing
from bayespension.projection.funding.sponsor import AssumedRates, valued_variables
from bayespension.projection.indices import INDEX_DRIVERS
from bayespension.projection.joined_drivers import combine
from bayespension.projection.ledger import Membership
from bayespension.projection.needs import required_components, used_components
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation, membership_model
from bayespension.risk.measures import StandIn, measures, named
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import OLDEST_AGE
from bayespension.study.schema import Study


def check_scenarios(study: Study, labels: Mapping[str | None, Labels]) -> Membership | None:
    """`labels` are by scenario, with None for the base. Gives the base's membership."""
    problems, base = Problems(), None
    for name, own in labels.items():
        timeline = study.timeline(name)
        with problems.at(f"scenarios.{name}" if name else ""):
            membership = _check_fund(study.with_components_of(name), timeline, own)
            _check_policies(study, name, timeline)
            if membership:
                note_idle_economy(study, name, own)
            if membership and not name:
                check_one_return(timeline, own)
                _check_names(study, base := membership, own)
    for name, own in labels.items() if study.valuation and not problems else ():
        with problems.at(f"scenarios.{name}.valuation" if name else "valuation"):
            _check_basis(study.with_components_of(name), name, study.timeline(name), own)
    problems.raise_any()
    return base


def idle_settings(study: Study, fund: Fund) -> Iterator[str]:
    used = {
        role
        for name in (None, *study.all_scenarios())
        for rules in study.timeline(name).versions
        for role in used_components(rules, study.components)
    }
    yield from (
        f"{role}: has no bearing on this fund." for role in study.components if role not in used
    )
    yield from _overruled(study, fund)
    yield from surprises_of_reforms(study, fund)
    if fund.kind == "cohorts" and "mortality" not in study.components:
        yield (
            "fund.mortality: its tables are taken as certain, so the bands hold no longevity "
            "risk. Add [components.mortality] for that."
        )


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
    labels: Labels,
    excused: Container[str] = (),
) -> Membership | None:
    """Lay out the membership, if the components that it needs are sound."""
    problems, membership = Problems(), None
    for fund in timeline.versions:
        for role, reason in required_components(fund).items():
            # An economy that could not be read may well have returns.
            unread = "economy" in study.components and "economy" not in labels
            tabled = role == "returns" and (unread or "returns" in (labels.get("economy") or ()))
            if role not in study.components and role not in excused and not tabled:
                problems.add(f"components.{role}: is missing. Add it, for {reason}.")
    roles = {role for fund in timeline.versions for role in used_components(fund, study.components)}
    known = [each for role in roles if (each := labels.get(role)) is not None]
    if (economy := labels.get("economy")) is not None and "economy" not in excused:
        for key, rule in (each for fund in timeline.versions for each in fund.every_growth_rule()):
            driver = INDEX_DRIVERS.get("wages" if rule.index == "gdp" else rule.index)
            if driver and driver not in economy:
                problems.add(f"components.economy: has no {driver}. Add it, for fund.{key}.")
    with problems.at(""):
        if not problems and len(known) == len(roles):
            membership = membership_model(timeline, combine(known))
    problems.raise_any()
    return membership


def _check_policies(study: Study, name: str | None, timeline: Timeline) -> None:
    changes = study.all_scenarios()[name].fund.get("funding") if name else None
    for fund in timeline.versions:
        check_policy(fund, timeline.years, (changes or ()) if name else None)


def _check_names(study: Study, membership: Membership, labels: Labels) -> None:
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


def _check_basis(study: Study, name: str | None, timeline: Timeline, labels: Labels) -> None:
    assert study.valuation is not None
    lineage = study.lineage(name) if name else []
    changed = any(each.changes_rules or each.components for each in lineage)
    if name and not (study.valuations() and changed):
        return
    note_conventions(study, name)
    for valuation, fund in zip(
        study.valuations(name) or [study.valuation], timeline.versions, strict=False
    ):
        check_followed_rate(study, valuation, fund, labels)
        check_smoothing(fund, valuation.follows)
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
