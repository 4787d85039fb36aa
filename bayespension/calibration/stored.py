"""A fit's file: its draws, the settings that they were made under, and no input rows."""

import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

from bayespension.calibration.draws import Draws
from bayespension.components.base import Component
from bayespension.components.registry import MODELS, model_class
from bayespension.errors import InputError, located
from bayespension.readers.together import sources_in
from bayespension.spec import validated
from bayespension.storage import file_hash, read_tree, write_tree

_KIND = "fit"
_RIVAL = "rival_"
_FILES_HELD = 8
_BEFORE_A_CHOICE = {"past_level": "given", "learned_priors": False, "steps": False}
"""What every fit had that was made before these were settings."""


def write_fit(fit: Draws, path: Path) -> None:
    tree = _described(fit)
    for number, rival in enumerate(fit.rivals, start=1):
        tree[f"{_RIVAL}{number}"] = _described(rival)
    write_tree(tree, path, _KIND)


def _described(fit: Draws) -> xr.DataTree:
    """With the forecast's own settings. Those that are tables are named, and not held."""
    component, tree = fit.component, fit.tree.copy()
    tables = {key.split(".")[0] for key, _ in sources_in(component)} | set(fit.lacking)
    settings = component.forecast_settings & component.model_fields_set
    tree.attrs = tree.attrs | {
        "forecast_settings": component.model_dump_json(include=set(settings - tables)),
        "forecast_tables": json.dumps(sorted(component.forecast_settings & tables)),
    }
    return tree


def stored_model(path: Path, role: str) -> str | None:
    """The name of the model that a stored fit holds, if it is one of this role."""
    attributes = _trees(path)[0].attrs
    return str(attributes["model"]) if attributes["role"] == role else None


def read_for_study(component: Component, path: Path) -> list[Draws]:
    """The stored models, best first, under the component's own forecast settings."""
    trees = _trees(path)
    stored = trees[0].attrs["role"], trees[0].attrs["model"]
    if stored != (component.role, component.model):
        raise InputError(
            f"{path.name} holds a fit of {stored[0]} ({stored[1]}), not of {component.role} "
            f"({component.model}). Check the path."
        )
    given = component.specification()
    _require_as_fitted(
        {key: given[key] for key in given if key in component.model_fields_set}, trees[0], path
    )
    own = {key: getattr(component, key) for key in component.forecast_settings}
    kinds = [type(component), *(model_class(stored[0], tree.attrs["model"]) for tree in trees[1:])]
    with located(path.name):
        return [
            Draws(
                _restored(
                    kind,
                    tree,
                    path,
                    {key: own[key] for key in own if key in kind.forecast_settings},
                ),
                tree,
            )
            for kind, tree in zip(kinds, trees, strict=True)
        ]


def read_as_saved(
    path: Path, own_class: type[Component] | None, settings: Mapping[str, Any]
) -> list[Draws]:
    """The stored models under the forecast settings that they were saved with, and `settings`."""
    trees, found = _trees(path), []
    kinds = [_kind_of(tree, path, own_class) for tree in trees]
    known = {key for kind in kinds for key in kind.model_fields}
    for kind, tree in zip(kinds, trees, strict=True):
        own = {k: v for k, v in settings.items() if k in kind.model_fields or k not in known}
        saved = json.loads(tree.attrs.get("forecast_settings", "{}"))
        with located(path.name):
            component = _restored(kind, tree, path, saved | own)
        given = component.specification()
        _require_as_fitted({key: given[key] for key in given if key in own}, tree, path)
        tables = json.loads(tree.attrs.get("forecast_tables", "[]"))
        found.append(Draws(component, tree, lacking=tuple(key for key in tables if key not in own)))
    return found


@lru_cache(maxsize=_FILES_HELD)
def _opened(path: Path, content: object) -> xr.DataTree:
    return read_tree(path, _KIND)


def _trees(path: Path) -> list[xr.DataTree]:
    """A command opens a file several times. Each caller gets its own copy."""
    tree = _opened(path, path.is_file() and file_hash(path)).copy(deep=True)
    names = [name for name in tree.children if name.startswith(_RIVAL)]
    return [tree.drop_nodes(names), *(tree.children[name].copy() for name in names)]


def _kind_of(tree: xr.DataTree, path: Path, own_class: type[Component] | None) -> type[Component]:
    stored = tree.attrs["role"], tree.attrs["model"]
    if (
        own_class
        and own_class.__name__ == tree.attrs.get("own_class", own_class.__name__)
        and (own_class.role, own_class.model) == stored
    ):
        return own_class
    for kind in MODELS:
        if (kind.role, kind.model) == stored and "own_class" not in tree.attrs:
            return kind
    name = tree.attrs.get("own_class", "YourModel")
    raise InputError(
        f"{path.name}: holds a fit of a model that is not the package's. Open it through its own "
        f"class: load_fit(path, {name})."
    )


def _require_as_fitted(given: Mapping[str, Any], tree: xr.DataTree, path: Path) -> None:
    settings = json.loads(tree.attrs["specification"])
    for key, value in given.items():
        if value != settings.get(key, value):
            raise InputError(
                f"{key} = {value}, but {path.name} was fitted with {key} = {settings[key]}. "
                f"Remove {key}, or refit from data."
            )


def _restored(
    kind: type[Component], tree: xr.DataTree, path: Path, own: dict[str, Any]
) -> Component:
    settings = json.loads(tree.attrs["specification"]) | {"name": tree.attrs.get("name")}
    if "fixed" not in tree.attrs:
        settings = {k: v for k, v in _BEFORE_A_CHOICE.items() if k in kind.model_fields} | settings
    source = {"posterior": path} if own.get("data") is None else {}
    if "fixed" in tree.attrs:
        source = json.loads(tree.attrs["fixed"])
        defaults = kind.model_construct().specification()
        settings = {key: value for key, value in settings.items() if value != defaults.get(key)}
    return validated(kind, settings | source | own)
