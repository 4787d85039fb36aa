"""What a run adds to its quantiles, to say where the risk comes from and whether to trust it."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import starmap

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.checks import Checked
from bayespension.commands.steps.simulations import simulation_of
from bayespension.components.base import Component
from bayespension.progress import progress_bar
from bayespension.readers.fund import read_history
from bayespension.risk.attribution import ATTRIBUTED, credit_block, shares
from bayespension.risk.life_tables import life_tables
from bayespension.risk.sensitivity import prior_sensitivity
from bayespension.risk.sustainability import expected_drivers, sustainability
from bayespension.spec import Floats
from bayespension.storage import as_group
from bayespension.study.schema import Study
from bayespension.workers import Workers

_HISTORY_YEARS = 25


def explanations(
    checked: Checked,
    fits: Mapping[str, Fit],
    groups: Mapping[str, xr.Dataset],
    finals: Mapping[str, Floats],
    workers: Workers,
) -> dict[str, xr.Dataset]:
    """More groups of the results. `finals` is the base scenario's last year on every path."""
    study, timeline = checked.study, checked.study.timeline()
    # Expected head counts: who happens to die is no component's doing.
    expected = replace(
        timeline, versions=(timeline.opening.model_copy(update={"whole_people": False}),)
    )
    simulation = simulation_of(study, fits, expected)
    chances = groups["probabilities"]["probability"].sel(scenario="base")
    means = expected_drivers(simulation)
    tables = {
        "sustainability": sustainability(chances, simulation.project(means, 0, 1)),
        "population": simulation.population(means),
        "prior_sensitivity": prior_sensitivity(fits, simulation.drivers, finals),
        "history": _history(checked),
    }
    found = {name: as_group(table) for name, table in tables.items() if len(table)}
    if sizes := block_sizes(min(study.attribution.paths, study.horizon.paths)):
        with progress_bar("Attributing the risk"):
            base = groups["quantiles"].sel(scenario="base", variable=list(ATTRIBUTED))
            limits = np.array([base["p0.5"], base["p99.5"]])[..., None]
            found["attribution"] = shares(
                workers.map(credit_block, (simulation, limits), enumerate(sizes)), simulation
            )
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


def _history(checked: Checked) -> pd.DataFrame:
    """Columns variable, year and value: what the charts join to their forecasts."""
    study, start = checked.study, checked.study.horizon.start
    assert study.fund is not None
    series = {"fund_value": pd.Series({start - 1: study.fund.opening_value})}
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
