"""What a run adds to its quantiles, to say where the risk comes from and whether to trust it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from bayespension.calibration.drivers import block_sizes
from bayespension.commands.steps.asset_mixes import asset_mixes
from bayespension.commands.steps.checks import Checked
from bayespension.commands.steps.history import history
from bayespension.commands.steps.simulations import Simulations
from bayespension.progress import progress_bar
from bayespension.risk.attribution import ATTRIBUTED, Job, credit_block, shares
from bayespension.risk.measures import measures, named
from bayespension.risk.sensitivity import prior_sensitivity
from bayespension.risk.sustainability import sustainability
from bayespension.spec import Floats
from bayespension.storage import as_group
from bayespension.workers import Workers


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
        "history": history(checked, fixed_run),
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
