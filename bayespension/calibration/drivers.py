"""Fits to future paths, a block at a time, on random streams keyed by seed, role and block."""

import zlib
from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayespension.calibration.draws import NEGLIGIBLE_WEIGHT, Draws
from bayespension.components.steering import Steering
from bayespension.spec import Integers

BLOCK = 500
"""Paths in a block. Part of what a seed means: changing it changes every result."""
_PAIRING, _SHOCKS, _MODEL = range(3)


def block_sizes(paths: int) -> list[int]:
    return [min(BLOCK, paths - first) for first in range(0, paths, BLOCK)]


class Driver:
    """The source of one component's paths. Safe to share between threads."""

    def __init__(
        self, fit: Draws, years: Integers, seed: int, steering: Steering | None = None
    ) -> None:
        used = [model for model in fit.models if model is fit or model.weight > NEGLIGIBLE_WEIGHT]
        weights = np.array([model.weight if fit.rivals else 1 for model in used])
        self._weights = weights / weights.sum()
        self._central = fit.central().expand_dims(path=BLOCK, axis=-1)
        self._draws = [model.draws(model.component.most_draws) for model in used]
        self._forecasts = [
            model.component.forecaster(
                (model.unchanged or model).central(), model.state, years, steering or Steering()
            )
            for model in used
        ]
        self._key = (seed, zlib.crc32(fit.component.role.encode()))

    @property
    def uncertain(self) -> bool:
        """Whether paths differ in their parameters."""
        return len(self._draws) > 1 or self._draws[0].sizes["path"] > 1

    def block(
        self, number: int, size: int = BLOCK, plug_in: bool = False, draws_of: int | None = None
    ) -> xr.Dataset:
        """The block's first `size` paths. Each keeps one model and one draw for its whole length.

        With `plug_in` they meet the same shocks, under the best model at its central estimate.
        With `draws_of` they meet them under the models and draws of that other block.
        """
        if plug_in:
            return self._forecasts[0](self._central, self._stream(number, _SHOCKS)).isel(
                path=slice(size)
            )
        pairing = number if draws_of is None else draws_of
        blocks = [
            forecast(draws.isel(path=self._paired(pairing, draws)), self._stream(number, _SHOCKS))
            for forecast, draws in zip(self._forecasts, self._draws, strict=True)
        ]
        return _mixed(blocks, self._models(pairing)).isel(path=slice(size))

    def draw_numbers(self, block: int) -> Integers:
        """Which of the best model's draws each path keeps; −1 for a path of another model."""
        return np.where(self._models(block) == 0, self._paired(block, self._draws[0]), -1)

    def _paired(self, block: int, draws: xr.Dataset) -> Integers:
        return self._stream(block, _PAIRING).integers(draws.sizes["path"], size=BLOCK)

    def _models(self, block: int) -> Integers:
        return self._stream(block, _MODEL).choice(len(self._weights), BLOCK, p=self._weights)

    def _stream(self, block: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence([*self._key, block], spawn_key=[purpose])
        )


def joined(blocks: Iterable[xr.Dataset]) -> xr.Dataset:
    """Blocks as one forecast, whose first dimension is the numbered paths."""
    paths = xr.concat([block.transpose("path", ...) for block in blocks], "path")
    return paths.assign_coords(path=np.arange(paths.sizes["path"]))


def _mixed(blocks: list[xr.Dataset], models: Integers) -> xr.Dataset:
    """Each path from its own model's block, for the drivers that all the models give."""
    if len(blocks) == 1:
        return blocks[0]
    mixed = xr.Dataset(attrs=blocks[0].attrs)
    for name in (name for name in blocks[0] if all(name in block for block in blocks)):
        # A model without duration has one value for all, which holds along the longer axis.
        longest = max((block[name] for block in blocks), key=lambda values: values.size)
        values = np.array(longest)
        for position, block in enumerate(blocks):
            if "path" in longest.dims:
                np.copyto(
                    values,
                    block[name].transpose(*longest.dims).to_numpy(),
                    where=models == position,
                )
        mixed[name] = longest.copy(data=values)
    return mixed
