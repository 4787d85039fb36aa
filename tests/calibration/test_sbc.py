"""A seeded slice of simulation-based calibration. inference/sbc.py runs it in full."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayespension.calibration.forecast_summaries import forecast_summaries
from bayespension.calibration.sampling import Sampling
from bayespension.calibration.sbc import (
    DRAWS,
    LEVEL,
    SHARE,
    Calibration,
    check_calibration,
    uniformity,
)
from bayespension.errors import InputWarning
from inference.sbc import CASES, power
from tests.calibration.toy import Independent, Levels, Mean, Overconfident

SHORT = Sampling(draws=100, tune=100, chains=2, retries=0)


@pytest.mark.parametrize(("kind", "correct"), [(Mean, True), (Overconfident, False)])
@pytest.mark.long
def test_a_correct_model_passes_and_a_broken_one_is_caught(kind, correct):
    component = kind(data=pd.DataFrame({"year": range(5), "value": 0.0}))
    result = check_calibration(component, replications=40, sampling=SHORT)
    assert result.passed == correct
    assert result.tests().loc["mean", "correlation"] > 0.99


@pytest.mark.long
def test_the_recommended_mortality_model_passes():
    result = check_calibration(CASES["mortality/state-space"], replications=15, sampling=SHORT)
    assert result.passed
    assert result.tests()["correlation"].filter(regex=r"^a\[").min() > 0.9
    assert list(result.forecast_ranks) == ["median of death_rate", "spread of death_rate"]


@pytest.mark.parametrize(("kind", "correct"), [(Levels, True), (Independent, False)])
@pytest.mark.long
def test_the_forecast_shows_a_fault_that_no_single_parameter_has(kind, correct):
    component = kind(data=pd.DataFrame({"age": range(60, 80), "value": 0.0}))
    result = check_calibration(component, replications=30)
    assert min(result.p_value, result.governing_p_value) > LEVEL
    assert (result.forecast_p_value > SHARE) == result.passed == correct


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_every_models_forecast_is_summarised_under_the_same_shocks(name):
    component, rng = CASES[name], np.random.default_rng(0)
    (truth, table), (other, _) = (component.simulate(component.read(), rng) for _ in range(2))
    sets = xr.concat([truth, other, truth], "draw", data_vars="all")
    first, second, third = forecast_summaries(component, sets, table, rng).to_numpy()
    assert np.isfinite([first, second]).all()
    assert (first == third).all()
    assert (first != second).any()


@pytest.mark.long
def test_a_model_without_a_forecast_has_its_parameters_tested():
    class Unfinished(Mean):
        def forecaster(self, *arguments):
            raise NotImplementedError

    component = Unfinished(data=pd.DataFrame({"year": range(5), "value": 0.0}))
    with pytest.warns(InputWarning, match="Only the parameters are tested"):
        result = check_calibration(component, replications=3, sampling=SHORT)
    assert (result.ranks.shape, result.forecast_p_value) == ((3, 1), 1)


def test_power_rises_as_fewer_quantities_share_the_level():
    assert power(100, trials=300).loc["sd 20% too small"].diff().dropna().gt(0).all()


def test_the_uniformity_test_has_its_size_and_sees_a_shift():
    rng = np.random.default_rng(1)
    p_values = uniformity(rng.integers(DRAWS + 1, size=(100, 5000)), DRAWS)
    assert (p_values < 0.05).mean() == pytest.approx(0.05, abs=0.01)
    shifted = (rng.normal(0.6, 1, (100, 50, 1)) > rng.normal(size=(100, 50, DRAWS))).sum(axis=-1)
    assert np.median(uniformity(shifted, DRAWS)) < 1e-3


@pytest.mark.slow
def test_many_other_parameters_do_not_hide_a_fault_in_the_drift():
    rng, names = np.random.default_rng(2), ["drift", *(f"a[{age}]" for age in range(200))]
    caught = []
    for _ in range(100):
        draws = rng.normal(size=(100, len(names), DRAWS))
        draws[:, 0] *= 0.7
        ranks = pd.DataFrame((rng.normal(size=(100, len(names), 1)) > draws).sum(-1), columns=names)
        result = Calibration(ranks, ranks, ranks, [])
        caught.append([not result.passed, result.p_value <= LEVEL])
    assert result.governing == ["drift"]
    together, all_parameters = np.mean(caught, axis=0)
    assert together >= 0.7 > all_parameters
