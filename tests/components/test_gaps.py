"""Panels with missing years. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import bayespension as bp
from inference.panels import chain, window
from tests.calibration.points import scattered, trace_at

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
MATRIX = np.array([[0.86, 0.1, 0.04], [0.2, 0.72, 0.08], [0, 0, 1]])
STATES = np.array(["well", "ill", "dead"])


def survey(seen, dated, matrix=MATRIX, people=4000):
    """Yearly histories, shown where `seen`; a death shows in its own year if it is `dated`."""
    rng, states = np.random.default_rng(0), np.zeros((people, 12), int)
    for year in range(1, 12):
        states[:, year] = (
            rng.random(people)[:, None] > matrix.cumsum(axis=1)[states[:, year - 1]]
        ).sum(axis=1)
    person, year = np.indices(states.shape)
    shown, dead = seen(person, year, rng) | (year == 0), states == 2
    shown |= dead & dated
    shown &= (dead & shown).cumsum(axis=1) <= 1
    rows = {"id": person[shown], "year": 2000 + year[shown], "age": 60 + year[shown]}
    return pd.DataFrame(rows).assign(state=STATES[states[shown]])


DESIGNS = {
    "every second year": lambda person, year, rng: year % 2 == 0,
    "staggered": lambda person, year, rng: (year + person) % 2 == 0,
    "rotating": lambda person, year, rng: (year + person) % 4 == 0,
    "at random": lambda person, year, rng: (rng.random(year.shape) < 0.7) | (year == 11),
}


def likeliest_matrix(component):
    """Maximises the members' likelihood, through the graph's own free parameters."""
    table, model = component.read(), bp.pymc_model(component)
    draws = bp.Fit.from_trace(component, model, trace_at(model, scattered(model, 8))).draws()
    draws = draws.isel(path=[0])

    def with_odds(values):
        return draws.assign(
            log_odds=draws["log_odds"].copy(data=values.reshape(draws["log_odds"].shape))
        )

    def cost(values):
        logs, counts = component.member_log_likelihood(with_odds(values), table)
        return -(counts @ logs[0]).sum()

    best = minimize(cost, np.full(draws["log_odds"].size, -2.0), method="L-BFGS-B", tol=1e-7).x
    process = component.process(with_odds(best))
    later = process.transitions(1) if component.role == "salary" else process.transitions(60, 1)
    return later.sel(state=STATES, later_state=STATES).squeeze().values


@pytest.mark.long
@pytest.mark.parametrize(
    ("design", "dated", "role"),
    [
        ("every second year", True, "transitions"),
        ("every second year", False, "salary"),
        ("staggered", False, "transitions"),
        ("rotating", True, "transitions"),
        ("at random", True, "salary"),
        ("at random", False, "transitions"),
    ],
)
def test_the_likelihood_across_gaps_recovers_the_yearly_matrix(design, dated, role):
    panel = survey(DESIGNS[design], dated)
    component = (
        bp.Markov(data=panel)
        if role == "salary"
        else bp.MarkovTransitions(data=panel, covariates=[])
    )
    found = likeliest_matrix(component)
    np.testing.assert_allclose(found, MATRIX, atol=0.015)
    assert found[0, 2] == pytest.approx(0.04, abs=0.004)


@pytest.mark.long
def test_deaths_between_waves_are_fitted_at_their_true_rate():
    certain = np.array([[0.96, 0, 0.04], [0, 1, 0], [0, 0, 1]])
    panel = survey(DESIGNS["every second year"], True, certain, 1000)
    process = bp.fit(bp.MarkovTransitions(data=panel)).process()
    for age in (61, 64, 69):
        chance = process.transitions(age, 1).sel(state="well", later_state="dead")
        assert chance.mean() == pytest.approx(0.04, abs=0.012)


@pytest.mark.long
def test_a_semi_markov_members_likelihood_sums_over_the_hidden_year():
    panel = window(chain([0.5, 0.8]), 60, 5, seed=0).query("year != 2002")
    component = bp.SemiMarkov(data=panel, starts_at_entry=True)
    model = bp.pymc_model(component)
    points = scattered(model, 8)
    fit = bp.Fit.from_trace(component, model, trace_at(model, points))
    ours = fit.to_arviz(prior_draws=1)["log_likelihood"]["counts"].isel(chain=0, draw=0)
    seen, opening, _ = fit.component.hazards_by_start(fit.draws())[0, :, 0]
    for member, rows in list(fit.table.groupby("id"))[:10]:
        a, b, c, d = rows["state"].cat.codes
        spent = int(a == b)
        across = sum(
            seen[b, spent, x] * seen[x, min(spent + 1, seen.shape[1] - 1) * (x == b), c]
            for x in range(3)
        )
        assert ours.sel(member=member) == pytest.approx(
            np.log(seen[a, 0, b] * across * opening[c, 0, d])
        )
    terms = [model["counts"], model["across_gaps"]]
    assert ours.sum() == pytest.approx(model.compile_logp(terms, mode="FAST_COMPILE")(points[0]))


def test_exits_after_the_last_wave_are_left_out_with_a_note():
    checked = bp.check(
        bp.MarkovTransitions(data=survey(DESIGNS["every second year"], True, people=300))
    )
    assert checked.tables["transitions"]["markov"]["year"].max() == 2010
    assert "After 2010 the panel has only exits" in checked.warnings[0]
    assert "exits_dated = false" in checked.warnings[1]


def test_a_move_that_no_history_allows_is_refused():
    panel = pd.DataFrame({"id": [1, 1, 2, 2], "year": [1, 3, 1, 2], "state": ["b", "a", "a", "b"]})
    with pytest.raises(bp.InputError, match="id 1 moves from b to a in 3"):
        bp.check(bp.Markov(data=panel, moves={"b": []}))
