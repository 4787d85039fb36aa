"""What a run adds to its quantiles, to say where the risk comes from and whether to trust it."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import starmap

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.asset_mixes import asset_mixes
from bayespension.commands.steps.checks import Checked
from bayespension.commands.steps.simulations import Simulations
from bayespension.components.base import Component
from bayespension.progress import progress_bar
from bayespension.projection.funding.sponsor import OPENING_LIABILITY
from bayespension.readers.fund import read_history
from bayespension.risk.attribution import ATTRIBUTED, Job, credit_block, shares
from bayespension.risk.life_tables import life_tables
from bayespension.risk.measures import measures, named
from bayespension.risk.sensitivity import prior_sensitivity
from bayespension.risk.sustainability import sustainability
from bayespension.spec import Floats
from bayespension.storage import as_group
from bayespension.study.schema import Study
from bayespension.workers import Workers

_HISTORY_YEARS = 25


def explanations(
    checked: Checked,
    simulations: Simulations,
    groups: Mapping[str, xr.Dataset],
    finals: Mapping[str, Floats],
    workers: Workers,
) -> dict[str, xr.Dataset]:
    """More groups of the results. `finals` is the base scenario's last year on every path."""
    study, simulation = checked.study, simulations.base
    chances = groups["probabilities"]["probability"].sel(scenario="base")
    fixed_run = simulation.expected_run()
    tables = {
        "sustainability": sustainability(chances, fixed_run),
        "population": simulation.population(),
        "prior_sensitivity": prior_sensitivity(simulations.fits, simulation.drivers, finals),
        "asset_mixes": asset_mixes(simulations, workers),
        "history": _history(checked, fixed_run),
    }
    found = {name: as_group(table) for name, table in tables.items() if len(table)}
    if sizes := block_sizes(min(study.attribution.paths, study.horizon.paths)):
        known = measures(fixed_run, study.thresholds)
        names = [name for name in ATTRIBUTED if name in known]
        names += [named(name, known) for name in study.attribution.variables]
        base = groups["quantiles"][["p0.5", "p99.5"]].sel(scenario="base").to_dataarray("end")
        limits = {
            name: base.sel(variable=name).to_numpy()[..., None]
            if name in base["variable"]
            else np.array([-np.inf, np.inf])
            for name in names
        }
        # Who happens to die is no component's doing.
        job = Job(replace(simulation, expected_numbers=True), study.thresholds, limits)
        with progress_bar("Attributing the risk"):
            found["attribution"] = shares(workers.map(credit_block, job, enumerate(sizes)), job)
    return found


def mortality_tables(study: Study, fits: Mapping[str, Fit]) -> dict[str, pd.DataFrame]:
    """`life_tables` and `life_expectancies`, if the study asks for them."""
    if (settings := study.life_tables) is None:
        return {}
    years = study.horizon.years
    driver = Driver(fits["mortality"], settings.forecast_years(years), study.horizon.seed)
    blocks = starmap(driver.block, enumerate(block_sizes(settings.paths)))
    found = life_tables(blocks, years, settings)
    return {"life_tables": found.tables, "life_expectancies": found.expectancies}


def _history(checked: Checked, fixed_run: xr.Dataset) -> pd.DataFrame:
    """Columns variable, year and value: what the charts join to their forecasts."""
    study, start = checked.study, checked.study.horizon.start
    assert study.fund is not None
    opening = {"fund_value": study.fund.opening_value}
    if OPENING_LIABILITY in fixed_run and (owed := float(fixed_run[OPENING_LIABILITY][0, 0])) > 0:
        opening |= {"accrued_liability": owed, "funded_ratio": study.fund.opening_value / owed}
    if study.fund.funding and study.fund.funding.opening_rate is not None:
        opening["employer_rate"] = study.fund.funding.opening_rate
    series = {name: pd.Series({start - 1: value}) for name, value in opening.items()}
    for role, component in study.components.items():
        table = checked.tables[role].get(component.label)
        if (
            table is not None
            and role != "mortality"
            and type(component).observed is not Component.observed
        ):
            for name, values in component.observed(table).items():
                series[str(name)] = values.sum(
                    set(values.dims) - {"year"}, skipna=False
                ).to_series()
    if study.fund.history:
        for name, values in read_history(study.fund.history).set_index("year").items():
            series[name] = values.combine_first(series.get(name, values))
    if "benefits" in series and "contributions" in series:
        series["cpr"] = series["contributions"] / series["benefits"].where(series["benefits"] > 0)
    table = pd.concat(series, names=["variable", "year"]).dropna().reset_index(name="value")
    return table[table["year"].between(start - _HISTORY_YEARS, study.horizon.end)]
