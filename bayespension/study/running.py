"""The commands as Python functions: fit, forecast and run."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import Fit, calibrate
from bayespension.components.autoregression import LOWEST_RATE
from bayespension.errors import located
from bayespension.progress import progress_bar
from bayespension.projection.simulation import Simulation, in_order
from bayespension.risk.indicators import exhaustion_year, variables
from bayespension.risk.quantiles import probabilities, quantiles
from bayespension.risk.results import Results, as_group
from bayespension.study.checking import Checked, check_parts
from bayespension.study.forecast_file import write_forecast
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.manifest import manifest, parameter_table
from bayespension.study.output import Output, write_csv
from bayespension.study.schema import Projection, Study

type Folder = str | Path | None


def fit(study: StudyLike, out: Folder = None) -> dict[str, Fit]:
    """Fit each component. Writes posterior/<component>.nc and parameters.csv to `out`."""
    study = load_study(study)
    checked = check_parts(study, forecast=False, fund=False)
    output = _output(out, study)
    fits = _calibrate(checked)
    if output:
        with output.staging(manifest(study, fits, [])) as folder:
            _write_fits(fits, folder)
    return fits


def forecast(
    study: StudyLike,
    out: Folder = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> dict[str, xr.Dataset]:
    """Each component's future paths, the same that `run` uses. Needs no fund.

    With `out` they are written to forecast/<component>.nc, and read from there on demand.
    """
    study = load_study(study, paths, seed)
    checked = check_parts(study, forecast=True, fund=False)
    names = {role: f"forecast/{role}.nc" for role in study.components}
    output = _output(out, study, *names.values())
    fits, projection = _calibrate(checked), study.projection
    assert projection is not None
    blocks = {
        role: _forecast_blocks(role, driver, projection.paths, workers)
        for role, driver in _drivers(fits, projection).items()
    }
    if output is None:
        numbers = np.arange(projection.paths)
        return {
            role: xr.concat(list(each), "path").assign_coords(path=numbers)
            for role, each in blocks.items()
        }
    with output.staging(manifest(study, fits, [])) as folder:
        _write_fits(fits, folder)
        for role, name in names.items():
            write_forecast(blocks[role], projection.paths, folder / name)
    return {
        role: xr.open_dataset(output.folder / name, engine="h5netcdf")
        for role, name in names.items()
    }


def run(
    study: StudyLike,
    out: Folder = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Results:
    """Fit, project the fund in the `base` and `plug_in` scenarios, and report to `out`."""
    study = load_study(study, paths, seed)
    checked = check_parts(study, forecast=True, fund=True)
    tables = ("quantiles", "probabilities")
    output = _output(out, study, *(f"{name}.csv" for name in tables), "results.nc", "report.html")
    fits = _calibrate(checked)
    results = _project(study, fits, workers)
    if output:
        from bayespension.report.page import render_page  # Matplotlib is slow to import

        with output.staging(results.manifest) as folder:
            _write_fits(fits, folder)
            for name in tables:
                write_csv(results.table(name), folder / f"{name}.csv")
            results.save(folder / "results.nc")
            (folder / "report.html").write_text(render_page(results), "utf-8")
    return results


def _output(out: Folder, study: Study, *names: str) -> Output | None:
    stored = [f"posterior/{role}.nc" for role in study.components]
    return None if out is None else Output(out, [*stored, "parameters.csv", *names])


def _calibrate(checked: Checked) -> dict[str, Fit]:
    study, fits = checked.study, {}
    origin = study.projection.start - 1 if study.projection else None
    for role, component in study.components.items():
        with located(f"components.{role}"):
            fits[role] = calibrate(component, study.sampling, origin, checked.tables.get(role))
    return fits


def _write_fits(fits: Mapping[str, Fit], folder: Path) -> None:
    for role, each in fits.items():
        each.save(folder / "posterior" / f"{role}.nc")
    write_csv(parameter_table(fits), folder / "parameters.csv")


def _drivers(fits: Mapping[str, Fit], projection: Projection) -> dict[str, Driver]:
    return {role: Driver(each, projection.years, projection.seed) for role, each in fits.items()}


def _forecast_blocks(
    role: str, driver: Driver, paths: int, workers: int | None
) -> Iterator[xr.Dataset]:
    tasks = [partial(driver.block, *block) for block in enumerate(block_sizes(paths))]
    with progress_bar(f"Forecasting {role}", len(tasks)) as show:
        for done, block in enumerate(in_order(tasks, workers), start=1):
            yield block.transpose("path", ...)
            show(done)


def _project(study: Study, fits: Mapping[str, Fit], workers: int | None) -> Results:
    projection = study.projection
    assert projection is not None
    assert study.fund is not None
    simulation = Simulation(study.fund, _drivers(fits, projection), projection.years)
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
    tree = xr.DataTree.from_dict(
        {name: xr.concat(parts, labels) for name, parts in groups.items()}
        | {"parameters": as_group(parameter_table(fits))}
    )
    tree.attrs["manifest"] = json.dumps(manifest(study, fits, notes))
    return Results(tree)


def _path_notes(paths: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    if floored := int((paths["floored"] > 0).sum()):
        yield f"On {floored:,} paths a rate fell below {LOWEST_RATE:.0%} and was held there."
    undefined = summary["mean"].isnull().sum("year").to_series()
    for variable, years in undefined[undefined > 0].items():
        yield f"{variable} is left blank in {years} year(s), in which it would divide by zero."
