"""All of a scenario's paths in a temporary file, so that memory does not grow with their number."""

from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from types import TracebackType
from typing import Self

import numpy as np
import xarray as xr

from bayespension.risk.events import outcomes
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Floats

_CHUNK_PATH_YEARS = 100_000


class PathStore:
    """Written a block of paths at a time, and read a few years at a time."""

    def __init__(
        self, blocks: Iterable[xr.Dataset], keep: int, thresholds: Thresholds, interest: Floats
    ) -> None:
        self._file = TemporaryFile()  # noqa: SIM115  (closed on leaving the context)
        self.thresholds = thresholds
        self._sizes: list[int] = []
        by_path, kept = [], []
        for block in blocks:
            self._names = [str(name) for name, values in block.items() if "year" in values.dims]
            self._years = block["year"].to_numpy()
            whole = block.assign(dict(outcomes(block, thresholds, interest)))
            if (wanted := keep - sum(self._sizes)) > 0:
                kept.append(whole.isel(path=slice(wanted)))
            by_path.append(whole.drop_dims("year"))
            self._file.write(
                np.stack([block.variables[name].data for name in self._names], axis=1).data
            )
            self._sizes.append(block.sizes["path"])
        self.by_path = xr.concat(by_path, "path")
        """The variables that have one value for each whole path."""
        self.kept = xr.concat(kept, "path")

    def chunks(self, first: int = 0) -> Iterator[xr.Dataset]:
        """Every path, for a few years at a time from the year at position `first`."""
        paths, width = sum(self._sizes), len(self._names)
        step = max(1, _CHUNK_PATH_YEARS // paths)
        for position in range(first, len(self._years), step):
            years = self._years[position : position + step]
            values, done = np.empty((width, len(years), paths)), 0
            for size in self._sizes:
                self._file.seek(8 * width * (done * len(self._years) + position * size))
                read = np.frombuffer(self._file.read(8 * width * len(years) * size))
                values[:, :, done : done + size] = read.reshape(len(years), width, size).swapaxes(
                    0, 1
                )
                done += size
            yearly = {
                name: (("year", "path"), each)
                for name, each in zip(self._names, values, strict=True)
            }
            yield xr.Dataset(yearly, {"year": years}).assign(self.by_path.data_vars.variables)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._file.close()
