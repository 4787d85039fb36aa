"""The first stage of every command: a checked study to its fits, and their files."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayespension.calibration.cache import cached_tables
from bayespension.calibration.comparison import calibrate_all
from bayespension.calibration.fit import Fit, given_fit
from bayespension.calibration.prior_checks import prior_checks
from bayespension.calibration.sampling import Sampling
from bayespension.calibration.side_by_side import sample_side_by_side
from bayespension.commands.steps.checks import Checked
from bayespension.commands.steps.manifest import parameter_table
from bayespension.commands.steps.output_folder import Folder, Output, write_csv
from bayespension.errors import located
from bayespension.study.schema import Study
from bayespension.workers import Workers

_EVIDENCE_DRAWS = 200


def open_output(out: Folder, study: Study, *names: str) -> Output | None:
    stored = [f"posterior/{role}.nc" for role in study.components]
    return None if out is None else Output(out, [*stored, "parameters.csv", *names])


def calibrate_study(checked: Checked, workers: Workers) -> dict[str, Fit]:
    study, fits = checked.study, {}
    jobs = (
        (model, tables[model.label])
        for role, tables in checked.tables.items()
        for model in study.components[role].candidates
        if tables and not given_fit(model)
    )
    sample_side_by_side(jobs, study.sampling, workers)
    origin = study.projection.start - 1 if study.projection else None
    for role, component in study.components.items():
        with located(f"components.{role}"), workers.sampling():
            fits[role] = calibrate_all(component, study.sampling, origin, checked.tables[role])
    return fits


def write_fits(fits: Mapping[str, Fit], folder: Path) -> None:
    for role, fit in fits.items():
        fit.save(folder / "posterior" / f"{role}.nc")
    write_csv(parameter_table(fits), folder / "parameters.csv")


def evidence(fits: Mapping[str, Fit], checked: Checked) -> dict[str, pd.DataFrame]:
    """`comparison`, and the tables by which each component shows its fit, as `<role>_<name>`."""
    parts = defaultdict(list)
    for role, fit in fits.items():
        tables = checked.tables[role]
        if fit.rivals:
            parts["comparison"].append(_led_by(fit.comparison, component=role))
        for model in fit.models:
            label = model.component.label
            if label in tables:
                own = cached_tables(_against_data, model, tables[label], checked.study.sampling)
            else:
                own = model.component.evidence(model.draws(_EVIDENCE_DRAWS), model.state, None)
            for name, table in own.items():
                parts[f"{role}_{name}"].append(_led_by(table, model=label))
        if fit.component.label in tables:
            checks = cached_tables(
                _of_data, fit, tables[fit.component.label], checked.study.sampling
            )
            for name, table in checks.items():
                parts[f"{role}_{name}"].append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _against_data(fit: Fit, table: pd.DataFrame, sampling: Sampling) -> dict[str, pd.DataFrame]:
    tables = fit.component.evidence(fit.draws(_EVIDENCE_DRAWS), fit.state, table)
    expected = prior_checks(fit.component, table)
    return tables | ({"prior_checks": expected} if len(expected) else {})


def _of_data(fit: Fit, table: pd.DataFrame, sampling: Sampling) -> dict[str, pd.DataFrame]:
    return fit.component.data_checks(table)


def _led_by(table: pd.DataFrame, **label: str) -> pd.DataFrame:
    return table.assign(**label)[[*label, *table.columns]]
