"""A component's parameter draws, from whichever source, and their stored form."""

import json
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayespension.calibration.cache import cached_sample
from bayespension.calibration.diagnostics import summarise
from bayespension.calibration.draws import Draws
from bayespension.calibration.sampling import Sampling
from bayespension.components.base import Component
from bayespension.components.registry import model_class
from bayespension.errors import InputError, located
from bayespension.readers.source import sources_in
from bayespension.spec import validated
from bayespension.storage import read_tree, write_tree

_KIND = "fit"
_RIVAL = "rival_"


@dataclass(frozen=True)
class Fit(Draws):
    """A component with its draws. `tree` is what ArviZ takes, and what is stored."""

    def compact(self, draws: int = 1000) -> "Fit":
        """A smaller fit to share: thinned, in single precision, with the full run's summary."""
        tree = self.tree.isel(draw=self._thinning(draws))
        tree["posterior"] = xr.DataTree(tree["posterior"].to_dataset().astype("float32"))
        return Fit(self.component, tree, tuple(rival.compact(draws) for rival in self.rivals))

    def save(self, path: str | Path) -> None:
        tree = self.tree.copy()
        for number, rival in enumerate(self.rivals, start=1):
            tree[f"{_RIVAL}{number}"] = rival.tree
        write_tree(tree, Path(path), _KIND)

    def _repr_html_(self) -> str:
        state = "; ".join(self.failures) or ("converged" if self.sampled else "fixed")
        heading = escape(f"{self.component.role}, {self.component.label}: {state}. {self.verdict}")
        return f"<p>{heading}</p>{self.summary.to_html(max_rows=30, float_format='{:.4g}'.format)}"


def calibrate(
    component: Component,
    sampling: Sampling | None = None,
    origin: int | None = None,
    table: pd.DataFrame | None = None,
) -> Fit:
    """Get a component's draws: fit its data, open its stored fit or take its fixed values.

    Forecasts start from the data up to the year `origin`. `table` saves reading them again.
    """
    if component.posterior is not None:
        return _reopen(component, component.posterior)
    attributes: dict[str, Any] = {
        "role": component.role,
        "model": component.model,
        "name": component.label,
        "specification": json.dumps(component.specification()),
        "notes": "[]",
    }
    if component.fixed is not None:
        posterior = component.fixed_parameters().expand_dims(chain=[0], draw=[0])
        summary = summarise(posterior)
        groups = {
            "posterior": posterior,
            "summary": xr.Dataset.from_dataframe(summary.set_axis(summary.index.astype(object))),
        }
        tree, state = xr.DataTree.from_dict(groups), xr.Dataset()
        if not any(sources_in(component.fixed)):  # tables are already in the parameters
            attributes["fixed"] = component.model_dump_json(include={"fixed"})
    else:
        table = component.read() if table is None else table
        state = component.state(table, origin)
        tree = cached_sample(component, table, sampling or Sampling())
        posterior = tree["posterior"].to_dataset()
        tree["posterior"] = xr.DataTree(
            posterior.assign(component.starting_draws(posterior, table, origin))
        )
        hashes = {source.label: source.content_hash() for _, source in sources_in(component)}
        attributes |= {
            "divergences": int(tree["sample_stats"]["diverging"].sum()),
            "notes": json.dumps(component.notes(table)),
            "inputs": json.dumps(hashes),
        }
        if "year" in table:
            attributes["last_year"] = last = int(table["year"].max())
            if state and origin is not None and origin < last:
                attributes["starts_from"] = origin
    tree["state"] = xr.DataTree(state)
    tree.attrs = attributes
    return Fit(component, tree)


def weigh(best: Fit, combine: str) -> None:
    """Share the paths among the models by `stacking`, or give them all to the `best`."""
    for model, weight in zip(best.models, best.comparison["weight"], strict=True):
        model.tree.attrs["weight"] = float(weight if combine == "stacking" else model is best)


def stored_model(path: Path, role: str) -> str | None:
    """The name of the model that a stored fit holds, if it is one of this role."""
    attributes = read_tree(path, _KIND).attrs
    return str(attributes["model"]) if attributes["role"] == role else None


def _reopen(component: Component, path: Path) -> Fit:
    """The stored draws, under the stored settings and the study's own forecast settings."""
    tree = read_tree(path, _KIND)
    stored = tree.attrs["role"], tree.attrs["model"]
    if stored != (component.role, component.model):
        raise InputError(
            f"{path.name} holds a fit of {stored[0]} ({stored[1]}), not of {component.role} "
            f"({component.model}). Check the path."
        )
    settings = json.loads(tree.attrs["specification"])
    for key, value in component.specification().items():
        if key in component.model_fields_set and value != settings.get(key, value):
            raise InputError(
                f"{key} = {value}, but {path.name} was fitted with {key} = {settings[key]}. "
                f"Remove {key}, or refit from data."
            )
    own = {key: getattr(component, key) for key in component.forecast_settings}
    names = [name for name in tree.children if name.startswith(_RIVAL)]
    with located(path.name):
        rivals = tuple(
            _restored(
                model_class(component.role, tree[name].attrs["model"]),
                tree.children[name].copy(),
                path,
                own,
            )
            for name in names
        )
        fit = replace(_restored(type(component), tree.drop_nodes(names), path, own), rivals=rivals)
    if rivals and "combine" in component.model_fields_set:
        weigh(fit, component.combine)
    return fit


def _restored(kind: type[Component], tree: xr.DataTree, path: Path, own: dict[str, Any]) -> Fit:
    settings = json.loads(tree.attrs["specification"]) | {"name": tree.attrs.get("name")}
    source = {"posterior": path}
    if "fixed" in tree.attrs:
        source = json.loads(tree.attrs["fixed"])
        defaults = kind.model_construct().specification()
        settings = {key: value for key, value in settings.items() if value != defaults.get(key)}
    own = {key: value for key, value in own.items() if key in kind.forecast_settings}
    return Fit(validated(kind, settings | source | own), tree)
