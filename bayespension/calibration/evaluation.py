"""Run a PyMC graph onwards from the named quantities that a fit keeps.

PyMC's own functions need every free variable, and a fit keeps none of the sampler's coordinates.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors

from bayespension.errors import InputWarning, listing

type Wanted = Mapping[str, Mapping[str, Any]]
"""Tensors by group and name. Each takes its axes from the model's variable of that name."""


def observations(model: Any) -> xr.Dataset:
    seen = {each.name: model.rvs_to_values[each] for each in model.observed_RVs}
    values = {name: each.eval(mode="FAST_COMPILE") for name, each in seen.items()}
    return xr.Dataset({name: _labelled(model, name, each, {}) for name, each in values.items()})


def evaluated(
    model: Any,
    draws: xr.Dataset,
    values: Wanted,
    seed: int,
    densities: Wanted | None = None,
    from_prior: bool = True,
) -> dict[str, xr.Dataset]:
    """The `values`, and the log `densities` of variables, for each of the (chain, draw) `draws`.

    A free variable that `draws` lack is drawn `from_prior`; else what needs it is left out.
    """
    known = [each for each in model.unobserved_RVs if each.name in draws]
    inputs = {each: each.type(name=each.name) for each in known}
    groups: dict[str, dict[str, Any]] = {group: {} for group in (*values, *(densities or ()))}
    unusable = [
        each
        for each in model.free_RVs
        if each not in inputs
        and (not from_prior or isinstance(each.owner.op, pm.Flat | pm.HalfFlat))
    ]

    def usable(name: str, tensors: list[Any]) -> bool:
        needed = set(ancestors(tensors, blockers=known))
        if lacking := [each.name for each in unusable if each in needed]:
            warnings.warn(
                f"`{name}` is left out of a group, since it needs draws of {listing(lacking)}.",
                InputWarning,
                stacklevel=2,
            )
        return not lacking

    keys = [
        (group, name) for group, own in values.items() for name in own if usable(name, [own[name]])
    ]
    outputs = clone_replace([values[group][name] for group, name in keys], inputs)
    for group, own in (densities or {}).items():
        for name, variable in own.items():
            if usable(name, variable.owner.inputs):
                others = {each: inputs[each] for each in known if each is not variable}
                value = inputs[variable] if variable in inputs else model.rvs_to_values[variable]
                keys.append((group, name))
                outputs.append(pm.logp(clone_replace(variable, others), value))
    arrays = [_in_model_order(model, draws[each.name]).astype(each.dtype) for each in known]
    labels = {dim: draws[dim].to_numpy() for dim in ("chain", "draw")}
    shape = tuple(map(len, labels.values()))
    results: list[Any] = []
    outputs = [pt.as_tensor(each) for each in outputs]
    # Run in Python: compiling it would take longer than running it for every draw.
    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    function = pm.compile(list(inputs.values()), outputs, seed, **options)
    for at in np.ndindex(shape):
        with np.errstate(all="ignore"):  # a branch that is not taken may divide by zero
            found = function(*(np.array(each[at]) for each in arrays))
        results = results or [np.empty((*shape, *each.shape), each.dtype) for each in found]
        for result, each in zip(results, found, strict=True):
            result[at] = each
    for (group, name), result in zip(keys, results, strict=True):
        groups[group][name] = _labelled(model, name, result, labels)
    return {group: xr.Dataset(own) for group, own in groups.items()}


def _in_model_order(model: Any, draws: xr.DataArray) -> Any:
    dims = model.named_vars_to_dims.get(draws.name, ())
    return draws.transpose("chain", "draw", *(dims if all(dims) else ()), ...).to_numpy()


def _labelled(model: Any, name: str, values: Any, leading: Mapping[str, Any]) -> xr.DataArray:
    """A multivariate density lacks its variable's last axes."""
    named = (*model.named_vars_to_dims.get(name, ()), *[None] * values.ndim)
    dims = [named[at] or f"{name}_dim_{at}" for at in range(values.ndim - len(leading))]
    coords = {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    return xr.DataArray(values, {**leading, **coords}, [*leading, *dims])
