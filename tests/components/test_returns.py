import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import bayespension as bp
from inference.real_data import ROOT

COVIP = pd.read_csv(ROOT / "data/italy/covip_closed_fund_returns.csv", index_col="year")
RETURNS = COVIP["return_percent"].rename("value")


def study(start=2023, **settings):
    projection = {"start": start, "end": start + 2, "paths": 20_000}
    return {"projection": projection, "components": {"returns": settings}}


@pytest.mark.slow
def test_posterior_matches_integration_on_a_grid():
    values = RETURNS.to_numpy() / 100
    z = np.linspace(-4, 4, 81)
    free = np.meshgrid(z, z, z, indexing="ij")
    mean = 0.045 + 0.075 / 1.6449 * free[0]
    phi = np.tanh(np.arctanh(0.7) / 1.6449 * free[1])
    sigma = 0.05 * np.exp(np.log(5) / 1.6449 * free[2])
    density = sum(norm.logpdf(axis) for axis in free)
    for before, after in zip(values[:-1], values[1:], strict=True):  # noqa: RUF007
        density += norm.logpdf(after, mean + phi * (before - mean), sigma)
    weights = np.exp(density - density.max())
    summary = bp.fit(study(data=RETURNS, unit="percent"))["returns"].summary
    for name, grid in {"mean": mean, "phi[1]": phi, "sigma": sigma}.items():
        centre = np.average(grid, weights=weights)
        spread = np.average((grid - centre) ** 2, weights=weights) ** 0.5
        assert summary.loc[name, "mean"] == pytest.approx(centre, abs=0.1 * spread)
        assert summary.loc[name, "sd"] == pytest.approx(spread, rel=0.1)


@pytest.mark.slow
def test_percent_and_fractions_give_the_same_forecast():
    percent = bp.forecast(study(data=RETURNS, unit="percent"))["returns"]
    xr.testing.assert_equal(percent, bp.forecast(study(data=RETURNS / 100))["returns"])


@pytest.mark.parametrize(("start", "last"), [(2023, -0.098), (2020, 0.072)])
@pytest.mark.slow
def test_the_forecast_starts_from_the_year_before_the_projection(start, last):
    settings = study(start, data=RETURNS / 100)
    draws = bp.fit(settings)["returns"].posterior
    expected = float((draws["intercept"] + draws["phi"] * last).mean())
    first = bp.forecast(settings)["returns"]["returns"].sel(year=start)
    assert first.mean() == pytest.approx(expected, abs=1.5e-3)
    assert first.std() > 0.05


def test_a_missing_year_is_not_closed_up():
    component = bp.AR(data=RETURNS.drop(2010), unit="percent")
    table = component.read()
    model = bp.pymc_model(component)
    assert set(model.coords["year"]) == set(RETURNS.index[1:]) - {2010, 2011}
    before = model["past_deviations"].get_value().ravel()
    np.testing.assert_allclose(before, RETURNS[np.array(model.coords["year"]) - 1] / 100)
    assert component.notes(table) == ["Treated as missing: 2010."]


@pytest.mark.slow
def test_a_prior_overridden_by_name_moves_the_posterior():
    fit = bp.fit(study(data=RETURNS / 100, priors={"mean": [0.0599, 0.0601]}))["returns"]
    assert fit.summary.loc["mean", ["p5", "p95"]].tolist() == pytest.approx(
        [0.0599, 0.0601], abs=2e-5
    )


@pytest.mark.slow
def test_an_official_long_run_mean_is_where_the_economy_settles():
    data = pd.DataFrame({"inflation": RETURNS / 300, "wage_growth": RETURNS[::-1].values / 200})
    economy = {"data": data, "long_run_mean": {"inflation": 0.05, "wage_growth": 0.06}}
    projection = {"start": 2023, "end": 2150, "paths": 4000}
    paths = bp.forecast({"projection": projection, "components": {"economy": economy}})["economy"]
    means = paths[["inflation", "wage_growth"]].sel(year=2150).mean().to_dataarray()
    assert means.values == pytest.approx([0.05, 0.06], abs=0.003)


@pytest.mark.slow
def test_a_stored_fit_says_when_it_starts_before_its_latest_data(tmp_path):
    series = pd.Series(np.random.default_rng(0).normal(0.03, 0.05, 20), range(2000, 2020))
    fitted = {"returns": {"data": series, "unit": "fraction"}}
    bp.fit({"projection": {"start": 2010, "end": 2011}, "components": fitted}, tmp_path)
    stored = {"returns": {"posterior": tmp_path / "posterior" / "returns.nc"}}
    bp.fit({"projection": {"start": 2020, "end": 2021}, "components": stored}, tmp_path / "later")
    assert "starts its forecast from 2009" in (tmp_path / "later" / "manifest.json").read_text()
