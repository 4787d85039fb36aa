"""What is usual for each key of a study. A value outside it is taken, and gets a note."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from bayespension.components.priors import Interval
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.tiers import Tier
from bayespension.readers.source import Source
from bayespension.readers.steps import Steps
from bayespension.spec import Spec
from bayespension.study.schema import Study

type Range = tuple[float, float]

_INTEREST, _GROWTH, _RETIREMENT_AGE = (-0.02, 0.12), (-0.03, 0.12), (40, 75)
_YEAR, _IMPROVEMENT = (1950, 2100), (-0.02, 0.05)
USUAL: dict[str, Range] = {
    "Projection.start": _YEAR,
    "Fund.membership_growth": (-0.15, 0.1),
    "Tier.entered_from": (1900, 2150),
    "Growth.plus": (-0.06, 0.12),
    "Growth.floor": (-0.1, 0.06),
    "Growth.cap": (0, 0.25),
    "Growth.history": (-0.15, 0.25),
    "PayRises.by_age": (-0.05, 0.3),
    "PayRises.by_seniority": (-0.05, 0.3),
    "PayRises.table": (-0.05, 0.3),
    "PayRises.includes": _GROWTH,
    "Contribution.rate": (0, 0.6),
    "Accrual.by_year": (0, 0.05),
    "Accrual.by_seniority": (0, 0.05),
    "FinalSalary.past_pay_growth": _GROWTH,
    "FinalSalary.most_seniority": (15, 120),
    "Annuity.interest": _INTEREST,
    "Annuity.improvement": _IMPROVEMENT,
    "Eligibility.age": _RETIREMENT_AGE,
    "Eligibility.seniority": (0, 50),
    "Eligibility.age_plus_seniority": (60, 115),
    "Concession.reduction": (0, 0.1),
    "Concession.reduced_to": _RETIREMENT_AGE,
    "LateRetirement.increase": (0, 0.15),
    "LateRetirement.increased_from": _RETIREMENT_AGE,
    "Factors.by_age": (0.2, 2.5),
    "Factors.table": (0.2, 2.5),
    "Withdrawal.deferred_to": _RETIREMENT_AGE,
    "Withdrawal.vesting": (0, 25),
    "Withdrawal.rates": (0, 0.45),
    "Disability.rates": (0, 0.1),
    "PastContributions.pay_growth": _GROWTH,
    "PastContributions.interest": _INTEREST,
    "Commutation.factor": (5, 40),
    "Mortality.base_year": (1950, 2050),
    "StatusTable.base_year": (1950, 2050),
    "StatusTable.floor": (0, 0.1),
    "StatusTable.scale": (0.3, 4),
    **{f"Improvement.{key}": _IMPROVEMENT for key in ("by_age", "table", "female", "male")},
    "MortalityMultiples.active": (0, 3),
    "MortalityMultiples.retired": (0.3, 3),
    "Expenses.share_of_assets": (0, 0.03),
    "Expenses.share_of_contributions": (0, 0.2),
    "Assets.fees": (0, 0.03),
    "Balancing.interest": _INTEREST,
    "Funding.payroll_growth": _GROWTH,
    "Funding.floor": (0, 0.6),
    "Funding.largest_step": (0, 0.2),
    "Funding.opening_rate": (0, 1),
    "FixedPayment.growth": _GROWTH,
    "ConditionalRate.plus": (-0.1, 0.1),
    "Valuation.interest": _INTEREST,
    "Valuation.curve": _INTEREST,
    "Valuation.inflation": _GROWTH,
    "Valuation.wage_growth": _GROWTH,
    "TypicalMember.retirement_age": _RETIREMENT_AGE,
    "LifeTableSettings.interest": _INTEREST,
    "MortalityShock.factor": (0.3, 5),
    "GivenMortality.scale": (0.3, 4),
    "StateSpace.pandemic_chance": (0, 0.2),
    "Deposits.interest": _INTEREST,
    "Deposits.contribution_rate": (0, 0.6),
}
"""By the class that declares the key, as the study file's page heads it."""
LEVELS: dict[str, Range] = {
    "returns|equity|bonds": (-0.03, 0.15),
    "inflation|wage|rate|cash": _GROWTH,
    "unemployment": (0, 0.3),
    "improvement": _IMPROVEMENT,
    "margin": (-0.04, 0.04),
}
"""A driver's lasting level, wherever a component or a scenario gives it."""
ONE_YEAR: dict[str, Range] = {
    "returns|equity|bonds": (-0.6, 0.6),
    "inflation|wage|rate|cash": (-0.15, 0.3),
    "unemployment": (-0.2, 0.35),
}
_SPREADS: dict[str, Range] = {"returns|equity|bonds": (0, 0.35), "economy|unemployment": (0, 0.12)}
_NAMES_A_LEVEL = r"\.(\w*mean|intercept|trend|views|improvement|margin)\b"
_GIVEN_PATHS = ("GivenReturns", "GivenEconomy", "GivenUnemployment")


def implausible_keys(study: Study) -> Iterator[str]:
    """Each value once, where it is first given, however many tiers and scenarios inherit it."""
    seen = set()
    for place, root, settings in _settings(study):
        for key, value, (low, high) in _walk(settings, root, None):
            if not low <= value <= high and (key, value) not in seen:
                seen.add((key, value))
                shown = f"{value:g} means {value:.0%}, which is" if high <= 1 else f"{value:g} is"
                remedy = "Rates are fractions: 0.005 is 0.5%." if high <= 1 else "Check it."
                remedy += " A table in other units needs its `unit`." * key.endswith(")")
                key = place + key.removeprefix(root).removesuffix(".by_year")
                yield f"{key}: {shown} outside the usual {low:g} to {high:g}. {remedy}"


def similar_names(study: Study) -> Iterator[str]:
    """A misspelt name adds a contribution, where it was meant to change one."""
    funds = [
        study.fund,
        *(f for name in study.all_scenarios() for f in study.timeline(name).versions),
    ]
    usual = list(study.fund.contributions) if study.fund else []
    for rules in (own for fund in funds if fund for own in fund.by_tier.values()):
        for name in set(rules.contributions) - set(usual):
            for near in get_close_matches(
                name, [n for n in usual if n in rules.contributions], 1, 0.8
            ):
                yield f"contributions.{name}: is paid besides '{near}'. Check its name."


def _settings(study: Study) -> Iterator[tuple[str, str, Any]]:
    """Where the user wrote them, the top-level key that they belong to, and the settings."""
    for key in ("projection", "components", "valuation", "life_tables"):
        yield key, key, getattr(study, key)
    yield from _of_fund("fund", study.fund)
    for name, scenario in study.all_scenarios().items():
        own: dict[str, Any] = {
            key: getattr(scenario, key) for key in ("held", "shocks", "mortality")
        }
        own["components"] = study.with_components_of(name).components
        own["parameters"] = {
            role: {key: change.value for key, change in changes.items()}
            for role, changes in scenario.parameters.items()
        }
        yield from ((f"scenarios.{name}.{key}", key, each) for key, each in own.items())
        for valuation in study.valuations(name):
            yield f"scenarios.{name}.valuation", "valuation", valuation
        for fund in study.timeline(name).versions:
            yield from _of_fund(f"scenarios.{name}.fund", fund)


def _of_fund(place: str, fund: Fund | None) -> Iterator[tuple[str, str, Any]]:
    yield place, "fund", fund
    for name in fund.tiers if fund else ():
        yield f"{place}.tiers.{name}", "fund", fund and fund.of_tier(name)


def _walk(value: Any, key: str, usual: Range | None) -> Iterator[tuple[str, float, Range]]:
    if isinstance(value, Interval):
        yield from _walk((value.lower, value.upper), key, usual)
    elif isinstance(value, Source):
        if usual and value.is_read:
            yield from ((f"{key} ({value.label})", each, usual) for each in _extremes(value))
    elif isinstance(value, Spec):
        # A tier's own rules are met once they have been laid over the fund's.
        for name in sorted(
            value.model_fields_set - set(value.changes if isinstance(value, Tier) else ())
        ):
            own, dotted = getattr(value, name), f"{key}.{name}"
            if type(value).__name__ in _GIVEN_PATHS:
                yield from _walk(own[max(own)], dotted, _by_name(LEVELS, name))
                yield from _walk(own, dotted, _by_name(ONE_YEAR, name))
            elif name != "priors" and not _is_default(own, type(value).model_fields[name].default):
                declared = (USUAL.get(f"{kind.__name__}.{name}") for kind in type(value).__mro__)
                inherited = usual if name.startswith(("by_", "ultimate", "table")) else None
                yield from _walk(own, dotted, next(filter(None, declared), inherited))
    elif isinstance(value, Mapping | tuple):
        for label, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _walk(each, f"{key}.{label}" if isinstance(label, str) else key, usual)
    elif type(value) in (int, float) and (usual := usual or _of_driver(key)):
        yield key, value, usual


def _extremes(source: Source) -> list[float]:
    """The lowest and the highest figure of a table that stands for a key."""
    table = source.tidy()
    if isinstance(table, Steps):
        figures = np.array(list(table.grids.values()))
    elif isinstance(table, Mapping):  # a curve
        figures = np.array(list(table.values()))
    else:  # a scale's single years vary far more than the lasting rate that the key gives
        figures = table.groupby(["sex", "age"])["improvement"].mean().to_numpy()
    return [float(np.nanmin(figures)), float(np.nanmax(figures))]


def _is_default(value: Any, default: Any) -> bool:
    return isinstance(value, int | float) and value == default


def _of_driver(key: str) -> Range | None:
    last = key.rpartition(".")[2]
    if re.match(r"(projection\.)?(held|shocks)\.", key):
        return None if last == "death_rate" else _by_name(ONE_YEAR, last)
    if not key.startswith(("components.", "parameters.")) or last == "reached_in":
        return None
    role = key.split(".")[1]
    if re.search(r"\.(\w+_)?sigma\b", key):
        return _by_name(_SPREADS, last, role)
    if not re.search(_NAMES_A_LEVEL, key) or role not in (
        "returns",
        "economy",
        "unemployment",
        "mortality",
    ):
        return None
    return _by_name(LEVELS, last, role) or (_GROWTH if role == "economy" else None)


def _by_name(ranges: Mapping[str, Range], *names: str) -> Range | None:
    found = (ranges[words] for name in names for words in ranges if re.search(words, name))
    return next(found, None)
