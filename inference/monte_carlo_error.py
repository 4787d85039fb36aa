"""Stated Monte Carlo errors against the scatter over refits and seeds.

python -m inference.monte_carlo_error [--refits 30] [--paths 20000 100000]
"""

import argparse

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.risk.statistics import STATISTICS

FACTOR = 1.5
YEARS = [2030, 2070]
# Both synthetic. So short a history makes the posterior's draws matter more than the paths.
RETURNS = pd.Series(np.random.default_rng(3).normal(0.03, 0.05, 17), range(2003, 2020))
FLOWS = pd.DataFrame({"year": range(2020, 2071), "contributions": 10, "benefits": 8})


def refit(seed: int) -> bp.Fit:
    returns = {"model": "ar", "data": RETURNS, "unit": "fraction"}
    return bp.fit({"sampling": {"seed": seed}, "components": {"returns": returns}})["returns"]


def fund_values(fit: bp.Fit, seed: int, paths: int) -> pd.DataFrame:
    """The statistics and their stated errors, by scenario and year."""
    study = {
        "projection": {"start": 2020, "end": 2070, "paths": paths, "seed": seed},
        "attribution": {"paths": 0},
        "components": {"returns": fit},
        "fund": {"opening_value": 100, "cash_flows": FLOWS},
    }
    quantiles = bp.run(study, workers=1).quantiles
    return quantiles.sel(variable="fund_value", year=YEARS, drop=True).to_dataframe()


def scatter_over_stated(fits: list[bp.Fit], paths: int) -> pd.DataFrame:
    """Each statistic's standard deviation over the fits ÷ the root mean square of its errors."""
    runs = pd.concat(fund_values(fit, seed, paths) for seed, fit in enumerate(fits))
    stated = runs[[f"{name}_mcse" for name in STATISTICS]].set_axis(STATISTICS, axis=1)
    keys = ["scenario", "year"]
    return runs[STATISTICS].groupby(keys).std() / (stated**2).groupby(keys).mean() ** 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refits", type=int, default=30)
    parser.add_argument("--paths", type=int, nargs="+", default=[20_000, 100_000])
    options = parser.parse_args()
    fresh, missed = [refit(seed) for seed in range(options.refits)], []
    print(f"Scatter ÷ stated error, each known to ±{(2 * (options.refits - 1)) ** -0.5:.0%}")
    for paths in options.paths:
        for kind, fits in {"fresh": fresh, "compact": [fit.compact() for fit in fresh]}.items():
            label, ratios = f"{kind} fits, {paths:,} paths", scatter_over_stated(fits, paths)
            print(label, ratios.round(2).to_string(), sep="\n", flush=True)
            if not ratios.stack().between(1 / FACTOR, FACTOR).all():
                missed.append(label)
    if missed:
        raise SystemExit(f"Beyond a factor of {FACTOR}: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
