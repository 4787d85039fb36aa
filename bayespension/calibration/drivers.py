"""Fits to future paths, a block at a time, on random streams keyed by seed, role and block."""

import zlib

import numpy as np
import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.components.steering import Steering
from bayespension.spec import Integers

BLOCK = 500
"""Paths in a block. Part of what a seed means: changing it changes every result."""


def block_sizes(paths: int) -> list[int]:
    return [min(BLOCK, paths - first) for first in range(0, paths, BLOCK)]


class Driver:
    """The source of one component's paths. Safe to share between threads."""

    def __init__(
        self, fit: Fit, years: Integers, seed: int, steering: Steering | None = None
    ) -> None:
        central = fit.central()
        self._forecast = fit.component.forecaster(central, fit.state, years, steering or Steering())
        self._draws = fit.draws()
        self._central = central.expand_dims(path=BLOCK, axis=-1)
        self._key = (seed, zlib.crc32(fit.component.role.encode()))

    def block(self, number: int, size: int = BLOCK, plug_in: bool = False) -> xr.Dataset:
        """The block's first `size` paths. Each keeps one posterior draw for its whole length.

        With `plug_in` they meet the same shocks, with the parameters at their central estimate.
        """
        pairing, shocks = np.random.default_rng([*self._key, number]).spawn(2)
        if plug_in:
            draws = self._central
        else:
            draws = self._draws.isel(path=pairing.integers(self._draws.sizes["path"], size=BLOCK))
        return self._forecast(draws, shocks).isel(path=slice(size))
