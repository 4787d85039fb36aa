import numpy as np
import pandas as pd
import pytest

import bayespension as bp


def synthetic(years=range(2000, 2023)):
    cells = pd.MultiIndex.from_product([years, range(60, 66)], names=["year", "age"]).to_frame()
    rate = np.exp(-10 + 0.1 * cells["age"] - 0.02 * (cells["year"] - 2000))
    deaths = np.random.default_rng(0).poisson(1e5 * rate) + 0.25
    return cells.assign(deaths=deaths, exposure=1e5).reset_index(drop=True)


def study(table, start=2023, **settings):
    component = {"model": "lee-carter", "data": table, **settings}
    projection = {"start": start, "end": start + 4, "paths": 1000}
    return {"projection": projection, "components": {"mortality": component}}


@pytest.mark.long
def test_agrees_with_stmomo_on_england_and_wales(real_data):
    reference = real_data / "reference"
    fit = bp.fit(study(reference / "EWMaleData.csv", sexes=["male"]))["mortality"]
    means = fit.posterior.mean(["chain", "draw"]).sel(sex="male")
    by_age = pd.read_csv(reference / "stmomo_ew_age_parameters.csv")
    index = pd.read_csv(reference / "stmomo_ew_period_index.csv")["kt"]
    gaps = {
        "a": abs(means["a"].values - by_age["ax"]).max(),
        "b": abs(means["b"].values - by_age["bx"]).max(),
        "k": abs(means["k"].values - index).max(),
    }
    print(gaps)
    assert not fit.failures
    assert gaps["a"] < 0.01
    assert gaps["b"] < 0.0005
    assert gaps["k"] < 0.3


@pytest.mark.long
def test_years_left_out_do_not_touch_the_fit_and_the_walk_spans_them():
    table, excluded = synthetic(), [2005, 2006, 2007, 2020, 2021, 2022]
    table.loc[table["year"].isin(excluded), "deaths"] *= 3
    settings = study(table, exclude_years=excluded)
    fit = bp.fit(settings)["mortality"]
    assert fit.summary.loc["improvement[total]", "mean"] == pytest.approx(0.02, abs=0.002)
    rate = bp.forecast(settings)["mortality"]["death_rate"].sel(year=2023, age=63).median()
    assert rate == pytest.approx(np.exp(-10 + 6.3 - 0.46), rel=0.03)


@pytest.mark.long
def test_empty_cells_carry_no_information():
    emptied, missing = synthetic(range(2000, 2017)), synthetic(range(2000, 2017))
    emptied.loc[[3, 40], ["deaths", "exposure"]] = 0
    missing.loc[[3, 40], "deaths"] = np.nan
    for table in (emptied, missing):
        table.loc[50, ["deaths", "exposure"]] = 0, 2
    first, second = (bp.fit(study(table))["mortality"] for table in (emptied, missing))
    assert not first.failures
    pd.testing.assert_frame_equal(first.summary, second.summary)
    assert first.summary.loc["a[total, 63]", "mean"] == pytest.approx(-3.7 - 0.16, abs=0.02)


@pytest.mark.long
def test_fitted_and_forecast_index_are_one_series():
    settings = study(synthetic(range(2000, 2017)), start=2017)
    fitted, paths = bp.fit(settings)["mortality"].posterior, bp.forecast(settings)["mortality"]
    rebuilt = np.exp(paths["a"] + paths["b"] * paths["k"]).transpose(*paths["death_rate"].dims)
    np.testing.assert_allclose(rebuilt, paths["death_rate"])
    step = paths["k"].sel(year=2017).mean() - fitted["k"].sel(year=2016).mean()
    assert step == pytest.approx(float(fitted["drift"].mean()), abs=0.01)
    rates = np.exp(fitted["a"] + fitted["b"] * fitted["k"]).sel(year=2010, age=62)
    assert rates.mean() == pytest.approx(np.exp(-4.0), rel=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sexes": ["female", "male"]}, "asks for female, male, but the data hold only total"),
        ({"ages": [55, 65]}, "hold ages 60 to 65"),
        ({"years": [2000, 2002]}, "at least 5 years"),
    ],
)
def test_a_selection_that_the_data_lack_is_refused(settings, message):
    with pytest.raises(bp.InputError, match=message):
        bp.check(study(synthetic(), **settings))
