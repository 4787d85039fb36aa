"""Versioned NetCDF files, written whole or not at all."""

import hashlib
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

import pandas as pd
import xarray as xr

from bayespension.errors import InputError, writing_to

FORMAT = 1
_configuring = threading.Lock()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid4().hex}.partial")
    try:
        with writing_to(path):
            yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def stamp(kind: str) -> dict[str, str | int]:
    """The attributes by which a stored file is recognised."""
    return {"kind": kind, "format": FORMAT, "bayespension_version": version("bayespension")}


def write_tree(tree: xr.DataTree, path: Path, kind: str) -> None:
    tree = tree.copy()
    tree.attrs = {**tree.attrs, **stamp(kind)}
    # Through memory, since HDF5 crashes on a full disk where Python raises an error.
    with _without_cluster():
        content = tree.to_netcdf(engine="h5netcdf")
    with replacing(path) as scratch:
        scratch.write_bytes(content)


@contextmanager
def _without_cluster() -> Iterator[None]:
    """Beside a Dask client, xarray asks the cluster for a lock, which fails for a buffer."""
    if (dask := sys.modules.get("dask")) is None:
        yield
        return
    with _configuring, dask.config.set(scheduler="synchronous"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Running on a single-machine scheduler")
        yield


def read_tree(path: Path, kind: str) -> xr.DataTree:
    if not os.path.isfile(path):  # noqa: PTH113, as Path's own fails in a folder that is closed
        raise InputError(f"{path}: no such file. Check the path.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            f"{path}: not a readable NetCDF file. Restore it from a copy, or produce it again."
        ) from None
    if tree.attrs.get("kind") != kind:
        raise InputError(f"{path}: not a {kind} file written by bayespension. Check the path.")
    if tree.attrs["format"] > FORMAT:
        raise InputError(
            f"{path}: has format {tree.attrs['format']}, and this version reads up to {FORMAT}. "
            "Upgrade bayespension."
        )
    return tree


def as_group(table: pd.DataFrame) -> xr.Dataset:
    """A plain table in a form that NetCDF holds and `as_table` reads back."""
    return xr.Dataset(
        {
            name: ("row", column.to_numpy(None if column.dtype.kind in "biuf" else str))
            for name, column in table.items()
        }
    )


def as_table(group: xr.Dataset) -> pd.DataFrame:
    return group.to_dataframe().reset_index(drop=True)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
