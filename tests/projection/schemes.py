"""Synthetic funds and drivers for the engine's tests."""

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st

from bayespension.projection.ledger import project
from bayespension.projection.rules import Fund
from bayespension.projection.simulation import membership_model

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


def projected(settings, paths):
    fund = Fund.model_validate(settings)
    return project(fund, membership_model(fund, paths["year"].values, paths), paths)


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
growth = st.sampled_from(["prices", "wages", 0.0, 0.03, {2020: 0.01, 2024: -0.01}]) | st.just(
    {"index": "prices", "share": 0.75, "plus": 0.005, "floor": 0.0, "cap": 0.04}
)
bases = st.sampled_from(["income", "revenue"])
ways = st.fixed_dictionaries({"age": st.integers(25, 72), "seniority": st.integers(0, 40)})
retirement = st.dictionaries(
    st.integers(50, 75), st.sampled_from([0, 0.2, 0.5, 1]), min_size=1, max_size=3
)


@st.composite
def funds(draw):
    """The settings of a random fund, and its drivers."""
    seed = draw(st.integers(0, 2**16))
    rng, size = np.random.default_rng(seed), draw(st.integers(2, 12))

    def people(youngest, oldest, **amounts):
        return pd.DataFrame(
            {
                "sex": np.resize(SEXES, size),
                "age": rng.integers(youngest, oldest + 1, size),
                "count": rng.uniform(0, 100, size),
                **{name: rng.uniform(0, most, size) for name, most in amounts.items()},
            }
        )

    own_pay = {"income": 9e4} if draw(st.booleans()) else {}
    members = people(20, 75, notional_account=3e5, accrued_pension=2e4, **own_pay)
    members["seniority"] = rng.integers(0, members["age"] - 17)
    pay = pd.DataFrame({"sex": np.repeat(SEXES, 3), "age": [25, 45, 60] * 2})
    pay[["income", "revenue"]] = rng.uniform(1e4, 9e4, (6, 2))
    conversion = st.just(
        {"coefficients": pd.DataFrame({"age": [57, 71], "coefficient": [0.04, 0.065]})}
    ) | st.builds(lambda unisex: {"annuity": {"interest": 0.015, "unisex": unisex}}, st.booleans())
    benefits = {
        "notional_account": {"rate": draw(growth), **draw(conversion)},
        "earnings_related": {
            "base": draw(bases),
            "accrual_rate": draw(by_year),
            "revaluation": draw(growth),
        },
    }
    chosen = st.lists(st.sampled_from(list(benefits)), min_size=1, unique=True)
    benefits = {name: benefits[name] for name in draw(chosen)}
    tier = st.fixed_dictionaries(
        {"eligibility": st.lists(ways, min_size=1, max_size=3)},
        optional={
            "retirement_rates": retirement,
            "benefits": st.lists(st.sampled_from(list(benefits)), min_size=1, unique=True),
        },
    )
    starts = [*draw(st.lists(st.integers(1990, 2028), max_size=2, unique=True)), None]
    contribution = st.fixed_dictionaries(
        {"base": bases, "rate": by_year, "credited": st.booleans() | by_year}
    )
    entry_ages = draw(st.sampled_from([{}, {30: 1}, {22: 0.5, 23: 0.25, 64: 0.25}]))
    settings = {
        "opening_value": draw(st.floats(0, 1e8)),
        "members": members,
        "pensioners": people(40, 120, pension=4e4),
        "pay": pay,
        "pay_growth": draw(growth),
        "indexation": draw(growth),
        "entry_ages": entry_ages,
        "expenses": {"amount": 1e4, "share_of_contributions": 0.02, "share_of_assets": 0.001},
        "contributions": draw(st.dictionaries(st.sampled_from("abc"), contribution, min_size=1)),
        "tiers": {str(start): {"entered_from": start, **draw(tier)} for start in starts},
        **benefits,
    }
    return settings, drivers(draw(st.integers(1, 16)), 2, seed, entrants=bool(entry_ages))
