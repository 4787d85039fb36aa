"""A study's tables: each is opened once, and reaches the fund's figures as it is meant."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.projection.simulation import membership_model
from bayespension.readers.together import sources_in
from tests.readers.advice import advised, settings_in
from tests.readers.printing import workbook

AGES = np.arange(18, 121)
QX = np.append(np.minimum(0.00005 * 1.1 ** (AGES[:-1] - 18), 0.6), 1)
LIFE = pd.DataFrame({"age": AGES, "qx": QX})
_opened = []
sys.addaudithook(
    lambda event, details: event == "open" and _opened and _opened[0].update([str(details[0])])
)


def study(valuation=None, **fund):
    return {
        "projection": {"start": 2026, "end": 2028, "paths": 2},
        "attribution": {"paths": 0},
        "components": {
            "returns": {"model": "path", "fixed": {"returns": 0.04}},
            "economy": {"model": "path", "fixed": {"inflation": 0, "wage_growth": 0}},
        },
        "fund": {"opening_value": 1e5, "indexation": 0, "mortality": {"retired": LIFE}, **fund},
        "valuation": valuation or {"interest": 0.04},
    }


def working(**fund):
    members = pd.DataFrame({"age": [30], "seniority": 5, "count": 100, "salary": 50_000})
    rules = {
        "members": members,
        "pay_growth": 0,
        "contributions": {"member": {"rate": 0.05}},
        "final_salary": {"accrual_rate": 0.02, "years": 1},
        "tiers": {"all": {"eligibility": [{"age": 65}]}},
    }
    return study(**rules | fund)


def pensioners(age):
    return pd.DataFrame({"age": [age], "count": 100, "pension": 1000})


def liability(settings):
    return (
        bp.run(settings, workers=1)
        .table("valuation")
        .set_index("measure")["mean"]["accrued_liability"]
    )


def alive(age):
    """From that age, at each later year's end."""
    return np.cumprod(1 - QX[age <= AGES])


@pytest.mark.long
@pytest.mark.parametrize("example", ["funded", "cnpadc", "multistate"])
def test_a_run_opens_each_table_once(tmp_path, example):
    file = bp.init(example, tmp_path / "study")
    loaded = bp.load_study(file, paths=20)
    tables = {str(part.file) for _, source in sources_in(loaded) for part in source.parts}
    _opened.append(Counter())
    try:
        bp.run(loaded, tmp_path / "out", workers=1)
    finally:
        times = {Path(name).name: n for name, n in _opened.pop().items() if name in tables}
    assert times == {Path(name).name: 1 for name in tables}


def test_a_study_is_read_again_for_each_command(write):
    file = write("p.csv", "age,count,pension\n70,1,1000\n")
    loaded = bp.load_study(study(pensioners=file))
    before = bp.check(loaded)
    write("p.csv", "age,count,pension\n70,2,1000\n")
    heads = [each.totals["census_totals"]["heads"][0] for each in (before, bp.check(before.study))]
    assert heads == [1, 2]
    assert not loaded.fund.pensioners.is_read


def test_one_round_has_the_problems_of_every_table(write):
    settings = working(
        withdrawal={"rates": write("w.csv", "age,rate\n20,x\n")},
        members=write("m.csv", "id,age,service,salary\n1,old,5,1000\n"),
    )
    settings["valuation"] = {"curve": write("c.csv", "term,rate\n1,y\n")}
    rates = write("d.csv", "age,rate\n20,z\n")
    settings["scenarios"] = {"ill": {"fund": {"disability": {"rates": rates}}}}
    with pytest.raises(bp.InputError) as caught:
        bp.check(settings)
    assert [str(caught.value).count(f"{name}.csv") for name in "wmcd"] == [1, 1, 1, 1]


@pytest.mark.long
def test_a_curve_of_forward_rates_values_the_pensions(write):
    forwards = np.minimum(0.01 + 0.003 * np.arange(60), 0.05)
    curve = pd.DataFrame({"Term": np.arange(1, 61), "One-year forward rate": forwards})
    expected = 100_000 * alive(70) @ np.cumprod(1 / (1 + forwards))[: len(alive(70))]
    assert liability(study({"curve": curve}, pensioners=pensioners(70))) == pytest.approx(expected)


@pytest.mark.long
def test_a_select_table_by_entry_age_values_the_members(write):
    grid = ",Age at entry,\nAge,25,35\n25,0.2,\n30,0.1,\n35,0.04,0.3\n"
    # They entered at 25, so they meet the first column alone.
    by_age = {"by_age": {25: 0.2, 30: 0.1, 35: 0.04}}
    tabled, stated = (
        working(withdrawal={"rates": each}) for each in (write("w.csv", grid), by_age)
    )
    assert liability(tabled) == pytest.approx(liability(stated))


@pytest.mark.long
@pytest.mark.parametrize("of_component", [False, True])
def test_an_open_band_of_ages_thins_out_by_the_life_table(of_component):
    settings = study(pensioners=pensioners("80 & Up"))
    if of_component:
        settings["components"]["mortality"] = {"model": "life-table", "fixed": LIFE}
        del settings["fund"]["mortality"]
    heads = np.append(1, alive(80)[:-1])
    prices = [alive(age) @ 1.04 ** -np.arange(1.0, 122 - age) for age in range(80, 121)]
    assert liability(settings) == pytest.approx(100_000 * np.average(prices, weights=heads))


def test_a_scenario_opens_with_the_same_open_band():
    settings = study(pensioners=pensioners("80+"))
    settings["scenarios"] = {"worse": {"fund": {"mortality": {"retired": {"scale": 2}}}}}
    checked = bp.check(settings)
    base, drivers = checked.stand_in
    other = membership_model(checked.study.timeline("worse"), drivers)
    pd.testing.assert_frame_equal(*(each.plan.parts[0].people.pensioners for each in (base, other)))


def test_a_scenario_finds_every_kind_of_pensioner_among_the_members(write):
    rows = "1,active,40,9,100,\n2,retired,70,,,50\n3,survivor,75,,,20\n"
    file = write("m.csv", f"id,status,age,service,salary,pension\n{rows}")
    settings = working(members=file, pensioners={"file": file, "where": {"status": "retired"}})
    settings["scenarios"] = {"alone": {"remove": ["pensioners"]}}
    checked = bp.check(settings)
    other = membership_model(checked.study.timeline("alone"), checked.stand_in[1])
    assert other.plan.parts[0].people.pensioners["pension"].sum() == 70


def test_a_table_has_the_usual_range_of_its_key(write):
    file = write("d.csv", "Age,Disability\n25,0.02\n55,0.35\n")

    def doubts(**options):
        checked = bp.check(working(disability={"rates": {"file": file, **options}}))
        return [each for each in checked.warnings if "outside the usual 0 to 0.1" in each]

    assert len(doubts()) == 1
    assert not doubts(unit="percent")


def test_a_tier_may_be_named_like_a_missing_value():
    members = pd.DataFrame(
        {"id": [1, 2, 3], "age": 40, "seniority": 9, "salary": 1, "tier": ["NA", "EU", "n/a"]}
    )
    way = {"eligibility": [{"age": 65}]}
    checked = bp.check(
        working(members=members, tiers={"EU": way, "NA": way | {"entered_from": 2020}})
    )
    assert checked.totals["census_totals"].set_index("tier")["heads"].to_dict() == {
        "EU": 2,
        "NA": 1,
    }


def test_amounts_agree_with_the_currency_of_the_fund(write):
    flows = "".join(f"{year},3,2\n" for year in range(2026, 2029))
    file = write("f.csv", f"USD thousands\nyear,contributions,benefits\n{flows}")

    def checked(currency):
        settings = study() | {
            "fund": {"opening_value": 30, "cash_flows": file, "currency": currency}
        }
        return bp.check(settings)

    assert checked("thousand USD").totals["input_series"]["mean"].tolist() == [3, 2]
    for currency, found in (("USD", "units of 1,000"), ("thousand EUR", "one currency")):
        with pytest.raises(bp.InputError, match=found):
            checked(currency)


def test_the_advice_on_a_bare_scenario_matrix_leads_to_its_paths(tmp_path):
    rows = [[0.12, -0.21, 0.09], [0.05, 0.14, -0.33]]
    file = workbook(tmp_path / "s.xlsx", Equity=rows, Inflation=[[0.02] * 3] * 2)
    settings = study(pensioners=pensioners(70), assets={"mix": {"equity": 1}})
    source = {"files": [{"file": file, "sheet": name} for name in ("Equity", "Inflation")]}
    settings["components"] = {"economy": {"model": "table", "fixed": source}}
    for _ in ("the layout", "the first year"):
        with pytest.raises(bp.InputError) as caught:
            bp.check(settings)
        assert "components.returns" not in str(caught.value)
        for key in settings_in(str(caught.value)):
            source |= advised(caught.value, key)
    paths = bp.forecast(settings)["economy"].transpose("path", "year")
    assert paths["equity"].values.tolist() == rows
    assert (paths["inflation"] == 0.02).all()
