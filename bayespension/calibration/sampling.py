"""Sample a component's graph with nutpie, trying harder until it converges."""

import json
import threading
import warnings
from collections import OrderedDict
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import Field

from bayespension.calibration.diagnostics import failures, summarise
from bayespension.components.base import Component
from bayespension.errors import InputError
from bayespension.progress import progress_bar
from bayespension.spec import Spec

_MOST_COMPILED = 12
_one_graph_at_a_time = threading.Lock()  # PyTensor is not safe on a worker's several threads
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
    label = f"{component.role} ({component.model})"
    with progress_bar(f"Compiling {label}"), _one_graph_at_a_time:
        model = component.build(table)
        compiled = _compile(component, model)
    for _ in range(sampling.retries + 1):
        trace = _run(compiled, sampling, label, component.adaptation)
        drawn = trace["posterior"].to_dataset()[_kept(model)].drop_attrs()
        coords = {dim: list(labels) for dim, labels in model.coords.items()}
        posterior = component.derive(drawn.assign_coords(coords))
        statistics = trace["sample_stats"].to_dataset()[["diverging", "energy", "step_size"]]
        summary = summarise(posterior)
        if not failures(summary, int(statistics["diverging"].sum())):
            break
        sampling = sampling.harder()
    return xr.DataTree.from_dict(
        {
            "posterior": posterior,
            "sample_stats": statistics.drop_attrs(),
            "summary": xr.Dataset.from_dataframe(summary.set_axis(summary.index.astype(object))),
        }
    )


def _kept(model: Any) -> list[str]:
    names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    return [name for name in names if not name.startswith("_")]


def _compile(component: Component, model: Any) -> Any:
    """Compile the model, or swap its data into one of the same form compiled before."""
    import nutpie

    data = {variable.name: variable.get_value() for variable in model.data_vars}
    # The years and ages chosen shape the table; beyond its axes, the graph does not see them.
    settings = component.specification() | dict.fromkeys(("years", "ages", "exclude_years"))
    key = (
        type(component),
        json.dumps(settings, sort_keys=True),
        tuple((dim, len(labels)) for dim, labels in model.coords.items()),
    )
    if component.swappable_data and key in _compiled:
        first_model, compiled = _compiled[key]
        for name, values in data.items():
            first_model[name].set_value(values)  # the starting point reads these
        used = {variable.name for variable in compiled.shared_var_keys}
        return compiled.with_data(**{name: data[name] for name in data if name in used})
    started = {rv for rv, start in model.rvs_to_initial_values.items() if start is not None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytensor|numba")
        compiled = nutpie.compile_pymc_model(
            model, var_names=_kept(model), jitter_rvs=set(model.free_RVs) - started
        )
    _compiled[key] = model, compiled
    if len(_compiled) > _MOST_COMPILED:
        _compiled.popitem(last=False)
    return compiled


def _run(compiled: Any, sampling: Sampling, label: str, adaptation: str) -> Any:
    import nutpie

    total = sampling.chains * (sampling.draws + sampling.tune)
    with progress_bar(f"Sampling {label}", total) as show:
        # Not blocking: on Ctrl-C nutpie would return the unfinished chains as if complete.
        sampler = nutpie.sample(
            compiled,
            draws=sampling.draws,
            tune=sampling.tune,
            chains=sampling.chains,
            target_accept=sampling.target_accept,
            seed=sampling.seed,
            adaptation=adaptation,
            save_warmup=False,
            progress_bar=False,
            progress_callback=lambda chains: show(sum(each.finished_draws for each in chains)),
            blocking=False,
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
