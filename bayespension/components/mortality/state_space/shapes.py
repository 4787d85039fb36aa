"""The state-space model's fixed shapes over age. Stored fits depend on every number here."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayespension.components.mortality.state_space.period_effects import Dynamics
from bayespension.spec import Floats, Integers

COHORT_PERSISTENCE = 0.95
"""The correlation between the effects of neighbouring years of birth."""
REVERSION = 0.97
"""The gap between the sexes, and the young's own effect, return halfway to usual in 23 years."""
_MIDDLE_AGE = 45
_ADULT_RANGE, _YOUTH_RANGE = 20.0, 12.0
"""Years of age over which deviations stay alike."""


@dataclass(frozen=True)
class Effect:
    """Period effects that share their scales: one series for each of some patterns over age."""

    name: str
    prefix: str
    """Of the names of its scales."""
    patterns: Floats
    """By (sex and age, pattern)."""
    persistence: float
    pandemic_share: float
    """The size of its pandemic shocks, as a share of `pandemic_size`."""

    @property
    def dims(self) -> tuple[str, ...]:
        return ("year",) if self.name == "period" else (f"{self.prefix}pattern", "year")

    def dynamics(self, scales: Any) -> Dynamics:
        names = ("volatility", "drift_sd")
        return Dynamics(self.persistence, *(scales.get(self.prefix + name, 0.0) for name in names))

    def transient_sd(self, scales: Any) -> Any:
        return scales.get(f"{self.prefix}transient_sd", 0.0)

    def pandemic_sd(self, scales: Any) -> Any:
        return self.pandemic_share * scales.get("pandemic_size", 0.0)


def effects(sexes: int, ages: Integers, by_age: bool) -> list[Effect]:
    """The period index, deviations by age that the sexes share, their gap, and the young's own."""
    found = [Effect("period", "", np.ones((sexes * len(ages), 1)), 1.0, 1.0)]
    alike = _adult_correlation(ages)
    if by_age:
        # Not centred: how far ages move apart is evidence on how far they can move together.
        onto = _smooth_projection(ages, count := min(5, len(ages) // 3 + 1))
        patterns = _leading(onto @ alike @ onto, count)
        found.append(Effect("deviation", "age_", np.tile(patterns, (sexes, 1)), 1.0, 0.5))
    if sexes == 2:
        gap = _leading(alike, min(3, len(ages) // 5 + 1)) if by_age else np.ones((len(ages), 1))
        found.append(Effect("sex_gap", "gap_", np.vstack([-gap, gap]) / 2, REVERSION, 0.5))
    if by_age and ages[0] < _MIDDLE_AGE - 5:
        found.append(Effect("youth", "youth_", _youth_patterns(sexes, ages), REVERSION, 0.5))
    return found


def _adult_correlation(ages: Integers) -> Floats:
    """The young move with the middle-aged here, which leaves the detail to the ages of pensions."""
    return _matern(5 * np.logaddexp(0, (ages - _MIDDLE_AGE + 5) / 5) / _ADULT_RANGE)


def _smooth_projection(ages: Integers, count: int) -> Floats:
    """Onto a constant and the broadest contrasts between ages, `count` shapes in all.

    The deviations span the index's and the trend's shapes exactly. Any detail of those that they
    could not mimic, however slight, would let a large country's data decide the long-run trend.
    """
    mean = np.full((len(ages), len(ages)), 1 / len(ages))
    centring = np.eye(len(ages)) - mean
    vectors = np.linalg.eigh(centring @ _adult_correlation(ages) @ centring)[1]
    contrasts = vectors[:, len(ages) - count + 1 :]
    return np.asarray(mean + contrasts @ contrasts.T)


def _youth_patterns(sexes: int, ages: Integers) -> Floats:
    """Accidents, overdoses and AIDS move young death rates far more than old ones, and men's most.

    With scales of their own they do not widen the bands of the old.
    """
    stretched = ages - 15 * np.exp(-ages / 2) - 15 * np.exp(-ages / 12)  # childhood changes fast
    shares = 1 / (1 + np.exp((ages - _MIDDLE_AGE) / 4))
    by_age = _matern(stretched / _YOUTH_RANGE) * np.outer(shares, shares)
    by_sex = np.array([[0.5, 0.45], [0.45, 1.0]]) if sexes == 2 else np.ones((1, 1))
    young = stretched[ages <= _MIDDLE_AGE]
    count = round(np.ptp(young) / _YOUTH_RANGE * (2 + sexes) / 3) + 1
    return _leading(np.kron(by_sex, by_age), min(count, len(young) // 3 + 1))


def _matern(positions: Floats) -> Floats:
    distance = abs(positions[:, None] - positions) * 5**0.5
    return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))


def _leading(covariance: Floats, count: int) -> Floats:
    """The principal components, each positive at the youngest age."""
    values, vectors = np.linalg.eigh(covariance)
    scaled = vectors[:, ::-1][:, :count] * np.sqrt(np.maximum(values[::-1][:count], 0))
    return np.asarray(scaled * np.sign(scaled[0]))


def trend_patterns(ages: Integers) -> Floats:
    """By (age, 2): what `improvement` lowers each year, and what `slowdown` gives back.

    The second rises through old age and averages 0, so the first is the mean over ages.
    """
    distinct, place = np.unique(ages, return_inverse=True)
    old = (_smooth_projection(distinct, min(3, len(distinct) // 3 + 1)) @ _oldness(distinct))[place]
    return np.stack([np.ones(len(ages)), old - old.mean()], axis=1)


def _oldness(ages: Any) -> Any:
    return 1 / (1 + np.exp((90 - ages) / 10))


def beyond_mean_at_70(ages: Integers) -> float:
    """The share of `slowdown` by which improvement at 70 falls short of its mean over `ages`."""
    return float(_oldness(70) - _oldness(ages).mean())


def cohort_shares(ages: Integers) -> Floats:
    """A cohort's effect sets in around 45: what kills the young says little about their old age."""
    return np.asarray(1 / (1 + np.exp((_MIDDLE_AGE - ages) / 6)))


def birth_years(ages: Integers, years: Integers) -> Integers:
    return np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)


def curve_features(ages: Integers) -> Floats:
    """From log rates by age to their mean, their slope and their second differences.

    The differences are scaled down where real curves bend: in infancy and around 18.
    """
    centred = ages - ages.mean()
    bends = 1 + 60 * np.exp(-ages / 12) + 400 * np.exp(-ages.astype(float))
    second = np.diff(np.eye(len(ages)), 2, axis=0) / bends[1:-1, None]
    return np.vstack([np.full(len(ages), 1 / len(ages)), centred / (centred @ centred), second])


def log_rates(parameters: xr.Dataset, parts: list[Effect]) -> xr.DataArray:
    """The fitted years' log death rates by (sex, age, year), from one set of parameters."""
    a, ages, years = parameters["a"], parameters["age"].to_numpy(), parameters["year"].to_numpy()
    pace = trend_patterns(ages) @ [-float(parameters["improvement"]), float(parameters["slowdown"])]
    logs = a.transpose("sex", "age").to_numpy()[..., None] + np.outer(pace, years - years[0])
    for part in parts:
        if part.name in parameters:
            series = np.atleast_2d(parameters[part.name].transpose(*part.dims))
            logs += (part.patterns @ series).reshape(logs.shape)
    if "cohort" in parameters:
        born = years - ages[:, None] - int(parameters["birth_year"][0])
        logs += cohort_shares(ages)[:, None] * parameters["cohort"].to_numpy()[born]
    return xr.DataArray(logs, {"sex": a["sex"], "age": ages, "year": years}, ("sex", "age", "year"))
