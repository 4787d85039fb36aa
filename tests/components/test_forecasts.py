"""Forecasts from known parameters against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import solve_discrete_lyapunov

import bayespension as bp
from bayespension.components.series import var
from bayespension.components.series.autoregression import from_partials, require_stationary


def forecast(role, settings, end=2060, paths=20_000):
    projection = {"start": 2020, "end": end, "paths": paths}
    return bp.forecast({"projection": projection, "components": {role: settings}})[role]


def test_ar2_mean_path_and_stationary_variance():
    fixed = {"intercept": 0.02, "phi": [0.5, -0.3], "sigma": 0.04, "last": [0.2, -0.1]}
    returns = forecast("returns", {"fixed": fixed})["returns"]
    first = 0.02 + 0.5 * -0.1 - 0.3 * 0.2
    assert returns.dims == ("path", "year")
    assert returns.mean("path")[:2].values == pytest.approx([first, 0.05 + 0.5 * first], abs=1e-3)
    variance = 0.04**2 * 1.3 / (0.7 * (1.3**2 - 0.5**2))
    assert returns[:, -1].var() == pytest.approx(variance, rel=0.03)
    assert returns[:, -1].mean() == pytest.approx(0.02 / 0.8, abs=1e-3)


def test_deviations_from_a_trend_decay_toward_it():
    fixed = {"phi": 0.5, "sigma": 0, "last": 0.10}
    returns = forecast("returns", {"fixed": fixed, "trend": {2000: 0.02, 2021: 0.05}}, 2022, 2)
    assert returns["returns"][0].values == pytest.approx([0.06, 0.07, 0.06])


def test_returns_stay_above_total_loss_and_say_when_held():
    paths = forecast("returns", {"fixed": {"mean": 0, "sigma": 0.9}}, paths=500)
    assert paths["returns"].min() > -1
    assert paths["floored"].sum() == (paths["returns"] == paths["returns"].min()).sum() > 100


def test_var_first_step_and_stationary_covariance():
    phi, sigma = np.array([[0.6, 0.2], [-0.1, 0.4]]), np.array([0.01, 0.02])
    fixed = {"mean": [0.02, 0.03], "phi": phi.tolist(), "sigma": [*sigma], "correlation": 0.5}
    paths = forecast("economy", {"fixed": fixed | {"last": [0.07, 0.01]}})
    values = paths[["inflation", "wage_growth"]].to_dataarray().values
    assert values[:, :, 0].mean(1) == pytest.approx([0.02, 0.03] + phi @ [0.05, -0.02], abs=5e-4)
    stationary = solve_discrete_lyapunov(phi, np.outer(sigma, sigma) * [[1, 0.5], [0.5, 1]])
    assert np.cov(values[:, :, -1]) == pytest.approx(stationary, rel=0.05)


def test_every_draw_is_stationary_by_construction():
    rng = np.random.default_rng(0)
    for _ in range(300):
        phi = from_partials(list(rng.uniform(-0.99, 0.99, 4)))
        require_stationary(np.reshape(phi, (4, 1, 1)))
        own, scales = rng.uniform(-0.99, 0.99, 3), rng.uniform(0.001, 0.1, 2)
        matrix = var._coefficients(own[:2], rng.normal(0, 5, 2), scales, own[2])
        assert abs(np.linalg.eigvals(matrix)).max() < 1


def test_lee_carter_walks_through_the_gap_with_correlated_sexes():
    def each(female, male):
        return {"female": female, "male": male}

    fixed = {
        "ages": [60, 61],
        "a": each([-5, -4.9], [-4.5, -4.4]),
        "b": each([0.6, 0.4], [0.5, 0.5]),
        "year": 2015,
        "k": each(-0.2, 0.1),
        "drift": each(-0.04, -0.02),
        "sigma": each(0.05, 0.03),
        "correlation": 0.8,
    }
    rates = forecast("mortality", {"model": "lee-carter", "fixed": fixed}, 2024)["death_rate"]
    assert rates.dims == ("path", "year", "sex", "age")
    logs = np.log(rates.sel(year=2024, age=60).values)
    assert logs.mean(0) == pytest.approx([-5 - 0.6 * 0.56, -4.5 - 0.5 * 0.08], abs=2e-3)
    assert logs.std(0) == pytest.approx([0.6 * 0.05 * 3, 0.5 * 0.03 * 3], rel=0.02)
    assert np.corrcoef(logs.T)[0, 1] == pytest.approx(0.8, abs=0.01)


def pipeline(sd, **settings):
    years = np.arange(2000, 2060)
    population = pd.concat(
        pd.DataFrame({"year": years, "sex": sex, "population": 100.0 * years}) for sex in "FM"
    )
    steps = {
        step: {
            "mean": {"female": mean, "male": mean / 2},
            "sd": {"female": sd * mean, "male": sd * mean / 2},
            "correlation": 0.7,
        }
        for step, mean in (("enrolment", 0.1), ("graduation", 0.5), ("admission", 0.2))
    }
    return forecast("entrants", {"fixed": steps, "population": population, **settings})["entrants"]


def test_pipeline_has_the_moments_of_a_product():
    entrants = pipeline(0.1, study_years=6, training_years=2).sel(year=2030)
    assert entrants.mean("path").values == pytest.approx([2022, 2022 / 8], rel=4e-3)
    variation = entrants.std("path") / entrants.mean("path")
    assert variation.values == pytest.approx(np.sqrt(1.01**3 - 1), rel=0.02)
    assert np.corrcoef(entrants.T)[0, 1] == pytest.approx(0.7, abs=0.02)


def test_population_error_starts_after_the_known_years_and_keeps_the_mean():
    entrants = pipeline(0, population_uncertainty={"after": 2020, "yearly_sd": 0.05})
    assert entrants.sel(year=2030, sex="female").values == pytest.approx(2020)
    late = entrants.sel(year=2055, sex="female")
    assert np.log(late).std() == pytest.approx(0.25, rel=0.02)
    assert late.mean() == pytest.approx(2045, rel=5e-3)


def test_a_given_path_steps_at_its_years():
    paths = forecast("returns", {"model": "path", "fixed": {"returns": {2021: 0.01, 2022: 0.03}}})
    assert paths["returns"][7, :4].values.tolist() == [0.01, 0.01, 0.03, 0.03]
