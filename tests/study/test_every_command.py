"""The commands on every model and every kind of fund, against what their other files say.

Each model meets the commands whose work depends on it. `solve` and `report` see only a fund's
results, and `compare` and `backtest` need data, so they are run on each kind of fund.
"""

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr

import bayespension as bp
from bayespension.components.registry import MODELS
from tests.components.cases import POPULATION
from tests.components.examples import FITTED, by_cost, example, shared_fit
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
REPORTED = {
    *("economy/joint", "returns/linked", "unemployment/ar", "entrants/pipeline"),
    *("mortality/state-space", "salary/semi-markov", "transitions/semi-markov"),
}
"""For each role, the model with the most to show. The report draws the others in the same way."""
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


def commands_on(cli, settings, folder):
    """Gives a function that runs a command on the study, and returns all that it printed."""
    study = folder / "study.toml"
    study.write_text(tomli_w.dumps(as_toml(settings, folder)), "utf-8")

    def run(command, *arguments, code=0):
        out = () if command == "check" else ("--out", folder / "out")
        found, printed, errors = cli(command, study, *out, *arguments)
        assert found == code, f"{command}: {errors}"
        return " ".join((printed + errors).split())

    return run


def assert_the_fund_meets(role, drivers, paths):
    """The forecast's first year, worked into the small fund by hand. Both are by path."""
    first = drivers.isel(year=0, missing_dims="ignore")
    if role == "returns":
        cash = paths["contributions"] - paths["benefits"]
        found, expected = paths["fund_value"], 1e5 * (1 + first["returns"]) + cash
    elif role == "economy":
        found, expected = paths["price_index"], 1 + first["inflation"]
    elif role == "unemployment":
        found = paths["unemployed"] / (paths["unemployed"] + paths["actives"])
        expected = first["unemployment"]
    elif role == "entrants":
        found, expected = paths["entrants"], first["entrants"].sum("sex")
    elif role == "mortality":
        dying = 1 - np.exp(-first["death_rate"].sel(age=71))
        found, expected = paths["deaths"], 20 * dying.mean("sex")
    elif role == "salary":
        career = first["career_salary"].mean("sex")
        rise = career.sel(seniority=10) / career.sel(seniority=9)
        found, expected = paths["payroll"], 1000 * ((paths["actives"] - 9) * rise + 9)
    else:
        found = paths["deferred"] + paths["deaths"] + paths["actives"] + paths["refunded"]
        expected = 20 + paths["entrants"]
        assert (paths["deferred"] > 0).all()
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_every_model_is_tried():
    assert {*FITTED, *GIVEN} == {f"{kind.role}/{kind.model}" for kind in MODELS}


@pytest.mark.parametrize("name", by_cost([*GIVEN, *FITTED]))
def test_on_each_model(name, cli, tmp_path):
    (role, model), out = name.split("/"), tmp_path / "out"
    settings = with_component(name, tmp_path) | {"attribution": {"paths": 0}}
    run = commands_on(cli, settings, tmp_path)
    run("check")
    assert "model" in run("compare", code=2)
    assert "data" in run("backtest", "--origin", 2015, code=2)
    run("forecast", *EFFORT)
    if name in REPORTED:
        run("run", *EFFORT)
        assert model in (out / "report.html").read_text("utf-8")
    results = (
        bp.load_results(out) if name in REPORTED else bp.run(tmp_path / "study.toml", paths=20)
    )
    assert results.manifest["fits"][role]["model"] == model
    if name in FITTED:
        written = results.parameters.query("component == @role")
        np.testing.assert_allclose(written["mean"], shared_fit(name).summary["mean"], rtol=1e-9)
    paths = results.paths.sel(scenario="base", year=START)
    assert_the_fund_meets(role, xr.load_dataset(out / f"forecast/{role}.nc"), paths)


@pytest.mark.parametrize(("seed", "kind"), [(0, "cohorts"), (1, "states"), (4, "cash_flows")])
@pytest.mark.long
def test_on_each_kind_of_fund_with_models_to_compare_and_backtest(seed, kind, cli, tmp_path):
    settings = random_study(seed) | {"attribution": {"paths": 10}, "valuation": {"paths": 4}}
    assert bp.load_study(settings).fund.kind == kind
    returns, out = example("returns/ar").read().tail(14), tmp_path / "out"
    models = [{"name": "AR(1)"}, {"name": "AR(2)", "order": 2}]
    settings["components"]["returns"] = {"model": models, "data": returns, "unit": "fraction"}
    settings["scenarios"] = {"crash": {"held": {"returns": {START: -0.3}}}}
    run = commands_on(cli, settings, tmp_path)
    run("check")
    run("fit")
    stored = bp.load_fit(out / "posterior/returns.nc")
    run("forecast", *EFFORT)
    forecast = xr.load_dataset(out / "forecast/returns.nc")["returns"]
    seed_of_paths = bp.load_study(settings).horizon.seed
    xr.testing.assert_equal(
        forecast, stored.forecast(forecast["year"].values, 20, seed_of_paths)["returns"]
    )
    run("compare", *EFFORT)
    weights = pd.read_csv(out / "comparison.csv").set_index("model")["weight"]
    assert (sorted(weights.index), weights.sum()) == (["AR(1)", "AR(2)"], pytest.approx(1))
    run("backtest", "--origin", 2015, "--paths", 100)
    assert set(pd.read_csv(out / "backtest.csv")["horizon"]) == {1, 2, 3}
    if kind == "cash_flows":
        assert "cash_flows" in run("solve", *EFFORT, code=2)
    else:
        verdict = run("solve", "--range", 0.2, 0.201, *EFFORT)
        assert (out / "solution.txt").read_text("utf-8").strip() in verdict
        assert pd.read_csv(out / "solution.csv")["setting"].between(0.2, 0.201).all()
    run("run", *EFFORT)
    earned = bp.load_results(out).paths["returns"]
    np.testing.assert_array_equal(earned.sel(scenario="base").T, forecast)
    np.testing.assert_allclose(earned.sel(scenario="crash", year=START), -0.3)
    page = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    assert cli("report", out)[0] == 0
    assert (out / "report.html").read_bytes() == page
