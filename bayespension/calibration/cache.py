"""Sampled fits kept by content: the same model, table and effort are never sampled twice."""

import hashlib
import inspect
import json
import os
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr
from platformdirs import user_cache_path

from bayespension.calibration.sampling import Sampling, sample
from bayespension.components.base import Component
from bayespension.errors import InputError
from bayespension.readers.source import table_hash
from bayespension.storage import read_tree, write_tree

_KIND = "cached sample"
_MODEL_PACKAGES = ("bayespension.components", "bayespension.calibration", "bayespension.multistate")


def cache_folder() -> Path:
    return Path(os.environ.get("BAYESPENSION_CACHE") or user_cache_path("bayespension"))


def cached_sample(component: Component, table: pd.DataFrame, sampling: Sampling) -> xr.DataTree:
    code = _code_hash(type(component))
    if code is None:
        return sample(component, table, sampling)
    content = [code, component.specification(), table_hash(table), sampling.model_dump()]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    path = cache_folder() / f"{component.role}-{digest[:32]}.nc"
    with suppress(InputError):  # absent or damaged: sample again
        return read_tree(path, _KIND)
    tree = sample(component, table, sampling)
    with suppress(OSError):  # an unwritable cache costs time, not results
        write_tree(tree, path, _KIND)
    return tree


@cache
def _code_hash(kind: type[Component]) -> str | None:
    """Changes with the model's code. None for a class with no file, as in a notebook."""
    pending = [kind.__module__, sample.__module__]
    pending += [parent.__module__ for parent in kind.__mro__ if issubclass(parent, Component)]
    texts: dict[str, str] = {}
    while pending:
        name = pending.pop()
        if name in texts:
            continue
        try:
            texts[name] = inspect.getsource(sys.modules[name])
        except (OSError, TypeError, KeyError):
            return None
        for used in vars(sys.modules[name]).values():
            home = used.__name__ if inspect.ismodule(used) else getattr(used, "__module__", None)
            if str(home).startswith(_MODEL_PACKAGES):
                pending.append(str(home))
    parts = [kind.__qualname__, version("pymc"), version("nutpie"), *sorted(texts.values())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()
