"""The yearly spot rates that a curve of spot, forward, par or segment rates implies."""

import numpy as np
import pandas as pd

from bayespension.readers.source import Compounding, CurveKind
from bayespension.spec import Floats

SEGMENT_STARTS = (0, 5, 20)
"""The terms from which the three US segment rates hold: Internal Revenue Code, 430(h)(2)."""

_TIMES_A_YEAR = {"yearly": 1, "half-yearly": 2}


def spot_rates(curve: pd.Series, kind: CurveKind, compounding: Compounding) -> pd.Series:
    """Both are by term in years, in order. Between its terms, a curve is taken to be straight."""
    terms, rates = curve.index.to_numpy(float), curve.to_numpy(float)
    if kind == "segments":  # each holds level, up to the whole year before the next
        terms, rates = np.array([0.0, 4, 5, 19, 20]), rates[[0, 0, 1, 1, 2]]
    if kind == "par":
        terms, forces = _bootstrapped(terms, rates, compounding)
    elif kind in ("forward", "instantaneous forward"):
        terms, forces = _averaged(terms, _forces(rates, compounding), kind != "forward")
    else:
        forces = _forces(rates, compounding)
    return pd.Series(np.expm1(forces), terms)


def _forces(rates: Floats, compounding: Compounding) -> Floats:
    """The same rates, compounded continuously."""
    times = _TIMES_A_YEAR.get(compounding)
    return times * np.log1p(rates / times) if times else rates


def _averaged(terms: Floats, forces: Floats, instantaneous: bool) -> tuple[Floats, Floats]:
    """A forward rate is for the period up to its term, or from it if the terms begin at 0."""
    if terms[0] == 0 and not instantaneous:
        terms = terms + (min(terms[1], 1) if len(terms) > 1 else 1)
    times = np.union1d(terms, np.arange(np.floor(terms[-1]) + 1))
    at_times = np.interp(times, terms, forces)
    in_periods = (at_times[1:] + at_times[:-1]) / 2 if instantaneous else at_times[1:]
    return times[1:], np.cumsum(in_periods * np.diff(times)) / times[1:]


def _bootstrapped(terms: Floats, yields: Floats, compounding: Compounding) -> tuple[Floats, Floats]:
    """A bond that pays its par yield is worth 1. One that is shorter than a coupon has none."""
    step = 1 / _TIMES_A_YEAR.get(compounding, 1)
    times = step * np.arange(1, np.floor(terms[-1] / step) + 1)
    coupons = np.expm1(step * _forces(np.interp(times, terms, yields), compounding))
    prices: list[float] = []
    for coupon in coupons:
        prices.append((1 - coupon * sum(prices)) / (1 + coupon))
    with np.errstate(invalid="ignore", divide="ignore"):
        forces = -np.log(prices) / times
    short = terms < step
    return np.append(terms[short], times), np.append(_forces(yields[short], compounding), forces)
