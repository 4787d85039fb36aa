"""A fit with some of its parameters scaled or fixed, for a scenario."""

import re
from collections.abc import Mapping
from typing import Any, Self

import xarray as xr
from pydantic import model_validator

from bayespension.calibration.draws import NEGLIGIBLE_WEIGHT, own_posterior
from bayespension.calibration.fit import Fit
from bayespension.errors import InputError, listing, located, unknown
from bayespension.spec import Spec


class Change(Spec):
    """Give one of these. A bare number is a value."""

    scale: float | None = None
    value: float | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"value": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.scale is None) == (self.value is None):
            raise ValueError("give scale or value.")
        return self

    def after(self, earlier: "Change") -> "Change":
        if self.scale is None:
            return self
        return Change(**{key: each * self.scale for key, each in earlier if each is not None})


def changed(fit: Fit, changes: Mapping[str, Change]) -> Fit:
    """Names are those of parameters.csv: `phi` for all its elements, `phi[1]` for one.

    What is derived from a changed parameter follows it, unless it is changed itself.
    """
    posterior = _applied(own_posterior(fit), changes)
    if fit.sampled:
        # Deriving undoes a change to a derived parameter, which is then made on its new value.
        derived = fit.component.derive_changed(own_posterior(fit), posterior)
        undone = [str(name) for name in posterior if not derived[name].equals(posterior[name])]
        posterior = _applied(
            derived, {name: changes[name] for name in changes if name.split("[")[0] in undone}
        )
    tree = fit.tree.copy()
    tree["posterior"] = xr.DataTree(posterior)
    rivals = []
    for rival in fit.rivals:
        with located(f"model {rival.component.label}"):
            rivals.append(changed(rival, changes) if rival.weight > NEGLIGIBLE_WEIGHT else rival)
    return Fit(fit.component, tree, tuple(rivals), unchanged=fit)


def _applied(posterior: xr.Dataset, changes: Mapping[str, Change]) -> xr.Dataset:
    for name, change in changes.items():
        family, *labels = re.split(r"\[|, *", name.removesuffix("]"))
        if family not in posterior.data_vars:
            raise InputError(unknown("parameter", family, map(str, posterior.data_vars)))
        draws = posterior[family]
        dims = [dim for dim in draws.dims if dim not in ("chain", "draw")]
        chosen = xr.DataArray(len(labels) in (0, len(dims)))
        for dim, label in zip(dims, labels, strict=False):
            chosen = chosen & (draws[dim].astype(str) == label)
        if not chosen.any():
            raise InputError(f"'{name}' is no element of {family}, which is by {listing(dims)}.")
        new = draws * change.scale if change.scale is not None else change.value
        posterior = posterior.assign({family: draws.where(~chosen, new)})
    return posterior
