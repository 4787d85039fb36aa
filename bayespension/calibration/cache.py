"""Sampled fits kept by content: the same model, table and effort are never sampled twice."""

import hashlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr
from platformdirs import user_cache_path

from bayespension.calibration.draws import Draws, digest
from bayespension.calibration.sampling import Sampling, sample
from bayespension.components.base import Component
from bayespension.components.registry import MODELS
from bayespension.errors import InputError
from bayespension.readers.source import table_hash
from bayespension.readers.together import sources_in
from bayespension.storage import as_group, as_table, read_tree, write_tree

_KIND = "cached sample"
_MODEL_CODE = ("components", "calibration", "multistate", "readers")
_LIBRARIES = ("pymc", "pytensor", "nutpie")


def cache_folder() -> Path:
    return Path(os.environ.get("BAYESPENSION_CACHE") or user_cache_path("bayespension"))


def cached_sample(component: Component, table: pd.DataFrame, sampling: Sampling) -> xr.DataTree:
    return _cached(
        sample_path(component, table, sampling), lambda: sample(component, table, sampling)
    )


def sample_path(component: Component, table: pd.DataFrame, sampling: Sampling) -> Path | None:
    """Where the fit is or will be kept; None if it cannot be."""
    return _path(component, table, [sampling.model_dump()], sample)


def cached_tables(
    compute: Callable[..., Mapping[str, pd.DataFrame]],
    fit: Draws,
    table: pd.DataFrame,
    sampling: Sampling,
) -> dict[str, pd.DataFrame]:
    """`compute(fit, table, sampling)`, kept while the fit and its settings stay the same."""

    def as_tree() -> xr.DataTree:
        return xr.DataTree.from_dict(
            {name: as_group(each) for name, each in compute(fit, table, sampling).items()}
        )

    settings = fit.component.model_dump_json(include=set(fit.component.forecast_settings))
    content = [
        compute.__name__,
        sampling.model_dump(),
        settings,
        fit.state.to_dict(),
        digest(fit),
        fit.tree.attrs.get("inputs"),
    ]
    tree = _cached(_path(fit.component, table, content, compute), as_tree)
    return {name: as_table(group.to_dataset()) for name, group in tree.children.items()}


def _path(
    component: Component, table: pd.DataFrame, content: list[object], maker: Callable[..., object]
) -> Path | None:
    # A user's own class can depend on anything, such as a setting in another module.
    if type(component) not in MODELS:
        return None
    code = [_code_hash(maker.__module__), type(component).__qualname__]
    # A component may read further tables when it builds its graph.
    others = [
        source.content_hash()
        for key, source in sources_in(component)
        if key.split(".")[0] not in ("data", *component.forecast_settings)
    ]
    content = [code, component.specification(), table_hash(table), others, *content]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
    return cache_folder() / f"{component.role}-{digest[:32]}.nc"


def _cached(path: Path | None, make: Callable[[], xr.DataTree]) -> xr.DataTree:
    if path is None:
        return make()
    with suppress(InputError):  # absent or damaged: make it again
        return read_tree(path, _KIND)
    tree = make()
    with suppress(OSError):  # an unwritable cache costs time, not results
        write_tree(tree, path, _KIND)
    return tree


@cache
def _code_hash(maker: str) -> str:
    """Changes with any code that a fit runs, and with the module that makes what is kept."""
    package = Path(__file__).parents[1]
    files = sorted(
        file
        for folder in _MODEL_CODE
        for file in (package / folder).rglob("*")
        if file.suffix in (".py", ".json")
    )
    texts = [file.read_text("utf-8") for file in files]
    parts = [*map(version, _LIBRARIES), *texts, inspect.getsource(sys.modules[maker])]
    return hashlib.sha256("".join(parts).encode()).hexdigest()
