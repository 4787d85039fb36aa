"""Statistics over paths, each with its Monte Carlo error from the paths and the posterior draws.

Paths that draw from one stretch of a component's posterior are a batch. How much more the batches
differ than their own paths would explain is the error that a finite posterior sample adds.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from bayespension.spec import Floats, Integers

LEVELS = {f"p{percent:g}": percent / 100 for percent in (0.5, 5, 25, 50, 75, 95, 99.5)}
TAIL = 0.05
STATISTICS = ["mean", "sd", *LEVELS, "cvar95"]
OF_DRAWS = ["median_error_of_draws", "scale_error_of_draws"]
"""What the posterior's draws alone add: to the median, and as a share of the spread."""
_NORMAL = NormalDist()
_Z95 = _NORMAL.inv_cdf(0.95)


def describe(values: Floats, batches: Integers | None = None) -> dict[str, Floats]:
    """Statistics over the last axis, and `<name>_mcse` for each. `batches` is (component, path).

    They cover the values that are not NaN, whose share is `defined`.
    """
    rows = values.reshape(-1, values.shape[-1])
    batches = np.empty((0, rows.shape[1]), np.int64) if batches is None else batches
    known = ~np.isnan(rows)
    described = _described(rows, batches)  # NaN in any row that has one
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        own = _described(rows[row, known[row]][None], batches[:, known[row]])
        for name, statistic in own.items():
            described[name][row] = statistic[0]
    described["defined"] = known.mean(axis=1)
    return {name: each.reshape(values.shape[:-1]) for name, each in described.items()}


def chance_of(events: Floats, batches: Integers) -> tuple[Floats, Floats]:
    """The share of paths, on the last axis, that have an event; and its error."""
    chance = events.mean(axis=-1)
    rows, count = events.reshape(-1, events.shape[-1]), events.shape[-1]
    between = [
        _between(np.array([np.bincount(own, row) for row in rows]), np.bincount(own))
        for own in batches
    ]
    within = chance * (1 - chance) / count
    return chance, np.sqrt(within + _excess(between, within.ravel()).reshape(chance.shape))


def with_error_of_centre(
    described: dict[str, Floats], shift: Floats, scale: Floats, paths: int
) -> dict[str, Floats]:
    """Add the error of the central estimates to a plug-in run's, given the two of `OF_DRAWS`.

    The statistics move in proportion to the distribution's local width: all alike with the median,
    and with the scale by their distance from it.
    """
    widths = {
        name: described[f"{name}_mcse"]
        * _NORMAL.pdf(_NORMAL.inv_cdf(level))
        / np.sqrt(level * (1 - level) / paths)
        for name, level in LEVELS.items()
    }
    stretch = abs(widths["p95"] - widths["p5"]) / (2 * _Z95)
    widths |= {"mean": described["sd"], "sd": stretch, "cvar95": widths["p5"]}
    reach = {name: widths[name] * _NORMAL.inv_cdf(level) for name, level in LEVELS.items()}
    reach |= {"sd": described["sd"], "cvar95": widths["p5"] * _NORMAL.pdf(_Z95) / TAIL}
    middle, errors = widths["p50"], {}
    for name, width in widths.items():
        factor = np.divide(width, middle, out=np.full_like(middle, name != "sd"), where=middle > 0)
        added = np.hypot(np.nan_to_num(shift) * factor, np.nan_to_num(scale) * reach.get(name, 0))
        errors[f"{name}_mcse"] = np.hypot(described[f"{name}_mcse"], added)
    return described | errors


def _described(values: Floats, batches: Integers) -> dict[str, Floats]:
    ordered = np.sort(values, axis=-1)
    ordered[np.isnan(ordered[..., -1])] = np.nan
    count = ordered.shape[-1]
    # Measured from the median, equal values have a spread of exactly zero.
    middle = ordered[..., count // 2]
    centred = ordered - middle[..., None]
    shift = centred.mean(axis=-1)
    squares = (centred - shift[..., None]) ** 2
    sd = np.sqrt(squares.sum(axis=-1) / max(count - 1, 1))
    estimates = {"mean": middle + shift, "sd": sd}
    # Each statistic moves with the mean of something over the paths. These are that mean's errors.
    spreads = {"mean": sd / np.sqrt(count), "sd": squares.std(axis=-1) / np.sqrt(count)}
    errors = {"mean": spreads["mean"], "sd": spreads["sd"] / (2 * np.where(sd == 0, 1, sd))}
    for name, level in LEVELS.items():
        # The share of paths below a quantile is binomial; its spread maps back to values.
        spreads[name] = spread = np.sqrt(level * (1 - level) / count)
        estimates[name] = _quantile(ordered, level)
        errors[name] = (_quantile(ordered, level + spread) - _quantile(ordered, level - spread)) / 2
    threshold = ordered[..., int(np.ceil(TAIL * count)) - 1]
    shortfall = np.maximum(threshold[..., None] - ordered, 0) / TAIL
    estimates["cvar95"] = threshold - shortfall.mean(axis=-1)
    errors["cvar95"] = spreads["cvar95"] = shortfall.std(axis=-1) / np.sqrt(count)
    of_draws = {name: 0 * error for name, error in errors.items()}
    scale = 0 * sd
    if len(batches) and (varying := np.flatnonzero(sd > 0)).size:
        between = _by_batch(values, varying, batches, estimates, threshold)
        # The share of paths inside the 90% band shows the scale, however heavy the tails.
        inside = _excess(between.pop("inside"), np.full(len(varying), 0.9 * 0.1 / count))
        scale[varying] = np.sqrt(inside) / (2 * _Z95 * _NORMAL.pdf(_Z95))
        for name, own in between.items():
            within = np.broadcast_to(spreads[name] ** 2, sd.shape)[varying]
            times = _excess(own, within) / np.where(within > 0, within, np.inf)
            of_draws[name][varying] = errors[name][varying] * np.sqrt(times)
    variance = np.where(sd == 0, np.nan, squares.mean(axis=-1))
    shape = {
        "min": ordered[..., 0],
        "max": ordered[..., -1],
        "skewness": (squares * (centred - shift[..., None])).mean(axis=-1) / variance**1.5,
        "excess_kurtosis": (squares * squares).mean(axis=-1) / variance**2 - 3,
    }
    totals = {f"{name}_mcse": np.hypot(error, of_draws[name]) for name, error in errors.items()}
    totals["sd_mcse"] = _error_of_root(sd, totals["sd_mcse"])
    # Copies, since a view would keep every path in memory.
    named = estimates | totals | shape | dict(zip(OF_DRAWS, (of_draws["p50"], scale), strict=True))
    return {name: values.copy() for name, values in named.items()}


def _error_of_root(sd: Floats, linear: Floats) -> Floats:
    """How far `sd` falls when its variance loses one error, given the first-order estimate.

    The two agree while the error is small. Where a few paths are most of the variance, as after
    decades of compounding, the first order gives only half of it.
    """
    fall: Floats = np.maximum(sd - np.sqrt(np.maximum(sd * (sd - 2 * linear), 0)), linear)
    return fall


def _by_batch(
    values: Floats,
    rows: Integers,
    batches: Integers,
    estimates: dict[str, Floats],
    threshold: Floats,
) -> dict[str, list[Floats]]:
    """For each statistic and component, the variance that its batches imply, by chosen row."""
    from bayespension.risk.batch_sums import batch_sums  # Numba is slow to import

    quantiles = np.column_stack([estimates[name] for name in LEVELS])
    arrays: tuple[Any, ...] = values, rows, batches, estimates["mean"], threshold, quantiles
    sums = batch_sums(*(np.require(each, requirements=["C", "W"]) for each in arrays))
    below = sums[..., 3:].cumsum(axis=-1)
    named = {"mean": sums[..., 0], "sd": sums[..., 1], "cvar95": sums[..., 2] / TAIL}
    named |= {name: below[..., place] for place, name in enumerate(LEVELS)}
    named["inside"] = named["p95"] - named["p5"]
    sizes = below[0, ..., -1]
    return {
        name: [_between(each[:, component], sizes[component]) for component in range(len(batches))]
        for name, each in named.items()
    }


def _between(sums: Floats, sizes: Any) -> Floats:
    """The variance of a mean over paths, from its (row, batch) sums."""
    count, batches = sizes.sum(), int(np.count_nonzero(sizes))
    apart = sums - sums.sum(axis=1, keepdims=True) * sizes / count
    variance: Floats = (apart**2).sum(axis=1) / count**2 * batches / max(batches - 1, 1)
    return variance


def _excess(between: list[Floats], within: Floats) -> Floats:
    return np.maximum(sum(each - within for each in between), 0 * within)


def _quantile(ordered: Floats, level: float) -> Floats:
    position = min(max(level, 0.0), 1.0) * (ordered.shape[-1] - 1)
    below, above = ordered[..., int(np.floor(position))], ordered[..., int(np.ceil(position))]
    quantile: Floats = below + (above - below) * (position % 1)
    return quantile
