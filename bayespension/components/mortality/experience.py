"""A fund's own mortality: the national rates times a ratio that its few deaths move in part."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator

from bayespension.components.priors import Interval, Prior
from bayespension.errors import InputError, InputWarning, listing
from bayespension.readers.mortality import read_mortality
from bayespension.readers.source import Source
from bayespension.spec import Floats, Spec

_DRAWS, _PROPOSALS = 2000, 10_000
_PIVOT_AGE, _AGE_WIDTH = 70, 25


class Experience(Spec):
    """Fund deaths ~ Poisson(exposure · national rate · ratio), the ratio constant over the years.

    log ratio = level ± sex difference / 2 + tilt · tanh((age − 70) / 25), with normal priors.
    A bare file or table stands for `data`.
    """

    data: Source
    """Columns year, sex, age, deaths and exposure (person-years)."""
    ratio: Interval = Interval(lower=0.6, upper=1 / 0.6)
    """90% prior interval of the fund's death rates over the nation's, at age 70."""
    sex_sd: float = Field(default=0.15, gt=0, le=2)
    """Prior standard deviation of the difference between the sexes' log ratios."""
    age_sd: float = Field(default=0.15, gt=0, le=2)
    """Prior standard deviation of the log ratio's change from age 70 to the oldest ages."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        is_source = not isinstance(value, Mapping) or {"file", "table"} & set(value)
        return {"data": value} if is_source else value

    @field_validator("ratio")
    @classmethod
    def _positive(cls, ratio: Interval) -> Interval:
        if ratio.lower <= 0:
            raise ValueError("must lie above 0. Write [0.5, 1.0] for 50% to 100% of the nation's.")
        return ratio

    def read(self) -> pd.DataFrame:
        cells = self.data.read(lambda source: read_mortality([source]))
        cells = cells[cells["deaths"].notna() & (cells["exposure"] > 0)]
        if cells.empty:
            raise InputError(f"{self.data.label}: has no exposure. Give person-years by age.")
        if cells["deaths"].sum() > cells["exposure"].sum():
            raise InputError(
                f"{self.data.label}: deaths exceed exposure overall. "
                "Check that the two are not swapped."
            )
        return cells

    def ratios(self, cells: pd.DataFrame, national: xr.DataArray) -> xr.DataArray:
        """Posterior draws of the ratio by (sex, age, draw), given the national rates."""
        sexes, ages = national["sex"].to_numpy(), national["age"].to_numpy()
        cells = self._comparable(cells, national)
        at = {name: xr.DataArray(cells[name].to_numpy()) for name in ("sex", "age", "year")}
        totals = (
            cells.assign(expected=cells["exposure"] * national.sel(at).to_numpy())
            .groupby(["sex", "age"])[["deaths", "expected"]]
            .sum()
            .reindex(pd.MultiIndex.from_product([sexes, ages]), fill_value=0.0)
        )
        side = np.arange(len(sexes)) - (len(sexes) - 1) / 2
        tilt = np.tanh((ages - _PIVOT_AGE) / _AGE_WIDTH)
        prior = Prior(self.ratio.lower, self.ratio.upper, "positive", "ratio")
        centre, spread = prior.location_and_scale
        columns = np.broadcast_arrays(spread, self.sex_sd * side[:, None], self.age_sd * tilt)
        design = np.stack(columns, axis=-1).reshape(len(totals), -1)
        expected = totals["expected"].to_numpy() * np.exp(centre)
        effects = _posterior(design, totals["deaths"].to_numpy(), expected)
        ratios = np.exp(centre + design @ effects).reshape(len(sexes), len(ages), -1)
        return xr.DataArray(ratios, {"sex": sexes, "age": ages}, ("sex", "age", "draw"))

    def _comparable(self, cells: pd.DataFrame, national: xr.DataArray) -> pd.DataFrame:
        """The cells that have a national rate. Says which have none."""
        name, sexes = self.data.label, national["sex"].to_numpy()
        if not cells["sex"].isin(sexes).any():
            raise InputError(
                f"{name}: holds {listing(cells['sex'].unique())}, but the national rates are for "
                f"{listing(sexes)}. Give the fund's deaths by the same sexes."
            )
        for column, plural in (("sex", "sexes"), ("age", "ages"), ("year", "years")):
            known = national[column].to_numpy()
            outside = ~cells[column].isin(known)
            lacking = f"{plural} {listing(sorted(cells.loc[outside, column].unique()))}"
            if outside.all():
                raise InputError(
                    f"{name}: there are no national rates for its {lacking}. "
                    f"Fit the national model to those {plural}."
                )
            if outside.any():
                warnings.warn(
                    f"{name}: {lacking} have no national rates, so their "
                    f"{cells.loc[outside, 'deaths'].sum():g} deaths are left out.",
                    InputWarning,
                    stacklevel=2,
                )
            cells = cells[~outside]
        return cells


def _posterior(design: Floats, deaths: Floats, expected: Floats) -> Floats:
    """(effect, draw) of a Poisson regression with standard normal priors.

    With three effects, resampling a widened normal approximation is as good as MCMC, and needs
    no compiler: the adjustment can follow a stored national fit at once.
    """
    from scipy.optimize import minimize

    def cost(effects: Floats) -> Any:
        logs = design @ effects
        return expected @ np.exp(logs) - deaths @ logs + (effects**2).sum(axis=0) / 2

    def slope(effects: Floats) -> Any:
        return design.T @ (expected * np.exp(design @ effects) - deaths) + effects

    def curvature(effects: Floats) -> Any:
        return design.T * (expected * np.exp(design @ effects)) @ design + np.eye(len(effects))

    start = np.zeros(design.shape[1])
    mode = minimize(cost, start, jac=slope, hess=curvature, method="trust-exact").x
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((len(mode), _PROPOSALS))
    proposals = mode[:, None] + 1.2 * np.linalg.cholesky(np.linalg.inv(curvature(mode))) @ normals
    log_weights = (normals**2).sum(axis=0) / 2 - cost(proposals)
    order = np.argsort(proposals[0])  # so that even steps through the weights stratify the level
    weights = np.exp(log_weights - log_weights.max())[order].cumsum()
    chosen = order[np.searchsorted(weights, (np.arange(_DRAWS) + 0.5) / _DRAWS * weights[-1])]
    return np.asarray(proposals[:, chosen])
