"""The cost and the risk of other mixes of assets, on the base's random numbers."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.commands.steps.sections import blocks_of
from bayespension.commands.steps.simulations import Simulations
from bayespension.components.capabilities import TABLED_PATHS
from bayespension.risk.indicators import variables
from bayespension.workers import Workers

_MOST_PATHS = 2000


def asset_mixes(simulations: Simulations, workers: Workers) -> pd.DataFrame:
    """A row for each equity share. The fund's own is among them, unless it glides."""
    study, rule = simulations.study, simulations.study.timeline().opening.assets
    if rule is None or not (shares := set(study.report.equity_shares)):
        return pd.DataFrame()
    if not {"equity", "bonds"} <= set(economy := simulations.base.expected["economy"]):
        return pd.DataFrame()
    # A table's first paths need not be a fair sample of it.
    paths = min(economy.attrs.get(TABLED_PATHS, _MOST_PATHS), study.horizon.paths)
    own, rows = None if rule.glide else rule.mix.get("equity", 0.0), []
    for share in sorted(shares if own is None else shares | {own}):
        simulation = simulations.changing({"assets": rule.with_equity(share)})
        blocks = blocks_of(simulation, paths, workers, f"Trying {share:.0%} in equity")
        rows.append(
            {"equity": share, "own": share == own} | _measures(xr.concat(list(blocks), "path"))
        )
    return pd.DataFrame(rows)


def _measures(paths: xr.Dataset) -> dict[str, float]:
    known = {name: each.to_numpy() for name, each in variables(paths).items()}
    low, middle = np.quantile(known.get("real_fund_value", known["fund_value"])[-1], [0.05, 0.5])
    found = {
        "fund_p5": low,
        "fund_p50": middle,
        "exhaustion": (known["fund_value"] < 0).any(axis=0).mean(),
    }
    if "funded_ratio" in known:
        found["lowest_funded_ratio_p5"] = np.quantile(np.fmin.reduce(known["funded_ratio"]), 0.05)
    if np.isfinite(rates := known.get("employer_rate", np.full(1, np.nan))).all():
        found["mean_employer_rate"] = rates.mean()
        highest = known["employer_rate_required"].max(axis=0)
        found["highest_employer_rate_p95"] = np.quantile(highest, 0.95)
    return found
