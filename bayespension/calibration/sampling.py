"""Sample a component's graph with nutpie, trying harder until it converges."""

import json
from collections import OrderedDict
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import Field

from bayespension.calibration.compiling import compiling
from bayespension.calibration.diagnostics import failures, summarise
from bayespension.components.base import Component
from bayespension.components.registry import MODELS
from bayespension.components.variables import kept_variables, parameter_labels
from bayespension.errors import InputError
from bayespension.progress import progress_bar
from bayespension.spec import Spec
from bayespension.workers import SAMPLER_CORES

_MOST_COMPILED = 12
_NEGLIGIBLE_NATS = 75
_RUGGED_THINNING = 3
_LONG_DEPTH = 5
"""Of a retry's trajectories, at least. The sampler would turn back at the edge of the main mode,
and so would take many draws to cross a far tail or to reach a second mode."""
_STATISTICS = ("diverging", "energy", "step_size")
_compiled: OrderedDict[object, tuple[Any, Any]] = OrderedDict()


class Sampling(Spec):
    """The effort of the first attempt at each fit."""

    draws: int = Field(default=1000, ge=10, le=100_000)
    """For each chain, after tuning."""
    tune: int = Field(default=600, ge=10, le=100_000)
    chains: int = Field(default=4, ge=2, le=64)
    target_accept: float = Field(default=0.9, gt=0, lt=1)
    retries: int = Field(default=2, ge=0, le=4)
    """Further attempts, each with twice the draws and tuning, and smaller steps."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Apart from the projection's seed, so that changing that one refits nothing."""

    def harder(self) -> "Sampling":
        return self.model_copy(
            update={
                "draws": 2 * self.draws,
                "tune": 2 * self.tune,
                "target_accept": 1 - (1 - self.target_accept) / 3,
            }
        )


def sample(component: Component, table: pd.DataFrame, sampling: Sampling) -> xr.DataTree:
    """Groups `posterior`, `sample_stats` and `summary` of the first attempt that converges."""
    from bayespension.components.graphs.shortcuts import offers_starts, take_shortcut

    label = f"{component.role} ({component.model})"
    with progress_bar(f"Compiling {label}"), compiling():
        model = component.build(table)
        labels, rugged = parameter_labels(model), offers_starts(model)
        take_shortcut(model)
        compiled = _compile(component, model, labels)
    if rugged:
        compiled = _scouted(compiled, sampling, label)
    if rugged or component.small_steps:
        sampling = sampling.model_copy(update={"target_accept": (1 + sampling.target_accept) / 2})
    run = _thinned if rugged else _run
    options: dict[str, int] = {}
    for attempt in range(sampling.retries + 1):
        trace = run(compiled, sampling, label, component.adaptation, **options)
        drawn = trace["posterior"].to_dataset()[_kept(model)].drop_attrs()
        tree = as_tree(component.derive(drawn.assign_coords(labels)), trace["sample_stats"])
        mixes_slowly = bool(failures(tree["summary"].to_dataset().to_dataframe(), 0))
        if not (mixes_slowly or divergences(tree)):
            break
        if mixes_slowly:
            options = {"mindepth": _LONG_DEPTH + attempt}
        sampling = sampling.harder()
    return tree


def as_tree(posterior: xr.Dataset, statistics: Any = None) -> xr.DataTree:
    """The groups that a fit stores. Without the sampler's `statistics` it is a fixed one."""
    summary = summarise(posterior)
    groups = {"posterior": posterior}
    if statistics is not None:
        kept = {name: statistics[name] for name in _STATISTICS if name in statistics}
        groups["sample_stats"] = xr.Dataset(kept).drop_attrs()
    groups["summary"] = xr.Dataset.from_dataframe(summary.set_axis(summary.index.astype(object)))
    return xr.DataTree.from_dict(groups)


def divergences(tree: xr.DataTree) -> int:
    statistics = tree["sample_stats"]
    return int(statistics["diverging"].sum()) if "diverging" in statistics else 0


def _kept(model: Any) -> list[str]:
    return [variable.name for variable in kept_variables(model)]


def _compile(component: Component, model: Any, labels: dict[str, list[Any]]) -> Any:
    """Compile the model, or swap its data into one of the same form compiled before."""
    import nutpie

    data = {variable.name: variable.get_value() for variable in model.data_vars}
    # The years and ages chosen shape the table; beyond its axes, the graph does not see them.
    settings = component.specification() | dict.fromkeys(("years", "ages", "exclude_years"))
    key = (
        type(component),
        tuple(data),
        json.dumps(settings, sort_keys=True),
        tuple((dim, len(each)) for dim, each in labels.items()),
    )
    # A subclass's own graph may hold what its parent's does not, so it must make the claim itself.
    swappable = type(component) in MODELS or "swappable_data" in vars(type(component))
    if swappable and component.swappable_data and key in _compiled:
        first_model, compiled = _compiled[key]
        for name, values in data.items():
            first_model[name].set_value(values)  # the starting point reads these
        used = {variable.name for variable in compiled.shared_var_keys}
        return compiled.with_data(**{name: data[name] for name in data if name in used})
    started = {rv for rv, start in model.rvs_to_initial_values.items() if start is not None}
    compiled = nutpie.compile_pymc_model(
        model, var_names=_kept(model), jitter_rvs=set(model.free_RVs) - started
    )
    compiled.initial_point_func(0)  # compiled on first use, which must also be in exact arithmetic
    _compiled[key] = model, compiled
    if len(_compiled) > _MOST_COMPILED:
        _compiled.popitem(last=False)
    return compiled


def _scouted(compiled: Any, sampling: Sampling, label: str) -> Any:
    """Begin where short chains end, less those in a mode that is too low to have any weight."""
    brief = sampling.model_copy(update={"chains": 16, "tune": 150, "draws": 25})
    found = _run(compiled, brief, label, "diag", store_unconstrained=True, maxdepth=6)[
        "sample_stats"
    ]
    heights = found["logp"].mean("draw").to_numpy()
    points = found["unconstrained_draw"].to_numpy()[heights > heights.max() - _NEGLIGIBLE_NATS, -1]
    return replace(compiled, initial_point_func=lambda seed: points[seed % len(points)].copy())


def _thinned(
    compiled: Any, sampling: Sampling, label: str, adaptation: str, **options: Any
) -> xr.DataTree:
    """Several draws for each that is kept, which is divergent if any of them is."""
    step = _RUGGED_THINNING
    longer = sampling.model_copy(update={"draws": step * sampling.draws})
    trace = _run(compiled, longer, label, adaptation, **options)
    groups = {name: trace[name].to_dataset() for name in ("posterior", "sample_stats")}
    diverging = groups["sample_stats"]["diverging"].to_numpy()
    groups = {name: each.thin(draw=step) for name, each in groups.items()}
    groups["sample_stats"]["diverging"].data = diverging.reshape(len(diverging), -1, step).any(-1)
    numbers = range(diverging.shape[1] // step)
    return xr.DataTree.from_dict(
        {name: each.assign_coords(draw=numbers) for name, each in groups.items()}
    )


def _run(compiled: Any, sampling: Sampling, label: str, adaptation: str, **options: Any) -> Any:
    import nutpie

    total = sampling.chains * (sampling.draws + sampling.tune)
    with progress_bar(f"Sampling {label}", total) as show:
        # Not blocking: on Ctrl-C nutpie would return the unfinished chains as if complete.
        sampler = nutpie.sample(
            compiled,
            draws=sampling.draws,
            tune=sampling.tune,
            chains=sampling.chains,
            cores=SAMPLER_CORES.get(),
            target_accept=sampling.target_accept,
            seed=sampling.seed,
            adaptation=adaptation,
            save_warmup=False,
            progress_bar=False,
            progress_callback=lambda chains: show(sum(each.finished_draws for each in chains)),
            blocking=False,
            **options,
        )
        try:
            return sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        except RuntimeError as error:
            raise InputError(
                f"the sampler stopped ({str(error).splitlines()[0]}). Check the data's units "
                "and any priors that you set."
            ) from error
