"""The matrices that the state-space density reads, and their passage through one flat array."""

from typing import Any, NamedTuple

import numpy as np


class Tables(NamedTuple):
    """All that the density needs of the data. A row is a sex and age; a wave a whitened value."""

    deaths: Any
    exposure: Any
    crude: Any
    pilot: Any
    trend: Any
    slowing: Any
    born: Any
    """These seven by (row, year). `born` is the cell's position among the cohorts."""
    cohort_shares: Any
    cohort_basis: Any
    """By (wave, cohort). Empty in a model without cohorts."""
    cohort_score: Any
    cohort_information: Any
    bounds: Any
    """Where each period effect's patterns begin and end."""
    patterns: Any
    """By (pattern, row)."""
    scoring: Any
    """From residuals by row to scores by pattern."""
    overlap: Any
    """What each pattern's score loses to the patterns that entered before it."""
    year_scoring: Any
    """By (effect and year, wave)."""
    year_basis: Any
    """By (effect and wave, year)."""
    kernels: Any
    """By (effect and scale and wave, wave)."""
    information: Any
    """By (pattern, wave), if the effects that enter later were known."""
    blur: Any
    """By (effect and scale, pattern and wave): what its unit variance adds to the estimate's."""
    year_weights: Any
    curve_line: Any
    curve_basis: Any
    """By (wave, row)."""
    curve_scoring: Any
    curve_information: Any
    curve_bending: Any
    curve_straight: Any
    """From waves to the standardised level and slope of each sex."""


def pack(tables: Tables) -> tuple[Any, Any]:
    """All the values in a row, and each table's shape. The sampler compiles slowly for many."""
    values = np.concatenate([table.ravel() for table in tables], dtype=float)
    return values, np.array([table.shape for table in tables], dtype=np.int64)


def unpack(values: Any, shapes: Any) -> Tables:
    t, start = [], 0
    for place in range(len(shapes)):
        rows, columns = shapes[place, 0], shapes[place, 1]
        t.append(values[start : start + rows * columns].reshape((rows, columns)))
        start += rows * columns
    # Numba cannot spread a list over arguments.
    return Tables(
        t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11], t[12], t[13],
        t[14], t[15], t[16], t[17], t[18], t[19], t[20], t[21], t[22], t[23], t[24], t[25],
        t[26],
    )  # fmt: skip
