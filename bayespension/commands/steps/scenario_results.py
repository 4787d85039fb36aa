"""Project a study's scenarios, and summarise their paths."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd
import xarray as xr

from bayespension.commands.steps.basis import without_held_values
from bayespension.commands.steps.drivers import drivers_of
from bayespension.commands.steps.sections import Job, summaries
from bayespension.commands.steps.simulations import Simulations
from bayespension.components.series.base import LOWEST_RATE
from bayespension.errors import listing
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES
from bayespension.risk.gains import gains_and_losses
from bayespension.risk.indicators import variables
from bayespension.risk.quantiles import outcome_summary
from bayespension.risk.statistics import OF_DRAWS, SHARED, with_error_of_centre
from bayespension.spec import Floats
from bayespension.storage import as_group
from bayespension.workers import Workers

_WILDEST_GROWTH = 0.3


def project_scenarios(
    simulations: Simulations, workers: Workers
) -> tuple[dict[str, xr.Dataset], dict[str, Floats]]:
    """The results' groups, each by scenario; and the base's last year on every path."""
    study, notes, projection = simulations.study, simulations.notes, simulations.study.horizon
    groups: dict[str, dict[str, xr.Dataset]] = defaultdict(dict)
    gains, by_name = {}, dict(simulations)
    interest = _common_interest(simulations)
    job = Job(by_name, study.thresholds, interest, projection.keep_paths)
    for (name, simulation), summary in zip(
        by_name.items(), summaries(job, projection.paths, workers), strict=True
    ):
        own = {key: each.drop_vars(SHARED, errors="ignore") for key, each in summary.yearly.items()}
        by_path, batches = (
            summary.by_path.drop_vars("floored"),
            simulation.batches(projection.paths),
        )
        own["outcomes"] = outcome_summary(by_path, batches)
        if name == "base":
            of_draws, of_base, finals = own["quantiles"][OF_DRAWS], by_path, summary.finals
        elif name == "plug_in":
            own["quantiles"] = _of_central_estimates(own["quantiles"], of_draws, projection.paths)
        else:
            own["outcome_differences"] = outcome_summary(by_path - of_base, batches)
        own["quantiles"] = own["quantiles"].drop_vars(OF_DRAWS)
        kept = xr.concat(summary.kept, "path")
        own["paths"] = xr.Dataset(variables(kept), kept.coords).assign(kept.drop_dims("year"))
        for group, each in own.items():
            groups[group][name] = each
        said = _path_notes(summary.by_path, own["quantiles"])
        notes += [f"{name}: {note}" for note in said if f"base: {note}" not in notes]
        balanced = any(fund.balancing for fund in simulation.timeline.versions)
        if simulation.assumed and name != "plug_in" and not balanced:
            gains[name] = gains_and_losses(simulation)
    found = {group: _by_scenario(parts) for group, parts in groups.items()}
    if gains:
        table = pd.concat(gains, names=["scenario"]).reset_index("scenario")
        found["gains_and_losses"] = as_group(table.reset_index(drop=True))
    return found, {str(name): each.to_numpy() for name, each in finals.items()}


def _common_interest(simulations: Simulations) -> Floats:
    """By year, the rate at which every path of every scenario discounts its pensions."""
    study, base = simulations.study, simulations.base
    stated = study.valuation.forward_rates(len(base.timeline.years)) if study.valuation else None
    if stated is not None:
        return stated
    if study.horizon.held:
        fits = {role: simulations.fits[role] for role in base.drivers}
        base = replace(base, drivers=drivers_of(without_held_values(study), fits))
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


def _path_notes(by_path: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    if floored := int((by_path["floored"] > 0).sum()):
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
