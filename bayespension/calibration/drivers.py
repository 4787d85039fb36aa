"""Fits to future paths, a block at a time, on random streams keyed by seed, role and block."""

import zlib

import numpy as np
import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.components.steering import Steering
from bayespension.spec import Integers

BLOCK = 500
"""Paths in a block. Part of what a seed means: changing it changes every result."""
_PAIRING, _SHOCKS, _MODEL = range(3)
_NEGLIGIBLE = 1e-6


def block_sizes(paths: int) -> list[int]:
    return [min(BLOCK, paths - first) for first in range(0, paths, BLOCK)]


class Driver:
    """The source of one component's paths. Safe to share between threads."""

    def __init__(
        self, fit: Fit, years: Integers, seed: int, steering: Steering | None = None
    ) -> None:
        used = [model for model in fit.models if model is fit or model.weight > _NEGLIGIBLE]
        weights = np.array([model.weight if fit.rivals else 1 for model in used])
        self._weights = weights / weights.sum()
        self._central = fit.central().expand_dims(path=BLOCK, axis=-1)
        self._draws = [model.draws(model.component.most_draws) for model in used]
        self._forecasts = [
            model.component.forecaster(model.central(), model.state, years, steering or Steering())
            for model in used
        ]
        self._key = (seed, zlib.crc32(fit.component.role.encode()))

    def block(self, number: int, size: int = BLOCK, plug_in: bool = False) -> xr.Dataset:
        """The block's first `size` paths. Each keeps one model and one draw for its whole length.

        With `plug_in` they meet the same shocks, under the best model at its central estimate.
        """
        if plug_in:
            return self._forecasts[0](self._central, self._stream(number, _SHOCKS)).isel(
                path=slice(size)
            )
        blocks = []
        for forecast, draws in zip(self._forecasts, self._draws, strict=True):
            paired = self._stream(number, _PAIRING).integers(draws.sizes["path"], size=BLOCK)
            blocks.append(forecast(draws.isel(path=paired), self._stream(number, _SHOCKS)))
        mixed = blocks[0]
        if len(blocks) > 1:
            model = self._stream(number, _MODEL).choice(len(blocks), BLOCK, p=self._weights)
            mixed = mixed[[name for name in mixed if all(name in block for block in blocks)]]
            for position, block in enumerate(blocks[1:], start=1):
                mixed = mixed.where(
                    xr.DataArray(model != position, dims="path"), block[list(mixed)]
                )
        return mixed.isel(path=slice(size))

    def _stream(self, block: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence([*self._key, block], spawn_key=[purpose])
        )
