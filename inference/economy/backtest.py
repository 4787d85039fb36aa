"""Long backtests of the economy: `python -m inference.economy.backtest [MODEL ...]`.

Each model is fitted to the 20 years up to an origin, and scored on mean yearly log growth over the
next 10, 20 and 30 years, in percentage points. Results are kept in out/economy, and tabulated.
"""

import json
import os
import sys
import time
import warnings
from functools import cache
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.calibration.backtest import scores
from bayespension.calibration.fit import calibrate
from bayespension.calibration.sampling import Sampling
from bayespension.components.series.joint.priors import with_intervals
from inference.economy import priors
from inference.economy.countries import countries
from inference.real_data import DATA, ROOT

OUT = Path(os.environ.get("BAYESPENSION_BACKTESTS", ROOT / "out" / "economy"))
RECENT, EARLY = range(1970, 2011, 10), range(1900, 1961, 10)
WINDOW, HORIZONS, PATHS, EQUITY = 20, (10, 20, 30), 2000, 0.6
QUANTITIES = ["inflation", "real wage", "nominal return", "real return"]
_ONCE = Sampling(retries=0)
_BLOCK_YEARS = 10


class AsOf(bp.JointEconomy):
    """With the priors that the years up to an origin give."""

    swappable_data: ClassVar[bool] = True
    origin: int

    def default_priors(self):
        return with_intervals(learned_until(self.origin)["intervals"])

    def specification(self):
        return super().specification() | {"origin": None}  # priors are data, so one graph serves


@cache
def learned_until(origin: int) -> dict:
    if not (file := OUT / f"priors_{origin}.json").exists():
        file.write_text(priors.as_text(priors.learn(origin, draws=200, chains=1)), "utf-8")
    return json.loads(file.read_text("utf-8"))


def portfolio(rates):
    return EQUITY * rates["equity"] + (1 - EQUITY) * rates["bonds"]


def growth(inflation, wages, returns) -> np.ndarray:
    """(quantity, year, …): the mean log growth up to each year, in points."""
    prices, pay, earned = np.log1p([inflation, wages, returns])
    sums = 100 * np.cumsum([prices, pay - prices, earned, earned - prices], axis=1)
    return (sums.T / np.arange(1, sums.shape[1] + 1)[:, None]).T


def joint(past: pd.DataFrame, origin: int):
    started = time.perf_counter()
    fit = calibrate(AsOf(data=past, origin=origin), _ONCE, origin, past)
    about = {"converged": not fit.failures, "seconds": time.perf_counter() - started}
    paths = fit.forecast(range(origin + 1, origin + 31), PATHS).transpose("year", "path")
    return growth(paths["inflation"], paths["wage_growth"], portfolio(paths)), about


def papers(past: pd.DataFrame, origin: int):
    """`ar` for the portfolio and `var` for the rest, each with its default priors."""
    years = range(origin + 1, origin + 31)
    economy, returns = (
        past[["year", "inflation", "wage_growth"]],
        past[["year"]].assign(returns=portfolio(past)),
    )
    first, second = (
        calibrate(kind(data=table), _ONCE, origin, table)
        .forecast(years, PATHS)
        .transpose("year", "path")
        for kind, table in ((bp.VAR, economy), (bp.AR, returns))
    )
    return growth(first["inflation"], first["wage_growth"], second["returns"]), {}


@cache
def _blocks(origin: int) -> np.ndarray:
    """(block, series, year): every complete stretch of every country up to the origin."""
    found = []
    for table in countries().values():
        own = table[table["year"] <= origin]
        rows = np.column_stack([own["inflation"], own["wage_growth"], portfolio(own)])
        windows = np.lib.stride_tricks.sliding_window_view(rows, _BLOCK_YEARS, axis=0)
        found.append(windows[np.isfinite(windows).all(axis=(1, 2))])
    return np.concatenate(found)


def bootstrap(past: pd.DataFrame, origin: int):
    """Blocks of ten years, pooled over the countries. It ignores the country's own state."""
    blocks = _blocks(origin)
    chosen = blocks[np.random.default_rng(origin).integers(len(blocks), size=(3, PATHS))]
    return growth(*chosen.transpose(2, 0, 3, 1).reshape(3, -1, PATHS)), {}


MODELS = {"joint": joint, "ar and var": papers, "bootstrap": bootstrap}


def scored(model: str, origin: int) -> pd.DataFrame:
    """Outcomes keep their hyperinflations, though a horizon with a gap in it cannot be scored."""
    if (file := OUT / f"{model}_{origin}.csv").exists():
        return pd.read_csv(file)
    rows = []
    for country, table in countries().items():
        past = table[table["year"].between(origin - WINDOW + 1, origin)].reset_index(drop=True)
        if portfolio(past).count() < WINDOW / 2 or past["wage_growth"].count() < WINDOW / 2:
            continue
        forecast, about = MODELS[model](past, origin)
        future = countries(cleaned=False)[country].query(f"{origin} < year <= {origin + 30}")
        actual = growth(
            future["inflation"].to_numpy()[:, None],
            future["wage_growth"].to_numpy()[:, None],
            portfolio(future).to_numpy()[:, None],
        )
        for horizon in (each for each in HORIZONS if each <= len(future)):
            outcome = actual[:, horizon - 1, 0]
            found = scores(
                forecast[:, horizon - 1], np.nan_to_num(outcome), np.random.default_rng(0)
            )
            labels = {
                "country": country,
                "origin": origin,
                "horizon": horizon,
                "quantity": QUANTITIES,
            }
            rows.append(pd.DataFrame(labels | found | about)[np.isfinite(outcome)])
    table = pd.concat(rows).assign(model=model)
    table.to_csv(file, index=False)
    return table


def tabulated(table: pd.DataFrame, *by: str) -> pd.DataFrame:
    """The 90% band's coverage, and the CRPS."""
    groups = table.assign(inside=table["pit"].between(0.05, 0.95)).groupby(
        [*by, "quantity"], sort=False
    )
    means = groups[["inside", "crps"]].mean()
    text = means["inside"].map("{:.0%}".format) + ", " + means["crps"].map("{:.2f}".format)
    return text.unstack("quantity")[QUANTITIES]


def after_2020() -> pd.DataFrame:
    """The share of the forecast from 2020 that lies below what happened in the United States."""
    past = countries()["USA"].query("year > 2000").reset_index(drop=True)
    paths = calibrate(bp.JointEconomy(data=past), None, 2020, past).forecast(
        range(2021, 2026), 10_000
    )
    seen = pd.read_csv(DATA / "economy" / "us_annual_1928_2025.csv").query("year > 2020")
    seen = seen.rename(columns={"sp500": "equity", "tbond_10y": "bonds"})
    found = {}
    for name, real in (("inflation", False), ("real return", True)):
        ours, actual = (
            np.log1p(np.asarray(portfolio(each))) - np.log1p(np.asarray(each["inflation"]))
            if real
            else np.log1p(np.asarray(each["inflation"]))
            for each in (paths, seen)
        )
        found[name] = [*(ours < actual).mean(axis=0), (ours.mean(axis=1) < actual.mean()).mean()]
    return pd.DataFrame(found, [*seen["year"], "2021–25"]).T


def main(models: list[str]) -> None:
    OUT.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", bp.InputWarning)
    for origins in (RECENT, EARLY):
        table = pd.concat(scored(model, origin) for model in models for origin in origins)
        for by in ((), ("horizon",), ("origin",)):
            print(tabulated(table, "model", *by).to_string(), end="\n\n", flush=True)
        if "converged" in table:
            fits = table.dropna(subset="converged").drop_duplicates(["country", "origin"])
            print(f"{fits['converged'].sum()} of {len(fits)} converged at the first attempt")
            print(f"seconds: {fits['seconds'].quantile([0.5, 0.9]).round(1).to_dict()}\n")
    if "joint" in models:
        print(after_2020().round(3))


if __name__ == "__main__":
    main(sys.argv[1:] or list(MODELS))
