"""Remake the default mortality model's priors: `python -m inference.mortality.priors`.

Each country is fitted on broad priors to the 30 years up to 1979, 1989, and so on. A parameter's
values in those fits are drawn from one normal law on its free scale, and its default prior is that
law for a new country, with the uncertainty about it.
"""

import numpy as np

from bayespension.components.mortality.state_space.priors import AT_70, BROAD, LEARNED, SCALES
from bayespension.components.mortality.state_space.shapes import beyond_mean_at_70
from bayespension.spec import Z95
from inference.economy.priors import as_text
from inference.mortality.countries import (
    ADULTS,
    CITATION,
    FIRST_YEAR,
    LAST_YEAR,
    WINDOW,
    countries,
    fitted,
)

# The others depend on a table's quality, or cannot be learned from years with no pandemic.
NAMES = [name for name in SCALES if name not in ("overdispersion", "pandemic_size")]
_SPREAD = 0.5
"""The scale of the half-normal prior on how much fits differ, in broad prior deviations."""


def for_a_new_country(draws: np.ndarray, weight: float) -> tuple[float, float]:
    """Mean and deviation, from (fit, draw) posteriors under a standard normal prior.

    Each fit's likelihood is taken as normal, and counts `weight` times.
    """
    precision = np.maximum(1 / draws.var(axis=1) - 1, 0.02)
    estimates = draws.mean(axis=1) * (precision + 1) / precision
    spreads = np.linspace(0, 4 * _SPREAD, 200)
    variances = 1 / precision + spreads[:, None] ** 2
    information = 1 + weight * (1 / variances).sum(axis=1)
    centres = weight * (estimates / variances).sum(axis=1) / information
    misfit = weight * (np.log(variances) + estimates**2 / variances).sum(axis=1)
    logs = (centres**2 * information - misfit - np.log(information) - (spreads / _SPREAD) ** 2) / 2
    shares = np.exp(logs - logs.max())
    centre = np.average(centres, weights=shares)
    variance = np.average((centres - centre) ** 2 + 1 / information + spreads**2, weights=shares)
    return centre, variance**0.5


def learn(until: int) -> dict[str, list[float]]:
    """90% intervals, from the years up to this one."""
    ends = range(FIRST_YEAR + WINDOW - 1, until + 1, 10)
    fits = [fitted(country, end, ADULTS, {}).draws() for country in countries() for end in ends]
    gap = beyond_mean_at_70(np.arange(ADULTS[0], ADULTS[1] + 1))
    (pace, pace_sd), (slow, slow_sd) = (
        BROAD[n].location_and_scale for n in ("improvement", "slowdown")
    )
    free = {
        AT_70: (
            [f["improvement"] - gap * f["slowdown"] for f in fits],
            pace - gap * slow,
            np.hypot(pace_sd, gap * slow_sd),
        ),
        "slowdown": ([f["slowdown"] for f in fits], slow, slow_sd),
    } | {n: ([np.log(f[n]) for f in fits], *BROAD[n].location_and_scale) for n in NAMES}
    intervals = {}
    for name, (draws, location, scale) in free.items():
        # A country's windows overlap, so together they count once.
        centre, size = for_a_new_country((np.array(draws) - location) / scale, 1 / len(ends))
        ends_of_interval = location + scale * (centre + Z95 * size * np.array([-1, 1]))
        values = np.exp(ends_of_interval) if name in NAMES else ends_of_interval
        intervals[name] = [float(f"{each:.3g}") for each in values]
    return intervals


if __name__ == "__main__":
    LEARNED.write_text(as_text({"source": CITATION, "intervals": learn(LAST_YEAR)}), "utf-8")
