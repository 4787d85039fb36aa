"""The `run` command: fit, project the fund and report."""

import json

import xarray as xr

from bayespension.commands.backtest import plan_backtest, score_plan
from bayespension.commands.report import FILES, write_page, write_tables
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.fits import (
    calibrate_study,
    evidence,
    open_output,
    write_fits,
)
from bayespension.commands.steps.helping import rehearse, workers_for
from bayespension.commands.steps.manifest import manifest, parameter_table
from bayespension.commands.steps.mortality_tables import mortality_tables
from bayespension.commands.steps.output_folder import Folder
from bayespension.commands.steps.planned_files import tables_of_run
from bayespension.commands.steps.risk_tables import explanations
from bayespension.commands.steps.scenario_results import project_scenarios
from bayespension.commands.steps.simulations import Simulations
from bayespension.commands.steps.valuation import value_fund
from bayespension.progress import progress_bar
from bayespension.report.results import Results
from bayespension.storage import as_group
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.schema import Study
from bayespension.workers import Workers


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
    with workers_for(study, workers, scheduler, __name__) as pool:
        return _run(study, out, pool)


def _run(study: Study, out: Folder, pool: Workers) -> Results:
    checked = check_parts(study, forecast=True, fund=True)
    study = checked.study
    output = open_output(out, study, "results.nc", *FILES, *tables_of_run(checked))
    plan = study.backtest and plan_backtest(checked, study.backtest)
    pool.aside(rehearse, study, checked.stand_in)
    fits = calibrate_study(checked, pool)
    simulations = Simulations(study, fits)
    groups, finals = project_scenarios(simulations, pool)
    groups |= explanations(checked, simulations, groups, finals, pool)
    life_tables = pool.aside(mortality_tables, study, fits) if study.life_tables else dict
    if study.valuation:
        groups["valuation"] = value_fund(simulations, pool)
    plain = {"parameters": parameter_table(fits), **evidence(fits, checked), **checked.totals}
    record = manifest(study, fits, checked.warnings + simulations.notes)
    past = score_plan(plan, pool) if plan else None
    plain |= life_tables()
    if past:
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
            tables = pool.aside(write_tables, Results(tree.drop_nodes("paths")), folder)
            stored = pool.aside(results.save, folder / "results.nc")
            write_page(results, folder)
            write_fits(fits, folder)
            tables()
            stored()
    return results
