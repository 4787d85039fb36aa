"""Statistics over paths, each with its Monte Carlo error from the paths and the posterior draws.

Paths that draw from one stretch of a component's posterior are a batch. How much more the batches
differ than their own paths would explain is the error that a finite posterior sample adds.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from bayespension.spec import Z95, Floats, Integers

LEVELS = {f"p{percent:g}": percent / 100 for percent in (0.5, 5, 25, 50, 75, 95, 99.5)}
TAIL = 0.05
TAILS = {"cvar95": -1, "cvar95_upper": 1}
"""The means of the lowest and of the highest paths, each with the side on which it lies."""
STATISTICS = ["mean", "sd", *LEVELS, *TAILS]
OF_DRAWS = ["median_error_of_draws", "scale_error_of_draws"]
"""What the posterior's draws alone add: to the median, and as a share of the spread."""
SHARED = [f"{name}_error_of_draws" for name in STATISTICS]
"""The part of each error that more paths would not lessen."""
_CACHED_VALUES = 50_000
"""Rows are sorted and summed so many values at a time, which stay in the processor's cache."""
_NORMAL = NormalDist()


def describe(values: Floats, batches: Integers | None = None) -> dict[str, Floats]:
    """Statistics over the last axis, and `<name>_mcse` for each. `batches` is (component, path).

    They cover the values that are not NaN, whose share is `defined`.
    """
    found = describe_rows(list(values.reshape(-1, values.shape[-1])), batches)
    return {
        name: each.reshape(values.shape[:-1]) for name, each in found.items() if name not in SHARED
    }


def describe_rows(rows: Sequence[Floats], batches: Integers | None = None) -> dict[str, Floats]:
    """The same by row, with the `SHARED` parts of the errors."""
    batches = np.empty((0, len(rows[0])), np.int64) if batches is None else batches
    described = _described(rows, batches)  # NaN in any row that has one
    defined = np.ones(len(rows))
    for row in np.flatnonzero(np.isnan(described["max"])).tolist():
        known = ~np.isnan(rows[row])
        defined[row] = known.mean()
        if known.any():
            for name, statistic in _described([rows[row][known]], batches[:, known]).items():
                described[name][row] = statistic[0]
    return described | {"defined": defined}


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
    stretch = abs(widths["p95"] - widths["p5"]) / (2 * Z95)
    widths |= {"mean": described["sd"], "sd": stretch}
    widths |= {"cvar95": widths["p5"], "cvar95_upper": widths["p95"]}
    reach = {name: widths[name] * _NORMAL.inv_cdf(level) for name, level in LEVELS.items()}
    reach |= {name: widths[name] * _NORMAL.pdf(Z95) / TAIL for name in TAILS}
    reach["sd"] = described["sd"]
    middle, errors = widths["p50"], {}
    for name, width in widths.items():
        factor = np.divide(width, middle, out=np.full_like(middle, name != "sd"), where=middle > 0)
        added = np.hypot(np.nan_to_num(shift) * factor, np.nan_to_num(scale) * reach.get(name, 0))
        errors[f"{name}_mcse"] = np.hypot(described[f"{name}_mcse"], added)
    return described | errors


def _reduced(values: Floats, batches: Integers) -> dict[str, Floats]:
    """All that needs the paths themselves, by row."""
    ordered = np.sort(values, axis=-1)
    ordered[np.isnan(ordered[:, -1])] = np.nan
    count, levels = ordered.shape[-1], np.array(list(LEVELS.values()))
    # The share of paths below a quantile is binomial; its spread maps back to values.
    around = levels + np.array([[-1], [0], [1]]) * np.sqrt(levels * (1 - levels) / count)
    position = np.clip(around, 0, 1) * (count - 1)
    below, above = (ordered[:, each(position).astype(int)] for each in (np.floor, np.ceil))
    size = int(np.ceil(TAIL * count))
    tails = np.stack([ordered[:, :size], ordered[:, : -size - 1 : -1]], axis=1)
    shortfall = abs(tails[..., -1:] - tails) / TAIL
    mean_shortfall = shortfall.sum(axis=-1) / count
    found = {
        "quantiles": below + (above - below) * (position % 1),
        "threshold": tails[..., -1].copy(),
        "shortfall": mean_shortfall,
        "shortfall_variance": np.vecdot(shortfall, shortfall) / count - mean_shortfall**2,
        "min": ordered[:, 0].copy(),
        "max": ordered[:, -1].copy(),
    }
    # Measured from the median, equal values have a spread of exactly zero.
    middle = ordered[:, count // 2].copy()
    ordered -= middle[:, None]
    shift = ordered.mean(axis=-1)
    ordered -= shift[:, None]
    squares = ordered * ordered
    powers = squares.sum(axis=-1), np.vecdot(squares, ordered), np.vecdot(squares, squares)
    found |= {"mean": middle + shift, "moments": np.column_stack(powers) / count}
    if len(batches):
        from bayespension.risk.batch_sums import batch_sums  # Numba is slow to import

        points = np.column_stack([found["mean"], found["threshold"], found["quantiles"][:, 1]])
        found["batch_sums"] = batch_sums(values, np.flatnonzero(powers[0] > 0), batches, points)
    return found


def _described(rows: Sequence[Floats], batches: Integers) -> dict[str, Floats]:
    count, batches = len(rows[0]), np.ascontiguousarray(batches)
    step = max(1, _CACHED_VALUES // count)
    pieces = [
        _reduced(np.array(rows[first : first + step], float), batches)
        for first in range(0, len(rows), step)
    ]
    reduced = {name: np.concatenate([each[name] for each in pieces]) for name in pieces[0]}
    second, third, fourth = reduced["moments"].T
    sd = np.sqrt(second * count / max(count - 1, 1))
    estimates = {"mean": reduced["mean"], "sd": sd}
    # Each statistic moves with the mean of something over the paths. These are that mean's errors.
    spreads = {"mean": sd / count**0.5, "sd": np.sqrt(np.maximum(fourth - second**2, 0) / count)}
    errors = {"mean": spreads["mean"], "sd": spreads["sd"] / (2 * np.where(sd == 0, 1, sd))}
    for (name, level), (low, middle, high) in zip(
        LEVELS.items(), reduced["quantiles"].T, strict=True
    ):
        spreads[name] = np.sqrt(level * (1 - level) / count)
        estimates[name], errors[name] = middle, (high - low) / 2
    for place, (name, side) in enumerate(TAILS.items()):
        estimates[name] = reduced["threshold"][:, place] + side * reduced["shortfall"][:, place]
        errors[name] = np.sqrt(np.maximum(reduced["shortfall_variance"][:, place], 0) / count)
        spreads[name] = errors[name]
    of_draws = {name: 0 * error for name, error in errors.items()}
    scale = 0 * sd
    if len(batches) and (varying := np.flatnonzero(second > 0)).size:
        between = _by_batch(reduced["batch_sums"])
        # The share of paths inside the 90% band shows the scale, however heavy the tails.
        inside = _excess(between.pop("inside"), np.full(len(varying), 0.9 * 0.1 / count))
        scale[varying] = np.sqrt(inside) / (2 * Z95 * _NORMAL.pdf(Z95))
        for name, own in between.items():
            within = np.broadcast_to(spreads[name] ** 2, sd.shape)[varying]
            times = _excess(own, within) / np.where(within > 0, within, np.inf)
            of_draws[name][varying] = errors[name][varying] * np.sqrt(times)
    variance = np.where(sd == 0, np.nan, second)
    shape = {
        "min": reduced["min"],
        "max": reduced["max"],
        "skewness": third / variance**1.5,
        "excess_kurtosis": fourth / variance**2 - 3,
    }
    totals = {f"{name}_mcse": np.hypot(error, of_draws[name]) for name, error in errors.items()}
    totals["sd_mcse"] = _error_of_root(sd, totals["sd_mcse"])
    shared = (of_draws["p50"].copy(), scale, *(of_draws[name] for name in STATISTICS))
    return estimates | totals | shape | dict(zip((*OF_DRAWS, *SHARED), shared, strict=True))


def _error_of_root(sd: Floats, linear: Floats) -> Floats:
    """How far `sd` falls when its variance loses one error, given the first-order estimate.

    The two agree while the error is small. Where a few paths are most of the variance, as after
    decades of compounding, the first order gives only half of it.
    """
    fall: Floats = np.maximum(sd - np.sqrt(np.maximum(sd * (sd - 2 * linear), 0)), linear)
    return fall


def _by_batch(sums: Floats) -> dict[str, list[Floats]]:
    """For each statistic and component, the variance that its batches imply, by row."""
    below = sums[..., 4:].cumsum(axis=-1)
    named = {"mean": sums[..., 0], "sd": sums[..., 1]}
    named |= {name: sums[..., 2 + place] / TAIL for place, name in enumerate(TAILS)}
    named |= {name: below[..., place] for place, name in enumerate(LEVELS)}
    named["inside"] = named["p95"] - named["p5"]
    sizes = below[0, ..., -1]
    return {
        name: [_between(each[:, component], sizes[component]) for component in range(len(sizes))]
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
