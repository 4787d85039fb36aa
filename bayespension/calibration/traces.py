"""A component's PyMC model, handed out; and any sampler's draws of it, taken back."""

from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.sampling import as_tree
from bayespension.components.base import Component
from bayespension.components.variables import kept_variables, parameter_labels
from bayespension.errors import InputError, listing

if TYPE_CHECKING:
    import pymc as pm


def pymc_model(component: Component) -> "pm.Model":
    """A new `pm.Model` of the component and its data, to inspect, extend or sample."""
    table = table_of(component)
    return component.build(table)


def table_of(component: Component) -> pd.DataFrame:
    if not isinstance(component, Component):
        raise InputError(
            f"found {type(component).__name__} in place of a component, such as AR(data=…). "
            "A fit holds its own as fit.component."
        )
    if component.data is None:
        raise InputError(f"{type(component).__name__} has no PyMC model without `data`. Give it.")
    return component.read()


def tree_of_trace(
    component: Component, model: "pm.Model", trace: Any
) -> tuple[pd.DataFrame, xr.DataTree, list[str]]:
    """The component's table, the groups that a fit stores, and what was added to the model."""
    table = table_of(component)
    own = component.build(table)
    _require_same_inputs(model, own)
    if not isinstance(trace, xr.DataTree) or "posterior" not in trace.children:
        raise InputError("trace has no `posterior` group. Give what pm.sample returns.")
    _require_trace_of(model, trace)
    drawn = trace["posterior"].to_dataset().drop_attrs()
    names, labels = [each.name for each in kept_variables(own)], parameter_labels(own)
    if missing := [name for name in names if name not in drawn]:
        raise InputError(
            f"the trace lacks {listing(missing)}. Sample this component's model without "
            "`var_names`, or add them with pm.compute_deterministics. To hold one at a value, "
            "give it a narrow prior and not pm.do."
        )
    for dim in drawn[names].dims:
        if dim in labels and list(drawn[dim].to_numpy()) != labels[dim]:
            raise InputError(f"the trace's {dim} is not the component's. Sample its own model.")
    posterior = component.derive(drawn[names].assign_coords(labels))
    additions = [name for name in model.named_vars if name not in own.named_vars]
    if taken := [name for name in additions if name in posterior or name in posterior.dims]:
        raise InputError(f"the fit uses the name {listing(taken)} itself. Rename your variable.")
    added = [name for name in additions if name in drawn and not name.startswith("_")]
    posterior = posterior.assign({name: drawn[name] for name in added})
    if not all(np.isfinite(drawn[name]).all() for name in names):
        raise InputError("the trace has missing or infinite draws. Sample it again, to the end.")
    return table, as_tree(posterior, trace.children.get("sample_stats", {})), additions


def _require_same_inputs(model: Any, own: Any) -> None:
    """The forecast starts from the component's data, and the report shows its priors."""
    if not hasattr(model, "named_vars"):
        raise InputError("model is no pm.Model. The order is component, model, trace.")

    def values(graph: Any, name: str) -> Any:
        variable = graph.rvs_to_values.get(graph[name], graph[name])
        return variable.get_value() if hasattr(variable, "get_value") else variable.data

    for variable in (*own.data_vars, *own.observed_RVs):
        if variable.name in model.named_vars:
            given, expected = values(model, variable.name), values(own, variable.name)
            if np.shape(given) == np.shape(expected) and np.allclose(given, expected, 1e-9, 0):
                continue
        _refuse(variable.name)
    for variable in own.free_RVs:
        given = model.rvs_to_transforms.get(model.named_vars.get(variable.name))
        prior = own.rvs_to_transforms.get(variable)
        if type(given) is type(prior) and getattr(given, "prior", None) != getattr(
            prior, "prior", None
        ):
            _refuse(variable.name)


def _require_trace_of(model: Any, trace: xr.DataTree) -> None:
    """As far as the sampler recorded it: in a notebook, an earlier trace is easily left over."""
    observed = {each.name: model.rvs_to_values[each] for each in model.observed_RVs}
    values = {each.name for each in model.value_vars}
    strays = [
        name for name in trace["posterior"].data_vars if name not in {*model.named_vars, *values}
    ]
    for name, seen in (
        trace["observed_data"].data_vars.items() if "observed_data" in trace.children else ()
    ):
        own = observed[name].eval(mode="FAST_COMPILE") if name in observed else np.zeros(0)
        if own.size != seen.size or not np.allclose(own.ravel(), seen.to_numpy().ravel(), 1e-6, 0):
            strays.append(name)
    if strays:
        raise InputError(
            f"the trace's {listing(strays)} are not this model's. Give the model that was sampled."
        )


def _refuse(name: str) -> NoReturn:
    raise InputError(
        f"the model's `{name}` is not this component's. Give new data or priors to the component, "
        "and take its model with pymc_model."
    )
