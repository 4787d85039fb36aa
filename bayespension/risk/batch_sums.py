"""One compiled pass over the paths, for the errors that the posterior draws add."""

import numpy as np

from bayespension.compiled import in_place
from bayespension.spec import Floats, Integers

_RUN = 1024


def batch_sums(values: Floats, rows: Integers, batches: Integers, points: Floats) -> Floats:
    """By (chosen row, component, batch): deviations, their squares, and each tail's shortfalls;
    then the counts of paths up to each quantile from the one before, and beyond the last.

    A row's `points` are its mean, the thresholds of its lower and upper tails, and its quantiles.
    """
    sums = np.zeros((len(rows), len(batches), batches.max() + 1, 2 + points.shape[1]))
    _add_up(values, rows, batches, points, sums, np.empty(_RUN, np.int64))
    return sums


@in_place
def _add_up(
    values: Floats, rows: Integers, batches: Integers, points: Floats, sums: Floats, bands: Integers
) -> None:
    for place in range(len(rows)):
        row = rows[place]
        mean, lower, upper = points[row, 0], points[row, 1], points[row, 2]
        for first in range(0, values.shape[1], _RUN):
            run = values[row, first : first + _RUN]
            for path in range(len(run)):
                bands[path] = 4
            for level in range(3, points.shape[1]):
                quantile = points[row, level]
                for path in range(len(run)):
                    bands[path] += run[path] > quantile
            for component in range(len(batches)):
                own, drawn = sums[place, component], batches[component, first : first + _RUN]
                for path in range(len(run)):
                    batch, deviation = np.uint64(drawn[path]), run[path] - mean
                    own[batch, 0] += deviation
                    own[batch, 1] += deviation * deviation
                    own[batch, 2] += max(lower - run[path], 0.0)
                    own[batch, 3] += max(run[path] - upper, 0.0)
                    own[batch, np.uint64(bands[path])] += 1
