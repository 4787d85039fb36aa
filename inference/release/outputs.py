"""The names in what the commands write and return, found by running them on small studies."""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bayespension as bp

PLAN = Path(__file__).with_name("plan")
PREFIX = "output "
_NAMING_COLUMNS = ("variable", "event", "outcome", "measure", "source", "forecast", "stage")
"""Programs choose rows by these columns' values."""


def written() -> list[str]:
    """Lines of `output subject: names`. It samples one small model of returns."""
    names: dict[str, set[str]] = defaultdict(set)
    with TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.InputWarning)
        for subject, found in _all_names(Path(scratch)):
            names[subject] |= {str(name).replace(" ", "_") for name in found}
    return [f"{PREFIX}{subject}: {' '.join(sorted(names[subject]))}" for subject in sorted(names)]


def _all_names(scratch: Path) -> Iterator[tuple[str, Any]]:
    plan, returns = PLAN / "study.toml", _fitted_returns()
    for command, study, options in (
        (bp.run, plan, {"workers": 1}),
        (bp.forecast, plan, {"workers": 1}),
        (bp.solve, plan, {"workers": 1}),
        (bp.fit, returns, {"workers": 1}),
        (bp.compare, returns, {"workers": 1}),
        (bp.backtest, returns, {}),
    ):
        name = command.__name__
        result = command(study, scratch / name, **options)
        yield from _in_folder(name, scratch / name)
        if not isinstance(result, dict | bp.Results):
            yield f"{name} returns", _attributes(result)
    yield "check returns", _attributes(bp.check(plan))
    for study in (returns, _multistate(), _shortened("ndc"), _shortened("cnpadc")):
        results = bp.run(study, paths=20, workers=1)
        yield "run writes", [f"{name}.csv" for name in results.table_names]
        for name in results.table_names:
            yield from _in_table(f"{name}.csv", results.table(name))


def _attributes(result: Any) -> list[str]:
    names = [each.name for each in fields(result) if each.repr] + list(vars(type(result)))
    return [name for name in names if not name.startswith("_")]


def _in_folder(command: str, folder: Path) -> Iterator[tuple[str, Any]]:
    files = [each for each in folder.rglob("[!.]*") if each.is_file()]
    yield f"{command} writes", [each.relative_to(folder).as_posix() for each in files]
    for file in files:
        if file.suffix == ".csv":
            yield from _in_table(file.name, pd.read_csv(file))
        elif file.suffix == ".json":
            yield f"{command} {file.name}", json.loads(file.read_text("utf-8"))
        elif file.suffix == ".xlsx":
            with pd.ExcelFile(file) as workbook:
                yield file.name, workbook.sheet_names
        elif file.suffix == ".nc" and file.parent == folder:
            with xr.open_datatree(file, engine="h5netcdf") as tree:
                for group in tree.subtree:
                    yield f"{file.name} {group.path}", [*group.children, *group.variables]


def _in_table(name: str, table: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    yield name, table.columns
    for column in table.columns.intersection(_NAMING_COLUMNS):
        yield f"{name} {column}", table[column].dropna()


def _shortened(example: str) -> dict[str, Any]:
    study = dict(bp.load_study(example))
    projection = dict(study["projection"]) | {"end": study["projection"].start + 12}
    scenarios = {name: each for name, each in study["scenarios"].items() if name == "balancing"}
    return study | {"projection": projection, "scenarios": scenarios, "attribution": {"paths": 0}}


def _multistate() -> dict[str, Any]:
    study = _shortened("multistate")
    states = [name for name in study["fund"].states if name != "gone"]
    moves = pd.DataFrame({"from": states, "to": [*states[1:], "gone"], "rate": 0.1})
    transitions = {"model": "table", "fixed": moves}
    return study | {"components": study["components"] | {"transitions": transitions}}


def _fitted_returns() -> dict[str, Any]:
    years = pd.Index(range(2010, 2020), name="year")
    returns = pd.Series(np.random.default_rng(0).normal(0.04, 0.05, len(years)), years)
    models = [{"model": "ar"}, {"model": "ar", "name": "wary", "priors": {"mean": [0.0, 0.02]}}]
    flows = pd.DataFrame({"year": [2020, 2021], "contributions": 9, "benefits": 10})
    return {
        "projection": {"start": 2020, "end": 2021, "paths": 20},
        "sampling": {"chains": 2, "draws": 100, "tune": 100, "retries": 0},
        "components": {"returns": {"model": models, "data": returns, "unit": "fraction"}},
        "fund": {"opening_value": 100, "cash_flows": flows},
        "backtest": {"origins": [2017], "paths": 100},
    }
