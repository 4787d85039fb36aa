"""Hazards that step at single durations, and the compiled likelihood. All panels are synthetic."""

import numpy as np
import pytest

import bayespension as bp
from bayespension.components.salary import hazards, steps
from inference.panels import chain, window

STAYING = [0.95, 0.95, 0.95, 0.95, 0.95, 0.3, 0.95, 0.95, 0.95, 0.95]


def counted(staying, seed=0):
    model = bp.SemiMarkov(data=window(chain(staying), 6000, 12, seed))
    spells, layout = model.lay_out(model.read())
    return model, layout, layout.counts(spells)


@pytest.mark.parametrize("staying", [[0.8], [0.7, 0.78, 0.82, 0.85]])
def test_smooth_hazards_get_no_steps(staying):
    for seed in range(5):
        _, layout, counts = counted(staying, seed)
        assert not steps.Pilot.of(counts, layout, True).stepped.any()


@pytest.mark.long
def test_a_pay_step_is_followed_in_its_own_year_and_stored(tmp_path):
    model, *_ = counted(STAYING)
    fit = bp.fit(model)
    assert not fit.failures
    assert {str(each).split()[-1] for each in fit.posterior["stepped"].values} == {"6"}
    fit.save(tmp_path / "fit.nc")
    left = bp.load_fit(tmp_path / "fit.nc").process().sojourn_distribution(9).mean("state")
    mean, sd = left.mean("draw").to_numpy()[-9:], left.std("draw").to_numpy()[-9:]
    assert (abs(mean - 1 + np.cumprod(STAYING[:9])) < 3.5 * sd).all()
    assert sd.max() < 0.015


@pytest.mark.long
def test_a_large_panel_whose_moves_share_one_curve_converges_at_the_first_attempt():
    panel = window(chain([0.7, 0.78, 0.82, 0.85]), 27_000, 12, seed=0)
    fit = bp.fit(bp.SemiMarkov(data=panel), sampling={"retries": 0})
    assert not fit.failures
    stays = fit.posterior["mean_sojourn"].mean("origin")
    exact = 1 + 0.7 + 0.7 * 0.78 + 0.7 * 0.78 * 0.82 / 0.15
    assert abs(stays.mean() - exact) < 3.5 * stays.std()


@pytest.mark.long
def test_the_compiled_likelihood_is_the_models_own_and_so_is_its_gradient():
    from bayespension.components.salary.likelihood import evaluate

    _, layout, counts = counted(STAYING)
    rng, (stays, moves) = np.random.default_rng(0), layout.unpacked(counts)
    odds = rng.lognormal(-2, 1, moves.shape[1:])

    def plainly(odds, fading):
        chances = hazards.probabilities(odds[None], layout.leaving)
        staying, moving = hazards.by_years_in_view(
            np, *chances, fading[:, None] + 1e-100, layout.leaving, layout.durations
        )
        return (stays * np.log(staying)).sum() + (moves * np.log(moving)).sum()

    fading = np.array([0, 0.9, 0.3])
    total, by_odds, by_fading = evaluate(odds, fading, *layout.by_outcome(counts))
    assert total == pytest.approx(plainly(odds, fading), rel=1e-12)
    for _ in range(5):
        one, other = odds * rng.normal(0, 1e-6, odds.shape), fading * rng.normal(0, 1e-6, 3)
        change = (plainly(odds + one, fading + other) - plainly(odds - one, fading - other)) / 2
        assert change == pytest.approx((by_odds * one).sum() + by_fading @ other, rel=1e-5)
