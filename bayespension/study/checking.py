"""Read and cross-check all of a study's inputs before anything is sampled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import calibrate
from bayespension.components.base import Component
from bayespension.components.steering import Steering
from bayespension.errors import InputError, Problems, collecting
from bayespension.projection.simulation import combine, membership_model, required_components
from bayespension.readers.source import table_hash
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.schema import Projection, Study


@dataclass(frozen=True)
class Checked:
    """A study whose inputs are sound, with the tables that its components will be fitted to."""

    study: Study
    tables: dict[str, dict[str, pd.DataFrame]]
    """By component, then by model."""
    notes: list[str]
    """How the tables will be used."""
    warnings: list[str]
    """What looked implausible in the inputs, or was left out of them."""


def check(study: StudyLike) -> Checked:
    """Validate a study and every input, sampling nothing. Reports all the problems it finds."""
    study = load_study(study)
    return check_parts(study, forecast=study.projection is not None, fund=study.fund is not None)


def check_parts(study: Study, forecast: bool, fund: bool) -> Checked:
    """Check the components; if asked, also that they can forecast, and drive the fund."""
    projection = study.projection if forecast or fund else None
    if (forecast or fund) and projection is None:
        raise InputError("projection: is missing. Add [projection] with start and end years.")
    if fund and study.fund is None:
        raise InputError("fund: is missing. Add [fund], or use `forecast`, which needs none.")
    problems, labels = Problems(), []
    checked = Checked(study, {}, [], [])
    with collecting(checked.warnings):
        for role, component in study.components.items():
            with problems.at(f"components.{role}"):
                tables = checked.tables[role] = _read_all(component)
                if tables:
                    notes = component.notes(tables[component.label])
                    checked.notes.extend(f"{role}: {note}" for note in notes)
                trials = [
                    _labels(each, tables.get(each.label), projection)
                    for each in component.candidates
                ]
                labels.append(trials[0])
        if fund and study.fund and projection:
            for role, reason in required_components(study.fund).items():
                if role not in study.components:
                    problems.add(f"components.{role}: is missing. Add it, for {reason}.")
            known = [each for each in labels if each is not None]
            if study.fund.cash_flows is not None or (not problems and len(known) == len(labels)):
                with problems.at(""):
                    membership_model(study.fund, projection.years, combine(known))
    problems.raise_any()
    return checked


def _read_all(component: Component) -> dict[str, pd.DataFrame]:
    if component.data is None:
        return {}
    tables = {each.label: each.read() for each in component.candidates}
    observations = (table.drop(columns="group", errors="ignore") for table in tables.values())
    if len({table_hash(table) for table in observations} if component.rivals else ()) > 1:
        raise InputError(
            "the listed models read different observations, so their scores cannot be compared. "
            "Give the data and its selection once, outside the list."
        )
    return tables


def _labels(
    component: Component, table: pd.DataFrame | None, projection: Projection | None
) -> xr.Dataset | None:
    """One path of the component's drivers, from stand-in parameters where none are fitted yet."""
    if table is None:
        fit = calibrate(component)
        component, stand_in, state = fit.component, fit.central(), fit.state
        parameters: xr.Dataset | None = stand_in
    else:
        parameters = component.placeholder(table)
        state = component.state(table, projection.start - 1 if projection else None)
    if projection is None or parameters is None:
        return None
    forecast = component.forecaster(parameters, state, projection.years, Steering())
    return forecast(parameters.expand_dims(path=1, axis=-1), np.random.default_rng(0))
