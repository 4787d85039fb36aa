"""The groups that ArviZ's checks need, worked out on the component's own PyMC graph."""

import warnings
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.draws import Draws, thinning
from bayespension.calibration.evaluation import evaluated, observations
from bayespension.calibration.traces import table_of
from bayespension.components.base import Component
from bayespension.components.capabilities import DrawsItsPrior
from bayespension.components.graphs.parameters import log_prior
from bayespension.components.panels.base import PanelComponent
from bayespension.components.variables import kept_variables, parameter_labels
from bayespension.errors import InputError, InputWarning, listing
from bayespension.spec import require_whole

_MOST_VALUES = 100_000_000
"""In one group, which is then 0.8 GB."""


def sample_prior(component: Component, draws: int = 500, seed: int = 0) -> xr.DataTree:
    """ArviZ's groups `prior`, `prior_predictive` and `observed_data`, with nothing fitted."""
    require_whole("draws", draws, 1)
    require_whole("seed", seed, 0)
    table = table_of(component)
    model = component.build(table)
    return _tree(_prior_groups(component, model, table, draws, seed), model)


def all_groups(
    fit: Draws,
    table: pd.DataFrame | None,
    model: Any,
    draws: int | None,
    prior_draws: int,
    seed: int,
) -> xr.DataTree:
    """`model` is the extended one, if there is one."""
    require_whole("draws", 1 if draws is None else draws, 1)
    require_whole("prior_draws", prior_draws, 1)
    require_whole("seed", seed, 0)
    if not fit.sampled:
        raise InputError("fixed parameters have no prior or likelihood. Fit the model to `data`.")
    if table is not None:
        model = model or fit.component.build(table)
        draws = draws or _affordable_draws(fit, model, table)
    thinned = fit.tree.isel(draw=thinning(fit, draws)) if draws else fit.tree
    groups = {name: thinned[name].to_dataset() for name in ("posterior", "sample_stats")}
    if table is None:
        _warn(
            "A stored fit holds no data, so it gives only its posterior. For the other groups, "
            "open it with load_fit(path, data=…)."
        )
        return xr.DataTree.from_dict(groups)
    if lost := [name for name in fit.additions if name not in model.named_vars]:
        _warn(
            f"A stored fit holds no graph, so the prior and likelihood leave out {listing(lost)}."
        )
    if terms := [each.name for each in model.potentials if each.name in fit.additions]:
        _warn(
            f"The prior and likelihood groups leave out the potential {listing(terms)}, so its "
            "pull looks like the data's. Write it as an observed variable to have it counted."
        )
    posterior = groups["posterior"]
    groups |= _prior_groups(fit.component, model, table, prior_draws, seed)
    groups |= _posterior_groups(fit, model, table, posterior, seed)
    return _tree(groups, model)


def _affordable_draws(fit: Draws, model: Any, table: pd.DataFrame) -> int | None:
    members = (
        table["id"].nunique() if isinstance(fit.component, PanelComponent) and "id" in table else 0
    )
    size = max(members, sum(each.size for each in observations(model).values()), 1)
    most = _MOST_VALUES // size
    if fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"] < 2 * most:
        return None
    _warn(f"With {size:,} observations, the posterior is thinned to about {most:,} `draws`.")
    return int(most)


def _prior_groups(
    component: Component, model: Any, table: pd.DataFrame, draws: int, seed: int
) -> dict[str, xr.Dataset]:
    given = xr.Dataset(coords={"chain": [0], "draw": range(draws)})
    if isinstance(component, DrawsItsPrior):
        drawn = islice(component.prior_draws(table, np.random.default_rng(seed)), draws)
        given = xr.concat(list(drawn), given["draw"], data_vars="all").expand_dims(chain=[0])
    wanted = {
        "prior": {each.name: each for each in kept_variables(model)},
        "prior_predictive": {each.name: each for each in model.observed_RVs},
    }
    groups = evaluated(model, given, wanted, seed)
    prior = component.derive(groups["prior"].assign_coords(parameter_labels(model)))
    return groups | {"prior": prior.assign(component.starting_draws(prior, table, None))}


def _posterior_groups(
    fit: Draws, model: Any, table: pd.DataFrame, posterior: xr.Dataset, seed: int
) -> dict[str, xr.Dataset]:
    component, seen = fit.component, {each.name: each for each in model.observed_RVs}
    by_member = isinstance(component, PanelComponent)
    # A prior on a quantity that the graph derives is no variable's own, but has the same density.
    derived = {
        name: log_prior(model[name], prior.support, *prior.location_and_scale)
        for name, prior in component.resolved_priors().items()
        if name in model.named_vars and name in posterior and model[name] not in model.free_RVs
    }
    densities = {
        "log_likelihood": {
            name: seen[name] for name in seen if not (by_member and name == "counts")
        },
        "log_prior": {each.name: each for each in model.free_RVs if each.name in posterior},
    }
    wanted = {"posterior_predictive": seen, "log_prior": derived}
    groups = evaluated(model, posterior, wanted, seed + 1, densities, from_prior=False)
    if not seen:
        _warn("This model has no observed variable, so it has no likelihood or predictive groups.")
    if isinstance(component, PanelComponent):
        own = posterior.drop_vars(fit.additions, errors="ignore")
        members = component.held_out_log_likelihood(own, table)
        groups["log_likelihood"] = groups["log_likelihood"].assign(counts=members)
    return groups | {"log_likelihood": _informative(groups["log_likelihood"])}


def _informative(likelihood: xr.Dataset) -> xr.Dataset:
    """Without the cells that hold no observation. A grid that has such cells becomes a list."""
    kept = {}
    for name, values in likelihood.items():
        dims, empty = values.dims[2:], (abs(values) < 1e-9).all(["chain", "draw"])
        if len(dims) == 1:
            values = values.isel({dims[0]: ~empty.to_numpy()})
        elif empty.any():
            cells = values.stack(cell=dims).isel(cell=~empty.to_numpy().ravel()).reset_index("cell")
            values = cells.assign_coords(cell=np.arange(cells.sizes["cell"]))
        kept[name] = values
    return xr.Dataset(kept)


def _tree(groups: Mapping[str, xr.Dataset], model: Any) -> xr.DataTree:
    whole = {**groups, "observed_data": observations(model)}
    return xr.DataTree.from_dict({name: group for name, group in whole.items() if group.data_vars})


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
