"""A component's forecast as NetCDF, written a block at a time so that memory stays level."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import h5netcdf
import numpy as np
import xarray as xr

from bayespension.errors import InputError
from bayespension.storage import stamp

_SPARE_BYTES = 10_000_000


def write_forecast(blocks: Iterable[xr.Dataset], paths: int, path: Path) -> None:
    """Write blocks whose first dimension is `path`, one after another."""
    path.parent.mkdir(exist_ok=True)
    written = 0
    for block in blocks:
        shared = [name for name, values in block.items() if "path" not in values.dims]
        if not written:
            _require_room(block.nbytes * paths / block.sizes["path"], path)
            labels = block[shared].assign_coords({**block.coords, "path": np.arange(paths)})
            labels.assign_attrs(stamp("forecast")).to_netcdf(path, engine="h5netcdf")
        with h5netcdf.File(path, "a") as file:
            for name, values in block.drop_vars(shared).items():
                if not written:
                    file.create_variable(name, values.dims, values.dtype)
                file[name][written : written + block.sizes["path"]] = values.to_numpy()
        written += block.sizes["path"]


def _require_room(size: float, path: Path) -> None:
    """Asked first, since HDF5 crashes on a full disk."""
    if size + _SPARE_BYTES > (free := shutil.disk_usage(path.parent).free):
        raise InputError(
            f"forecast/{path.name}: needs {size / 1e9:.2f} GB, and the disk has {free / 1e9:.2f} "
            "GB free. Use fewer paths, or another folder."
        )
