"""The state-space model's parts against dense Gaussian algebra and closed forms. Synthetic data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayespension as bp
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import calibrate
from bayespension.components.mortality import likelihood
from bayespension.components.mortality.cells import as_grid
from bayespension.components.mortality.state_space import density, graph, shapes
from bayespension.components.mortality.state_space.density import log_density
from bayespension.components.mortality.state_space.model import StateSpace
from bayespension.components.mortality.state_space.onward import Filter
from bayespension.components.mortality.state_space.period_effects import DRIFT_PERSISTENCE, Dynamics
from inference.sbc import CASES, cells

YEARS = np.array([2000, 2001, 2002, 2005, 2006, 2008])


def dense_covariance(persistence, volatility, drift_sd, years):
    """Sum the responses to every shock of the last 900 years."""
    time = np.arange(years[0] - 900, years[-1] + 1)
    lag = time[:, None] - time
    response = np.tril(persistence ** abs(lag).astype(float))
    if persistence == 1:
        response = response * (time >= years[0])
    steps = volatility**2 * np.eye(len(time)) + drift_sd**2 * DRIFT_PERSISTENCE ** abs(lag)
    rows = response[years - time[0]]
    return rows @ steps @ rows.T


@pytest.mark.parametrize("persistence", [1.0, 0.97])
def test_the_filter_is_gaussian_conditioning(persistence):
    dynamics, both = Dynamics(persistence, 0.02, 0.01), np.append(YEARS, 2010)
    joint = dense_covariance(persistence, 0.02, 0.01, both)
    np.testing.assert_allclose(dynamics.covariance(both), joint)
    effects, noise = np.array([1, -2, 4, 3, 20, 6]) / 100, np.array([1, 1, 1, 1, 90, 1]) * 1e-4
    # With a unit normal in one year for each path, the paths are a root of the future's covariance.
    running, ahead = Filter(1, 3, dynamics.first_spread()), YEARS[-1] + np.array([1, 2])
    running.observe(dynamics, YEARS, np.repeat(effects[:, None, None], 3, 2), noise[:, None])
    future = running.simulate(dynamics, np.eye(2, 3)[:, None].copy(), 2e-4, np.zeros(2))[:, 0]
    joint = dense_covariance(persistence, 0.02, 0.01, np.r_[YEARS, ahead])
    joint += np.diag([*noise, 2e-4, 2e-4])
    gain = np.linalg.solve(joint[:-2, :-2], joint[:-2, -2:]).T
    assert future[:, 2] == pytest.approx(gain @ effects)
    root = future[:, :2] - future[:, 2:]
    assert root @ root.T == pytest.approx(joint[-2:, -2:] - gain @ joint[:-2, -2:])


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.slow
def test_the_written_gradient_matches_finite_differences(plain):
    model = StateSpace(data=cells(range(36, 48), 5e4), cohort=not plain)
    rng = np.random.default_rng(0)
    grid = as_grid(CASES["mortality/state-space"].simulate(model.read(), rng)[1])
    parts, priors = model._parts(grid), model._priors(grid)
    kernels = [graph._kernels(part, grid["year"].values, (2020,), priors) for part in parts]
    tables, _ = graph._tables(grid, parts, kernels, priors)
    count = len(tables.cohort_basis) + tables.information.size + len(tables.deaths)
    scales = [0.02, 0.7, 0.002, 0 if plain else 900, 0.01, *rng.uniform(1e-5, 1e-3, 16)]
    point, pull = np.r_[rng.standard_normal(count), scales], rng.normal(0, 30, count)

    def at(point):
        return log_density(point[:count], point[count:], pull, tables, with_deaths=True)

    gradient = np.concatenate(at(point)[1:3])
    for place in [*range(0, count, 7), *np.flatnonzero(scales) + count]:
        step = np.eye(len(point))[place] * point[place] * 1e-4
        change = (at(point + step)[0] - at(point - step)[0]) / 2
        assert change == pytest.approx(gradient @ step, rel=1e-4, abs=1e-8)


def test_the_series_for_the_gamma_functions_gives_the_negative_binomial():
    deaths, expected = np.array([0.0, 1, 7, 300, 20_000]), np.array([0.4, 2, 5, 330, 19_000])
    series, (lowest, highest) = likelihood._normaliser(deaths), likelihood._LOG_OVERDISPERSIONS
    gaps = []
    for overdispersion in (0.001, 0.01, 0.2, 1.5):
        shape = overdispersion**-2
        at = (2 * np.log(overdispersion) - lowest - highest) / (highest - lowest)
        ours = np.polynomial.chebyshev.chebval(at, series)
        ours -= (deaths + shape) @ np.log((expected + shape) / (deaths + shape))
        gaps.append(ours - stats.nbinom.logpmf(deaths, shape, shape / (shape + expected)).sum())
    assert np.ptp(gaps) < 1e-4


def known(scales, ages=range(60, 91), **settings):
    a = [*(-10 + 0.09 * np.array(ages))]
    fixed = {"ages": [ages[0], ages[-1]], "year": 2019, "a": {"female": a, "male": a}}
    return StateSpace(fixed=fixed | {"improvement": 0.02, "scales": scales}, **settings)


def log_rates(component, end, blocks=8):
    driver = Driver(calibrate(component), np.arange(2020, end + 1), seed=1)
    return np.log(xr.concat([driver.block(n)["death_rate"][-1] for n in range(blocks)], "path"))


def test_the_index_walks_and_the_gap_between_the_sexes_stays_bounded():
    logs = log_rates(known({"volatility": 0.02, "gap_volatility": 0.01}, deviations=False), 2119)
    mean, gap = logs.sel(age=70).mean("sex"), logs.sel(age=70).diff("sex")
    assert mean.mean() == pytest.approx(-3.7 - 2.0, abs=0.01)
    assert mean.std() == pytest.approx(0.2, rel=0.04)
    assert gap.std() == pytest.approx(0.01 / np.sqrt(1 - shapes.REVERSION**2), rel=0.04)


def test_overdispersion_keeps_the_mean_and_is_independent_from_age_to_age():
    factors = np.exp(log_rates(known({"overdispersion": 0.2}), 2020)).sel(sex="male")
    factors = (factors / np.exp(-10.02 + 0.09 * factors["age"])).values
    assert factors.mean() == pytest.approx(1, abs=0.004)
    assert factors.std() == pytest.approx(0.2, rel=0.04)
    assert abs(np.corrcoef(factors[3], factors[4])[0, 1]) < 0.06


def test_future_pandemics_are_rare_raise_rates_and_pass():
    component = known({"pandemic_size": 0.2}, deviations=False, pandemic_chance=0.1)
    excess = log_rates(component, 2040).sel(age=70).mean("sex") - (-3.7 - 0.42)
    assert excess.min() > -1e-9
    assert (excess > 1e-9).mean() == pytest.approx(0.1, abs=0.015)


@pytest.fixture(scope="module")
def pandemic():
    return fitted_to_a_pandemic(learned_priors=False)


def fitted_to_a_pandemic(**settings):
    """A 2% yearly fall, a lasting bad cohort of 1975, and 25% more deaths in 2020–22."""
    table = CASES["mortality/state-space"].read()
    logs = -8 + 0.09 * table["age"] + 0.4 * (table["sex"] == "male") - 0.02 * (table["year"] - 2010)
    logs += 0.25 * (table["year"] >= 2020)
    logs += 0.2 * (table["year"] - table["age"] == 1975) / (1 + np.exp((45 - table["age"]) / 6))
    exposure = 40 * table["exposure"]
    deaths = np.random.default_rng(0).poisson(exposure * np.exp(logs))
    component = CASES["mortality/state-space"].model_copy(
        update={"data": StateSpace(data=table.assign(deaths=deaths, exposure=exposure)).data}
        | settings
    )
    return calibrate(component, bp.load_study({"components": {"mortality": component}}).sampling)


@pytest.mark.parametrize("start", [2023, 2018])
@pytest.mark.slow
def test_a_pandemic_passes_and_a_cohort_lasts_from_the_end_or_inside_the_data(pandemic, start):
    assert not pandemic.failures
    driver = Driver(pandemic, np.arange(start, 2026), seed=1)
    for plug_in in (False, True):
        rates = driver.block(0, plug_in=plug_in)["death_rate"]
        assert rates.values.flags.c_contiguous
        logs = np.log(rates.sel(year=2025, sex="female").median("path"))
        excess = (logs - (-8 + 0.09 * logs["age"] - 0.3)).to_series()
        assert abs(excess.drop(50)).max() < 0.05
        assert excess[50] - excess[[49, 51]].mean() == pytest.approx(0.2 * 0.697, abs=0.02)


@pytest.mark.long
def test_under_the_learned_priors_the_band_after_a_pandemic_holds_the_old_trend():
    """They expect a slower fall than these data's, so their median lies above it."""
    rates = fitted_to_a_pandemic().forecast([2025], 500)["death_rate"].sel(sex="female")
    excess = (np.log(rates) - (-8 + 0.09 * rates["age"] - 0.3)).drop_sel(age=50).mean("age")
    low, middle = np.quantile(excess, [0.05, 0.5])
    assert low < 0 < middle < 0.25 / 3


@pytest.mark.slow
def test_a_stored_fit_is_small_and_takes_forecast_settings(pandemic, tmp_path):
    pandemic.compact().save(tmp_path / "fit.nc")
    reopened = calibrate(StateSpace(posterior=tmp_path / "fit.nc", pandemic_chance=0.5))
    assert reopened.component.pandemic_chance == 0.5
    assert not any({"age", "year"} <= set(values.dims) for values in reopened.posterior.values())
    Driver(reopened, np.arange(2023, 2025), 1).block(0)


@pytest.mark.parametrize("ages", [range(0, 101), range(20, 101), range(39, 41), range(90, 101)])
@pytest.mark.parametrize("sexes", [["male"], ["female", "male"]])
def test_any_range_of_ages_has_a_finite_density(ages, sexes):
    table = cells(ages, 1e3).query("sex in @sexes")
    table.loc[table["age"] == ages[-1], "deaths"] = 0
    model = StateSpace(data=table)
    grid = as_grid(model.read())
    parts, priors = model._parts(grid), model._priors(grid)
    kernels = [graph._kernels(part, grid["year"].values, (), priors) for part in parts]
    tables, _ = graph._tables(grid, parts, kernels, priors)
    count = len(tables.cohort_basis) + tables.information.size + len(tables.deaths)
    scales = np.r_[0.02, 1, 0.002, 900, 0.01, np.full(4 * len(parts), 1e-4)]
    found = log_density(np.zeros(count), scales, np.zeros(count), tables, with_deaths=True)
    assert all(np.isfinite(each).all() for each in found)


def test_a_long_series_is_cut_to_its_latest_years_aloud_unless_years_are_given():
    old = cells(range(60, 64), 1e4)
    table = pd.concat([old.assign(year=old["year"] - shift) for shift in (0, 45)])
    for years, first in ((None, 1973), ([1965, 2022], 1965)):
        model = StateSpace(data=table, years=years)
        assert model.placeholder(model.read())["year"][0] == first
        assert any("from 1973" in note for note in model.notes(model.read())) == (years is None)


def test_a_misspelt_or_switched_off_scale_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'volatility'"):
        known({"volatilty": 0.1})
    with pytest.raises(ValueError, match="unknown scale 'cohort_sd'"):
        known({"cohort_sd": 0.1}, cohort=False)


def test_the_vectorised_exponential_and_logarithm_are_numpys():
    values = np.linspace(-50, 50, 2001)
    np.testing.assert_allclose(density._exponentials(values), np.exp(values), rtol=1e-12)
    np.testing.assert_allclose(density._logarithms(np.exp(values)), values, atol=1e-13)
