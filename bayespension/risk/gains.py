"""Why the unfunded liability changes from year to year, on a scenario's expected path."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.projection.funding.sponsor import INTEREST, OPENING_LIABILITY
from bayespension.projection.indices import AS_ASSUMED
from bayespension.projection.simulation import Simulation
from bayespension.projection.timing import at_year_end


def gains_and_losses(simulation: Simulation) -> pd.DataFrame:
    """A row a year, whose amounts lead from its `opening` unfunded liability to its `closing` one.

    For each year the path is run twice more: with that year's indices as the valuation assumes,
    and with pay as well. What is then still lost is the members' doing.
    """
    assert simulation.assumed is not None
    timeline, years = simulation.timeline, np.arange(len(simulation.timeline.years))
    as_assumed = np.hstack([np.zeros((len(years), 1)), np.eye(len(years)), 2 * np.eye(len(years))])
    paths = as_assumed.shape[1]
    blocks = {role: each.isel(path=[0] * paths) for role, each in simulation.expected.items()}
    blocks[AS_ASSUMED] = xr.Dataset({AS_ASSUMED: (("year", "path"), as_assumed)})
    run = replace(simulation, expected_numbers=True).project(blocks, 0, paths)
    own = {name: each.to_numpy()[:, 0] for name, each in run.items() if "year" in each.dims}
    but_indices, members = (
        run["liability_loss"].to_numpy()[years, first + years] for first in (1, 1 + len(years))
    )
    interest = own.get(INTEREST, simulation.assumed.interest[timeline.version, years])
    assets = np.append(timeline.opening.opening_value, own["fund_value"][:-1])
    unfunded, changes = own[OPENING_LIABILITY] - assets, own.get("liability_change", 0 * assets)
    return pd.DataFrame(
        {
            "year": timeline.years,
            "opening": unfunded - changes,
            "changes": changes,
            "interest": unfunded * interest,
            "normal_cost": own["normal_cost"] * (1 + interest),
            "expenses": at_year_end(own, "expenses", 1 + interest),
            "contributions": -at_year_end(own, "contributions", 1 + interest),
            "investment": own["investment_loss"],
            "interest_rates": own.get("interest_loss", 0 * assets),
            "pay": but_indices - members,
            "indexation": own["liability_loss"] - but_indices,
            "members": members,
            "closing": own["accrued_liability"] - own["fund_value"],
        }
    )
