"""A component's parameter draws, from whichever source: all that paths and scores need."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Self

import pandas as pd
import xarray as xr

from bayespension.calibration.diagnostics import COLUMNS, failures
from bayespension.components.base import Component
from bayespension.storage import as_table

NEGLIGIBLE_WEIGHT = 1e-6


@dataclass(frozen=True)
class Draws:
    component: Component
    tree: xr.DataTree = field(repr=False)
    rivals: tuple[Self, ...] = ()
    """The other models of a list, of which this is the best."""
    unchanged: Self | None = field(default=None, repr=False)
    """The fit whose parameters a scenario changed to give this one."""
    lacking: tuple[str, ...] = field(default=(), repr=False)
    """The tables that its forecast needs, and that its file did not hold."""

    @property
    def models(self) -> tuple[Self, ...]:
        return self, *self.rivals

    @property
    def weight(self) -> float:
        """The share of paths that this model gives, among its rivals."""
        return float(self.tree.attrs.get("weight", 1))

    @property
    def comparison(self) -> pd.DataFrame:
        return as_table(self.tree["comparison"].to_dataset())

    @property
    def verdict(self) -> str:
        return str(self.tree.attrs.get("verdict", ""))

    @property
    def posterior(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset()

    @property
    def state(self) -> xr.Dataset:
        """What the forecast starts from, such as the last observed return."""
        return self.tree["state"].to_dataset()

    @property
    def sampled(self) -> bool:
        """False where the parameters are fixed."""
        return "sample_stats" in self.tree

    @property
    def summary(self) -> pd.DataFrame:
        """Mean, sd, 90% interval and diagnostics of each parameter."""
        return self.tree["summary"].to_dataset().to_dataframe()[COLUMNS]

    @property
    def failures(self) -> list[str]:
        """The convergence rules that the fit breaks; empty if it converged."""
        if not self.sampled:
            return []
        others = [f"{fit.component.label}: {rule}" for fit in self.rivals for rule in fit.failures]
        return failures(self.summary, int(self.tree.attrs["divergences"])) + others

    @property
    def notes(self) -> list[str]:
        return list(json.loads(self.tree.attrs["notes"]))

    @property
    def last_year(self) -> int | None:
        """The last year of the data that it was fitted to."""
        year = self.tree.attrs.get("last_year")
        return None if year is None else int(year)

    @property
    def additions(self) -> list[str]:
        """The variables and terms that a user added to the component's PyMC model."""
        return list(json.loads(self.tree.attrs.get("additions", "[]")))

    def draws(self, most: int | None = None) -> xr.Dataset:
        """All chains along one last dimension, `path`, evenly thinned to about `most`."""
        posterior = own_posterior(self).drop_vars(["chain", "draw"], errors="ignore")
        if not posterior.data_vars:
            return xr.Dataset({"none": ("path", [0.0])})
        if most:
            posterior = posterior.isel(draw=thinning(self, most))
        return posterior.stack(path=("chain", "draw"), create_index=False).astype(float)

    def central(self) -> xr.Dataset:
        """The posterior means, with derived quantities recomputed so that they stay consistent."""
        means = self.draws().mean("path")
        return self.component.derive(means) if self.sampled else means


def own_posterior(fit: Draws) -> xr.Dataset:
    """Without a user's additions, which a forecast must not take for parameters of its own."""
    return fit.posterior.drop_vars(fit.additions, errors="ignore")


def thinning(fit: Draws, draws: int) -> slice:
    """Of each chain, to leave about this many draws in all."""
    sizes = fit.posterior.sizes
    return slice(None, None, max(1, sizes["chain"] * sizes["draw"] // draws))


def digest(fit: Draws) -> str:
    """A hash that tells one set of draws from another."""
    content = fit.summary[["mean", "sd"]].to_numpy().tobytes()
    return hashlib.sha256(content + repr(dict(fit.posterior.sizes)).encode()).hexdigest()
