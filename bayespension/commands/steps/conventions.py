"""Notes on the conventions of the yearly valuations, where a study's figures turn on them."""

from collections.abc import Iterator

import numpy as np

from bayespension.errors import note
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.plan import BENEFITS
from bayespension.spec import AGES, OLDEST_AGE, Floats, scheduled
from bayespension.study.schema import Study


def note_conventions(study: Study, name: str | None) -> None:
    """Of the base, or those that the named scenario adds."""
    of_base = list(_conventions(study, None)) if name else []
    for each in _conventions(study, name):
        if each not in of_base:
            note(f"{f'scenarios.{name}' if name else 'valuation'}: {each}")


def _conventions(study: Study, name: str | None) -> Iterator[str]:
    if not (valuations := study.valuations(name)):
        return
    years = study.horizon.years
    rates = valuations[-1].forward_rates(len(years) + OLDEST_AGE)
    if rates is not None and np.ptp(rates) > 1e-9:
        yield (
            "later valuations read the curve at its forward rates, so the interest drifts even on "
            f"a path where yields never move: its one-year rate is {rates[0]:.2%} at the start, "
            f"and {rates[len(years)]:.2%} at the end of {years[-1]}. Liabilities on an unchanged "
            "curve would differ. For a basis that stays level, give `interest` as one rate."
        )
    by_entry_age = any(each.method == "entry_age" for each in valuations)
    if by_entry_age and (changed := min(_blended_changes(study, name), default=None)):
        yield (
            f"what service earns changes in {changed}, and entry age levels the old and the new "
            "cost over each whole career. So a cut lowers the accrued liability, and a rise raises "
            "it, although no earned pension changes; only a complete freeze ends the normal cost. "
            'To compare earned pensions, set valuation.method = "projected_unit".'
        )


def _blended_changes(study: Study, name: str | None) -> Iterator[int]:
    """The years in which a tier's future service begins to earn differently, but still earns."""
    timeline = study.timeline(name)
    by_version = [fund.by_tier for fund in timeline.versions]
    before = (timeline.earlier or timeline.opening).by_tier
    for year, version in zip(timeline.years.tolist(), timeline.version, strict=True):
        for tier in before.keys() & by_version[version].keys():
            old = _earned(before[tier], year - 1)
            if backdated := timeline.backdated.get((year, tier)):
                old = _earned(backdated, year - 1)
            new = _earned(by_version[version][tier], year)
            if new.any() and not np.array_equal(old, new):
                yield year
        before = by_version[version]


def _earned(fund: Fund, year: int) -> Floats:
    """By benefit and seniority, the share of pay that a tier earns in a year."""
    rates = np.zeros((len(BENEFITS), len(AGES)))
    for own, key in zip(rates, BENEFITS, strict=True):
        if not ((rule := getattr(fund, key)) and fund.tier.earns(key)):
            continue
        if key == "notional_account":
            for each in fund.contributions.values():
                own += scheduled(each.rate, year) * scheduled(each.credited, year)
        else:
            own += rule.accrual_rate.at(year, AGES)
    return rates
