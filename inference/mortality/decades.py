"""The default model, 30 years ahead in ten countries: `python -m inference.mortality.decades`.

It is fitted to the 30 years to each origin, on broad priors and on those learned up to it. It is
scored up to 2019 on log death rates, with Poisson noise at the observed exposures, and on the years
lived from 65 to 96. `--ages 55 95` fits those in place of 20–100.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.calibration.backtest import scores
from inference.mortality.countries import ADULTS, LAST_YEAR, countries, fitted
from inference.mortality.priors import learn

ORIGINS, HORIZON, PATHS = (1979, 1989, 1999, 2009), 30, 500
AGE_GROUPS = {"20–54": (20, 54), "55–95": (55, 95)}


def expectancy_at_65(log_rates: np.ndarray) -> np.ndarray:
    """From (…, age from 65, path): the years lived up to the last age's end."""
    rates = np.exp(log_rates)
    reaching = np.exp(rates - rates.cumsum(axis=-2))
    return (reaching * -np.expm1(-rates) / rates).sum(axis=-2)


def scored(fit: bp.Fit, country: str, origin: int) -> pd.DataFrame:
    years, rng = range(origin + 1, min(origin + HORIZON, LAST_YEAR) + 1), np.random.default_rng(0)
    future = countries()[country].query(f"year > {origin}")
    drivers = fit.forecast(years, PATHS).transpose("year", "sex", "age", "path")
    forecast = fit.component.predicted(drivers, future, rng)["log_death_rate"]
    seen = (
        fit.component.observed(future)["log_death_rate"]
        .reindex_like(forecast)
        .expand_dims("path", -1)
    )
    quantities = {
        f"rates, {name}": [each.sel(age=slice(*ages)).to_numpy() for each in (forecast, seen)]
        for name, ages in AGE_GROUPS.items()
        if ages[0] >= forecast["age"][0]
    }
    quantities["life expectancy at 65"] = [
        expectancy_at_65(each.sel(age=slice(65, 95)).to_numpy()) for each in (forecast, seen)
    ]
    rows = []
    for quantity, (paths, outcomes) in quantities.items():
        found = pd.DataFrame(scores(paths.reshape(-1, PATHS), outcomes.ravel(), rng))
        found["ahead"] = np.repeat(np.arange(len(years)) // 10 * 10, outcomes[0].size)
        found["inside"] = found["pit"].between(0.05, 0.95)
        rows.append(found.groupby("ahead").mean().reset_index().assign(quantity=quantity))
    table = pd.concat(rows).assign(country=country, origin=origin)
    return table.assign(years=[f"{each + 1}–{each + 10}" for each in table["ahead"]])


def tabulated(table: pd.DataFrame, *by: str) -> pd.DataFrame:
    """The 90% band's coverage, and the CRPS."""
    means = table.groupby([*by, "years"])[["inside", "crps"]].mean()
    text = means["inside"].map("{:.1%}".format) + ", " + means["crps"].map("{:.4f}".format)
    return text.unstack("years").fillna("")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ages", nargs=2, type=int, default=ADULTS)
    ages, tables = tuple(parser.parse_args().ages), []
    warnings.simplefilter("ignore", bp.InputWarning)
    for origin in ORIGINS:
        for name, priors in (("broad", {}), ("learned", learn(origin))):
            tables += [
                scored(fitted(country, origin, ages, priors), country, origin).assign(priors=name)
                for country in countries()
            ]
    table = pd.concat(tables)
    print(tabulated(table, "quantity", "priors").to_string(), end="\n\n")
    old = table[table["quantity"] == "rates, 55–95"]
    for by in ("origin", "country"):
        print(tabulated(old, by, "priors").to_string(), end="\n\n")
    print(old.groupby(["priors", "origin", "years"])["pit"].mean().unstack().round(2))


if __name__ == "__main__":
    main()
