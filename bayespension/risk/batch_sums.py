"""One compiled pass over the paths, for the errors that the posterior draws add."""

import numpy as np

from bayespension.compiled import compiled
from bayespension.spec import Floats, Integers


@compiled
def batch_sums(
    values: Floats,
    rows: Integers,
    batches: Integers,
    means: Floats,
    thresholds: Floats,
    quantiles: Floats,
) -> Floats:
    """By (chosen row, component, batch): deviations, their squares and shortfalls; then the counts
    of paths up to each quantile from the one before, and beyond the last.
    """
    sums = np.zeros((len(rows), len(batches), batches.max() + 1, 4 + quantiles.shape[1]))
    for place, row in enumerate(rows):
        for path in range(values.shape[1]):
            value, band = values[row, path], 3
            deviation, shortfall = value - means[row], max(thresholds[row] - value, 0.0)
            for level in range(quantiles.shape[1]):
                band += value > quantiles[row, level]
            for component in range(len(batches)):
                batch = batches[component, path]
                sums[place, component, batch, 0] += deviation
                sums[place, component, batch, 1] += deviation * deviation
                sums[place, component, batch, 2] += shortfall
                sums[place, component, batch, band] += 1
    return sums
