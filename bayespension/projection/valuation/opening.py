"""The valuation at the start: the liabilities in their parts, and how they move with the basis."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.block import CohortBlock, Plan
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.ledger import of_tier
from bayespension.projection.valuation import cost_methods
from bayespension.projection.valuation.assumed_tier import AssumedTier
from bayespension.projection.valuation.basis import Basis, one_year_more
from bayespension.projection.valuation.cost_methods import TierCosts
from bayespension.spec import Floats

_POINT, _NUDGE = 0.01, 1e-5
_CHANGES = np.array([0, _POINT, -_POINT, _NUDGE, -_NUDGE])
"""To the interest: the variants that every value is worked out for."""
_LIABILITIES = ("liability_actives", "liability_deferred", "liability_pensioners")
_OF_ACTIVES = {
    "liability_actives": cost_methods.LIABILITY,
    "normal_cost": cost_methods.NORMAL_COST,
    "pv_benefits_actives": cost_methods.BENEFITS,
    "pv_future_pay": cost_methods.FUTURE_PAY,
    "first_year_pay": cost_methods.FIRST_YEAR_PAY,
}

type _Sums = dict[str, Floats]


def value_at_start(plan: Plan, drivers: xr.Dataset, basis: Basis) -> dict[str, float]:
    """The whole fund's measures, then each tier's. `drivers` is any one path of the plan's."""
    basis, fund = replace(basis, interest=basis.interest + _CHANGES), plan.timeline.opening
    tiers = CohortBlock(plan, drivers, np.zeros(1)).tiers
    by_tier = {
        part.names[0]: _sums(
            tier, AssumedTier(tier.plan, basis.rules(plan.timeline, part.names), basis)
        )
        for part, tier in zip(plan.parts, tiers, strict=True)
    }
    total = {
        key: np.sum([own[key] for own in by_tier.values()], axis=0)
        for key in next(iter(by_tier.values()))
    }
    measures = _measures(total)
    liability = measures["accrued_liability"]
    whole = {
        "accrued_liability": liability,
        "unfunded_liability": liability - fund.opening_value,
        "funded_ratio": _ratio(fund.opening_value, liability),
    }
    own = {
        of_tier(key, name): value
        for name in (fund.tiers if len(fund.tiers) > 1 else ())
        if name in by_tier
        for key, value in _measures(by_tier[name]).items()
    }
    return whole | measures | own


def _sums(tier: TierBlock, assumed: AssumedTier) -> _Sums:
    """By variant of the interest."""
    totals, first_year = assumed.totals, tier.plan.groups.table["first_year"]
    references = {0: totals.per_head(tier.actives.members, 0, totals.levels(tier.indices))}

    def valued(death_factors: Floats | None) -> _Sums:
        costs = TierCosts(assumed, assumed.lives(death_factors))
        (factors,) = costs.factors(references, first_year, full=True)
        actives, pools = factors.of_actives(tier)[..., 0], factors.of_pools(tier)[..., 0]
        found = {key: actives[place] for key, place in _OF_ACTIVES.items()}
        return found | dict(zip(_LIABILITIES[1:], pools, strict=True))

    plan, longer = assumed.plan, np.full(len(_CHANGES), np.nan)
    factors = one_year_more(assumed.lives(), plan.timeline.opening, plan.youngest, assumed.past)
    if not np.isnan(factors).any():
        found = valued(factors)
        longer = np.sum([found[key] for key in _LIABILITIES], axis=0)
    return valued(None) | {"longer_lives": longer}


def _measures(sums: _Sums) -> dict[str, float]:
    liability = sum(sums[key] for key in _LIABILITIES)
    usual, higher, lower, above, below = np.asarray(liability).tolist()
    first = {key: float(values[0]) for key, values in sums.items()}
    return {
        "accrued_liability": usual,
        **{key: first[key] for key in _LIABILITIES},
        "normal_cost": first["normal_cost"],
        "normal_cost_rate": _ratio(first["normal_cost"], first["first_year_pay"]),
        "pv_benefits_actives": first["pv_benefits_actives"],
        "pv_future_pay": first["pv_future_pay"],
        "duration": _ratio(below - above, 2 * _NUDGE * usual),
        "liability_interest_plus_1": higher,
        "liability_interest_minus_1": lower,
        "liability_year_of_life": first["longer_lives"],
    }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else np.nan
