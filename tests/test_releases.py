"""The fits, study and results that each release froze in formats/ open whole, and still hold."""

import json
import shutil
from functools import cache

import numpy as np
import pytest
import xarray as xr

import bayespension as bp
from bayespension.components import registry
from inference.release.fits import FORECASTS, forecast_of
from inference.release.interface import RELEASES

FITS = sorted(RELEASES.glob("*/fits/*.nc"))
PLANS = sorted(RELEASES.glob("*/plan"))
ROUNDING = {"rtol": 1e-4, "atol": 1e-9}
"""Another machine rounds otherwise, and some forecasts are made in single precision."""
CORRECTED = {"eb55415": ["real_total_balance"]}
"""By release, the variables that docs/upgrading.md lists as corrected since."""


def label(path):
    return path.relative_to(RELEASES).as_posix()


@cache
def frozen_forecasts(folder):
    return json.loads((folder / FORECASTS).read_text("utf-8"))


def assert_whole(opened, file):
    with xr.open_datatree(file, engine="h5netcdf") as stored:
        for group in stored.subtree:
            for name, values in group.data_vars.items():
                xr.testing.assert_equal(opened[group.path][name], values)


def test_no_frozen_file_is_missing():
    assert PLANS
    for folder in (plan.with_name("fits") for plan in PLANS):
        assert {file.name for file in folder.glob("*.nc")} == set(frozen_forecasts(folder))


@pytest.mark.parametrize("file", FITS, ids=label)
@pytest.mark.slow
def test_a_stored_fit_opens_whole_and_gives_the_same_forecast(file):
    fit = bp.load_fit(file)
    assert_whole(fit.tree, file)
    assert fit.component.role in fit._repr_html_()
    earlier = xr.Dataset.from_dict(frozen_forecasts(file.parent)[file.name])
    assert all(np.isfinite(values).all() for values in earlier.values())
    xr.testing.assert_allclose(forecast_of(file)[list(earlier)], earlier, **ROUNDING)


def test_a_model_added_later_needs_no_frozen_fit(monkeypatch):
    """Nor does it disturb the earlier ones, even as its role's new default."""

    class Later(bp.AR):
        model = "later"

    for module in ("components.registry", "calibration.stored"):
        monkeypatch.setattr(f"bayespension.{module}.MODELS", (Later, *registry.MODELS))
    test_no_frozen_file_is_missing()
    for file in RELEASES.glob("*/fits/returns-ar.nc"):
        test_a_stored_fit_opens_whole_and_gives_the_same_forecast(file)


@pytest.mark.parametrize("plan", PLANS, ids=label)
@pytest.mark.slow
def test_a_plans_results_open_whole(plan):
    results = bp.load_results(plan)
    assert_whole(results.tree, plan / "results.nc")
    assert all(len(results.table(name)) for name in results.table_names)
    assert "% funded" in str(results)


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS, ids=label)
def test_a_plans_results_give_a_report(plan, tmp_path):
    bp.write_report(shutil.copytree(plan, tmp_path / "plan"))
    assert "crash" in (tmp_path / "plan/report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS, ids=label)
def test_a_plans_study_gives_the_stored_paths(plan):
    earlier, now = bp.load_results(plan).paths, bp.run(plan / "study.toml", workers=1).paths
    # Amounts near zero, such as a gain, are differences of millions.
    for name, values in earlier.drop_vars(CORRECTED.get(plan.parent.name, [])).items():
        margin = 1e-6 * float(abs(values).fillna(0).max())
        xr.testing.assert_allclose(now[name], values, rtol=ROUNDING["rtol"], atol=margin)
