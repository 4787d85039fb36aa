"""A tiny stored fit of every model, with its forecast. All the data are synthetic.

The fits have far too few draws to converge: they test files, not inference.
"""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bayespension as bp
from bayespension.calibration.fit import calibrate
from bayespension.calibration.sampling import Sampling
from bayespension.components.registry import MODELS
from inference import sbc

FORECASTS = "forecasts.json"
_EFFORT = Sampling(chains=2, draws=10, tune=150, retries=0)
_YEARS, _PATHS = range(2024, 2026), 2
_TABLES = pd.DataFrame(
    {"year": year, "age": age, "qx": np.exp(-10 + 0.1 * age - 0.02 * (year - 2000))}
    for year in range(2000, 2020)
    for age in range(70, 80)
)
_GIVEN = (
    bp.ReturnsPath(fixed={"returns": {2024: 0.03, 2025: 0.04}}),
    bp.EconomyPath(fixed={"inflation": 0.02, "wage_growth": 0.03}),
    bp.UnemploymentPath(fixed={"unemployment": 0.06}),
    bp.EntrantsPath(fixed={"female": 10, "male": 12}),
    bp.LifeTable(fixed={"table": _TABLES.query("year == 2019")}, improvement=0.01),
    bp.Parabolic(fixed={"table": _TABLES}),
)
UNSTORED = (bp.ScenarioSet, bp.GivenTransitions)
"""Each is its input table and nothing more, and a fit holds no table."""


def forecast_of(file: Path) -> xr.Dataset:
    """From a stored fit, and the tables that lie beside it under the names of their keys."""
    lacking = {key: file.with_name(f"{key}.csv") for key in _lacking(file)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.InputWarning)
        return bp.load_fit(file, **lacking).forecast(_YEARS, _PATHS)


def write_all(folder: Path) -> None:
    folder.mkdir()
    sbc.CASES["entrants/pipeline"].population.table.to_csv(folder / "population.csv")
    forecasts, kinds = {}, set(UNSTORED)
    for name, fit in _fits():
        file = folder / f"{name.replace('/', '-')}.nc"
        fit.save(file)
        forecasts[file.name] = forecast_of(file).to_dict()
        kinds.add(type(fit.component))
    if missing := [kind.__name__ for kind in MODELS if kind not in kinds]:
        raise SystemExit(f"Add a case for {', '.join(missing)} to inference/sbc.py or here.")
    (folder / FORECASTS).write_text(json.dumps(forecasts) + "\n", "utf-8")


def _lacking(file: Path) -> list[str]:
    with xr.open_dataset(file, engine="h5netcdf") as stored:
        return json.loads(stored.attrs["forecast_tables"])


def _fits() -> Iterator[tuple[str, bp.Fit]]:
    for component in _GIVEN:
        yield f"{component.role}/{component.model}", calibrate(component)
    for name, component in sbc.CASES.items():
        _, table = component.simulate(component.read(), np.random.default_rng(0))
        yield name, calibrate(component, _EFFORT, table=table)
