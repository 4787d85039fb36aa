"""`backdated` acts once, in the change that states it. Synthetic data.

One member has 30 years' service at 2%, on a level pay of 30,000, and retires after five more.
"""

import pytest

import bayespension as bp
from bayespension.commands.steps.simulations import Simulations
from tests.study.test_funding import loaded
from tests.study.test_right_values import FINAL, person, study

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
AT_65 = {"eligibility": [{"age": 65}]}
IMPROVED, FROZEN = {"accrual_rate": 0.025, "backdated": True}, {"accrual_rate": 0}


def plan(fund=(), **more):
    return study(2031, FINAL | {"members": person(60, 30, accrued_pension=0)} | dict(fund), **more)


def of_fund(rule, year=None):
    return {"from_year": year, "fund": {"final_salary": rule}}


def of_tier(rule, year=None):
    return {"from_year": year, "fund": {"tiers": {"all": {"final_salary": rule}}}}


def share_of_pay(simulation):
    last = simulation.block(0, 1).isel(year=-1, path=0)
    return float(last["first_pensions"] / last["retirements"]) / 30_000


CHAINS = {
    "a later freeze": (of_fund(IMPROVED, 2027), of_fund(FROZEN, 2029), 33 * 0.025),
    "a freeze of the same date": (of_fund(IMPROVED, 2028), of_fund(FROZEN, 2028), 32 * 0.025),
    "both from the start": (of_fund(IMPROVED), of_fund(FROZEN), 30 * 0.025),
    "the freeze written first": (of_fund(FROZEN, 2029), of_fund(IMPROVED, 2027), 33 * 0.025),
    "a tier's, then the tier": (of_tier(IMPROVED, 2027), of_tier(FROZEN, 2029), 33 * 0.025),
    "the fund's, then a tier": (of_fund(IMPROVED, 2027), of_tier(FROZEN, 2029), 33 * 0.025),
    "a tier that keeps its freeze": (of_tier(FROZEN, 2027), of_fund(IMPROVED, 2029), 31 * 0.02),
    "a tier that has left the benefit": (
        {
            "from_year": 2027,
            "fund": {
                "earnings_related": FROZEN,
                "tiers": {"all": {"benefits": ["earnings_related"]}},
            },
        },
        of_fund(IMPROVED, 2029),
        31 * 0.02,
    ),
    "another change of the same date": (
        of_fund(IMPROVED, 2028),
        {"from_year": 2028, "fund": {"indexation": 0}},
        35 * 0.025,
    ),
    "no change of rules": (of_fund(IMPROVED), {"held": {"returns": {2027: 0}}}, 35 * 0.025),
    "withdrawn on the same date": (
        of_fund(IMPROVED, 2028),
        of_fund({"backdated": False}, 2028),
        32 * 0.02 + 3 * 0.025,
    ),
}


@pytest.mark.parametrize("chain", CHAINS)
def test_a_scenario_that_is_based_on_another(chain):
    first, second, expected = CHAINS[chain]
    scenarios = {"first": first, "second": second | {"based_on": "first"}}
    runs = dict(Simulations(*loaded(plan(scenarios=scenarios))))
    assert share_of_pay(runs["second"]) == pytest.approx(expected)


def test_a_tier_that_is_left_out_has_a_note():
    tiers = {"all": AT_65 | {"final_salary": {"accrual_rate": 0.01}}}
    given = plan({"tiers": tiers}, scenarios={"better": of_fund(IMPROVED, 2028)})
    assert "its past service is left alone" in " ".join(bp.check(given).warnings)


@pytest.mark.parametrize(
    "fund",
    [
        {"final_salary": {"accrual_rate": 0.02, "backdated": True}},
        {"tiers": {"all": AT_65 | {"final_salary": {"backdated": True}}}},
    ],
)
def test_nothing_is_inherited_from_the_base(fund):
    given = plan(fund, scenarios={"freeze": of_fund(FROZEN, 2028)})
    simulations = Simulations(*loaded(given))
    solved = simulations.changing({"final_salary": FROZEN}, 2028)
    for each in (dict(simulations)["freeze"], solved):
        assert share_of_pay(each) == pytest.approx(32 * 0.02)
    assert "backdated has no effect" in " ".join(bp.check(given).warnings)


@pytest.mark.slow
def test_entry_age_values_past_service_on_its_own_terms():
    """With nothing more to earn, the liability is the value of the pension earned so far."""
    scenarios = {
        "improved": of_fund(IMPROVED),
        "then_frozen": of_fund(FROZEN) | {"based_on": "improved"},
        "frozen": of_fund(FROZEN),
        "left": {"fund": CHAINS["a tier that has left the benefit"][0]["fund"]},
        "capped": of_fund({"most_seniority": 10}),
    }
    given = plan(
        {"final_salary": {"accrual_rate": 0.02, "backdated": True}},
        valuation={"interest": 0.05, "method": "entry_age"},
        scenarios=scenarios,
    )
    runs = {name: each.block(0, 1).isel(path=0) for name, each in Simulations(*loaded(given))}
    owed = {name: each["opening_liability"][0].item() for name, each in runs.items()}
    on_retiring = runs["base"]["accrued_liability"][4].item()
    assert owed["frozen"] == pytest.approx(on_retiring * 30 / 35 / 1.05**5)
    assert owed["then_frozen"] == pytest.approx(owed["frozen"] * 0.025 / 0.02)
    assert owed["left"] == pytest.approx(owed["frozen"])
    assert runs["capped"]["accrued_liability"][4].item() == pytest.approx(on_retiring * 30 / 35)


def pension_under(scenario, fund=()):
    return share_of_pay(dict(Simulations(*loaded(plan(fund, scenarios={"it": scenario}))))["it"])


@pytest.mark.parametrize(
    ("rule", "year", "share"),
    [
        ({"most_share_of_pay": 0.3}, 2028, 32 * 0.02),
        ({"most_share_of_pay": 0.3}, None, 30 * 0.02),
        ({"most_share_of_pay": 0.67}, 2028, 0.67),
        ({"most_share_of_pay": 0.3, "backdated": True}, 2028, 0.3),
    ],
)
def test_a_lower_cap_stops_accrual_and_takes_nothing_back(rule, year, share):
    assert pension_under(of_fund(rule, year)) == pytest.approx(share)


@pytest.mark.parametrize("year", [None, 2028])
def test_people_cannot_move_to_a_tier_that_could_not_pay_their_rights(year):
    new = AT_65 | {"entered_from": 2020, "earnings_related": {"accrual_rate": 0.01}}
    move = {"from_year": year, "fund": {"tiers": {"new": {"entered_from": 1950}}}}
    with pytest.raises(bp.InputError, match="takes people from 'all' but has no final_salary"):
        pension_under(move, {"tiers": {"all": AT_65, "new": new | {"remove": ["final_salary"]}}})
    advised = {"tiers": {"all": AT_65, "new": new | {"benefits": ["earnings_related"]}}}
    later = 3 if year else 5
    assert pension_under(move, advised) == pytest.approx((35 - later) * 0.02 + later * 0.01)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fund": {"pensionable_pay": {"ceiling": 9000}}}, "ceiling applies to the whole pension"),
        ({"remove": ["funding"], "fund": {"funding": {"years": 9}}}, "it never lapses"),
    ],
)
def test_a_change_that_reaches_further_or_less_far_than_it_reads_has_a_note(change, words):
    def said(scenario):
        more = {
            "scenarios": {"it": scenario | {"from_year": 2028}},
            "valuation": {"interest": 0.05},
        }
        return " ".join(bp.check(plan({"funding": {}}, **more)).warnings)

    assert words in said(change)
    assert words not in said(of_fund(FROZEN))
