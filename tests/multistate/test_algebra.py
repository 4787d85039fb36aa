import numpy as np
import pytest

from bayespension.multistate import kernel, rewards, transitions
from bayespension.multistate.individuals import simulate_histories

YEARS = 7


@pytest.fixture
def hazards():
    return np.random.default_rng(0).dirichlet([2, 2, 2], (3, 4))


def lives(hazards, state, backward, people=40_000):
    """(person, year, [state, backward time]), simulated one sojourn at a time from the kernel."""
    rng, q = np.random.default_rng(1), kernel.kernel(hazards, 60)
    histories = np.empty((people, YEARS + 1, 2), dtype=int)
    entered, now = np.full(people, -backward), np.full(people, state)
    first = q[state].copy()
    first[:backward] = 0
    drawn = rng.choice(first.size, people, p=first.ravel() / first.sum())
    for year in range(YEARS + 1):
        due = entered + drawn // 3 + 1 == year
        entered[due], now[due] = year, drawn[due] % 3
        for origin in range(3):
            chosen = due & (now == origin)
            drawn[chosen] = rng.choice(
                q[origin].size, chosen.sum(), p=q[origin].ravel() / q[origin].sum()
            )
        histories[:, year] = np.column_stack([now, year - entered])
    return histories


@pytest.mark.parametrize("backward", [0, 2, 5])
def test_recursions_against_simulated_lives(hazards, backward):
    state, time = lives(hazards, 1, backward).T[:, 1:]
    joint = transitions.transitions_with_backward(hazards, YEARS, backward)[-1, 1]
    seen = np.zeros_like(joint)
    np.add.at(seen, (state[-1], time[-1]), 1 / state.shape[1])
    assert joint == pytest.approx(seen, abs=0.01)
    marginal = transitions.interval_transitions(hazards, YEARS, backward)[:, 1]
    assert marginal == pytest.approx(np.eye(3)[state].mean(axis=1), abs=0.01)
    passage = transitions.first_passage(hazards, [2], YEARS, backward)[:, 1]
    assert passage == pytest.approx(np.maximum.accumulate(state == 2).mean(axis=1), abs=0.01)

    paid, spot = np.arange(18.0).reshape(3, 6), np.linspace(0.01, 0.07, YEARS)
    present = (1 + spot) ** -np.arange(1, YEARS + 1) @ paid[state, np.minimum(time, 5)]
    value = rewards.discounted_rewards(hazards, paid, YEARS, spot)[-1, 1, backward]
    assert value == pytest.approx(present.mean(), abs=4 * present.std() / 200)
    people = np.zeros((3, 9))
    people[1, backward] = 10
    assert rewards.expected_deposits(hazards, paid, people, YEARS, spot)[-1] == pytest.approx(
        10 * value
    )


def test_transitions_solve_the_renewal_equation(hazards):
    q, left = kernel.kernel(hazards, YEARS), kernel.sojourn_distribution(hazards, YEARS)
    phi = [np.eye(3)]
    for t in range(1, YEARS + 1):
        phi.append(np.diag(1 - left[:, t - 1]) + sum(q[:, s] @ phi[t - 1 - s] for s in range(t)))
    assert transitions.interval_transitions(hazards, YEARS) == pytest.approx(np.array(phi[1:]))


def test_geometric_sojourns_give_matrix_powers_for_every_draw():
    matrices = np.random.default_rng(2).dirichlet([1, 1, 1], (5, 3))
    hazards = np.repeat(matrices[:, :, None], 4, axis=2)
    later = transitions.interval_transitions(hazards, YEARS, backward=2)
    assert later[:, -1] == pytest.approx(np.linalg.matrix_power(matrices, YEARS))
    staying = np.einsum("nii->ni", matrices)
    assert kernel.mean_sojourn(hazards) == pytest.approx(1 / (1 - staying))
    by_destination = kernel.conditional_sojourn_distribution(hazards, YEARS)
    assert by_destination[:, 0, 2, 1] == pytest.approx(1 - staying[:, 0] ** 3)
    assert (by_destination[:, 0, :, 0] == 1).all()


def test_mean_first_passage_times_published_by_smmr():
    years = np.arange(1, 4001)

    def weibull(q, shape):
        return q ** ((years - 1) ** shape) - q ** (years**shape)

    q = np.zeros((3, len(years), 3))
    q[0, :, 1] = 0.8 * 0.2 ** (years - 1.0)
    q[1, :, 0], q[1, :, 2] = 0.95 * weibull(0.3, 0.5), 0.05 * weibull(0.5, 0.7)
    q[2, :, 0] = weibull(0.6, 0.9)
    means = transitions.mean_first_passage(kernel.hazards_from_kernel(q[:, :300]), [2])
    assert means == pytest.approx([67.19099, 65.94099, 0], abs=1e-4)


def test_a_target_that_may_never_be_reached_takes_forever():
    matrix = np.array([[0.5, 0.25, 0.25], [0, 1, 0], [0, 0, 1]])[:, None]
    assert transitions.mean_first_passage(matrix, [2]).tolist() == [np.inf, np.inf, 0]
    assert transitions.mean_first_passage(matrix, [1, 2]).tolist() == [2, 0, 0]


def test_simulated_histories_follow_the_hazards(hazards):
    histories = simulate_histories(
        hazards, np.zeros(40_000, int), YEARS + 1, np.random.default_rng(3)
    )
    expected = transitions.interval_transitions(hazards, YEARS)[:, 0]
    assert np.eye(3)[histories[:, 1:]].mean(axis=0) == pytest.approx(expected, abs=0.01)
