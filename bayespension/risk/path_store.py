"""A scenario's paths in a temporary file, so that memory does not grow with their number."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryFile
from typing import IO, Any, Self

import numpy as np
import xarray as xr

_CHUNK_PATH_YEARS = 100_000
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class PathStore:
    """Written a block of paths at a time, in any order, and read a few years at a time."""

    file: IO[bytes] | str
    """Other processes know it by its name."""
    sizes: list[int]
    """Of the blocks."""

    @classmethod
    @contextmanager
    def opened(cls, sizes: list[int], shared: bool) -> Iterator[Self]:
        """Only a store that is `shared` with other processes has a name."""
        if not shared:
            with TemporaryFile() as file:
                yield cls(file, sizes)
            return
        from loky.backend import resource_tracker

        with NamedTemporaryFile(prefix="bayespension-", delete_on_close=False) as named:
            resource_tracker.register(named.name, "file")  # removes it if this process is killed
            try:
                yield cls(named.name, sizes)
            finally:
                resource_tracker.unregister(named.name, "file")

    def put(self, place: int, block: xr.Dataset) -> list[str]:
        """Gives the names of the yearly variables, which are those that it holds."""
        variables = block.data_vars.variables
        names = [str(name) for name, each in variables.items() if "year" in each.dims]
        values = np.stack([variables[name].data for name in names], axis=1, dtype=float)
        with self._file() as file:
            file.seek(values.nbytes // self.sizes[place] * sum(self.sizes[:place]))
            file.write(values.data)
        return names

    def spans(self, years: int) -> list[slice]:
        """The positions of the years that are best read together."""
        step = max(1, _CHUNK_PATH_YEARS // sum(self.sizes))
        return [slice(first, min(first + step, years)) for first in range(0, years, step)]

    def read(self, names: list[str], years: xr.DataArray, span: slice) -> xr.Dataset:
        """Every path, for this `span` of the `years`."""
        count, width = span.stop - span.start, len(names)
        values = np.empty((width, count, sum(self.sizes)))
        for done, size in zip(accumulate([0, *self.sizes]), self.sizes, strict=False):
            with self._file() as file:
                file.seek(8 * width * (done * len(years) + span.start * size))
                read = np.frombuffer(file.read(8 * width * count * size))
            values[..., done : done + size] = read.reshape(count, width, size).swapaxes(0, 1)
        yearly = {name: (("year", "path"), each) for name, each in zip(names, values, strict=True)}
        return xr.Dataset(yearly, {"year": years[span].to_numpy()})

    @contextmanager
    def _file(self) -> Iterator[IO[Any]]:
        if isinstance(self.file, str):
            with Path(self.file).open("r+b") as file:
                yield file
        else:
            with _one_at_a_time:
                yield self.file
