"""The first stage of every command: a checked study to its fits, and their files."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayespension.calibration.comparison import calibrate_all
from bayespension.calibration.fit import Fit
from bayespension.errors import located
from bayespension.study.checking import Checked
from bayespension.study.manifest import parameter_table
from bayespension.study.output import Folder, Output, write_csv
from bayespension.study.schema import Study

_EVIDENCE_DRAWS = 200


def open_output(out: Folder, study: Study, *names: str) -> Output | None:
    stored = [f"posterior/{role}.nc" for role in study.components]
    return None if out is None else Output(out, [*stored, "parameters.csv", *names])


def calibrate_study(checked: Checked) -> dict[str, Fit]:
    study, fits = checked.study, {}
    origin = study.projection.start - 1 if study.projection else None
    for role, component in study.components.items():
        with located(f"components.{role}"):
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
            label, draws = model.component.label, model.draws(_EVIDENCE_DRAWS)
            for name, table in model.component.evidence(
                draws, model.state, tables.get(label)
            ).items():
                parts[f"{role}_{name}"].append(_led_by(table, model=label))
        if fit.component.label in tables:
            for name, table in fit.component.data_checks(tables[fit.component.label]).items():
                parts[f"{role}_{name}"].append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _led_by(table: pd.DataFrame, **label: str) -> pd.DataFrame:
    return table.assign(**label)[[*label, *table.columns]]
