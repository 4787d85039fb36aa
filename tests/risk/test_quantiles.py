import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

from bayespension.risk.events import outcomes
from bayespension.risk.indicators import variables
from bayespension.risk.quantiles import probabilities
from bayespension.risk.statistics import (
    LEVELS,
    OF_DRAWS,
    STATISTICS,
    chance_of,
    describe,
    with_error_of_centre,
)
from bayespension.risk.thresholds import Thresholds


def test_statistics_of_a_normal_and_their_errors_over_replications():
    described = describe(np.random.default_rng(0).normal(10, 2, (400, 10_000)))
    exact = {name: norm.ppf(level, 10, 2) for name, level in LEVELS.items()}
    reach = 2 * norm.pdf(norm.ppf(0.05)) / 0.05
    exact |= {"mean": 10, "sd": 2, "cvar95": 10 - reach, "cvar95_upper": 10 + reach}
    for name in STATISTICS:
        assert described[name].mean() == pytest.approx(exact[name], abs=0.02)
        assert described[f"{name}_mcse"].mean() == pytest.approx(described[name].std(), rel=0.12)


@pytest.mark.slow
def test_errors_cover_the_finite_number_of_posterior_draws():
    """Two components of 1,000 draws each, shared among 20,000 paths."""
    rng, runs, chances = np.random.default_rng(0), [], []
    for _ in range(150):
        drawn = rng.integers(1000, size=(2, 20_000))
        effects = np.take_along_axis(rng.normal(size=(2, 1000)), drawn, axis=1)
        values, batches = np.exp(0.4 * (effects.sum(axis=0) + rng.normal(size=20_000))), drawn // 25
        runs.append(describe(values, batches))
        chances.append(chance_of(values[None] < 0.5, batches))
    runs = pd.DataFrame(runs).astype(float)
    for name in STATISTICS:
        assert runs[f"{name}_mcse"].mean() == pytest.approx(runs[name].std(), rel=0.2)
    assert np.mean(chances, axis=0)[1] == pytest.approx(np.std(chances, axis=0)[0], rel=0.2)


@pytest.mark.slow
def test_plug_in_errors_cover_the_error_of_a_fitted_volatility():
    rng, runs = np.random.default_rng(0), []
    for _ in range(100):
        sigmas, drawn = rng.lognormal(0, 0.2, 400), rng.integers(400, size=20_000)
        shocks = rng.normal(size=20_000)
        base = describe(sigmas[drawn] * shocks, drawn[None] // 10)
        shift, scale = (base[name] for name in OF_DRAWS)
        runs.append(with_error_of_centre(describe(sigmas.mean() * shocks), shift, scale, 20_000))
    runs = pd.DataFrame(runs).astype(float)
    for name in STATISTICS:
        assert runs[f"{name}_mcse"].mean() == pytest.approx(runs[name].std(), rel=0.3)


def test_the_error_of_a_standard_deviation_that_a_few_paths_make():
    described = describe(np.random.default_rng(0).lognormal(0, 2, (1000, 2000)))
    stated = np.sqrt((described["sd_mcse"] ** 2).mean())
    assert described["sd"].std() == pytest.approx(stated, rel=0.25)


def test_cvar_is_the_mean_of_the_lowest_or_the_highest_twentieth():
    assert describe(np.arange(100.0)[None])["cvar95_upper"] == pytest.approx(97)
    assert describe(np.arange(100.0)[None])["cvar95"] == pytest.approx(2)


def test_one_undefined_path_is_not_dropped_in_silence():
    described = describe(np.array([[*range(99), np.nan], [np.nan] * 100]))
    np.testing.assert_equal(described["defined"], [0.99, 0])
    np.testing.assert_equal(described["p50"], [49, np.nan])


def test_indicators_and_events_by_hand():
    ledger = {
        "fund_value": [[60, 10], [-5, 10], [70, 10]],
        "contributions": [[12, 1], [8, 1], [10, 1]],
        "benefits": [[10, 0], [10, 1], [10, 4]],
        "expenses": [[1, 1]] * 3,
        "investment_income": [[3, 3]] * 3,
        "returns": [[0, 0]] * 3,
        "actives": [[4, 4]] * 3,
        "pensioners": [[1, 2]] * 3,
    }
    paths = xr.Dataset({k: (("year", "path"), v) for k, v in ledger.items()}, {"year": [1, 2, 3]})
    first = {name: values[0].values for name, values in variables(paths).items()}
    np.testing.assert_equal(first["cpr"], [1.2, np.nan])
    np.testing.assert_equal(first["fpr"], [1.2, np.nan])
    np.testing.assert_equal(first["pension_balance"], [2, 1])
    np.testing.assert_equal(first["total_balance"], [4, 3])
    np.testing.assert_equal(first["dependency_ratio"], [0.25, 0.5])
    paths = paths.assign(dict(outcomes(paths, Thresholds())))
    np.testing.assert_equal(paths["exhaustion_year"].values, [2, np.nan])
    np.testing.assert_equal(paths["warning_time"].values, [np.nan, -2])
    assert probabilities(paths, Thresholds(), np.empty((0, 2), int))["probability"].sel(
        event=["cpr_below_1", "fpr_below_1", "fund_exhausted"]
    ).values.tolist() == [
        [0, 0.5, 0.5],
        [0, 0.5, 0.5],
        [0, 0.5, 0.5],
    ]
