"""Fits to future paths, a block at a time, on random streams keyed by seed, role and block."""

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from bayespension.calibration.bridging import bridged_forecaster
from bayespension.calibration.draws import NEGLIGIBLE_WEIGHT, Draws
from bayespension.components.capabilities import (
    LATE_RANK,
    PATH_NUMBER,
    estimates_late,
    numbers_paths,
)
from bayespension.components.steering import Steering as Steering
from bayespension.spec import Integers

BLOCK = 500
"""Paths in a block. Part of what a seed means: changing it changes every result."""
BATCHES = 40
"""Stretches of a posterior: enough to measure their spread, each long enough to stand alone."""
_PAIRING, _SHOCKS, _MODEL, _LATE_ESTIMATE = range(4)


class _Mirrored(np.random.Generator):
    def standard_normal(self, *arguments: Any, **options: Any) -> Any:
        return -super().standard_normal(*arguments, **options)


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
        self._forecasts = [bridged_forecaster(each, years, steering or Steering()) for each in used]
        self._estimates_late = estimates_late(fit.component)
        self.role, self.seed, self.steering = fit.component.role, seed, steering or Steering()
        self._numbered = numbers_paths(fit.component)
        self._key = (seed, zlib.crc32(self.role.encode()))

    @property
    def sampled(self) -> bool:
        return len(self._draws) > 1 or self._draws[0].sizes["path"] > 1

    @property
    def uncertain(self) -> bool:
        """Whether paths differ in their parameters."""
        return self.sampled or self._estimates_late

    def block(
        self, number: int, size: int = BLOCK, plug_in: bool = False, draws_of: int | None = None
    ) -> xr.Dataset:
        """The block's first `size` paths. Each keeps one model and one draw for its whole length.

        With `plug_in` they meet the same shocks, under the best model at its central estimate.
        With `draws_of` they meet them under the models and draws of that other block.
        """
        if plug_in:
            return self.central_block(number).isel(path=slice(size))
        pairing, late = number if draws_of is None else draws_of, self._numbers(number)
        if self._estimates_late:
            late[LATE_RANK] = "path", self._stream(pairing, _LATE_ESTIMATE).random(BLOCK)
        blocks = [
            forecast(
                draws.isel(path=self._paired(pairing, draws)).assign(late),
                self._stream(number, _SHOCKS),
            )
            for forecast, draws in zip(self._forecasts, self._draws, strict=True)
        ]
        return _mixed(blocks, self._models(pairing)).isel(path=slice(size))

    def central_block(self, number: int, mirrored: bool = False) -> xr.Dataset:
        """A whole block at the central estimate. Averaged with its mirror image, noise cancels."""
        stream = self._stream(number, _SHOCKS)
        return self._forecasts[0](
            self._central.assign(self._numbers(number)),
            _Mirrored(stream.bit_generator) if mirrored else stream,
        )

    def _numbers(self, block: int) -> dict[str, Any]:
        return {PATH_NUMBER: ("path", block * BLOCK + np.arange(BLOCK))} if self._numbered else {}

    def batch_numbers(self, block: int) -> Integers:
        """Which stretch of its model's draws each path's draw lies in."""
        by_model = [
            self._paired(block, each) * BATCHES // each.sizes["path"] for each in self._draws
        ]
        return np.array(by_model)[self._models(block), np.arange(BLOCK)]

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
    paths = xr.concat([block.transpose("path", ...) for block in blocks], "path", data_vars="all")
    single = {name: each.astype(float) for name, each in paths.items() if each.dtype == np.float32}
    return paths.assign(single).assign_coords(path=np.arange(paths.sizes["path"]))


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
