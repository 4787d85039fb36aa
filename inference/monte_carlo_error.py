"""Stated Monte Carlo errors against the scatter over refits and seeds.

python -m inference.monte_carlo_error
"""

import numpy as np
import pandas as pd

import bayespension as bp

REFITS = 30
STATISTICS = ["mean", "p0.5", "p5", "p50", "p95", "p99.5", "cvar95"]
RETURNS = pd.Series(np.random.default_rng(3).normal(0.03, 0.05, 17), range(2003, 2020))
FLOWS = pd.DataFrame({"year": range(2020, 2071), "contributions": 10, "benefits": 8})
"""Both synthetic."""


def final_values(fit: bp.Fit, seed: int, paths: int) -> pd.DataFrame:
    study = {
        "projection": {"start": 2020, "end": 2070, "paths": paths, "seed": seed},
        "attribution": {"paths": 0},
        "components": {"returns": fit},
        "fund": {"opening_value": 100, "cash_flows": FLOWS},
    }
    return bp.run(study).quantiles.sel(variable="fund_value", year=2070, drop=True).to_dataframe()


def scatter_over_stated(fits: list[bp.Fit], paths: int) -> pd.DataFrame:
    runs = pd.concat(final_values(fit, seed, paths) for seed, fit in enumerate(fits))
    stated = runs[[f"{name}_mcse" for name in STATISTICS]].set_axis(STATISTICS, axis=1)
    return runs[STATISTICS].groupby(level=0).std() / (stated**2).groupby(level=0).mean() ** 0.5


def main() -> None:
    returns = {"returns": {"data": RETURNS, "unit": "fraction"}}
    fits = [
        bp.fit({"sampling": {"seed": seed}, "components": returns})["returns"]
        for seed in range(REFITS)
    ]
    for label, own, paths in (
        ("fresh", fits, 20_000),
        ("compact", [fit.compact() for fit in fits], 20_000),
        ("fresh", fits, 100_000),
    ):
        print(
            f"{label} fits, {paths:,} paths",
            scatter_over_stated(own, paths).round(2),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
