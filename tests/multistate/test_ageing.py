import numpy as np
import pytest
from scipy.stats import binom

from bayespension.multistate import ageing
from bayespension.multistate.ageing_kernel import heads_and_pensions
from bayespension.multistate.individuals import choose
from inference.members import literal_values, random_chain

WORKING = np.array([True, True, False, False])
CHAIN = random_chain(states=4, ages=12, seniorities=6, durations=3, draws=2)
REWARDS = np.random.default_rng(1).uniform(0, 10, (6, 4))


def test_the_recursions_match_simulated_individuals():
    rng, people, years = np.random.default_rng(2), 100_000, 9
    state, seniority, duration = np.zeros(people, int), np.full(people, 2), np.full(people, 1)
    paid, shares = np.zeros(people), []
    for year, age in enumerate(range(3, 3 + years), start=1):
        weights = np.eye(4)[state]
        for move, (origin, destination) in enumerate(
            zip(CHAIN.origins, CHAIN.destinations, strict=True)
        ):
            odds = CHAIN.age_odds[move, age, 1] * CHAIN.seniority_odds[move, seniority, 1]
            weights[:, destination] += (
                (state == origin) * odds * CHAIN.duration_odds[move, np.minimum(duration, 2), 1]
            )
        later = choose(weights, rng)
        state, duration = later, (duration + 1) * (later == state)
        seniority = np.minimum(seniority + WORKING[state], 5)
        paid += REWARDS[seniority, state] / 1.03**year
        shares.append(np.bincount(4 * seniority + state, minlength=24).reshape(6, 4) / people)

    opening = np.zeros((12, 6, 4, 3))
    opening[3, 2, 0, 1] = 1
    forward = np.array(
        [each[1].sum(axis=-1) for each in ageing.evolve(CHAIN, opening[3], 3, years, WORKING)]
    )
    assert forward == pytest.approx(np.array(shares), abs=0.005)
    no_pensions = np.zeros_like(WORKING), np.zeros((0, 6, 4))
    heads, _ = heads_and_pensions(CHAIN, opening, years, WORKING, *no_pensions)
    assert heads[1:, ..., 1] == pytest.approx(forward)
    value = dict(ageing.reward_values(CHAIN, REWARDS, range(3, 12), WORKING, 0.03))[3][1, 2, 0, 1]
    assert value == pytest.approx(paid.mean(), abs=4 * paid.std() / people**0.5)
    assert value == pytest.approx(
        (forward * REWARDS).sum(axis=(1, 2)) @ 1.03 ** -np.arange(1.0, 10)
    )


def test_reward_values_solve_equation_6_26():
    values = dict(ageing.reward_values(CHAIN, REWARDS, range(12), np.ones(4, bool), 0.03))
    literal = literal_values(CHAIN, 0, REWARDS, 12, 0.03)
    assert np.stack([values[age][0, ..., 0] for age in range(12)], axis=1) == pytest.approx(literal)


def test_two_states_give_the_closed_form_annuity():
    one = np.ones((1, 1, 1))
    chain = ageing.AgeingChain(
        np.array([0]), np.array([1]), one / 19, one, one, one[None], np.ones((2, 1, 1, 1))
    )
    values = dict(
        ageing.reward_values(
            chain, np.array([[1.0, 0]] * 2), range(60, 90), np.zeros(2, bool), 0.04
        )
    )
    ratio = 0.95 / 1.04
    assert values[60][0, 0, 0, 0] == pytest.approx(ratio * (1 - ratio**30) / (1 - ratio))


def test_head_counts_are_a_sum_of_binomials():
    same = ageing.head_count_distribution(np.array([3, 4]), np.array([0.3, 0.3]))
    assert same == pytest.approx(binom.pmf(range(8), 7, 0.3))
    mixed = ageing.head_count_distribution(np.array([50, 50]), np.array([0.1, 0.9]))
    assert mixed @ (np.arange(101) - 50) ** 2 == pytest.approx(9)
