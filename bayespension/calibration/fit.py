"""A fitted component as a user holds it, from whichever source."""

import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from itertools import starmap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.bridging import LAST_SEEN, last_seen, needs_bridging
from bayespension.calibration.cache import cached_sample
from bayespension.calibration.draws import Draws, own_posterior, thinning
from bayespension.calibration.drivers import Driver, block_sizes, joined
from bayespension.calibration.sampling import Sampling, as_tree, divergences
from bayespension.calibration.stored import read_as_saved, read_for_study, write_fit
from bayespension.calibration.traces import tree_of_trace
from bayespension.components.base import Component
from bayespension.components.capabilities import MovesMembers, is_observed
from bayespension.components.registry import MODELS
from bayespension.errors import InputError, InputWarning, listing, note
from bayespension.readers.source import table_hash
from bayespension.readers.together import sources_in
from bayespension.spec import MOST_YEARS, require_whole

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.axes import Axes

_PLOTTED_YEARS = 30


@dataclass(frozen=True)
class Fit(Draws):
    """A component with its draws. `tree` is what is stored; `to_arviz` adds the rest."""

    table: pd.DataFrame | None = field(default=None, repr=False)
    """The tidy data that it was fitted to. They are never stored."""
    extended_model: "pm.Model | None" = field(default=None, repr=False)
    """The PyMC model with a user's additions. It is never stored."""

    @classmethod
    def from_trace(cls, component: Component, model: "pm.Model", trace: Any) -> "Fit":
        """Any sampler's draws of `pymc_model(component)`, extended or not, as a fit."""
        table, tree, additions = tree_of_trace(component, model, trace)
        fit = _of_samples(component, tree, table, None, additions)
        return replace(fit, extended_model=model) if additions else fit

    def forecast(self, years: Iterable[int], paths: int = 1000, seed: int = 1) -> xr.Dataset:
        """The drivers by (path, year, …): the paths that a study with this seed would use."""
        wanted = _rising_years(years)
        require_whole("paths", paths, 1)
        require_whole("seed", seed, 0)
        span = np.arange(wanted[0], wanted[-1] + 1)
        started = forecasting_from(self, int(span[0]) - 1)
        if (year := started.state.attrs.get("members_of", span[0] - 1)) != span[0] - 1:
            note(
                f"The panel's members of {year} stand in for those of {span[0] - 1}. To follow "
                f"them themselves, forecast from {year + 1}."
            )
        driver = Driver(started, span, seed)
        warn_unless_converged(self)
        blocks = starmap(driver.block, enumerate(block_sizes(paths)))
        return joined(each.sel(year=wanted) if "year" in each.dims else each for each in blocks)

    def plot(
        self,
        variable: str | None = None,
        years: Iterable[int] | None = None,
        ax: "Axes | None" = None,
        **labels: Any,
    ) -> "Axes":
        """A forecast's median and bands, after the data. `labels` choose, such as `age=80`."""
        from bayespension.calibration.plots import forecast_chart

        if years is None:
            if self.last_year is None and self.component.role != "transitions":
                raise InputError(
                    "this fit has no last year. Give years, such as range(2025, 2055)."
                )
            first = (self.last_year or 2000) + 1
            years = range(first, first + _PLOTTED_YEARS)
        history = xr.Dataset()
        if self.table is not None and is_observed(self.component):
            history = self.component.observed(self.table)
        forecast = self.forecast(years)
        if "age_knot" in self.posterior.dims:  # beyond the data, the trend's bands would dwarf them
            ages = int(self.posterior["first_age"][0]), int(self.posterior["age_knot"][-1])
            forecast = forecast.sel(age=slice(*ages))
        return forecast_chart(forecast, history, variable, labels, ax)

    def to_arviz(
        self, draws: int | None = None, prior_draws: int = 500, seed: int = 0
    ) -> xr.DataTree:
        """With the groups `prior`, `prior_predictive`, `posterior_predictive`, `log_likelihood`,
        `log_prior` and `observed_data`. `draws` thins the posterior evenly, to about that many.
        """
        from bayespension.calibration.arviz_groups import all_groups

        return all_groups(self, self.table, self.extended_model, draws, prior_draws, seed)

    def process(self, draws: int = 1000) -> Any:
        """By draw: a `SemiMarkovProcess` of salary classes, or transitions' `AgeingProcess`."""
        if not isinstance(self.component, MovesMembers):
            raise InputError(
                f"a model of {self.component.role} has no states. Use one of salary or transitions."
            )
        require_whole("draws", draws, 1)
        return self.component.process(self.draws(draws))

    def compact(self, draws: int = 1000) -> "Fit":
        """A smaller fit to share: thinned, in single precision, with the full run's summary."""
        tree = self.tree.isel(draw=thinning(self, draws))
        tree["posterior"] = xr.DataTree(tree["posterior"].to_dataset().astype("float32"))
        return replace(self, tree=tree, rivals=tuple(each.compact(draws) for each in self.rivals))

    def save(self, path: str | Path) -> None:
        write_fit(self, Path(path))

    def _repr_html_(self) -> str:
        state = "; ".join(self.failures) or ("converged" if self.sampled else "fixed")
        heading = escape(f"{self.component.role}, {self.component.label}: {state}. {self.verdict}")
        return f"<p>{heading}</p>{self.summary.to_html(max_rows=30, float_format='{:.4g}'.format)}"


def load_fit(path: str | Path, own_class: type[Component] | None = None, **settings: Any) -> Fit:
    """Open a stored fit. `settings` give it what files do not hold, such as `data`.

    A fit of a model of your own needs its `own_class`.
    """
    fits = []
    for stored in read_as_saved(Path(path), own_class, settings):
        table = None if stored.component.data is None else stored.component.read()
        if table is not None and stored.tree.attrs.get("table") not in (None, table_hash(table)):
            raise InputError(
                f"{Path(path).name}: was fitted to other data than these. Give the same table with "
                "the same options, such as `unit`; or leave out `data`."
            )
        fits.append(Fit(stored.component, stored.tree, lacking=stored.lacking, table=table))
    return replace(fits[0], rivals=tuple(fits[1:]))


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
        stored = read_for_study(component, component.posterior)
        best, *rivals = (Fit(each.component, each.tree) for each in stored)
        fit = replace(best, rivals=tuple(rivals))
        if rivals and "combine" in component.model_fields_set:
            weigh(fit, component.combine)
        return fit
    if component.fixed is None:
        table = component.read() if table is None else table
        component.state(table, origin)  # refuses an origin before the data, without sampling first
        tree = cached_sample(component, table, sampling or Sampling())
        return _of_samples(component, tree, table, origin)
    tree = as_tree(component.fixed_parameters().expand_dims(chain=[0], draw=[0]))
    tree["state"], tree.attrs = xr.DataTree(), _attributes(component, [])
    if not any(sources_in(component.fixed)):  # tables are already in the parameters
        tree.attrs["fixed"] = component.model_dump_json(include={"fixed"})
    return Fit(component, tree)


def forecasting_from(fit: Fit, origin: int | None) -> Fit:
    """A copy whose forecast starts from its data up to `origin`, where it still has its data."""
    if fit.lacking:
        raise InputError(
            f"this fit was saved with {listing(fit.lacking)}, and files hold no tables. Give it "
            f"again: load_fit(path, {fit.lacking[0]}=…)."
        )
    tree = fit.tree.copy()
    tree.attrs = dict(tree.attrs)
    copy = replace(
        fit, tree=tree, rivals=tuple(forecasting_from(each, origin) for each in fit.rivals)
    )
    if fit.table is not None:
        _set_start(copy, fit.table, origin)
    return copy


def standing_in(fit: Fit) -> Component:
    """The component by which a study holds a fit that is already made."""
    rivals = tuple(map(standing_in, fit.rivals))
    component = fit.component.model_copy(update={"rivals": rivals})
    component._fit = fit
    return component


def given_fit(component: Component) -> Fit | None:
    fit: Fit | None = component._fit
    return fit


def weigh(best: Fit, combine: str) -> None:
    """Share the paths among the models by `stacking`, or give them all to the `best`."""
    for model, weight in zip(best.models, best.comparison["weight"], strict=True):
        model.tree.attrs["weight"] = float(weight if combine == "stacking" else model is best)


def warn_unless_converged(fit: Fit) -> None:
    if fit.failures:
        warnings.warn(
            f"{fit.component.role} did not converge ({'; '.join(fit.failures)}). Do not rely on "
            "it; sample with more draws and a higher target_accept, or simplify the model.",
            InputWarning,
            stacklevel=3,
        )


def _attributes(component: Component, notes: list[str]) -> dict[Any, Any]:
    return {
        **({} if type(component) in MODELS else {"own_class": type(component).__name__}),
        "role": component.role,
        "model": component.model,
        "name": component.label,
        "specification": json.dumps(component.specification()),
        "notes": json.dumps(notes),
    }


def _of_samples(
    component: Component,
    tree: xr.DataTree,
    table: pd.DataFrame,
    origin: int | None,
    additions: Sequence[str] = (),
) -> Fit:
    notes = component.notes(table)
    if additions:
        notes = [
            *notes,
            f"Its model was extended with {listing(additions)}; its forecast's equations were not.",
        ]
    hashes = {source.label: source.content_hash() for _, source in sources_in(component)}
    tree.attrs = {
        **_attributes(component, notes),
        "additions": json.dumps(list(additions)),
        "divergences": divergences(tree),
        "inputs": json.dumps(hashes),
        "table": table_hash(table),
    }
    if "year" in table:
        tree.attrs["last_year"] = int(table["year"].max())
    fit = Fit(component, tree, table=table)
    _set_start(fit, table, origin)
    return fit


def _set_start(fit: Fit, table: pd.DataFrame, origin: int | None) -> None:
    state = fit.component.state(table, origin)
    starting = fit.component.starting_draws(own_posterior(fit), table, origin)
    fit.tree["posterior"] = xr.DataTree(fit.posterior.assign(starting))
    fit.tree["state"] = xr.DataTree(state)
    fit.tree.attrs.pop("starts_from", None)
    if state and origin is not None and origin < (fit.last_year or origin):
        fit.tree.attrs["starts_from"] = origin
    if needs_bridging(fit.component) and (year := last_seen(table, origin)):
        fit.tree.attrs[LAST_SEEN] = year


def _rising_years(years: Iterable[int]) -> Any:
    wanted = np.array(list(years) if isinstance(years, Iterable) else [])
    if not len(wanted) or wanted.dtype.kind not in "iu" or (np.diff(wanted) <= 0).any():
        raise InputError("years must be whole years in rising order, such as range(2025, 2075).")
    if wanted[0] < 1800 or wanted[0] > 2300 or wanted[-1] - wanted[0] >= MOST_YEARS:
        raise InputError(
            f"years run from {wanted[0]} to {wanted[-1]}. Give up to {MOST_YEARS} calendar years, "
            "such as range(2025, 2075)."
        )
    return wanted
