"""What every mortality model does with known parameters: shocks, scoring and a fund's experience.

All data are synthetic.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import Fit, calibrate
from bayespension.calibration.prior_checks import prior_checks
from bayespension.components.steering import Steering
from bayespension.errors import InputWarning
from inference.mortality.stmomo import MODELS
from tests.components.cases import CASES
from tests.components.mortality_cases import MORTALITY_CASES

EVERY = {case.model: case for case in (*CASES, *MORTALITY_CASES) if case.role == "mortality"}
YEARS = np.arange(1902, 1910)
AGES = np.arange(60, 91)


@pytest.mark.parametrize("case", EVERY.values(), ids=EVERY)
def test_a_shock_moves_the_mean_log_rate_for_good_and_nothing_else(case):
    fit = calibrate(MODELS[case.model](fixed=case.fixed, **case.both))
    steering = Steering({"death_rate": {1904: -0.2, 1907: 0.05}})
    base, shocked = (
        Driver(fit, YEARS, 1, each).block(0)["death_rate"] for each in (None, steering)
    )
    assert base.dims == ("year", "sex", "age", "path")
    assert base.values.flags.c_contiguous
    moved = np.log(shocked / base).mean("age").transpose(..., "year")
    expected = np.broadcast_to([0, 0, -0.2, -0.2, -0.2, -0.15, -0.15, -0.15], moved.shape)
    np.testing.assert_allclose(moved, expected, atol=max(1e-9, 4 * np.finfo(base.dtype).eps))


def national(**settings):
    a = [*(-10 + 0.09 * AGES)]
    fixed = {"ages": [60, 90], "year": 2015, "a": {"female": a, "male": a}, "improvement": 0.02}
    return MODELS["state-space"](fixed=fixed, **settings)


def fund(exposure, ratio, years=(2015, 2016, 2017)):
    """Exactly the expected deaths, at `ratio` times the national rates."""
    index = pd.MultiIndex.from_product(
        [years, ["female", "male"], AGES], names=["year", "sex", "age"]
    )
    table = pd.DataFrame({"exposure": exposure}, index).reset_index()
    rate = np.exp(-10 + 0.09 * table["age"] - 0.02 * (table["year"] - 2015))
    return table.assign(deaths=ratio * exposure * rate)


def forecast(component, paths=4000):
    projection = {"start": 2020, "end": 2022, "paths": paths}
    return bp.forecast({"projection": projection, "components": {"mortality": component}})[
        "mortality"
    ]


@pytest.mark.parametrize(("exposure", "ratio"), [(1, 0), (2, 0.5), (5000, 0.7)])
@pytest.mark.slow
def test_the_funds_ratio_is_the_posterior_found_by_quadrature(exposure, ratio):
    table = fund(exposure, ratio)
    paths = forecast(national(experience={"data": table, "sex_sd": 1e-6, "age_sd": 1e-6}))
    logs = np.linspace(-2, 2, 40_001)
    density = table["deaths"].sum() * logs - fund(exposure, 1)["deaths"].sum() * np.exp(logs)
    density -= (logs * 1.6449 / np.log(0.6)) ** 2 / 2
    weights = np.exp(density - density.max())
    mean = np.average(logs, weights=weights)
    sd = np.average((logs - mean) ** 2, weights=weights) ** 0.5
    found = np.log(paths["experience_ratio"].sel(sex="male", age=75))
    assert found.mean() == pytest.approx(mean, abs=0.06 * sd)
    assert found.std() == pytest.approx(sd, rel=0.05)
    unadjusted = paths["death_rate"] / paths["experience_ratio"]
    xr.testing.assert_allclose(unadjusted, forecast(national())["death_rate"])


@pytest.mark.parametrize("kind", MODELS.values(), ids=MODELS)
def test_a_study_with_experience_is_checked_before_sampling(kind):
    component = kind(data=fund(1e5, 1, range(2005, 2017)), experience=fund(300, 0.7))
    projection = {"start": 2020, "end": 2022}
    assert bp.check({"projection": projection, "components": {"mortality": component}}).tables


def test_many_deaths_give_each_sex_its_own_ratio():
    table = fund(1e5, 0.8)
    table.loc[table["sex"] == "male", "deaths"] *= 0.75
    ratio = forecast(national(experience=table), 500)["experience_ratio"].mean(["path", "age"])
    assert ratio.values == pytest.approx([0.8, 0.6], abs=0.005)


def test_the_plug_in_scenario_holds_the_ratio_of_a_stored_fit(tmp_path):
    tree = calibrate(national()).tree.isel(draw=[0, 0]).copy(deep=True)
    tree["posterior"]["improvement"].values[0, 1] += 1e-6
    component = MODELS["state-space"](posterior=tmp_path / "fit.nc", experience=fund(2, 0.5))
    driver = Driver(Fit(component, tree), np.arange(2020, 2022), 1)
    full, held = (driver.block(0, plug_in=each)["experience_ratio"] for each in (False, True))
    assert full.std("path").min() > 0.05
    assert held.std("path").max() < 1e-12
    np.testing.assert_allclose(held.mean("path"), full.mean("path"), rtol=0.04)


def test_fund_years_without_national_rates_are_left_out_aloud():
    table = pd.concat([fund(1e4, 0.7), fund(1e4, 3.0, years=[2010, 2020])])
    with pytest.warns(InputWarning, match="years 2010, 2020 have no national rates"):
        ratio = forecast(national(experience=table), 500)["experience_ratio"]
    assert ratio.mean() == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (fund(9, 1).query("sex == 'male'").drop(columns="sex"), "holds total, but the national"),
        (fund(9, 1, years=[2001]), "no national rates for its years 2001"),
        (fund(9, 1).assign(deaths=50), "deaths exceed exposure"),
        (fund(0, 1), "has no exposure"),
    ],
)
def test_unusable_experience_is_refused(table, message):
    with pytest.raises(bp.InputError, match=f"components.mortality: experience: .*{message}"):
        forecast(national(experience=table))


def test_predictions_are_national_and_carry_poisson_noise_at_the_observed_exposure():
    component, table = national(experience=fund(1e4, 0.5)), fund(1e5, 1, years=[2020, 2021])
    table.loc[0, ["deaths", "exposure"]] = 0
    drivers = Driver(calibrate(component), np.arange(2020, 2022), 1).block(0)
    predicted = component.predicted(drivers, table, np.random.default_rng(0))["log_death_rate"]
    observed = component.observed(table)["log_death_rate"]
    assert observed[0, 0, 0].isnull()
    assert predicted[0, 0, 0].isnull().all()
    errors = (predicted - observed) * np.sqrt(1e5 * np.exp(observed))
    assert errors.mean() == pytest.approx(0, abs=0.03)
    assert errors.std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("kind", MODELS.values())
@pytest.mark.long
def test_a_whole_national_table_has_prior_checks_and_holds_out_no_pandemic(kind):
    index = pd.MultiIndex.from_product(
        [range(1960, 2023), ["female", "male"], range(101)], names=["year", "sex", "age"]
    )
    table = pd.DataFrame({"deaths": 100.0, "exposure": 3e5}, index).reset_index()
    component = kind(data=table)
    assert np.isfinite(prior_checks(component, table)[["p5", "p50", "p95"]]).all(axis=None)
    assert component.comparable_years(table)[-1] == 2019
