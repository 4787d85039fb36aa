import hashlib
import json
import subprocess
import sys
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from tests.study.small import FITTED, FIXED, contents


@pytest.mark.slow
def test_run_writes_the_documented_files(cli, study, tmp_path):
    out = tmp_path / "out"
    assert cli("run", study("sigma = 0.05", "sigma = 0"), "--out", out)[0] == 0
    table = pd.read_csv(out / "quantiles.csv")
    assert " ".join(table.columns[:13]) == (
        "scenario variable year mean sd p0.5 p5 p25 p50 p75 p95 p99.5 cvar95"
    )
    value = table.query("scenario == 'plug_in' and variable == 'fund_value'")["p50"]
    growth = 1.03 ** np.arange(1, 6)
    assert value.tolist() == pytest.approx(100 * growth - 21 * (growth - 1) / 0.03)
    assert " ".join(pd.read_csv(out / "parameters.csv").columns[:8]) == (
        "component parameter mean sd p5 p95 ess_bulk r_hat"
    )
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["format"], manifest["seed"]) == (1, 1)
    assert len(manifest["inputs"]["fund.cash_flows"]["sha256"]) == 64
    assert {path.relative_to(out).as_posix() for path in contents(out)} == {
        "manifest.json",
        *manifest["files"],
    }


def test_a_scenarios_own_file_is_hashed_and_found_again(study, tmp_path):
    file = study("[fund]", '[scenarios.other]\nfund.cash_flows = "other.csv"\n\n[fund]')
    flows = b"year,contributions,benefits\n" + b"".join(b"%d,1,2\n" % y for y in range(2020, 2031))
    (file.parent / "other.csv").write_bytes(flows)
    first = bp.run(file)
    recorded = first.manifest["inputs"]["scenarios.other.fund.cash_flows"]
    assert recorded["sha256"] == hashlib.sha256(flows).hexdigest()
    xr.testing.assert_equal(first.quantiles, bp.run(first.manifest["study"]).quantiles)


@pytest.mark.long
def test_the_resolved_study_runs_again(tmp_path):
    first = bp.run("cnpadc", paths=50)
    xr.testing.assert_equal(first.quantiles, bp.run(first.manifest["study"]).quantiles)


@pytest.mark.slow
def test_one_seed_through_file_flag_python_and_storage(cli, study, tmp_path):
    expected = bp.run(study("seed = 1", "seed = 7")).quantiles
    cli("run", study(), "--out", tmp_path / "out", "--seed", 7)
    xr.testing.assert_equal(expected, bp.load_results(tmp_path / "out").quantiles)
    xr.testing.assert_equal(expected, bp.run(study(), seed=7).quantiles)
    assert not expected.equals(bp.run(study()).quantiles)


def test_forecast_gives_the_paths_that_run_uses(cli, study, tmp_path):
    assert cli("forecast", study(), "--out", tmp_path / "out")[0] == 0
    with xr.open_dataset(tmp_path / "out/forecast/returns.nc") as stored:
        used = bp.run(study()).paths["returns"].sel(scenario="base")
        np.testing.assert_equal(stored["returns"].values, used.values.T)


@pytest.mark.slow
def test_a_changed_rule_refits_nothing_and_imports_no_pymc(study):
    bp.run(study(FIXED, FITTED))
    changed = study(FIXED, FITTED)
    changed.write_text(changed.read_text().replace("opening_value = 100", "opening_value = 200"))
    script = "import sys, bayespension as bp; bp.run(*sys.argv[1:]); exit('pymc' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", script, changed, changed.parent / "o"]).returncode
        == 0
    )


@pytest.mark.slow
def test_a_fit_that_does_not_converge_is_flagged_everywhere(cli, study, tmp_path):
    hasty = study(FIXED, FITTED + "\n[sampling]\ndraws = 20\nretries = 0")
    code, _, errors = cli("run", hasty, "--out", tmp_path / "out")
    assert code == 3
    assert "returns did not converge" in errors
    assert "did not converge" in (tmp_path / "out/report.html").read_text()
    assert not bp.load_results(tmp_path / "out").converged
    stored = study(FIXED, 'posterior = "out/posterior/returns.nc"')
    assert cli("run", stored, "--out", tmp_path / "again")[0] == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("paths", "pahts", "projection: unknown key 'pahts'. Did you mean 'paths'?"),
        ("end = 2024", "end = 2010", "end is 2010"),
        ("end = 2024", "end = 2026", "flows.csv: has no row for 2025, 2026"),
        ("paths = 600", "paths = 10_000_000_000", "Use fewer"),
        ("format = 1", "format = 99", "Upgrade"),
        ("seed = 1", "seed = ", "line 7"),
        ("components.returns", "components.return", "Did you mean 'returns'?"),
        (FIXED, 'model = "arr"\n' + FIXED, "unknown model 'arr'"),
        (FIXED, FIXED + "\n" + FITTED, "exactly one of data, posterior and fixed"),
        (FIXED, FITTED + "\npriors = { maen = [0, 0.1] }", "Did you mean 'mean'?"),
        (FIXED, FITTED + "\npriors = { mean = [2, 6] }", "Rates are fractions"),
        (FIXED, 'data = "absent.csv"', "absent.csv: no such file"),
        (FIXED, 'posterior = "flows.csv"', "not a readable NetCDF"),
        ("mean = 0.03", "mean = 3", "components.returns.fixed.mean: 3 means 300%"),
        ("[0.2]", "[1.0]", "no long-run mean"),
        ("opening_value = 100", "", "fund.opening_value: is missing"),
        ("[fund]", "[fund]\nindexation = 0.01", "indexation would have no effect"),
        ("[fund]", "[fund]\nexpenses = { amount = 5 }", "components.economy: is missing"),
    ],
)
@pytest.mark.slow
def test_bad_input_names_the_place_and_leaves_results_intact(
    cli, study, tmp_path, old, new, message
):
    out = tmp_path / "out"
    bp.fit(study(), out)
    before = contents(out)
    for command in (["check"], ["run", "--out", out]):
        code, _, errors = cli(*command, study(old, new))
        assert code == 2
        assert message in errors
    assert contents(out) == before


def test_all_problems_are_reported_together(study):
    broken = study("mean = 0.03", "mean = 3")
    broken.write_text(broken.read_text().replace("seed", "sead").replace("opening_", ""))
    with pytest.raises(bp.InputError) as error:
        bp.check(broken)
    assert all(word in str(error.value) for word in ("sead", "300%", "'value'"))


@pytest.mark.slow
def test_a_failure_while_writing_leaves_the_earlier_results(study, tmp_path, monkeypatch):
    bp.run(study(), tmp_path / "out")
    before = contents(tmp_path / "out")
    monkeypatch.setattr("bayespension.report.page.render_page", lambda *results: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bp.run(study(), tmp_path / "out", seed=2)
    assert contents(tmp_path / "out") == before


def test_a_users_own_file_is_never_overwritten(cli, study, write, tmp_path):
    mine = write("parameters.csv", "mine")
    code, _, errors = cli("run", study(), "--out", tmp_path)
    assert (code, mine.read_text()) == (2, "mine")
    assert "parameters.csv" in errors


@pytest.mark.parametrize("example", bp.examples())
@pytest.mark.slow
def test_init_writes_a_study_that_stands_alone(cli, tmp_path, example):
    assert example in cli("examples")[1]
    assert cli("init", example, tmp_path)[0] == 0
    assert "../" not in (tmp_path / "study.toml").read_text()
    assert cli("check", tmp_path / "study.toml")[0] == 0
    assert cli("init", example, tmp_path)[0] == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_notepad_loads(study, write, encoding):
    text = study("format = 1", 'title = "Età"').read_text("utf-8").replace("\n", "\r\n")
    assert bp.check(write("notepad.toml", text, encoding)).study.title == "Età"


def test_read_prints_fractions(cli, write):
    file = write("r.csv", "year,return_percent\n2020,3.4\n2022,-1.5\n")
    assert cli("read", file, "--as", "series")[1] == "year,value\n2020,0.034\n2021,\n2022,-0.015\n"


class Coin(bp.Component):
    role: ClassVar[str] = "returns"
    model: ClassVar[str] = "coin"

    def fixed_parameters(self):
        return xr.Dataset({"gain": self.fixed})

    def forecaster(self, parameters, state, years, steering):
        def forecast(draws, rng):
            tosses = rng.integers(2, size=(len(years), draws.sizes["path"]))
            returns = ("year", "path"), tosses * draws["gain"].values
            return xr.Dataset({"returns": returns}, {"year": years})

        return forecast


@pytest.mark.slow
def test_a_users_own_component_drives_the_fund(tmp_path):
    flows = pd.DataFrame({"year": [2020], "contributions": 0, "benefits": 1})
    study = {
        "projection": {"start": 2020, "end": 2020},
        "components": {"returns": Coin(fixed=0.5)},
        "fund": {"opening_value": 100, "cash_flows": flows},
    }
    value = bp.run(study, tmp_path).quantiles.sel(scenario="base", variable="fund_value")
    assert (value["p5"].item(), value["p95"].item()) == (99, 149)
