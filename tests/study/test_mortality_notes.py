"""Whatever a plan's own life tables cancel of the mortality component is named in a note."""

import re

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.commands.steps.manifest import parameter_table
from bayespension.commands.steps.mortality_notes import cancelled_by_tables
from bayespension.study.inputs import with_fund_tables

AGES = np.arange(60, 101)
RATES = np.exp(-11 + 0.1 * AGES)
TABLE = {"table": pd.DataFrame({"age": AGES, "qx": 1 - np.exp(-RATES)})}
IMPROVING = {"retired": TABLE, "base_year": 2025, "improvement": 0.01}
# Half the table's mortality, and a quarter of the nation's.
DEATHS = pd.DataFrame(
    {"year": 2025, "sex": "male", "age": AGES, "exposure": 1e4, "deaths": 1e4 * RATES / 2}
)
NATION = {
    "fixed": {"ages": [60, 100], "year": 2025, "a": {"male": [*np.log(2 * RATES)]}}
    | {"improvement": 0.01},
}
FITTED = {"data": DEATHS}
WITH_DEATHS = NATION | {"experience": DEATHS}


def study(mortality, fund=None, **more):
    pensioners = pd.DataFrame({"sex": ["male"], "age": 70, "count": 1000, "pension": 1.0})
    components = {"returns": {"model": "path", "fixed": {"returns": 0.0}}}
    return {
        "projection": {"start": 2026, "end": 2026, "paths": 2},
        "attribution": {"paths": 0},
        "components": components | ({"mortality": mortality} if mortality else {}),
        "fund": {"opening_value": 1e4, "pensioners": pensioners, "indexation": 0.0, **(fund or {})},
        **more,
    }


def notes(*arguments, **more):
    return list(cancelled_by_tables(with_fund_tables(bp.load_study(study(*arguments, **more)))))


@pytest.mark.parametrize(
    ("place", "fund", "scenarios"),
    [
        ("fund", {"mortality": IMPROVING}, {"same": {"fund": {"indexation": 0.01}}}),
        ("fund.tiers.old", {"tiers": {"old": {"mortality": IMPROVING}}}, {}),
        ("scenarios.own.fund", {}, {"own": {"fund": {"mortality": IMPROVING}}}),
    ],
)
def test_a_funds_deaths_are_set_against_the_table_that_cancels_them(place, fund, scenarios):
    (note,) = notes(FITTED | {"experience": DEATHS}, fund, scenarios=scenarios)
    assert note.startswith(f"{place}.mortality: ")
    assert "experience does not move their level" in note
    found = re.search(r"ratio of (\S+) for male lives \(90% interval (\S+) to (\S+)\)", note)
    margin = 1.645 * 0.5 / DEATHS["deaths"].sum() ** 0.5
    expected = [0.5, 0.5 - margin, 0.5 + margin]
    assert [float(each) for each in found.groups()] == pytest.approx(expected, abs=0.005)


@pytest.mark.slow
def test_the_notes_remedy_gives_the_funds_own_deaths():
    fund = {"mortality": IMPROVING | {"retired": TABLE | {"scale": 0.5}}}
    results = bp.run(study(WITH_DEATHS, fund), workers=1)
    alive = results.quantiles["mean"].sel(scenario="base", variable="pensioners").item()
    at_70, at_71 = 1000 * 0.5 * RATES[10:12]
    assert 0.95 * at_70 < 1000 - alive < at_71
    assert sum("give a ratio of 1.0" in note for note in results.manifest["notes"]) == 1


@pytest.mark.parametrize(
    ("mortality", "tables", "more", "message"),
    [
        (
            FITTED | {"experience": DEATHS},
            {"disabled": TABLE, "improvement": 0.01},
            {},
            "statuses disabled, so .*experience",
        ),
        (NATION, IMPROVING, {}, r"level or trend stated .*\(fixed\)"),
        (NATION, {"retired": TABLE}, {}, "the fall in death rates .* does not reach them"),
        ({"model": "life-table", "fixed": TABLE, "scale": 0.8}, IMPROVING, {}, "has no effect"),
        (FITTED | {"priors": {"improvement": [0.02, 0.03]}}, IMPROVING, {}, "priors.impr"),
        (FITTED, IMPROVING, {"life_tables": {}}, "life_tables: are those of components"),
        (None, IMPROVING, {"scenarios": {"s": {"components": {"mortality": NATION}}}}, "has none"),
        (
            FITTED,
            IMPROVING,
            {"scenarios": {"s": {"components": {"mortality": WITH_DEATHS}}}},
            "is measured against the national rates",
        ),
    ],
)
def test_each_cancelled_setting_is_named(mortality, tables, more, message):
    (note,) = notes(mortality, {"mortality": tables}, **more)
    assert re.search(message, note)


def test_nothing_is_noted_where_nothing_is_cancelled():
    assert notes(WITH_DEATHS) == notes(FITTED, {"mortality": IMPROVING}) == []


def test_the_ratio_to_the_national_rates_is_among_the_parameters():
    table = parameter_table(bp.fit(study(WITH_DEATHS), workers=1)).set_index("parameter")
    ratio = table.loc["experience_ratio[male, 80]"]
    assert ratio["p5"] < 0.25 < ratio["p95"] < 1.1 * ratio["p5"]


@pytest.mark.parametrize(
    ("mortality", "fund", "whose"),
    [
        (WITH_DEATHS, {}, ["the fund's own deaths"]),
        (NATION, {"mortality": IMPROVING}, ["the deaths of the component's population"]),
        (NATION, {}, []),
    ],
)
def test_a_note_says_whose_deaths_an_observed_shock_takes(mortality, fund, whose):
    shock = {"bad_year": {"mortality": {"observed": DEATHS.assign(year=2026)}}}
    said = " ".join(notes(mortality, fund, scenarios=shock))
    assert re.findall(r"so it must be (.+?)\. ", said) == whose
