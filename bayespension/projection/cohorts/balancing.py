"""Automatic balancing on the Swedish pattern, path by path."""

import numpy as np

from bayespension.projection.rules.funding import Balancing
from bayespension.spec import Floats


def next_index(index: Floats, ratio: Floats, rule: Balancing) -> Floats:
    """The level of accounts and pensions, relative to what they would be without balancing."""
    step = np.clip(
        rule.strength * (ratio / rule.threshold - 1), -rule.largest_step, rule.largest_step
    )
    step = np.nan_to_num(step)  # a ratio of nothing to nothing changes nothing
    return np.minimum(index * (1 + step), 1 if rule.catch_up else index)


def liquidity_ratio(contributions: Floats, fund_value: Floats, benefits: Floats) -> Floats:
    return _divided(contributions + np.maximum(fund_value, 0), benefits)


def solvency_ratio(
    contributions: Floats, fund_value: Floats, liability: Floats, turnover_duration: Floats
) -> Floats:
    """The contribution asset, contributions × turnover duration, and the fund, over liabilities."""
    return _divided(contributions * turnover_duration + fund_value, liability)


def mean_age(ages: Floats, amounts: Floats) -> Floats:
    """The mean of `ages` weighted by (age, path) amounts."""
    return _divided((ages[:, None] * amounts).sum(axis=0), amounts.sum(axis=0))


def _divided(numerator: Floats, denominator: Floats) -> Floats:
    return np.divide(
        numerator, denominator, out=np.full_like(numerator, np.nan), where=denominator > 0
    )
