import runpy

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.risk.attribution import Attribution
from inference.real_data import ROOT, cnpadc_from_data

WITHOUT_EXTRAS = {"backtest": None, "life_tables": None, "attribution": Attribution(paths=0)}
ACCOUNTS = {"contributions": {2020: 897e6, 2021: 948e6}, "benefits": {2020: 314e6, 2021: 337e6}}


@pytest.fixture(scope="module")
def results():
    return bp.run("cnpadc", paths=4000)


@pytest.mark.slow
def test_the_first_years_match_the_funds_accounts(results):
    medians = results.quantiles["p50"].sel(scenario="base")
    for variable, by_year in ACCOUNTS.items():
        for year, amount in by_year.items():
            assert medians.sel(variable=variable, year=year) == pytest.approx(amount, rel=0.04)


@pytest.mark.slow
def test_parameter_uncertainty_widens_the_bands(results):
    last = results.quantiles.sel(year=2070, variable=["fund_value", "cpr"])
    width = last["p95"] - last["p5"]
    assert (width.sel(scenario="base") > 1.1 * width.sel(scenario="plug_in")).all()


@pytest.mark.long
def test_the_number_of_workers_changes_nothing():
    one, three = (bp.run("cnpadc", paths=1100, workers=workers) for workers in (1, 3))
    xr.testing.assert_identical(one.tree, three.tree)


@pytest.mark.long
def test_all_four_components_converge_on_the_real_files(real_data):
    refitted = bp.run(cnpadc_from_data().model_copy(update=WITHOUT_EXTRAS))
    assert refitted.converged
    assert {fit["source"] for fit in refitted.manifest["fits"].values()} == {"data"}
    lee_carter = {"components": {"mortality": {"posterior": ROOT / "data/italy/lee_carter.nc"}}}
    fits = bp.fit("cnpadc") | bp.fit(lee_carter)
    shipped = pd.concat({role: fit.summary for role, fit in fits.items()}, names=["component"])
    fresh = refitted.parameters.set_index(["component", "parameter"])
    assert sorted(fresh.index) == sorted(shipped.index)
    assert (abs(fresh["mean"] - shipped["mean"].reindex(fresh.index)) < 0.25 * fresh["sd"]).all()


def test_the_reconstruction_is_the_scripts_and_has_the_published_totals(tmp_path):
    folder = ROOT / "data" / "cnpadc"
    runpy.run_path(folder / "reconstruct.py")["main"](tmp_path)
    for file in tmp_path.iterdir():
        pd.testing.assert_frame_equal(pd.read_csv(file), pd.read_csv(folder / file.name), rtol=1e-4)
    members = pd.read_csv(folder / "members_reconstructed.csv")
    assert members.groupby("sex")["count"].sum().tolist() == pytest.approx([22387, 42874], abs=0.5)
    share = np.average(members["age"].between(56, 65), weights=members["count"])
    assert share == pytest.approx(0.165, abs=1e-4)
