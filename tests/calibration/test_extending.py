"""A component's PyMC model in a user's hands. All data are synthetic."""

from functools import reduce

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from pytensor.compile.mode import Mode
from pytensor.gradient import NullTypeGradError
from pytensor.graph import rewrite_graph
from pytensor.graph.rewriting.basic import in2out, node_rewriter

import bayespension as bp
from bayespension.components.graphs.shortcuts import take_shortcut
from inference.sbc import CASES
from tests.calibration.points import scattered, trace_at, unsampled
from tests.components.examples import example

RETURNS = pd.Series(np.random.default_rng(0).normal(0.06, 0.05, 25), range(1995, 2020))
UNOPTIMISED = {"mode": Mode("py", None)}


@node_rewriter([pt.add])
def in_pairs(_, node):
    """PyTensor cannot add more than 32 terms at once without compiling."""
    return [reduce(pt.add, node.inputs)] if len(node.inputs) > 30 else None


def with_deaths(name):
    table = CASES[name].simulate(CASES[name].read(), np.random.default_rng(1))[1]
    return type(CASES[name])(data=table)


def extended(component, variables, shortcut=False):
    """An expert's view as an observation, and a penalty, on each of the variables."""
    with bp.pymc_model(component) as model:
        for name in variables:
            values = model[name].ravel()
            pm.Normal(f"view_of_{name}", values[0], 0.05, observed=0.1)
            pm.Potential(f"penalty_on_{name}", -30 * pm.math.sin(values).sum() * values[-1])
    if shortcut:
        take_shortcut(model)
    return model


def assert_gradient_is_right(model, density, gradient):
    (point,), rng = scattered(model, 1), np.random.default_rng(2)
    names = [each.name for each in model.value_vars]
    sizes = np.cumsum([point[name].size for name in names])[:-1]
    for name, own in zip(names, np.split(gradient(point), sizes), strict=True):
        step = 1e-5 * rng.standard_normal(point[name].shape)
        change = (
            density(point | {name: point[name] + step})
            - density(point | {name: point[name] - step})
        ) / 2
        assert own @ step.ravel() == pytest.approx(change, rel=1e-4, abs=1e-8), name


@pytest.mark.long
@pytest.mark.parametrize(
    ("component", "variables", "shortcut"),
    [
        (lambda: bp.ARMA(data=RETURNS), ["mean", "sigma", "partial_ma"], False),
        (lambda: with_deaths("mortality/negative-binomial"), ["a", "b", "k"], False),
        (
            lambda: with_deaths("mortality/state-space"),
            ["a", "period", "deviation", "cohort"],
            False,
        ),
        (lambda: with_deaths("mortality/state-space"), ["a", "youth", "cohort"], True),
    ],
    ids=["arma", "lee-carter", "state-space", "state-space in a subclass"],
)
def test_an_extended_models_gradient_matches_finite_differences(component, variables, shortcut):
    model = extended(component(), variables, shortcut)
    graph = rewrite_graph(model.dlogp(), include=(), custom_rewrite=in2out(in_pairs))
    gradient = model.compile_fn(graph, **UNOPTIMISED)
    assert_gradient_is_right(model, model.compile_logp(**UNOPTIMISED), gradient)


@pytest.mark.long
def test_the_compiled_mortality_gradient_is_right_too():
    plain = {"changing_drift": False, "overdispersion": False, "pandemic_years": []}
    component = bp.AgePeriodCohort(data=with_deaths("mortality/age-period-cohort").data, **plain)
    model = extended(component, ["a", "cohort"])
    assert_gradient_is_right(model, model.compile_logp(**UNOPTIMISED), model.compile_dlogp())


@pytest.mark.slow
def test_the_mortality_models_second_derivatives_are_refused():
    model = bp.pymc_model(CASES["mortality/age-period-cohort"])
    with pytest.raises(NullTypeGradError):
        model.d2logp()


@pytest.mark.long
def test_another_samplers_draws_of_an_extended_model_drive_a_fund(tmp_path):
    """With sigma all but known, the mean's posterior is the precision-weighted one."""
    component = bp.AR(data=RETURNS, order=0, priors={"sigma": [0.04999, 0.05001]})
    with bp.pymc_model(component) as model:
        # The name of the moving-average weights, which the forecast must not take it for.
        theta = pm.Normal("theta", 0.01, 1e-4)
        pm.Normal("view", model["mean"] + theta, 0.005, observed=0.03)
        trace = pm.sample(chains=2, cores=1, nuts_sampler="pymc", random_seed=0, progressbar=False)
    fit = bp.Fit.from_trace(component, model, trace)
    precisions = np.array([(1.6449 / 0.075) ** 2, 25 / 0.05**2, 1 / 0.005**2])
    mean = precisions @ [0.045, RETURNS.mean(), 0.02] / precisions.sum()
    assert not fit.failures
    assert fit.summary.loc["mean", "mean"] == pytest.approx(mean, abs=4e-4)
    assert set(fit.to_arviz(draws=20, prior_draws=5)["log_likelihood"]) == {"returns", "view"}
    fit.save(tmp_path / "fit.nc")
    flows = pd.DataFrame({"year": [2020], "contributions": 0, "benefits": 0})
    for returns in (fit, {"posterior": tmp_path / "fit.nc"}):
        results = bp.run(
            {
                "projection": {"start": 2020, "end": 2020},
                "components": {"returns": returns},
                "fund": {"opening_value": 100, "cash_flows": flows},
            }
        )
        assert results.summary("fund_value")["mean"].item() == pytest.approx(
            100 + 100 * mean, abs=0.12
        )
        assert "extended with theta, view" in results.manifest["notes"][0]
    with pytest.raises(bp.InputError, match="would lose the additions"):
        bp.fit([fit, bp.AR(data=RETURNS, order=0, name="plain")])
    with pytest.raises(bp.InputError, match="refit would lose its additions"):
        bp.backtest(fit)


def test_a_series_parameters_are_pymcs_own_variables():
    model = bp.pymc_model(bp.AR(data=RETURNS))
    assert [each.name for each in model.free_RVs] == ["mean", "sigma", "partial_autocorrelation"]
    assert (model.named_vars_to_dims["returns"], model.potentials) == (("year",), [])
    known = pm.do(model, {"mean": 0.04, "sigma": 1e-9, "partial_autocorrelation": np.array([0.5])})
    drawn = pm.draw(known["returns"], random_seed=0, mode="FAST_COMPILE")
    np.testing.assert_allclose(drawn, 0.04 + 0.5 * (RETURNS[:-1] - 0.04), atol=1e-7)


def test_a_trace_of_something_else_is_refused():
    component = bp.AR(data=RETURNS)
    model = bp.pymc_model(component)
    trace = trace_at(model, scattered(model, 8))
    with pytest.raises(bp.InputError, match="`observed_returns` is not this component's"):
        bp.Fit.from_trace(bp.AR(data=RETURNS + 0.01), model, trace)
    with pytest.raises(bp.InputError, match="The order is component, model, trace"):
        bp.Fit.from_trace(component, trace, model)
    with pytest.raises(bp.InputError, match="lacks partial_ma"):
        bp.Fit.from_trace(bp.ARMA(data=RETURNS), bp.pymc_model(bp.ARMA(data=RETURNS)), trace)
    narrow = bp.AR(data=RETURNS, priors={"mean": [0.01, 0.02]})
    with pytest.raises(bp.InputError, match="`mean` is not this component's"):
        bp.Fit.from_trace(narrow, model, trace)
    stale = trace.copy()
    stale["observed_data"] = xr.Dataset({"returns": ("year", RETURNS[1:] + 0.01)})
    with pytest.raises(bp.InputError, match="the trace's returns are not this model's"):
        bp.Fit.from_trace(component, model, stale)
    with model:
        pm.Potential("cap", -(model["mean"] ** 2))
    with pytest.warns(bp.InputWarning, match="leave out the potential cap"):
        bp.Fit.from_trace(component, model, trace).to_arviz(prior_draws=2)
    with model:
        pm.Deterministic("phi", 2 * model["mean"])
    with pytest.raises(bp.InputError, match="uses the name phi itself"):
        bp.Fit.from_trace(component, model, trace)


def test_too_few_draws_from_elsewhere_are_flagged():
    *_, fit = unsampled("heavy tails")
    with pytest.warns(bp.InputWarning, match="returns did not converge.*ESS"):
        fit.forecast(range(2020, 2022))


@pytest.mark.parametrize("name", ["mortality/cairns-blake-dowd", "a panel with a jump"])
@pytest.mark.slow
def test_priors_on_derived_quantities_have_their_stated_intervals(name):
    prior = bp.sample_prior(example(name), draws=150)["prior"]
    for parameter in ("level", "slope") if "mortality" in name else ("odds", "jump"):
        stated = example(name).resolved_priors()[parameter]
        inside = (prior[parameter] > stated.lower) & (prior[parameter] < stated.upper)
        assert inside.mean() == pytest.approx(0.9, abs=0.06)
