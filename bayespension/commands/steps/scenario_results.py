"""Project a study's scenarios, and summarise their paths."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack

import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.commands.steps.simulations import Simulations
from bayespension.components.series.base import LOWEST_RATE
from bayespension.errors import listing
from bayespension.progress import progress_bar
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES
from bayespension.projection.simulation import Simulation
from bayespension.risk import quantiles
from bayespension.risk.gains import gains_and_losses
from bayespension.risk.indicators import variables
from bayespension.risk.path_store import PathStore
from bayespension.risk.sensitivity import TESTED
from bayespension.risk.statistics import OF_DRAWS, with_error_of_centre
from bayespension.spec import Floats
from bayespension.storage import as_group
from bayespension.study.schema import Study
from bayespension.workers import Workers

_WILDEST_GROWTH = 0.3


def blocks_of(
    source: Simulation | Driver, paths: int, workers: Workers, label: str
) -> Iterator[xr.Dataset]:
    sizes = block_sizes(paths)
    with progress_bar(label, len(sizes)) as show:
        for done, block in enumerate(workers.map(type(source).block, source, enumerate(sizes)), 1):
            yield block
            show(done)


def project_scenarios(
    simulations: Simulations, workers: Workers
) -> tuple[dict[str, xr.Dataset], dict[str, Floats]]:
    """The results' groups, each by scenario; and the base's last year on every path."""
    study, notes, projection = simulations.study, simulations.notes, simulations.study.horizon
    groups: dict[str, dict[str, xr.Dataset]] = defaultdict(dict)
    gains = {}
    with ExitStack() as until_the_end:
        for name, simulation in simulations:
            if name == "base":
                interest = _common_interest(study, simulation)
            store = PathStore(
                blocks_of(simulation, projection.paths, workers, f"Projecting {name}"),
                projection.keep_paths,
                study.thresholds,
                interest,
            )
            with ExitStack() as until_summarised:
                if name == "base":
                    base = until_the_end.enter_context(store)
                    last = variables(next(store.chunks(first=len(projection.years) - 1)))
                else:
                    until_summarised.enter_context(store)
                summaries = quantiles.summarise(
                    store,
                    simulation.batches(projection.paths),
                    None if name in ("base", "plug_in") else base,
                )
            if name == "base":
                of_draws = summaries["quantiles"][OF_DRAWS]
            elif name == "plug_in":
                summaries["quantiles"] = _of_central_estimates(
                    summaries["quantiles"], of_draws, projection.paths
                )
            summaries["quantiles"] = summaries["quantiles"].drop_vars(OF_DRAWS)
            kept = xr.Dataset(variables(store.kept), store.kept.coords).assign(
                store.kept.drop_dims("year")
            )
            for group, summary in (summaries | {"paths": kept}).items():
                groups[group][name] = summary
            own = _path_notes(store, summaries["quantiles"])
            notes += [f"{name}: {note}" for note in own if f"base: {note}" not in notes]
            balanced = any(fund.balancing for fund in simulation.timeline.versions)
            if simulation.assumed and name != "plug_in" and not balanced:
                gains[name] = gains_and_losses(simulation)
    found = {group: _by_scenario(parts) for group, parts in groups.items()}
    if gains:
        table = pd.concat(gains, names=["scenario"]).reset_index("scenario")
        found["gains_and_losses"] = as_group(table.reset_index(drop=True))
    return found, {name: last[name].to_numpy()[0] for name in TESTED if name in last}


def _common_interest(study: Study, base: Simulation) -> Floats:
    """By year, the rate at which every path of every scenario discounts its pensions."""
    stated = study.valuation.forward_rates(len(base.timeline.years)) if study.valuation else None
    if stated is not None:
        return stated
    rates: Floats = base.expected_run()["returns"].to_numpy()[:, 0]
    return rates


def _of_central_estimates(plug_in: xr.Dataset, of_draws: xr.Dataset, paths: int) -> xr.Dataset:
    arrays = {str(name): each.to_numpy() for name, each in plug_in.items()}
    shift, scale = (of_draws[name].to_numpy() for name in OF_DRAWS)
    return plug_in.copy(data=with_error_of_centre(arrays, shift, scale, paths))


def _by_scenario(parts: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """A variable that a scenario lacks is NaN there. Labels keep their first order."""
    labels = {
        dim: list(dict.fromkeys(label for part in parts.values() for label in part[dim].to_numpy()))
        for dim in ("variable", "event", "outcome")
        if dim in next(iter(parts.values())).dims
    }
    names = xr.DataArray(list(parts), dims="scenario", name="scenario")
    return xr.concat([part.reindex(labels) for part in parts.values()], names)


def _path_notes(store: PathStore, summary: xr.Dataset) -> Iterator[str]:
    if floored := int((store.by_path["floored"] > 0).sum()):
        yield f"On {floored:,} paths a rate fell below {LOWEST_RATE:.0%} and was held at its floor."
    for index in MEMBERSHIP_INDICES:
        if (name := f"{index}_growth") in summary["variable"]:
            own = summary.sel(variable=[name, "actives"])
            wild = (abs(own["p50"][0]) > _WILDEST_GROWTH) | (own["p50"][1] == 0)
            if wild.any():
                yield (
                    f"From {int(own['year'][wild][0])} the index {index} means little: the members "
                    f"are gone, or it moves by over {_WILDEST_GROWTH:.0%} in a year. Give the "
                    "rules that follow it a floor and a cap, or another index."
                )
    defined = pd.DataFrame(summary["defined"].to_pandas())
    defined = defined[
        ~defined.index.str.startswith("real_") & (defined.index != "employer_rate_rise")
    ]
    if len(blank := defined.index[(defined == 0).any(axis=1)]):
        yield f"Left blank in years in which every path would divide by zero: {listing(blank)}."
    partial = defined.where((defined > 0) & (defined < 1)).min(axis=1).dropna()
    for variable, share in partial.items():
        yield (
            f"In some years {variable} covers only the paths that do not divide by zero, at the "
            f"least {100 * share:.3g}% of them. The column `defined` gives each year's share."
        )
