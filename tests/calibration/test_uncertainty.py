"""Ways in which uncertainty was misstated. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.calibration import sampling
from bayespension.calibration.comparison import rank
from bayespension.calibration.scoring import Scores
from bayespension.report.page import render_page

NOISE = np.random.default_rng(5).normal(size=30)
RETURNS = pd.Series(0.08 + 0.06 * (NOISE - NOISE.mean()) / NOISE.std(), range(1990, 2020))


@pytest.mark.slow
@pytest.mark.parametrize("view", [{"long_run_mean": 0.03}, {"trend": {2020: 0.03}}])
def test_a_view_of_the_future_leaves_the_fitted_dynamics_alone(view):
    free, fit = bp.fit(bp.AR(data=RETURNS)), bp.fit(bp.AR(data=RETURNS, **view))
    for name in ("phi[1]", "sigma"):
        own = free.summary.loc[name]
        assert fit.summary.loc[name, "mean"] == pytest.approx(own["mean"], abs=0.1 * own["sd"])
    assert fit.summary.loc["past_mean", "mean"] == pytest.approx(
        free.summary.loc["mean", "mean"], abs=0.002
    )
    assert fit.forecast(range(2030, 2070))["returns"].mean() == pytest.approx(0.03, abs=0.002)


@pytest.mark.parametrize(
    "view", [{"long_run_mean": 0.03, "past_level": "given"}, {"priors": {"mean": [0.02, 0.04]}}]
)
def test_a_mean_imposed_on_a_past_that_contradicts_it_is_pointed_out(view):
    assert "average 8.0%, far from" in bp.check(bp.AR(data=RETURNS, **view)).notes[0]
    assert not bp.check(bp.AR(data=RETURNS - 0.05, **view)).notes


def test_the_economys_residuals_are_around_its_own_past_mean():
    data = pd.DataFrame(
        {"inflation": RETURNS, "wage_growth": RETURNS[::-1].to_numpy()}
    ).rename_axis("year")
    component = bp.VAR(data=data, long_run_mean={"inflation": 0.02})
    draws = component.placeholder(component.read()).expand_dims(path=1, axis=-1)
    draws["inflation_past_mean"][:] = 0.08
    levels = [component.dynamics(draws, np.zeros(1), past).level[0, 0] for past in (True, False)]
    assert levels == [0.08, 0.02]


@pytest.mark.parametrize(
    ("lead", "lowest", "highest"), [(0.1, 0.5, 0.52), (3, 0.55, 0.67), (40, 0.99, 1)]
)
def test_weights_are_near_even_while_the_data_cannot_tell(lead, lowest, highest):
    behind = pd.Series(np.random.default_rng(0).normal(size=8))
    table = rank({"a": Scores(behind + lead / 8, "years"), "b": Scores(behind, "years")})
    assert lowest <= table["weight"][0] <= highest


@pytest.mark.long
def test_counts_with_a_move_seen_once_are_compared_and_their_priors_checked():
    rows = [
        row
        for duration in (1, 2, 3, 4)
        for row in (
            ("active", "ill", 50, duration, 20, 400),
            ("ill", "active", 50, duration, int(duration == 4), 8),
        )
    ]
    counts = pd.DataFrame(rows, columns=["from", "to", "age", "duration", "count", "exposure"])
    path = {"model": "path", "fixed": {"inflation": 0, "wage_growth": 0}}
    results = bp.run(
        {
            "projection": {"start": 2020, "end": 2022, "paths": 100},
            "components": {
                "transitions": {
                    "model": ["markov", "semi-markov"],
                    "data": counts,
                    "covariates": [],
                    "longest_duration": 4,
                },
                "returns": {"fixed": {"mean": 0, "sigma": 0}},
                "economy": path,
            },
            "fund": {
                "opening_value": 0,
                "members": pd.DataFrame(
                    [{"state": "active", "age": 50, "seniority": 1, "duration": 1, "count": 9}]
                ),
                "contributions": {"main": {"rate": 0.1}},
                "states": {"active": {"salary": 1}, "ill": {"pension": 1}},
            },
        }
    )
    assert len(results.table("comparison")) == 2
    assert "odds" in set(results.table("prior_sensitivity")["prior"])
    assert "not checked" in render_page(results)  # the priors on age, which this model lacks


def test_a_high_pareto_k_on_counts_is_a_note():
    from bayespension.calibration.comparison import _warnings

    (said,) = _warnings({"markov": Scores(pd.Series([0.0]), "years at risk", 1)})
    assert "1 held-out years at risk have a Pareto k" in said


@pytest.mark.slow
def test_a_users_model_is_never_given_its_earlier_fit():
    settings = {"view": 0.02}

    class WithView(bp.AR):
        def build(self, table):
            import pymc as pm

            with super().build(table) as model:
                pm.Normal("view", model["mean"], 1e-4, observed=settings["view"])
            return model

    for view in (0.02, 0.05):
        settings["view"] = view
        fit = bp.fit(WithView(data=RETURNS, order=0))
        assert fit.posterior["mean"].mean() == pytest.approx(view, abs=1e-4)


@pytest.mark.slow
def test_workers_reach_the_sampler_and_change_no_draw(monkeypatch, tmp_path):
    import nutpie

    cores, sample, fits = [], nutpie.sample, []
    monkeypatch.setattr(
        nutpie, "sample", lambda *a, **k: cores.append(k["cores"]) or sample(*a, **k)
    )
    for workers in (1, 2):
        monkeypatch.setenv("BAYESPENSION_CACHE", str(tmp_path / str(workers)))
        fits.append(bp.fit(bp.AR(data=RETURNS), workers=workers))
    assert (cores[0], cores[-1], sampling.SAMPLER_CORES.get()) == (1, 2, None)
    assert fits[0].posterior.equals(fits[1].posterior)
