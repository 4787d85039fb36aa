"""Project a study's fund from its fits, and summarise the paths."""

from collections.abc import Iterator, Mapping

import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.components.autoregression import LOWEST_RATE
from bayespension.errors import collecting
from bayespension.projection.simulation import Simulation
from bayespension.risk.indicators import exhaustion_year, variables
from bayespension.risk.quantiles import probabilities, quantiles
from bayespension.study.fitting import drivers_of
from bayespension.study.schema import Study


def simulation_of(study: Study, fits: Mapping[str, Fit]) -> Simulation:
    assert study.projection is not None
    assert study.fund is not None
    with collecting([]):  # the check has reported them
        return Simulation(study.fund, drivers_of(fits, study.projection), study.projection.years)


def summarise_fund(study: Study, fits: Mapping[str, Fit], workers: int | None) -> xr.Dataset:
    """The base scenario's quantiles."""
    assert study.projection is not None
    return quantiles(
        simulation_of(study, fits).paths(study.projection.paths, False, workers, "Projecting")
    )


def project_scenarios(
    study: Study, fits: Mapping[str, Fit], workers: int | None
) -> tuple[dict[str, xr.Dataset], list[str]]:
    """The results' groups, each by scenario, and notes on the paths."""
    projection = study.projection
    assert projection is not None
    simulation = simulation_of(study, fits)
    groups: dict[str, list[xr.Dataset]] = {"quantiles": [], "probabilities": [], "paths": []}
    scenarios, notes = {"base": False, "plug_in": True}, []
    for name, plug_in in scenarios.items():
        paths = simulation.paths(projection.paths, plug_in, workers, f"Projecting {name}")
        groups["quantiles"].append(quantiles(paths))
        groups["probabilities"].append(probabilities(paths))
        kept = paths.isel(path=slice(projection.keep_paths)).copy(deep=True)
        groups["paths"].append(
            xr.Dataset({**dict(variables(kept)), "exhaustion_year": exhaustion_year(kept)})
        )
        notes += [f"{name}: {note}" for note in _path_notes(paths, groups["quantiles"][-1])]
        del paths
    labels = xr.DataArray(list(scenarios), dims="scenario", name="scenario")
    return {name: xr.concat(parts, labels) for name, parts in groups.items()}, notes


def _path_notes(paths: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    if floored := int((paths["floored"] > 0).sum()):
        yield f"On {floored:,} paths a rate fell below {LOWEST_RATE:.0%} and was held there."
    undefined = summary["mean"].isnull().sum("year").to_series()
    for variable, years in undefined[undefined > 0].items():
        yield f"{variable} is left blank in {years} year(s), in which it would divide by zero."
