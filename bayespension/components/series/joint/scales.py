"""The columns as nominal rates, and as the series that the equations move."""

from typing import Any

import numpy as np

LOWEST_YIELD = -0.02
_SOFTNESS = 0.01
"""Yields a few times this above the lowest move freely; nearer ones are held up."""


def to_series(name: str, rate: Any, inflation: Any, trend: Any, last_yield: Any) -> Any:
    """`inflation` is the year's and `trend` its average, in logs. `last_yield` may be NaN."""
    if name.endswith("_rate"):
        above = (rate - LOWEST_YIELD) / _SOFTNESS
        return rate + _SOFTNESS * np.log(-np.expm1(-above)) - trend
    return np.log1p(rate) - _base(name, inflation, trend, last_yield)


def to_rate(name: str, value: Any, inflation: Any, trend: Any, last_yield: Any) -> Any:
    if name.endswith("_rate"):
        return LOWEST_YIELD + _SOFTNESS * np.logaddexp(
            0, (value + trend - LOWEST_YIELD) / _SOFTNESS
        )
    return np.expm1(value + _base(name, inflation, trend, last_yield))


def _base(name: str, inflation: Any, trend: Any, last_yield: Any) -> Any:
    if name == "bonds":
        return np.where(np.isnan(last_yield), trend, np.log1p(last_yield))
    return 0 if name == "inflation" else inflation
