"""Every fitted model through ArviZ and PyMC. All data are synthetic."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from matplotlib import pyplot
from scipy import stats

import bayespension as bp
from bayespension.components.graphs.shortcuts import take_shortcut
from bayespension.components.panels.base import PanelComponent
from bayespension.components.registry import MODELS
from tests.calibration.points import PYTHON, scattered, unsampled
from tests.components.examples import FITTED, WITH_OPTIONS, by_cost, example, shared_fit

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::UserWarning:arviz", "ignore::FutureWarning:arviz"),
]
GROUPS = {
    *("posterior", "sample_stats", "prior", "prior_predictive", "posterior_predictive"),
    *("log_likelihood", "log_prior", "observed_data"),
}


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    pyplot.close("all")


def test_every_fitted_model_has_an_example():
    kinds = {kind for kind in MODELS if kind.build is not bp.Component.build}
    assert {type(example(name)) for name in FITTED} == kinds


@pytest.mark.parametrize("name", by_cost(FITTED))
def test_arviz_takes_every_fit(name):
    fit, component = shared_fit(name), example(name)
    tree = fit.to_arviz(draws=200, prior_draws=50)
    assert set(tree.children) == GROUPS
    priors = [each for each in component.resolved_priors() if each in fit.posterior]
    assert set(tree["log_prior"].data_vars) == set(priors)
    assert np.isfinite(az.loo(tree).elpd)
    shown = [min(priors, key=lambda each: fit.posterior[each].size)]
    assert np.isfinite(az.psense_summary(tree, var_names=shown)["prior"]).all()
    az.plot_ppc_dist(tree, num_samples=3)
    az.plot_prior_posterior(tree, var_names=shown)
    (seen,) = tree["observed_data"].data_vars
    xr.testing.assert_equal(
        tree["posterior_predictive"][seen].isel(chain=0, draw=0, drop=True) * 0,
        tree["observed_data"][seen] * 0,
    )


@pytest.mark.parametrize("name", by_cost([*FITTED, *WITH_OPTIONS]))
@pytest.mark.long
def test_the_log_likelihood_is_pymcs_own(name):
    model, trace, fit = unsampled(name)
    tree = fit.to_arviz(prior_draws=2)
    (seen,) = tree["observed_data"].data_vars
    ours = tree["log_likelihood"][seen]
    theirs = pm.compute_log_likelihood(
        trace, model=model, extend_inferencedata=False, progressbar=False, compile_kwargs=PYTHON
    )[seen]
    if isinstance(fit.component, PanelComponent):  # members here, and cells there
        ours, theirs = (each.sum(each.dims[2:]) for each in (ours, theirs))
        if "across_gaps" in model.named_vars:
            across = model.compile_logp([model["across_gaps"]], **PYTHON)
            theirs += np.reshape([across(point) for point in scattered(model, 8)], theirs.shape)
    elif "cell" in ours.dims:
        theirs = theirs.sel({dim: ours[dim] for dim in theirs.dims[2:]})
    np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", by_cost([*FITTED, *WITH_OPTIONS]))
@pytest.mark.long
def test_the_samplers_sum_is_the_models_density_to_a_constant(name):
    whole, summed = bp.pymc_model(example(name)), bp.pymc_model(example(name))
    take_shortcut(summed)
    first, second = (each.compile_logp(sum=False, **PYTHON) for each in (whole, summed))
    gaps = [
        sum(map(np.sum, first(at))) - sum(map(np.sum, second(at))) for at in scattered(whole, 4)
    ]
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize("name", by_cost(FITTED))
def test_every_fit_forecasts_and_plots_the_same_after_saving(name, tmp_path):
    fit, years = shared_fit(name), range(2020, 2025)
    fit.save(tmp_path / "fit.nc")
    tables = {key: getattr(fit.component, key) for key in ("population",) if "pipeline" in name}
    loaded = bp.load_fit(tmp_path / "fit.nc", **tables)
    study = {
        "projection": {"start": years[0], "end": years[-1], "paths": 40},
        "components": {fit.component.role: fit},
    }
    expected = fit.forecast(years, paths=40)
    xr.testing.assert_equal(loaded.forecast(years, paths=40), expected)
    xr.testing.assert_equal(bp.forecast(study, tmp_path / "out")[fit.component.role], expected)
    assert fit.plot(years=years).lines
    stored = az.from_netcdf(tmp_path / "fit.nc")
    assert set(stored.children) == {"posterior", "sample_stats", "summary", "state"}
    assert not {"cell", "member"} & {dim for group in stored.subtree for dim in group.dims}


def test_an_autoregressions_groups_are_the_textbook_ones():
    fit = shared_fit("returns/ar")
    tree, values = fit.to_arviz(prior_draws=4000), fit.table["returns"].to_numpy()
    draws = {name: fit.posterior[name].to_numpy() for name in ("intercept", "phi", "sigma", "mean")}
    expected = draws["intercept"][..., None] + draws["phi"] @ np.array([values[1:-1], values[:-2]])
    law = stats.norm(expected, draws["sigma"][..., None])
    np.testing.assert_allclose(tree["log_likelihood"]["returns"], law.logpdf(values[2:]))
    assert list(tree["log_likelihood"]["year"]) == list(fit.table["year"][2:])
    ranks = law.cdf(tree["posterior_predictive"]["returns"])
    assert stats.kstest(ranks.ravel(), "uniform").pvalue > 0.01
    prior = stats.norm(0.045, 0.075 / stats.norm.ppf(0.95))
    np.testing.assert_allclose(tree["log_prior"]["mean"], prior.logpdf(draws["mean"]))
    for name, interval in (("sigma", [0.01, 0.25]), ("partial_autocorrelation", [-0.7, 0.7])):
        below = [float((tree["prior"][name] < end).mean()) for end in interval]
        assert below == pytest.approx([0.05, 0.95], abs=0.012)


@pytest.mark.parametrize("name", ["mortality/lee-carter", "mortality/state-space"])
def test_deaths_are_poisson_or_negative_binomial_around_the_fitted_rates(name):
    fit = shared_fit(name)
    tree = fit.to_arviz(draws=400, prior_draws=1)
    # The state-space model leaves out the earliest years of a long table.
    cells = fit.table[fit.table["year"].isin(tree["posterior"]["year"].values)].query(
        "exposure > 0"
    )
    draw = tree["posterior"].to_dataset().isel(chain=1, draw=7)
    at = {dim: xr.DataArray(cells[dim].to_numpy()) for dim in ("sex", "age", "year")}
    mean = fit.component.fitted_rates(draw).sel(at).to_numpy() * cells["exposure"]
    shape = float(draw.get("overdispersion", 1e-4)) ** -2
    law = (
        stats.nbinom(shape, shape / (shape + mean))
        if "overdispersion" in draw
        else stats.poisson(mean)
    )
    ours = tree["log_likelihood"]["deaths"].isel(chain=1, draw=7)
    assert ours.size == len(cells)
    assert float(ours.sum()) == pytest.approx(law.logpmf(cells["deaths"]).sum())
    replicated = tree["posterior_predictive"]["deaths"].sel(at)
    errors = (replicated.mean(["chain", "draw"]) - cells["deaths"].to_numpy()) / replicated.std(
        ["chain", "draw"]
    )
    assert 0.5 < errors.std() < 1.1


@pytest.mark.parametrize("name", ["heavy tails", "heavy-tailed pair", "entrants/arma"])
def test_a_series_replicates_have_the_spread_that_its_density_has(name):
    """The mean log density of a law's own draws is that of NumPy's draws of the same law."""
    *_, fit = unsampled(name, 400)
    tree = fit.to_arviz(prior_draws=1)
    (seen,) = tree["observed_data"].data_vars
    dynamics = fit.component.dynamics(fit.draws(), fit.table["year"].to_numpy())
    residuals = fit.component._residuals(fit.draws(), fit.table)
    residuals = residuals[~np.isnan(residuals).any(axis=(1, 2))]
    own = np.array([dynamics.log_density(each) for each in residuals])
    np.testing.assert_allclose(tree["log_likelihood"][seen].to_numpy().reshape(-1, len(own)).T, own)
    changes = (tree["posterior_predictive"][seen] - tree["observed_data"][seen]).to_numpy()
    shocks = residuals + changes.reshape(-1, *residuals.shape[:2]).transpose(1, 2, 0)
    simulated = dynamics.shocks(len(shocks), np.random.default_rng(0))
    first, second = (
        np.ravel([dynamics.log_density(x) for x in each]) for each in (shocks, simulated)
    )
    assert stats.ks_2samp(first, second).pvalue > 0.01


def test_a_members_likelihood_is_the_product_along_their_history():
    fit = shared_fit("salary/markov")
    ours = fit.to_arviz(draws=8, prior_draws=1)["log_likelihood"]["counts"].sel(
        member="17", chain=0, draw=0
    )
    matrix = fit.posterior["transition"].isel(chain=0, draw=0, group=0).to_numpy()
    states = fit.table.query("id == '17'")["state"].cat.codes.to_numpy()
    assert float(ours) == pytest.approx(np.log(matrix[states[:-1], states[1:]]).sum())
