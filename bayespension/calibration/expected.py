"""The expected path of a component."""

from itertools import product

import numpy as np
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.components.capabilities import TABLED_PATHS

_SERIES_BLOCKS, _LARGE_BLOCKS = 10, 1
_LARGE = ("mortality", "salary", "transitions")


def expected_path(driver: Driver) -> xr.Dataset:
    """One path of a component: its mean, with the parameters at their central estimate."""
    first = driver.central_block(0)
    if count := first.attrs.get(TABLED_PATHS):  # they may be ranked, so each must count once
        sizes = enumerate(block_sizes(count))
        blocks = [driver.block(number, size, plug_in=True) for number, size in sizes]
    else:
        numbers = range(_LARGE_BLOCKS if driver.role in _LARGE else _SERIES_BLOCKS)
        _, *others = product(numbers, (False, True))
        blocks = [first, *(driver.central_block(number, mirrored) for number, mirrored in others)]
    mean, paths = first.isel(path=[0]), [block.sizes["path"] for block in blocks]
    for name in (name for name in mean if "path" in mean[name].dims):
        means = [block[name].data.mean(-1, float, keepdims=True) for block in blocks]
        mean[name] = mean[name].copy(data=np.average(means, axis=0, weights=paths))
    return mean
