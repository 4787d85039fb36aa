"""Indexation and members' rates that follow the funded ratio as each year begins."""

import numpy as np

from bayespension.projection.cohorts.block import Plan
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.funding.sponsor import SHARED, shared_variables
from bayespension.projection.rules.funding import ByFundedRatio
from bayespension.projection.timing import Flows
from bayespension.spec import Floats

_ROUNDING = 1e-9
"""A fund that is exactly at a step is on its upper side."""


def share_risk(
    plan: Plan, tiers: list[TierBlock], year: int, assets: Floats, liability: Floats
) -> Flows:
    """Tell each tier what it gets and pays in the year, and give the same to report."""
    if not (names := shared_variables(plan.timeline)):
        return {}
    sharing = plan.timeline.fund(year).risk_sharing
    indexation, rate = (sharing.indexation, sharing.member_rate) if sharing else (None, None)
    ratio = np.divide(assets, liability, out=np.full(len(assets), np.inf), where=liability > 0)
    granted = _at(ratio, indexation, indexation.share) if indexation else np.ones(len(ratio))
    extra = _at(ratio, rate, rate.plus) if rate else np.zeros(len(ratio))
    rates = [0.0]
    for part, tier in zip(plan.parts, tiers, strict=True):
        name = part.name(year)
        tier.indices.granted, tier.actives.extra_rate = {}, None
        if indexation and name in (indexation.tiers or [name]):
            tier.indices.granted = dict.fromkeys(indexation.applies_to, granted)
        if rate and name in (rate.tiers or [name]):
            tier.actives.extra_rate = rate.contribution, extra
            paid = tier.plan.terms[year].measures.of_members
            rates += [own for key, (_, own) in paid.items() if key == (rate.contribution or key)]
    found = dict(zip(SHARED.values(), (granted, np.maximum(extra, -max(rates))), strict=True))
    return {name: found[name] for name in names}


def _at(ratio: Floats, rule: ByFundedRatio, values: tuple[float, ...]) -> Floats:
    points = np.array(rule.funded_ratio)
    points[:-1] -= _ROUNDING * 2 * (np.diff(points) == 0)
    points[1:] -= _ROUNDING * (np.diff(rule.funded_ratio) == 0)
    return np.asarray(np.interp(ratio, points, values))
