"""Notes on a scenario's changes that reach less far into the past than they read, or further."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bayespension.errors import listing
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.pay import PensionablePay
from bayespension.study.schema import Study


def surprises_of_reforms(study: Study, fund: Fund) -> Iterator[str]:
    yield from _not_backdated(study, fund)
    for name in study.scenarios:
        for each in dict.fromkeys([*_earned_pensions_cut(study, name), *_layers_kept(study, name)]):
            yield f"scenarios.{name}: {each}"


def _not_backdated(study: Study, fund: Fund) -> Iterator[str]:
    def asking(rules: Fund) -> list[str]:
        formulas = {name: own.final_salary for name, own in rules.by_tier.items()}
        return [name for name, rule in formulas.items() if rule and rule.backdated]

    if asking(fund):
        yield (
            "fund: final_salary.backdated has no effect here, and no scenario inherits it. Give it "
            "in the scenario whose rates are to replace those of past service."
        )
    for name, scenario in study.scenarios.items():
        timeline, year = study.timeline(name), scenario.from_year or study.horizon.start
        for tier in asking(timeline.fund(year - study.horizon.start)):
            if (year, tier) not in timeline.backdated:
                yield (
                    f"scenarios.{name}: the tier '{tier}' keeps its own accrual_rate or benefits, "
                    "so its past service is left alone. To backdate that too, make the change "
                    f"under fund.tiers.{tier}."
                )


def _earned_pensions_cut(study: Study, name: str) -> Iterator[str]:
    timeline = study.timeline(name)
    for before, after in pairwise([timeline.earlier or timeline.opening, *timeline.versions]):
        for tier in sorted(before.tiers.keys() & after.tiers.keys()):
            old, new = _limits(before.of_tier(tier)), _limits(after.of_tier(tier))
            if lowered := [key for key in old if key in new and new[key] < old[key]]:
                yield (
                    f"its change of {listing(lowered)} applies to the whole pension, so it can "
                    "lower what members have already earned. To change future service alone, "
                    "lower the accrual_rate, or earn it under earnings_related."
                )


def _limits(fund: Fund) -> dict[str, float]:
    """Those on a whole pension, each signed so that a lower one gives less."""
    most = fund.pension_limits.maximum if fund.pension_limits else None
    found = {"pension_limits.maximum": np.inf if most is None else most}
    if fund.final_salary:
        pay = fund.limits_on("final_salary") or PensionablePay()
        found |= {
            "final_salary.years": -fund.final_salary.years,
            "pensionable_pay.ceiling": np.inf if pay.ceiling is None else pay.ceiling,
            "pensionable_pay.floor": pay.floor,
            "pensionable_pay.offset": -pay.offset,
        }
    return found


def _layers_kept(study: Study, name: str) -> Iterator[str]:
    timeline = study.timeline(name)
    removals = {each.from_year for each in study.lineage(name) if "funding" in each.remove}
    for year, (before, after) in zip(timeline.changes, pairwise(timeline.versions), strict=True):
        if year in removals and before.funding and after.funding:
            yield (
                f"the funding policy is removed and given again in {year}, so it never lapses, and "
                "its layers keep their schedules. To spread the whole deficit anew, set "
                'amortisation = "open" for that year.'
            )
