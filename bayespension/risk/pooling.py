"""The summaries of sections of the paths, as those of them all.

Means, spreads, shapes, extremes and probabilities come out exactly. A quantile or a tail's mean is
the mean of the sections' own, a quantile's less the bias of a smaller sample.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayespension.risk.statistics import LEVELS, OF_DRAWS, SHARED, STATISTICS


def pooled(sections: Sequence[xr.Dataset], sizes: Sequence[int]) -> xr.Dataset:
    """Of statistics or of probabilities, on this many paths each."""
    if len(sections) == 1:
        return sections[0]
    parts, paths = xr.concat(list(sections), "section"), xr.DataArray(list(sizes), dims="section")
    if "probability" in parts:
        return _chances(parts, paths)
    counts = parts["defined"] * paths
    count = counts.sum("section")
    weights = counts / count.where(count > 0)

    def mean(values: xr.DataArray) -> xr.DataArray:
        lowest = values.min("section")  # measured from it, equal values keep every digit
        return lowest + (weights * (values - lowest)).sum("section")

    found = {name: mean(parts[name]) for name in (*STATISTICS, *OF_DRAWS) if name in parts}
    for name, shared in zip(STATISTICS, SHARED, strict=True):
        own = (parts[f"{name}_mcse"] ** 2 - parts[shared] ** 2).clip(0)
        found[shared] = mean(parts[shared] ** 2) ** 0.5
        found[f"{name}_mcse"] = (mean(weights * own) + found[shared] ** 2) ** 0.5
        if level := LEVELS.get(name):
            # A sample's quantile lies (1 − 2 · level) ÷ its size too near the middle, in chance.
            slope = (own * counts / (level * (1 - level))) ** 0.5
            found[name] = found[name] - (1 - 2 * level) * mean(slope * (1 / counts - 1 / count))
    gap, second = parts["mean"] - found["mean"], parts["sd"] ** 2 * (1 - 1 / counts)
    third = parts["skewness"].fillna(0) * second**1.5
    fourth = (parts["excess_kurtosis"].fillna(0) + 3) * second**2
    variance = mean(second + gap**2)
    spread = variance.where(variance > 0)
    fourth = mean(fourth + 4 * gap * third + 6 * gap**2 * second + gap**4)
    found |= {
        "sd": (variance * count / (count - 1).clip(1)) ** 0.5,
        "skewness": mean(third + 3 * gap * second + gap**3) / spread**1.5,
        "excess_kurtosis": fourth / spread**2 - 3,
        "min": parts["min"].min("section"),
        "max": parts["max"].max("section"),
        "defined": count / paths.sum(),
    }
    return xr.Dataset(
        {name: found[str(name)].transpose(*each.dims) for name, each in sections[0].items()}
    )


def _chances(parts: xr.Dataset, paths: xr.DataArray) -> xr.Dataset:
    own = parts["probability"]
    shared = (parts["mcse"] ** 2 - own * (1 - own) / paths).clip(0).weighted(paths).mean("section")
    chance = own.weighted(paths).mean("section")
    error = np.sqrt(chance * (1 - chance) / paths.sum() + shared)
    return xr.Dataset({"probability": chance, "mcse": error})
