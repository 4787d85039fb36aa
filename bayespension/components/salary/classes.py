"""Salaries to classes: monthly pay, revaluation, and cuts at edges or quantiles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.readers.series import read_counts
from bayespension.readers.source import Source
from bayespension.spec import Floats


def monthly(panel: pd.DataFrame) -> pd.Series:
    """Pay for each month worked; missing in a year with none."""
    if "months" not in panel:
        raise InputError('pay_period = "month" needs a column `months`, the months worked.')
    unworked = panel[(panel["months"] == 0) & (panel["salary"] > 0)]
    if len(unworked):
        row = unworked.iloc[0]
        raise InputError(f"id {row['id']} has pay but no months in {row['year']}. Correct it.")
    return panel["salary"] / panel["months"].where(panel["months"] > 0)


def revalued(panel: pd.DataFrame, source: Source) -> pd.Series:
    """Salaries in the money of the panel's last year."""
    index = read_counts(source, "index").droplevel("sex")
    if (
        index.index.has_duplicates
        or (index.pct_change().abs() > 0.5).mean() > 0.1
        or index.min() <= 0
    ):
        raise InputError(
            f"{source.label}: does not look like one index. Give its level in each year, such as "
            "100, 102.1, and not its rate of change."
        )
    if missing := sorted(set(panel["year"].unique().tolist()) - set(index.index)):
        raise InputError(f"{source.label}: has no index for {listing(missing, 5)}. Add the years.")
    if index[panel["year"].max()] < 0.75 * index[panel["year"].min()]:
        raise InputError(
            f"{source.label}: falls over the panel's years, as revaluation coefficients do. "
            "Give the index itself, which is their reciprocal."
        )
    return panel["salary"] * index[panel["year"].max()] / panel["year"].map(index)


def class_edges(salaries: pd.Series, classes: int) -> Floats:
    edges: Floats = np.nanquantile(salaries, np.arange(1, classes) / classes)
    if len(np.unique(edges)) < len(edges):
        raise InputError(
            f"too many salaries are equal to form {classes} classes of one size. "
            "Use fewer `classes`, or give `edges`."
        )
    return edges


def classified(salaries: pd.Series, edges: Sequence[float] | Floats) -> pd.Categorical:
    """Classes 1, 2, …; a salary equal to an edge is in the class above it."""
    codes = np.where(salaries.isna(), -1, np.searchsorted(edges, salaries, side="right"))
    if len(np.unique(codes[codes >= 0])) < 2:
        raise InputError(
            f"every salary ({salaries.min():g} to {salaries.max():g}) falls in one class. "
            "Give `edges` in the salaries' unit."
        )
    return pd.Categorical.from_codes(codes, [str(number + 1) for number in range(len(edges) + 1)])


def class_levels(panel: pd.DataFrame, edges: Sequence[float], given: Mapping[str, float]) -> Floats:
    """Each class's given or mean salary; the middle of an empty one's edges; else NaN."""
    states = panel["state"].cat.categories
    levels = pd.Series(np.nan, states)
    if "salary" in panel:
        levels[:] = panel.groupby("state", observed=False)["salary"].mean().to_numpy()
    if edges:
        bounds = np.array([0, *edges, edges[-1]])
        levels = levels.fillna(pd.Series((bounds[1:] + bounds[:-1]) / 2, states))
    levels.update(pd.Series(given, dtype=float))
    return np.array(levels, dtype=float)
