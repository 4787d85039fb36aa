"""A seeded slice of simulation-based calibration. inference/sbc.py runs it in full."""

import numpy as np
import pandas as pd
import pytest

from bayespension.calibration.sampling import Sampling
from bayespension.calibration.sbc import DRAWS, Calibration, check_calibration, uniformity
from inference.sbc import CASES
from tests.calibration.toy import Mean, Overconfident

SHORT = Sampling(draws=100, tune=100, chains=2, retries=0)


@pytest.mark.parametrize(("kind", "correct"), [(Mean, True), (Overconfident, False)])
@pytest.mark.slow
def test_a_correct_model_passes_and_a_broken_one_is_caught(kind, correct):
    component = kind(data=pd.DataFrame({"year": range(5), "value": 0.0}))
    result = check_calibration(component, replications=40, sampling=SHORT)
    assert result.passed == correct
    assert result.tests().loc["mean", "correlation"] > 0.99


@pytest.mark.slow
def test_the_recommended_mortality_model_passes():
    result = check_calibration(CASES["mortality/state-space"], replications=15, sampling=SHORT)
    assert result.passed
    assert result.tests()["correlation"].filter(regex=r"^a\[").min() > 0.9


def test_the_uniformity_test_has_its_size_and_sees_a_shift():
    rng = np.random.default_rng(1)
    p_values = uniformity(rng.integers(DRAWS + 1, size=(100, 5000)), DRAWS)
    assert (p_values < 0.05).mean() == pytest.approx(0.05, abs=0.01)
    shifted = (rng.normal(0.6, 1, (100, 50, 1)) > rng.normal(size=(100, 50, DRAWS))).sum(axis=-1)
    assert np.median(uniformity(shifted, DRAWS)) < 1e-3


def test_many_other_parameters_do_not_hide_a_fault_in_the_drift():
    rng, names = np.random.default_rng(2), ["drift", *(f"a[{age}]" for age in range(200))]
    caught = []
    for _ in range(10):
        draws = rng.normal(size=(100, len(names), DRAWS))
        draws[:, 0] *= 0.7
        ranks = pd.DataFrame((rng.normal(size=(100, len(names), 1)) > draws).sum(-1), columns=names)
        result = Calibration(ranks, ranks, ranks, [])
        caught.append([not result.passed, result.p_value <= 0.01])
    assert result.governing == ["drift"]
    both_tests, all_parameters = np.sum(caught, axis=0)
    assert both_tests >= 7 > all_parameters
