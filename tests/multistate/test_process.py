"""The labelled algebra, against sums over every history."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp

STATES = ["ill", "well", "dead"]
HAZARDS = xr.DataArray(
    [
        [[0.3, 0.6, 0.1], [0.7, 0.1, 0.2]],
        [[0.2, 0.75, 0.05], [0.1, 0.88, 0.02]],
        [[0, 0, 1], [0, 0, 1]],
    ],
    {"state": STATES, "duration": [1, 2], "next_state": STATES},
)
PROCESS = bp.SemiMarkovProcess(HAZARDS.sortby("next_state").transpose("next_state", ...))


def histories(first, duration, years):
    """Each run of later states, with its last duration and its probability."""
    for later in product(STATES, repeat=years):
        state, spent, chance = first, duration, 1.0
        for then in later:
            chance *= HAZARDS.sel(state=state, duration=min(spent, 2), next_state=then).item()
            state, spent = then, spent + 1 if then == state else 1
        yield later, spent, chance


@pytest.mark.parametrize("duration", [1, 3])
def test_where_people_are_and_what_they_are_paid(duration):
    runs, at = list(histories("ill", duration, 3)), {"state": "ill", "years_ahead": 3}
    well = [(spent, chance) for later, spent, chance in runs if later[-1] == "well"]
    assert PROCESS.transitions(3, duration).sel(**at, later_state="well") == pytest.approx(
        sum(c for _, c in well)
    )
    split = PROCESS.transitions_by_duration(3, duration).sel(**at, later_state="well")
    assert split.sel(later_duration=2) == pytest.approx(sum(c for spent, c in well if spent == 2))
    reached = sum(chance for later, _, chance in runs if "well" in later)
    assert PROCESS.first_passage("well", 3, duration).sel(at) == pytest.approx(reached)
    paid = sum(
        c * 10 / 1.05 ** (t + 1) for later, _, c in runs for t in range(3) if later[t] == "ill"
    )
    values = PROCESS.discounted_rewards({"ill": 10}, 3, 0.05)
    assert values.sel(**at, duration=min(duration, 2)) == pytest.approx(paid)
    people = xr.DataArray([[0] * (duration - 1) + [100]], {"state": ["ill"]}, ("state", "duration"))
    heads = PROCESS.head_counts(people, 3).sel(state="well", years_ahead=3)
    assert heads == pytest.approx(100 * sum(chance for _, chance in well))


def test_sojourns_in_closed_form_and_back_from_the_kernel():
    ill = {"state": "ill"}
    assert PROCESS.kernel(3).sel(**ill, sojourn=3, next_state="dead") == pytest.approx(
        0.3 * 0.7 * 0.2
    )
    assert PROCESS.cumulative_kernel(2).sel(**ill, sojourn=2, next_state="well") == pytest.approx(
        0.63
    )
    assert PROCESS.sojourn_distribution(2).sel(**ill, sojourn=2) == pytest.approx(1 - 0.21)
    assert PROCESS.embedded_chain().sel(**ill, next_state="well") == pytest.approx(0.7)
    given = PROCESS.conditional_sojourn_distribution(1).sel(**ill, next_state="well")
    assert given.item() == pytest.approx(0.6 / 0.7)
    assert PROCESS.mean_sojourn().values.tolist() == pytest.approx([2, 7.25, np.inf])
    assert PROCESS.mean_first_passage(["well", "dead"]).sel(ill) == pytest.approx(2)
    rebuilt = bp.SemiMarkovProcess.from_kernel(PROCESS.kernel(2))
    xr.testing.assert_allclose(rebuilt.hazards, HAZARDS)
    last = PROCESS.simulate(["ill"] * 20_000, 3).sel(years_ahead=3)
    expected = PROCESS.transitions(3).sel(**ill, years_ahead=3, later_state="dead")
    assert (last == "dead").mean() == pytest.approx(float(expected), abs=0.01)


def test_a_fits_chain_is_its_matrix_to_a_power_for_each_draw():
    matrix = np.array([[0.9, 0.1], [0.3, 0.7]])
    fit = bp.fit(bp.Markov(states=[1, 2], fixed={"transitions": matrix.tolist()}))
    later = fit.process().transitions(4).sel(years_ahead=4)
    assert later.dims == ("draw", "state", "later_state")
    np.testing.assert_allclose(later[0], np.linalg.matrix_power(matrix, 4))
    assert fit.process().mean_first_passage(2).sel(state="1").item() == pytest.approx(10)


def test_an_ageing_process_by_hand():
    rows = [(60, 0, 0.1), (60, 6, 0.2), (61, 0, 0.3), (61, 6, 0.5)]
    rates = pd.DataFrame(rows, columns=["age", "seniority", "rate"]).assign(to="retired")
    process = bp.fit(bp.GivenTransitions(fixed=rates.assign(**{"from": "active"}))).process()
    at = {"state": "active", "draw": 0}
    later = process.transitions(60, 2, seniority=5).sel(**at, later_state="active")
    np.testing.assert_allclose(later, [0.9, 0.9 * 0.5])
    idle = process.transitions(60, 2, seniority=5, working=["retired"])
    assert idle.sel(**at, later_state="active")[-1] == pytest.approx(0.9 * 0.7)
    value = process.discounted_rewards({"retired": 100}, 60, 2, 0.1, seniority=5).sel(at)
    assert value == pytest.approx(10 / 1.1 + 55 / 1.21)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.SemiMarkovProcess(HAZARDS.values), "labelled `state`"),
        (lambda: bp.SemiMarkovProcess(HAZARDS * 0.9), "do not add up to 1"),
        (lambda: bp.SemiMarkovProcess(HAZARDS.assign_coords(duration=[0, 1])), "every year from 1"),
        (lambda: bp.SemiMarkovProcess(HAZARDS[:2]), "the same states"),
        (lambda: bp.SemiMarkovProcess.from_kernel(PROCESS.cumulative_kernel(9)), "not cumulated"),
        (lambda: PROCESS.simulate({"ill": 100}, 2), "a state for each person"),
        (lambda: PROCESS.discounted_rewards([1, 5, 0], 2), "give them by state"),
        (lambda: PROCESS.discounted_rewards({"ill": 1}, 2, {2: 0.01}), "terms 1 to 2"),
        (lambda: PROCESS.transitions(3, duration=0), "duration is 0"),
        (lambda: PROCESS.first_passage("deed", 3), "Did you mean 'dead'"),
        (lambda: PROCESS.discounted_rewards({"sick": 1}, 3), "unknown state 'sick'"),
        (lambda: PROCESS.discounted_rewards({"ill": 1}, 3, 5), "0.03 for 3%"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()
