"""Every command on every kind of component and fund ends in results or a plain refusal."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import bayespension as bp
from bayespension.components.registry import MODELS
from tests.components.cases import POPULATION
from tests.components.examples import FITTED, example, shared_fit
from tests.study.random_studies import LIFE_TABLE, START, random_study

pytestmark = pytest.mark.slow
YEARLY_TABLES = pd.concat(
    LIFE_TABLE.assign(year=year, qx=LIFE_TABLE["qx"] * 0.99 ** (year - 2000))
    for year in range(2000, 2017)
)
GIVEN = {
    "returns/path": {"returns": 0.03},
    "economy/path": {"inflation": 0.02, "wage_growth": 0.03},
    "economy/table": pd.DataFrame(
        [(path, START + year, 0.01 * path, 0.03) for path in (1, 2, 3) for year in range(5)],
        columns=["path", "year", "inflation", "wage_growth"],
    ),
    "unemployment/path": {"unemployment": 0.08},
    "entrants/path": {"female": 4, "male": 5},
    "mortality/life-table": LIFE_TABLE,
    "mortality/parabolic": YEARLY_TABLES,
    "transitions/table": pd.DataFrame({"from": "junior", "to": ["senior", "gone"], "rate": 0.1}),
}
EFFORT = ["--paths", "20"]


def as_toml(value, folder):
    """Settings as a file holds them, with each table written beside it."""
    if isinstance(value, pd.DataFrame):
        name = f"table_{len(list(folder.iterdir()))}.csv"
        value.to_csv(folder / name, index=any(value.index.names))
        return name
    if isinstance(value, dict):
        return {str(key): as_toml(each, folder) for key, each in value.items()}
    if isinstance(value, list):
        return [as_toml(each, folder) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def with_component(name, folder):
    """A small cohort fund, with this model in the place of its own."""
    role, model = name.split("/")
    people = pd.DataFrame({"sex": ["female", "male"], "age": 71, "seniority": 9, "count": 10})
    components = {
        each.split("/")[0]: {"model": each.split("/")[1], "fixed": GIVEN[each]}
        for each in ("returns/path", "economy/path", "entrants/path", "mortality/life-table")
    }
    if name in GIVEN:
        components[role] = {"model": model, "fixed": GIVEN[name]}
    else:
        shared_fit(name).compact(200).save(folder / "fit.nc")
        components[role] = {"posterior": "fit.nc"}
    components |= {"economy": {"model": "joint", "fixed": {}}} if model == "linked" else {}
    components[role] |= {"population": POPULATION} if model == "pipeline" else {}
    components[role] |= {"levels": {"1": 1, "2": 2, "3": 3}} if role == "salary" else {}
    fund = {
        "opening_value": 1e5,
        "members": people,
        "pay": pd.DataFrame({"age": [70], "salary": [1000]}),
        "pay_growth": 0.0,
        "entry_ages": {70: 1},
        "contributions": {"main": {"rate": 0.2}},
        "final_salary": {"accrual_rate": 0.02},
        "tiers": {"all": {"eligibility": [{"age": 73}]}},
    }
    if role == "transitions":
        fund["withdrawal"] = {"rates": {"fitted": "junior -> gone"}, "deferred_to": 73}
    return {
        "projection": {"start": START, "end": START + 4},
        "components": components,
        "fund": fund,
    }


def run_every_command(cli, settings, folder, refusing):
    """A traceback would be an exception here. Only the commands in `refusing` may end in 2."""
    settings = settings | {"attribution": {"paths": 10}, "valuation": {"paths": 4}}
    study, out = folder / "study.toml", folder / "out"
    study.write_text(tomli_w.dumps(as_toml(settings, folder)), "utf-8")
    for command, *arguments in (
        ("check", study),
        ("fit", study, "--out", out),
        ("forecast", study, "--out", out, *EFFORT),
        ("compare", study, "--out", out, *EFFORT),
        ("backtest", study, "--out", out, "--origin", 2015, "--paths", 100),
        ("solve", study, "--out", out, "--range", 0.2, 0.201, *EFFORT),
        ("run", study, "--out", out, *EFFORT),
        ("report", out),
    ):
        code, _, errors = cli(command, *arguments)
        assert code == (2 if command in refusing else 0), f"{command}: {errors}"


def test_every_model_is_tried():
    assert {*FITTED, *GIVEN} == {f"{kind.role}/{kind.model}" for kind in MODELS}


@pytest.mark.parametrize("name", [*GIVEN, *FITTED])
def test_on_each_model(name, cli, tmp_path):
    run_every_command(cli, with_component(name, tmp_path), tmp_path, {"compare", "backtest"})


@pytest.mark.parametrize(("seed", "kind"), [(0, "cohorts"), (1, "states"), (4, "cash_flows")])
def test_on_each_kind_of_fund_with_models_to_compare_and_backtest(seed, kind, cli, tmp_path):
    settings = random_study(seed)
    assert bp.load_study(settings).fund.kind == kind
    returns = example("returns/ar").read().tail(14)
    models = [{"name": "AR(1)"}, {"name": "AR(2)", "order": 2}]
    settings["components"]["returns"] = {"model": models, "data": returns, "unit": "fraction"}
    settings["scenarios"] = {"crash": {"held": {"returns": {START: -0.3}}}}
    run_every_command(cli, settings, tmp_path, {"solve"} if kind == "cash_flows" else ())
