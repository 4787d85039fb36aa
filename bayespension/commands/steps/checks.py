"""Read and cross-check all of a study's inputs before anything is sampled."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.fit import calibrate, forecasting_from, given_fit
from bayespension.commands.steps.economy_checks import Labels, unread_paths
from bayespension.commands.steps.fund_checks import check_scenarios, idle_settings
from bayespension.commands.steps.mortality_notes import cancelled_by_tables
from bayespension.commands.steps.scales import disagreeing_scales
from bayespension.commands.steps.totals import totals_of
from bayespension.components.base import Component
from bayespension.components.steering import Steering
from bayespension.errors import InputError, Problems, collecting
from bayespension.projection.joined_drivers import combine
from bayespension.projection.ledger import Membership
from bayespension.projection.needs import used_components
from bayespension.readers.source import table_hash
from bayespension.readers.together import read_together
from bayespension.report.inputs import as_text
from bayespension.study.inputs import read_fund_tables
from bayespension.study.plausibility import implausible_keys, similar_names
from bayespension.study.schema import Projection, Study


@dataclass(frozen=True)
class Checked:
    """A study whose inputs are sound, with the tables that its components will be fitted to."""

    study: Study
    """A copy, whose sources hold their tables."""
    tables: dict[str, dict[str, pd.DataFrame]]
    """By component, then by model."""
    notes: list[str]
    """How the tables will be used."""
    warnings: list[str]
    """What looked implausible in the inputs, or was left out of them."""
    totals: dict[str, pd.DataFrame] = field(default_factory=dict)
    """`census_totals` and `input_series`, where the study has such tables."""
    stand_in: tuple[Membership, xr.Dataset] | None = field(default=None, repr=False)
    """The fund's membership, with one path of drivers from parameters that are not yet fitted."""

    def understood(self) -> str:
        """The totals as text, for an actuary to reconcile."""
        opening = self.study.fund.opening_value if self.study.fund else None
        return as_text(self.totals, opening)


def check_parts(study: Study, forecast: bool, fund: bool) -> Checked:
    """Check the components; if asked, also that they can forecast, and drive the fund."""
    projection = study.horizon if forecast or fund else None
    if fund:
        study.timeline()  # refuses a study that has none
    problems, membership, warnings = Problems(), None, list[str]()
    with collecting(warnings):
        with read_together(study, study.fund.currency if study.fund else "") as study:
            checked = Checked(study, {}, [], warnings)
            labels = _check_components(checked, projection, problems)
            if fund:
                by_scenario = _with_scenarios_own(study, labels, problems)
                for name in read_fund_tables(study, problems):
                    del by_scenario[name]
                with problems.at(""):
                    membership = check_scenarios(study, by_scenario)
            problems.raise_any()
        checked.totals.update(totals_of(study, checked.tables, membership))
        warnings.extend(implausible_keys(study))
        if projection:
            warnings.extend(unread_paths(study, fund))
        if study.fund and fund:
            warnings.extend(disagreeing_scales(study, checked.totals))
            warnings.extend(dict.fromkeys(similar_names(study)))
            warnings.extend(idle_settings(study, study.fund))
            warnings.extend(cancelled_by_tables(study))
    if membership and study.fund:
        used = (labels[role] for role in used_components(study.fund, labels))
        drivers = combine(each for each in used if each is not None)
        return replace(checked, stand_in=(membership, drivers))
    return checked


def _check_components(
    checked: Checked, projection: Projection | None, problems: Problems
) -> Labels:
    study, labels = checked.study, {}
    for role, component in study.components.items():
        with problems.at(f"components.{role}"):
            tables = checked.tables[role] = _read_all(component)
            if tables:
                notes = component.notes(tables[component.label])
                checked.notes.extend(f"{role}: {note}" for note in notes)
            trials = [
                _labels(each, tables.get(each.label), projection) for each in component.candidates
            ]
            labels[role] = _shared(trials)
    if study.life_tables and projection and (rates := labels.get("mortality")) is not None:
        with problems.at("life_tables"):
            study.life_tables.check(rates["age"].to_numpy(), projection.years)
    return labels


def _with_scenarios_own(
    study: Study, labels: Labels, problems: Problems
) -> dict[str | None, Labels]:
    found: dict[str | None, Labels] = {None: labels}
    for name, scenario in study.all_scenarios().items():
        own = dict(labels) | dict.fromkeys(scenario.components)
        for role in scenario.components:
            with problems.at(f"scenarios.{name}: components.{role}"):
                own[role] = _labels(
                    study.with_components_of(name).components[role], None, study.horizon
                )
        found[name] = own
    return found


def _shared(trials: list[xr.Dataset | None]) -> xr.Dataset | None:
    """A mixture of models gives only the drivers that all of them do."""
    first, known = trials[0], [each for each in trials if each is not None]
    return (
        first
        if first is None
        else first.drop_vars([name for name in first if not all(name in each for each in known)])
    )


def _read_all(component: Component) -> dict[str, pd.DataFrame]:
    if component.data is None:
        return {}
    tables: dict[str, pd.DataFrame] = {
        each.label: given.table if (given := given_fit(each)) else each.read()
        for each in component.candidates
    }
    # A model may read more columns than another, such as yields; it is scored on what they share.
    shared = [
        name for name in tables[component.label] if all(name in each for each in tables.values())
    ]
    observations = (
        table[shared].drop(columns="group", errors="ignore") for table in tables.values()
    )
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
    if (given := given_fit(component)) or table is None:
        origin = projection.start - 1 if projection else None
        fit = forecasting_from(given, origin) if given else calibrate(component)
        component, stand_in, state = fit.component, fit.central(), fit.state
        parameters: xr.Dataset | None = stand_in
    else:
        parameters = component.placeholder(table)
        state = component.state(table, projection.start - 1 if projection else None)
    if projection is None or parameters is None:
        return None
    component.require_years(parameters, projection.years)
    forecast = component.forecaster(parameters, state, projection.years, Steering())
    return forecast(parameters.expand_dims(path=1, axis=-1), np.random.default_rng(0))
