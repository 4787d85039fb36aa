"""Synthetic funds and drivers for the engine's tests."""

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st

from bayespension.projection.ledger import project
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.plan import BENEFITS
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import membership_model
from bayespension.readers.together import read_together
from bayespension.study.inputs import reads_of_fund

START = 2020
SEXES = ["female", "male"]


def drivers(years=12, paths=3, seed=0, entrants=True, noise=1.0, death_rate=None):
    """Random drivers around Gompertz mortality; with `noise=0`, every rate is zero."""
    rng, ages = np.random.default_rng(seed), np.arange(18, 96)
    gompertz = np.exp(-10 + 0.09 * ages[:, None] + rng.normal(0, 0.1, (years, 2, len(ages), paths)))
    rates = gompertz if death_rate is None else np.full_like(gompertz, death_rate)
    made = xr.Dataset(
        {
            name: (("year", "path"), noise * rng.normal(0.02, 0.03, (years, paths)))
            for name in ("returns", "inflation", "wage_growth")
        },
        {"year": np.arange(START, START + years), "age": ages, "death_rate_sex": SEXES},
    ).assign(death_rate=(("year", "death_rate_sex", "age", "path"), rates))
    if entrants:
        made["entrants"] = ("year", "entrants_sex", "path"), rng.uniform(0, 50, (years, 2, paths))
        made["entrants_sex"] = SEXES
    return made


def timeline_of(settings, paths, **options):
    versions = settings if isinstance(settings, list) else [settings]
    with read_together(tuple(map(Fund.model_validate, versions))) as funds:
        timeline = Timeline(paths["year"].values, funds, **options)
        for _, read in reads_of_fund(timeline, [timeline], has_classes="state_share" in paths):
            read()
    return timeline


def projected(settings, paths, **options):
    timeline = timeline_of(settings, paths, **options)
    return project(timeline, membership_model(timeline, paths), paths)


def one_member(age=60, seniority=10, **rules):
    """A hundred like members on a level salary of 1,000, who retire at 62."""
    member = {"sex": "female", "age": age, "seniority": seniority, "count": 100, "salary": 1000}
    return {
        "opening_value": 0,
        "members": pd.DataFrame([member | {"notional_account": 5000, "accrued_pension": 200}]),
        "contributions": {"main": {"rate": 0.1}},
        "tiers": {"all": {"eligibility": [{"age": 62}]}},
        **rules,
    }


shares = st.floats(0.01, 0.3)
by_year = shares | st.dictionaries(st.integers(2015, 2030), shares, min_size=1, max_size=3)
given_growth = st.sampled_from(
    [
        *("prices", "wages", 0.0, 0.03, {2020: 0.01, 2024: -0.01}),
        {"index": "prices", "share": 0.75, "plus": 0.005, "floor": 0.0, "cap": 0.04},
        {"index": "wages", "average_years": 3, "history": [0.05]},
    ]
)
own_growth = st.sampled_from(["gdp", "wage_bill"]).map(
    lambda index: {"index": index, "average_years": 2, "floor": -0.2, "cap": 0.2}
)
bases = st.sampled_from(["income", "revenue"])
ways = st.lists(
    st.fixed_dictionaries(
        {"age": st.integers(25, 72), "seniority": st.integers(0, 40)},
        optional={"age_plus_seniority": st.integers(60, 100)},
    ),
    min_size=1,
    max_size=2,
)
chances = st.sampled_from([0, 0.05, 0.2, 0.5, 1])
rates = st.dictionaries(
    st.integers(40, 75), chances, min_size=1, max_size=3
) | st.fixed_dictionaries(
    {"by_seniority": st.dictionaries(st.integers(0, 30), chances, min_size=1, max_size=2)}
)


@st.composite
def rules(draw, features, growth):
    """One version of a fund's rules, with the given features."""
    conversion = st.just(
        {"coefficients": pd.DataFrame({"age": [57, 71], "coefficient": [0.04, 0.065]})}
    ) | st.fixed_dictionaries(
        {
            "annuity": st.fixed_dictionaries(
                {
                    "interest": shares,
                    "unisex": st.booleans(),
                    "improvement": st.sampled_from([0, 0, 0.02]),
                }
            )
        }
    )
    options = {
        "notional_account": st.builds(
            lambda rate, rest: {"rate": rate, **rest}, growth, conversion
        ),
        "earnings_related": {"base": bases, "accrual_rate": by_year, "revaluation": growth},
        "final_salary": {
            "base": st.just("income"),
            "accrual_rate": shares,
            "years": st.integers(1, 4),
            "most_seniority": st.integers(10, 45),
            "past_pay_growth": st.just(0.03),
        },
        "withdrawal": {
            "rates": rates,
            "vesting": st.integers(0, 10),
            "refund_share": chances,
            "refund_interest": growth,
            "deferred_to": st.integers(50, 65),
            "revaluation": growth,
        },
        "disability": {"rates": rates, "share_of_pension": chances, "share_of_pay": chances},
        "survivors": {
            "probability": st.just({0: 0.8, 80: 0.4}),
            "share": shares,
            "age_gap": st.integers(-3, 3),
        },
        "mortality_multiples": {"active": chances, "retired": st.just(0.8), "disabled": st.just(3)},
    }
    chosen = {
        name: draw(st.fixed_dictionaries(each) if isinstance(each, dict) else each)
        for name, each in options.items()
        if name in features
    }
    tier = st.fixed_dictionaries(
        {"eligibility": ways},
        optional={
            "retirement_rates": rates,
            "early": st.fixed_dictionaries(
                {"eligibility": ways, "rates": rates, "reduction": shares}
            ),
            "benefits": st.lists(
                st.sampled_from([name for name in BENEFITS if name in chosen]), min_size=1
            ),
        },
    )
    starts = [*draw(st.lists(st.integers(1990, 2028), max_size=2, unique=True)), None]
    contribution = {"rate": by_year, "credited": st.booleans() | by_year, "refundable": shares}
    return chosen | {
        "pay_growth": draw(given_growth),
        "indexation": draw(growth),
        "contributions": {
            base: {"base": base, **draw(st.fixed_dictionaries(contribution))}
            for base in ("income", "revenue")
        },
        "tiers": {str(start): {"entered_from": start, **draw(tier)} for start in starts},
    }


@st.composite
def funds(draw):
    """Versions of a random fund's settings, its drivers, and the options of its timeline."""
    seed = draw(st.integers(0, 2**16))
    rng, size = np.random.default_rng(seed), draw(st.integers(2, 12))

    def people(youngest, oldest, **amounts):
        return pd.DataFrame(
            {
                "sex": np.resize(SEXES, size),
                "age": rng.integers(youngest, oldest + 1, size),
                "count": rng.integers(1, 100, size),
                **{name: rng.uniform(0, most, size) for name, most in amounts.items()},
            }
        )

    def pay_table():
        key, points = draw(st.sampled_from([("age", [25, 45, 60]), ("seniority", [1, 5, 25])]))
        pay = pd.DataFrame({"sex": np.repeat(SEXES, 3), key: points * 2})
        return pay.assign(income=rng.uniform(1e4, 9e4, 6), revenue=rng.uniform(1e4, 9e4, 6))

    own_pay = {"income": 9e4} if draw(st.booleans()) else {}
    members = people(20, 75, notional_account=3e5, accrued_pension=2e4, refundable=5e4, **own_pay)
    members["seniority"] = rng.integers(0, members["age"] - 17)
    features = draw(st.sets(st.sampled_from(BENEFITS), min_size=1))
    features |= draw(
        st.sets(st.sampled_from(["withdrawal", "disability", "survivors", "mortality_multiples"]))
    )
    kinds = ["retired", "disabled", "survivor", *(["deferred"] if "withdrawal" in features else [])]
    entry = draw(st.sampled_from(["closed", "given", "target"]))
    opening = {
        "opening_value": draw(st.floats(0, 1e8)),
        "members": members,
        "pensioners": people(40, 120, pension=4e4).assign(kind=rng.choice(kinds, size)),
        "expenses": {"amount": 1e4, "share_of_contributions": 0.02, "share_of_assets": 0.001},
        **({"membership_growth": {2020: 0.05, 2023: -0.1}} if entry == "target" else {}),
    }
    ages = st.sampled_from([{}] if entry == "closed" else [{30: 1}, {22: 0.5, 23: 0.25, 64: 0.25}])
    changes = draw(st.sampled_from([(), (), (2023,)]))
    versions = [
        opening
        | draw(rules(features, given_growth | own_growth))
        | {"entry_ages": draw(ages), "pay": pay_table()}
        for _ in range(len(changes) + 1)
    ]
    paths = drivers(draw(st.integers(1, 12)), 2, seed, entrants=entry == "given")
    if draw(st.booleans()):
        paths["unemployment"] = abs(paths["returns"])
        paths["opening_unemployment"] = "path", [0.1, 0.05]
    return (
        versions,
        paths,
        {"changes": changes, "closed_from": draw(st.sampled_from([None, None, 2024]))},
    )
