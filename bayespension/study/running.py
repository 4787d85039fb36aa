"""The commands as Python functions: fit, forecast and run."""

import json

import numpy as np
import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.progress import progress_bar
from bayespension.report.results import Results
from bayespension.storage import as_group
from bayespension.study.backtesting import plan_backtest, score_plan
from bayespension.study.checking import check_parts
from bayespension.study.explaining import explanations, mortality_tables
from bayespension.study.fitting import (
    calibrate_study,
    evidence,
    open_output,
    write_fits,
)
from bayespension.study.forecast_file import write_forecast
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.manifest import manifest, parameter_table
from bayespension.study.output import Folder, write_csv
from bayespension.study.projecting import blocks_of, project_scenarios
from bayespension.study.reporting import FILES, write_presentation
from bayespension.study.staging import drivers_of
from bayespension.study.valuing import value_fund
from bayespension.workers import Workers


def fit(study: StudyLike, out: Folder = None, *, workers: int | None = None) -> dict[str, Fit]:
    """Fit each component. Writes posterior/<component>.nc and parameters.csv to `out`."""
    study = load_study(study)
    checked = check_parts(study, forecast=False, fund=False)
    output = open_output(out, study)
    fits = calibrate_study(checked, Workers(workers))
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
    scheduler: str | None = None,
) -> dict[str, xr.Dataset]:
    """Each component's future paths, the same that `run` uses. Needs no fund.

    With `out` they are written to forecast/<component>.nc, and read from there on demand;
    any `[life_tables]` are written beside them.
    """
    study = load_study(study, paths, seed)
    checked = check_parts(study, forecast=True, fund=False)
    names = {role: f"forecast/{role}.nc" for role in study.components}
    output = open_output(out, study, *names.values())
    pool, projection = Workers(workers, scheduler), study.horizon
    fits = calibrate_study(checked, pool)
    blocks = {
        role: (
            block.transpose("path", ...)
            for block in blocks_of(driver, projection.paths, pool, f"Forecasting {role}")
        )
        for role, driver in drivers_of(study, fits).items()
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
        for name, table in mortality_tables(study, fits).items():
            write_csv(table, folder / f"{name}.csv")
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
    scheduler: str | None = None,
) -> Results:
    """Fit, project the fund in the `base` and `plug_in` scenarios, and report to `out`."""
    study = load_study(study, paths, seed)
    checked = check_parts(study, forecast=True, fund=True)
    output = open_output(out, study, "results.nc", *FILES)
    plan = study.backtest and plan_backtest(checked, study.backtest)
    pool = Workers(workers, scheduler)
    fits = calibrate_study(checked, pool)
    groups, finals, notes = project_scenarios(study, fits, pool)
    groups |= explanations(checked, fits, groups, finals, pool)
    if study.valuation:
        groups["valuation"] = value_fund(study, fits, pool)
    plain = {"parameters": parameter_table(fits), **evidence(fits, checked)}
    plain |= mortality_tables(study, fits)
    record = manifest(study, fits, checked.warnings + notes)
    if plan:
        past = score_plan(plan, pool)
        plain |= past.tables()
        record["notes"] += [
            f"backtest: {place} did not converge ({'; '.join(rules)})."
            for place, rules in past.failures.items()
        ]
    tree = xr.DataTree.from_dict(groups | {name: as_group(table) for name, table in plain.items()})
    tree.attrs["manifest"] = json.dumps(record)
    results = Results(tree)
    if output:
        with output.staging(results.manifest) as folder, progress_bar("Writing the report"):
            write_fits(fits, folder)
            results.save(folder / "results.nc")
            write_presentation(results, folder)
    return results
