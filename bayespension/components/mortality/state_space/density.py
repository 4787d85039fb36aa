"""The state-space model's log density given its scales, with the gradient, written for Numba.

As a PyTensor graph it takes minutes to compile for each shape of table. As one function it is
compiled once for all shapes and options. It also runs as plain NumPy. Vectors are (1, n) arrays.
The effects enter in turn, each whitened given the earlier ones (see `whitening`), and the
gradient retraces those steps backwards.
"""

from typing import Any

import numpy as np

from bayespension.components.mortality.state_space.tables import Tables

LEADING_SCALES = 5
"""`scales` holds improvement, the curve's stiffness, the cohort effects' variance, the negative
binomial's shape (0: Poisson) and slowdown; then a variance for each period effect and kernel."""
_BITS_OF_ROOT_HALF, _LOG_2 = int(np.array(0.5**0.5).view(np.int64)), float(np.log(2))


def log_density(
    free: Any, scales: Any, pull: Any, tables: Tables, with_deaths: bool
) -> tuple[Any, Any, Any, Any]:
    """The log density, its gradients by `free` and by `scales`, and the effects.

    `free` and the effects both run: cohorts, period series by (pattern, year), the curve `a`.
    `pull` times the effects is added to the density, for the gradient of anything built on them.
    """
    rows, years = tables.deaths.shape
    cohorts, patterns = len(tables.cohort_basis), len(tables.patterns)
    parts = tables.bounds.size - 1
    kernels = (len(scales) - LEADING_SCALES) // parts
    improvement, stiffness, variance, shape = scales[0], scales[1], scales[2], scales[3]
    cohort_free, period_free, curve_free = _split(free, cohorts, patterns, years)
    by_free, effects, by_scales = np.zeros(len(free)), np.zeros(len(free)), np.zeros(len(scales))
    by_cohort_free, by_period_free, by_curve_free = _split(by_free, cohorts, patterns, years)
    cohort, series, a = _split(effects, cohorts, patterns, years)

    total = 0.0
    log_rate = -improvement * tables.trend
    _add(log_rate, tables.slowing, scales[4])
    cohort_precision = tables.cohort_information + 1 / variance
    cohort_waves, jacobian = _whiten(cohort_free, tables.cohort_score, cohort_precision)
    cohort_squares = _inner(cohort_waves, cohort_waves) / variance
    if cohorts:
        total += jacobian - (cohort_squares + cohorts * np.log(variance)) / 2
        _add(cohort, cohort_waves @ tables.cohort_basis, 1.0)
        _by_birth(log_rate, cohort[0], tables.born, tables.cohort_shares, False)

    scores = tables.scoring @ (tables.pilot - log_rate)
    variances = scales[LEADING_SCALES:].reshape((1, parts * kernels))
    blur = (variances @ tables.blur).reshape((patterns, years))
    entered = []
    for part in range(parts):
        first, last = int(tables.bounds[0, part]), int(tables.bounds[0, part + 1])
        covariance = np.zeros((years, years))
        for kernel in range(kernels):
            weight = scales[LEADING_SCALES + part * kernels + kernel]
            _add(covariance, _square(tables.kernels, part * kernels + kernel), weight)
        _add(scores[first:last], tables.overlap[first:last] @ series, -1.0)
        score = scores[first:last] @ _square(tables.year_scoring, part)
        precision, clear = tables.information[first:last].copy(), np.zeros(score.shape)
        for pattern in range(last - first):
            for wave in range(years):
                share = 1 / (1 + precision[pattern, wave] * blur[first + pattern, wave])
                clear[pattern, wave] = share
                score[pattern, wave] *= share
                precision[pattern, wave] *= share
                precision[pattern, wave] += 1 / covariance[wave, wave]
        waves, jacobian = _whiten(period_free[first:last], score, precision)
        inverse, log_determinant = _invert(covariance)
        solved = waves @ inverse
        total += jacobian - (_inner(waves, solved) + (last - first) * log_determinant) / 2
        _add(series[first:last], waves @ _square(tables.year_basis, part), 1.0)
        entered.append((score, precision, clear, covariance, inverse, solved))
    _add(log_rate, tables.patterns.T @ series, 1.0)

    curve_score = tables.year_weights @ (tables.pilot - log_rate).T
    _add(curve_score, tables.curve_line, -1.0)
    curve_score = curve_score @ tables.curve_scoring
    curve_precision = tables.curve_information + 1.0
    _add(curve_precision, tables.curve_bending, stiffness - 1)
    curve_waves, jacobian = _whiten(curve_free, curve_score, curve_precision)
    straight = curve_waves @ tables.curve_straight
    bent, bends = (
        _inner(curve_waves, curve_waves) - _inner(straight, straight),
        rows - straight.size,
    )
    total += (
        jacobian + (bends * np.log(stiffness) - _inner(straight, straight) - stiffness * bent) / 2
    )
    _add(a, tables.curve_line, 1.0)
    _add(a, curve_waves @ tables.curve_basis, 1.0)

    if with_deaths:
        likelihood, by_rate, by_a, by_scales[3] = _likelihood(log_rate, a, shape, tables)
    else:
        likelihood, by_rate, by_a = 0.0, np.zeros(log_rate.shape), np.zeros(a.shape)
    on_cohort, on_series, on_a = _split(pull, cohorts, patterns, years)
    total += _inner(on_cohort, cohort) + _inner(on_series, series) + _inner(on_a, a)
    _add(by_a, on_a, 1.0)

    by_waves = by_a @ tables.curve_basis.T
    _add(by_waves, curve_waves, -stiffness)
    _add(by_waves, straight @ tables.curve_straight.T, stiffness - 1)
    by_score, by_precision = _unwhiten(
        by_waves, curve_free, curve_score, curve_precision, by_curve_free
    )
    by_scales[1] = _inner(by_precision, tables.curve_bending) + (bends / stiffness - bent) / 2
    _add(by_rate, (by_score @ tables.curve_scoring.T).T @ tables.year_weights, -1.0)

    by_series, by_scores = tables.patterns @ by_rate, np.zeros((patterns, years))
    by_blur = np.zeros((patterns, years))
    _add(by_series, on_series, 1.0)
    for part in range(parts - 1, -1, -1):
        first, last = int(tables.bounds[0, part]), int(tables.bounds[0, part + 1])
        score, precision, clear, covariance, inverse, solved = entered[part]
        by_waves = by_series[first:last] @ _square(tables.year_basis, part).T
        _add(by_waves, solved, -1.0)
        by_score, by_precision = _unwhiten(
            by_waves, period_free[first:last], score, precision, by_period_free[first:last]
        )
        twice = solved.T @ solved  # the gradient by the covariance, doubled
        _add(twice, inverse, float(first - last))
        for pattern in range(last - first):
            for wave in range(years):
                twice[wave, wave] -= 2 * by_precision[pattern, wave] / covariance[wave, wave] ** 2
                information = tables.information[first + pattern, wave] * clear[pattern, wave]
                by_blur[first + pattern, wave] = -information * (
                    by_score[pattern, wave] * score[pattern, wave]
                    + by_precision[pattern, wave] * information
                )
                by_score[pattern, wave] *= clear[pattern, wave]
        for kernel in range(kernels):
            place = LEADING_SCALES + part * kernels + kernel
            by_scales[place] = _inner(twice, _square(tables.kernels, part * kernels + kernel)) / 2
        _add(by_scores[first:last], by_score @ _square(tables.year_scoring, part).T, 1.0)
        _add(by_series, tables.overlap[first:last].T @ by_scores[first:last], -1.0)
    _add(by_rate, tables.scoring.T @ by_scores, -1.0)
    by_variances = by_scales[LEADING_SCALES:].reshape(variances.shape)
    _add(by_variances, by_blur.reshape((1, by_blur.size)) @ tables.blur.T, 1.0)

    by_scales[0], by_scales[4] = -_inner(by_rate, tables.trend), _inner(by_rate, tables.slowing)
    if cohorts:
        by_cohort = on_cohort.copy()
        _by_birth(by_rate, by_cohort[0], tables.born, tables.cohort_shares, True)
        by_waves = by_cohort @ tables.cohort_basis.T
        _add(by_waves, cohort_waves, -1 / variance)
        _, by_precision = _unwhiten(
            by_waves, cohort_free, tables.cohort_score, cohort_precision, by_cohort_free
        )
        by_scales[2] = ((cohort_squares - cohorts) / 2 - by_precision.sum() / variance) / variance
    return total + likelihood, by_free, by_scales, effects


def _likelihood(log_rate: Any, a: Any, shape: float, tables: Tables) -> tuple[Any, Any, Any, Any]:
    """As `likelihood.add_deaths`, with gradients by each log rate, by `a` and by `shape`."""
    rows, years = log_rate.shape
    total, by_shape, by_a = 0.0, 0.0, np.zeros(a.shape)
    logged, by_rate, ratios = np.empty(rows * years), np.empty(rows * years), np.empty(rows * years)
    for row in range(rows):
        for year in range(years):
            logged[row * years + year] = log_rate[row, year] + a[0, row]
    deaths, exposure = tables.deaths.reshape(rows * years), tables.exposure.reshape(rows * years)
    crude, expected = tables.crude.reshape(rows * years), _exponentials(logged)
    for cell in range(len(deaths)):
        expected[cell] *= exposure[cell]
        total += deaths[cell] * (logged[cell] - crude[cell])
        by_rate[cell] = deaths[cell] - expected[cell]
    if shape:
        for cell in range(len(deaths)):
            ratios[cell] = (expected[cell] + shape) / (deaths[cell] + shape)
        logs = _logarithms(ratios)
        for cell in range(len(deaths)):
            excess = by_rate[cell] / (expected[cell] + shape)
            total -= (deaths[cell] + shape) * logs[cell]
            by_shape -= logs[cell] + excess
            by_rate[cell] = excess * shape
    else:
        for cell in range(len(deaths)):
            total += by_rate[cell]
    for row in range(rows):
        of_row = 0.0
        for year in range(years):
            of_row += by_rate[row * years + year]
        by_a[0, row] = of_row
    return total, by_rate.reshape((rows, years)), by_a, by_shape


# Numba calls the C library's exp and log a value at a time. These two become vector instructions.
def _exponentials(values: Any) -> Any:
    """The series at a 1024th of each value, squared ten times: good to 1e-12 within ±50."""
    found = np.empty(len(values))
    for at in range(len(values)):
        x = max(values[at], -200.0) / 1024
        power = 1 + x / 5 * (1 + x / 6 * (1 + x / 7 * (1 + x / 8)))
        power = 1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4 * power)))
        for _ in range(10):
            power *= power
        found[at] = power
    return found


def _logarithms(values: Any) -> Any:
    """Of positive values: the binary exponent's, plus a series for the rest, which is near 1."""
    bits, rest = values.view(np.int64), np.empty(len(values))
    found, rest_bits = np.empty(len(values)), rest.view(np.int64)
    for at in range(len(values)):
        exponent = (bits[at] - _BITS_OF_ROOT_HALF) >> 52
        rest_bits[at], found[at] = bits[at] - (exponent << 52), np.int32(exponent)
    for at in range(len(values)):
        x = (rest[at] - 1) / (rest[at] + 1)
        square = x * x
        series = 1 / 9 + square * (1 / 11 + square * (1 / 13 + square * (1 / 15 + square / 17)))
        series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * series)))
        found[at] = found[at] * _LOG_2 + 2 * x * series
    return found


def _by_birth(cells: Any, cohorts: Any, born: Any, shares: Any, backwards: bool) -> None:
    """Add each cohort's share to its cells or, `backwards`, the cells' to their cohorts."""
    years = cells.shape[1]
    run = years if born[0, years - 1] - born[0, 0] == years - 1 else 1  # unless years are skipped
    for row in range(len(cells)):
        for first in range(0, years, run):
            share, cohort = shares[0, row], int(born[row, first])
            own, theirs = cells[row, first : first + run], cohorts[cohort : cohort + run]
            target, source = (theirs, own) if backwards else (own, theirs)
            for year in range(run):
                target[year] += share * source[year]


def _split(values: Any, cohorts: int, patterns: int, years: int) -> tuple[Any, Any, Any]:
    end = cohorts + patterns * years
    return (
        values[:cohorts].reshape((1, cohorts)),
        values[cohorts:end].reshape((patterns, years)),
        values[end:].reshape((1, len(values) - end)),
    )


def _square(stacked: Any, place: int) -> Any:
    return stacked[place * stacked.shape[1] : (place + 1) * stacked.shape[1]]


def _whiten(free: Any, score: Any, precision: Any) -> tuple[Any, float]:
    """Values of mean score / precision, and the log Jacobian of the change from `free`."""
    waves, jacobian = np.zeros(free.shape), 0.0
    for i in range(free.shape[0]):
        for j in range(free.shape[1]):
            sd = 1 / np.sqrt(precision[i, j])
            waves[i, j] = (score[i, j] * sd + free[i, j]) * sd
    for log in _logarithms(precision.reshape(precision.size)):
        jacobian -= log / 2
    return waves, jacobian


def _unwhiten(
    by_waves: Any, free: Any, score: Any, precision: Any, by_free: Any
) -> tuple[Any, Any]:
    """Back through `_whiten`: fills `by_free`, and gives the gradients by score and precision."""
    by_score, by_precision = np.zeros(free.shape), np.zeros(free.shape)
    for i in range(free.shape[0]):
        for j in range(free.shape[1]):
            sd = 1 / np.sqrt(precision[i, j])
            by_free[i, j] = by_waves[i, j] * sd
            by_score[i, j] = by_free[i, j] * sd
            by_precision[i, j] = (
                -(0.5 + by_free[i, j] * (score[i, j] * sd + free[i, j] / 2)) * sd**2
            )
    return by_score, by_precision


def _invert(covariance: Any) -> tuple[Any, float]:
    """The inverse and log determinant by sweeps. NaN, not an error, if it is not positive."""
    swept, log_determinant, size = covariance.copy(), 0.0, len(covariance)
    column, scaled = np.zeros(size), np.zeros(size)
    for i in range(size):
        pivot = swept[i, i]
        log_determinant += np.log(pivot)
        for k in range(size):
            # With 1 less at the pivot, one update also divides its own row and column.
            column[k] = swept[i, k] - (k == i)
            scaled[k] = column[k] / pivot
        for j in range(size):
            factor, row = column[j], swept[j]
            for k in range(size):
                row[k] -= factor * scaled[k]
        swept[i, i] = -1 / pivot
    for j in range(size):
        for k in range(size):
            swept[j, k] = -swept[j, k]
    return swept, log_determinant


# Loops, because Numba compiles each array expression anew and slowly.
def _add(target: Any, values: Any, weight: float) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += weight * values[i, j]


def _inner(left: Any, right: Any) -> Any:
    total = 0.0
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            total += left[i, j] * right[i, j]
    return total


HELPERS = (
    _likelihood,
    _exponentials,
    _logarithms,
    _by_birth,
    _split,
    _square,
    _whiten,
    _unwhiten,
    _invert,
    _add,
    _inner,
)
IN_PLACE = (_by_birth, _add, _inner)
