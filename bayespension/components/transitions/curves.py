"""Each move's log odds as curves in age, seniority and duration, for the graph and for NumPy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayespension.components.panels.knots import ramps
from bayespension.spec import AGES, Floats, Integers

MOST_SENIORITY = 50
_REFERENCE_AGE = 60


def age_knots(youngest: int, oldest: int, jumps: Sequence[int]) -> Integers:
    """Every age, since rules bite at single ones. Beyond them only the trend goes on."""
    regular = np.arange(youngest, max(oldest, youngest + 1) + 1)
    return np.unique([*regular, *jumps, *(age - 1 for age in jumps)]).astype(np.int64)


def age_ramps(knots: Integers) -> Floats:
    """(knot after the first, age): each rises from 0 to 1 on the way to its knot."""
    rising: Floats = np.clip((AGES - knots[:-1, None]) / np.diff(knots)[:, None], 0, 1)
    return rising


def curves(xp: Any, parameters: Mapping[str, Any], by_age: Any, durations: int) -> dict[str, Any]:
    """(..., move, value) for each covariate in use. Duration 0 is that of an unseen start."""
    found = {}
    if "age_effect" in parameters:
        trend = parameters["age_trend"][..., None] * (AGES - _REFERENCE_AGE) / 10
        found["age"] = trend + parameters["age_effect"] @ by_age
    if "seniority_effect" in parameters:
        found["seniority"] = parameters["seniority_effect"] @ ramps(MOST_SENIORITY + 1)
    if "duration_effect" in parameters:
        seen = parameters["duration_effect"] @ ramps(durations)
        found["duration"] = xp.concatenate([parameters["unseen_start"][..., None], seen], axis=-1)
    return found
