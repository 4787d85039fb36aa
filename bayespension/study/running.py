"""The commands as Python functions: fit, forecast and run."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import Fit
from bayespension.progress import progress_bar
from bayespension.projection.simulation import in_order
from bayespension.risk.results import Results
from bayespension.storage import as_group
from bayespension.study.checking import check_parts
from bayespension.study.fitting import (
    calibrate_study,
    drivers_of,
    evidence,
    open_output,
    write_fits,
)
from bayespension.study.forecast_file import write_forecast
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.manifest import manifest, parameter_table
from bayespension.study.output import Folder, write_csv
from bayespension.study.projecting import project_scenarios


def fit(study: StudyLike, out: Folder = None) -> dict[str, Fit]:
    """Fit each component. Writes posterior/<component>.nc and parameters.csv to `out`."""
    study = load_study(study)
    checked = check_parts(study, forecast=False, fund=False)
    output = open_output(out, study)
    fits = calibrate_study(checked)
    if output:
        with output.staging(manifest(study, fits, checked.warnings)) as folder:
            write_fits(fits, folder)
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
    output = open_output(out, study, *names.values())
    fits, projection = calibrate_study(checked), study.projection
    assert projection is not None
    blocks = {
        role: _forecast_blocks(role, driver, projection.paths, workers)
        for role, driver in drivers_of(fits, projection).items()
    }
    if output is None:
        numbers = np.arange(projection.paths)
        return {
            role: xr.concat(list(each), "path").assign_coords(path=numbers)
            for role, each in blocks.items()
        }
    with output.staging(manifest(study, fits, checked.warnings)) as folder:
        write_fits(fits, folder)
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
    output = open_output(
        out, study, *(f"{name}.csv" for name in tables), "results.nc", "report.html"
    )
    fits = calibrate_study(checked)
    groups, notes = project_scenarios(study, fits, workers)
    plain = {"parameters": parameter_table(fits), **evidence(fits, checked)}
    tree = xr.DataTree.from_dict(groups | {name: as_group(table) for name, table in plain.items()})
    tree.attrs["manifest"] = json.dumps(manifest(study, fits, checked.warnings + notes))
    results = Results(tree)
    if output:
        from bayespension.report.page import render_page  # Matplotlib is slow to import

        with output.staging(results.manifest) as folder:
            write_fits(fits, folder)
            for name in (*tables, *plain.keys() & {"comparison"}):
                write_csv(results.table(name), folder / f"{name}.csv")
            results.save(folder / "results.nc")
            (folder / "report.html").write_text(render_page(results), "utf-8")
    return results


def _forecast_blocks(
    role: str, driver: Driver, paths: int, workers: int | None
) -> Iterator[xr.Dataset]:
    tasks = [partial(driver.block, *block) for block in enumerate(block_sizes(paths))]
    with progress_bar(f"Forecasting {role}", len(tasks)) as show:
        for done, block in enumerate(in_order(tasks, workers), start=1):
            yield block.transpose("path", ...)
            show(done)
