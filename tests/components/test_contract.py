"""What holds for every component. Its graph must recover what its own forecast simulates."""

import arviz
import numpy as np
import pytest
import xarray as xr

import bayespension as bp
from bayespension.components.panels.base import PanelComponent
from bayespension.components.registry import MODELS
from tests.components import cases
from tests.components.examples import shared_fit
from tests.components.mortality_cases import MORTALITY_CASES

pytestmark = pytest.mark.slow

CASES = [*cases.CASES, *MORTALITY_CASES]
PROJECTION = {"start": 2020, "end": 2030, "paths": 600}


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case.role}-{case.model}")
def case(request):
    return request.param


def study(case, **source):
    return {"projection": PROJECTION, "components": {case.role: case.settings(**source)}}


@pytest.fixture(scope="module")
def from_data(case):
    return study(case, data=case.observe(case), **case.fitting)


def test_every_model_has_a_case():
    """Panel models have theirs in test_salary.py, since their forecast is an expectation."""
    fitted = [kind for kind in MODELS if kind.build is not bp.Component.build]
    series = {(kind.role, kind.model) for kind in fitted if not issubclass(kind, PanelComponent)}
    assert {(case.role, case.model) for case in CASES} == series


def test_the_graph_recovers_the_parameters_of_the_forecast(case):
    fit = shared_fit(f"{case.role}/{case.model}")
    truth = bp.fit(study(case, fixed=case.fixed))[case.role].summary["mean"]
    # The level of a period index is a convention, and `a` absorbs it.
    truth = truth[~truth.index.str.match(r"[ak]\[") & (truth != 0)]
    found = fit.summary.loc[truth.index]
    assert not fit.failures
    assert (abs(found["mean"] - truth) < 3.5 * found["sd"]).all(), found.assign(truth=truth)
    sharp = (found["sd"] < 0.5 * abs(truth))[truth.index.str.match(case.sharp)]
    assert sharp.all(), "too vague to show anything"


def test_a_stored_fit_gives_the_same_forecast_and_opens_in_arviz(case, from_data, tmp_path):
    first = bp.forecast(from_data, tmp_path)[case.role]
    stored = tmp_path / "posterior" / f"{case.role}.nc"
    xr.testing.assert_equal(first, bp.forecast(study(case, posterior=stored))[case.role])
    opened = arviz.from_netcdf(stored)
    assert arviz.rhat(opened).max().to_dataset().to_dataarray().max() <= 1.01
    assert "observed_data" not in opened


def test_fixed_parameters_survive_storing(case, tmp_path):
    first = bp.forecast(study(case, fixed=case.fixed), tmp_path)[case.role]
    again = bp.forecast(study(case, posterior=tmp_path / "posterior" / f"{case.role}.nc"))
    xr.testing.assert_equal(first, again[case.role])


def test_forecasts_are_finite_and_a_longer_run_extends_a_shorter(case, from_data):
    short = bp.forecast(from_data, paths=70)[case.role]
    longer = bp.forecast(from_data | {"projection": PROJECTION | {"end": 2040}})[case.role]
    assert all(np.isfinite(values).all() for values in longer.values())
    xr.testing.assert_equal(short, longer.sel(path=short["path"], year=short["year"]))
