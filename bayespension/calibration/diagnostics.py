"""Whether a fit converged, and its parameters in a table."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

HIGHEST_R_HAT = 1.01
LOWEST_ESS = 400
COLUMNS = ["mean", "sd", "p5", "p95", "ess_bulk", "r_hat", "ess_tail"]


def summarise(posterior: xr.Dataset) -> pd.DataFrame:
    """A row for each scalar parameter. One that never varies has no diagnostics."""
    labels, columns = [], [np.empty((0, posterior.sizes["chain"], posterior.sizes["draw"]))]
    for name, values in posterior.items():
        ordered = values.transpose(..., "chain", "draw")
        for index in product(*(ordered[dim].to_numpy() for dim in ordered.dims[:-2])):
            labels.append(f"{name}[{', '.join(map(str, index))}]" if index else str(name))
        columns.append(ordered.to_numpy().reshape(-1, *ordered.shape[-2:]))
    draws = np.concatenate(columns)
    table = pd.DataFrame(np.nan, index=pd.Index(labels, name="parameter"), columns=COLUMNS)
    table["mean"], table["sd"] = draws.mean(axis=(1, 2)), draws.std(axis=(1, 2))
    pooled = draws.reshape(len(draws), draws.shape[1] * draws.shape[2])
    table["p5"], table["p95"] = np.quantile(pooled, [0.05, 0.95], axis=1)
    varying = np.ptp(pooled, axis=1) > 0
    if varying.any():
        from arviz_stats.base import array_stats

        table.loc[varying, "ess_bulk"] = array_stats.ess(draws[varying], method="bulk")
        table.loc[varying, "ess_tail"] = array_stats.ess(
            draws[varying], method="tail", prob=(0.05, 0.95)
        )
        table.loc[varying, "r_hat"] = array_stats.rhat(draws[varying])
    return table


def failures(summary: pd.DataFrame, divergences: int) -> list[str]:
    """Each convergence rule that a sampled fit breaks."""
    found = [f"{divergences} divergent transitions"] if divergences else []
    r_hat = summary["r_hat"].dropna()
    if r_hat.empty:
        return [*found, "R-hat needs two chains that move"]
    if r_hat.max() > HIGHEST_R_HAT:
        found.append(f"R-hat {r_hat.max():.3f} for {r_hat.idxmax()}, above {HIGHEST_R_HAT}")
    for kind in ("bulk", "tail"):
        ess = summary[f"ess_{kind}"]
        if ess.min() < LOWEST_ESS:
            found.append(f"{kind} ESS {ess.min():.0f} for {ess.idxmin()}, below {LOWEST_ESS}")
    return found
