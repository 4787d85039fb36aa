"""A study's tables and keys, as `check` understands them. All are invented."""

import copy
import typing

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.spec import Rate
from bayespension.study import plausibility
from inference import study_reference
from tests.readers.advice import advised
from tests.readers.test_census import MIXED
from tests.study.small import STUDY, contents

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")

AGES = np.arange(18, 111)
UNISEX = pd.DataFrame({"age": AGES, "qx": np.minimum(2e-5 * 1.1**AGES, 1)})
BASE = {
    "projection": {"start": 2025, "end": 2035, "paths": 4},
    "attribution": {"paths": 0},
    "components": {
        "returns": {"fixed": {"mean": 0.04, "sigma": 0.06}},
        "economy": {"model": "path", "fixed": {"inflation": 0.02, "wage_growth": 0.03}},
        "mortality": {"model": "life-table", "fixed": {"table": UNISEX}},
    },
    "fund": {
        "opening_value": 5e7,
        "members": pd.DataFrame(
            {"age": [40, 55], "service": [10, 30], "count": 100, "salary": [4e4, 6e4]}
        ),
        "pensioners": pd.DataFrame({"age": [70], "count": [50], "pension": [2e4]}),
        "pay": pd.DataFrame({"age": [25, 60], "salary": [28000, 51000]}),
        "contributions": {"main": {"rate": 0.18}},
        "final_salary": {"accrual_rate": 0.015},
        "withdrawal": {"rates": 0, "deferred_to": 65},
        "tiers": {"all": {"eligibility": [{"age": 65}]}},
    },
}


def study(**changes):
    """Keys are dotted with __. None removes one."""
    settings = copy.deepcopy(BASE)
    for dotted, value in changes.items():
        table, (*parents, last) = settings, dotted.split("__")
        for key in parents:
            table = table.setdefault(key, {})
        table[last] = value
        if value is None:
            del table[last]
    return settings


def said(**changes):
    return "\n".join(bp.check(study(**changes)).warnings)


def refusal(**changes):
    with pytest.raises(bp.InputError) as caught:
        bp.check(study(**changes))
    return str(caught.value)


def heads(**changes):
    totals = bp.check(study(**changes)).totals["census_totals"]
    return dict(zip(totals["status"], totals["heads"], strict=True))


def test_the_plain_study_gets_no_note_and_its_totals_are_those_by_hand():
    checked = bp.check(study())
    assert checked.warnings == []
    assert checked.totals["census_totals"].fillna(0).values.tolist() == [
        ["active", "all", 200, 47.5, 20, 1e7, 0],
        ["retired", "all", 50, 70, 0, 0, 1e6],
    ]
    assert "50.0 times the 1,000,000 of pensions" in checked.understood()


@pytest.mark.parametrize("twice", [False, True])
@pytest.mark.slow
def test_one_census_gives_members_and_pensioners(write, twice):
    file = write("census.csv", MIXED)
    changes = {"fund__members": file, "fund__pensioners": file if twice else None}
    assert heads(**changes) == {"active": 1, "deferred": 1, "retired": 1, "survivor": 1}
    assert "not used" not in said(**changes)


def test_nobody_in_a_census_is_lost_or_counted_twice(write):
    file = write("census.csv", MIXED)
    assert "might count twice" in refusal(fund__members=file)
    assert "some of its people are active" in refusal(fund__pensioners=file)
    working = {"file": file, "where": {"status": ["Active", "Deferred"]}}
    assert heads(fund__members=working) == {"active": 1, "deferred": 1, "retired": 50}


def test_an_italian_status_is_followed_once_its_words_are_explained(write):
    text = "matricola;età;anzianità;stato\n1;45;19;Attivo\n2;52;8;Cessato\n3;60;20;Deceduto\n"
    source = {"file": write("c.csv", text)}
    source |= advised(refusal(fund__members=source), "statuses", "left")
    assert heads(fund__members=source) == {"active": 1, "retired": 50}
    with pytest.raises(bp.InputError, match="statuses"):
        bp.read(source["file"], kind="members")


def test_dates_are_counted_to_the_eve_of_the_start_and_choose_the_tier(write):
    text = "id,DOB,Hired,Pay\n1,1980-03-14,2011-12-20,42000\n2,1990-09-30,2012-01-10,61000\n"
    later = {"entered_from": 2012, "eligibility": [{"age": 67}]}
    totals = bp.check(study(fund__members=write("c.csv", text), fund__tiers__new=later)).totals
    assert totals["census_totals"].iloc[:2, 1:6].values.tolist() == [
        ["all", 1, 45, 13, 42000],
        ["new", 1, 34, 13, 61000],
    ]


def test_own_pay_under_an_unknown_header_is_not_replaced_by_the_scale(write):
    source = {"file": write("c.csv", "id,age,service,Bezüge\n1,45,19,142000\n")}
    source |= advised(refusal(fund__members=source), "columns")
    assert bp.check(study(fund__members=source)).totals["census_totals"]["payroll"][0] == 142000


def test_a_column_that_only_a_scenario_uses_is_used():
    members = BASE["fund"]["members"].assign(bonus=5000)
    assert "'bonus' holds a second amount" in refusal(fund__members=members)
    levy = {"fund": {"contributions": {"levy": {"base": "bonus", "rate": 0.1}}}}
    assert said(fund__members=members, fund__pay=None, scenarios__levy=levy) == ""


def test_a_sheet_that_serves_two_components_has_no_unused_column(write):
    rng, years = np.random.default_rng(0), range(2000, 2024)
    table = pd.DataFrame(
        rng.normal(0.03, 0.01, (24, 4)), years, ["returns", "inflation", "wage_growth", "gdp"]
    )
    file = write("s.csv", table.rename_axis("year").to_csv())
    checked = bp.check(
        study(components__returns={"data": file}, components__economy={"data": file})
    )
    assert checked.warnings == ["s.csv: the column 'gdp' is not used."]
    series = checked.totals["input_series"].set_index("series")
    assert series.loc["economy: inflation"].tolist() == pytest.approx(
        [2000, 2023, 24, table["inflation"].mean()]
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("fund__pay_growth", {"index": "prices", "plus": 0.5}),
        ("fund__final_salary__accrual_rate", 1),
        ("fund__expenses__share_of_assets", 0.5),
        ("fund__withdrawal__rates", {20: 0.8}),
        ("fund__tiers__all__eligibility", [{"age": 6}]),
        ("fund__tiers__all__final_salary", {"accrual_rate": 0.5}),
        ("components__economy__fixed__inflation", 0.5),
        ("components__economy__fixed__wage_growth", {2025: 0.9, 2026: 0.03}),
        ("components__returns__fixed__mean", 0.9),
        ("components__returns__fixed__sigma", 0.9),
        ("valuation__interest", 1),
        ("scenarios__a__fund__indexation", 0.5),
        ("scenarios__a__fund__tiers__all__eligibility", [{"age": 115}]),
        ("scenarios__a__parameters__returns__mean", 0.5),
        ("scenarios__a__held__inflation", {2026: 0.9}),
    ],
)
@pytest.mark.slow
def test_an_unlikely_value_gets_one_note(key, value):
    (note,) = said(**{key: value}, scenarios__b={"fund": {"opening_value": 4e7}}).splitlines()
    assert note.startswith(key.replace("__", "."))
    assert "outside the usual" in note


def test_every_rate_that_can_be_negative_has_a_usual_range():
    def has_rate(annotation):
        return annotation == Rate or any(map(has_rate, typing.get_args(annotation)))

    lacking = {
        f"{spec.__name__}.{name}"
        for spec in study_reference.titled_specs()
        if spec.__module__.startswith(("bayespension.projection", "bayespension.risk"))
        for name, hint in typing.get_type_hints(spec, include_extras=True).items()
        if has_rate(hint)
        and not any(f"{k.__name__}.{name}" in plausibility.USUAL for k in spec.__mro__)
    }
    assert lacking == set()


def test_every_usual_range_is_of_a_real_key():
    keys = {
        f"{k.__name__}.{n}"
        for s in study_reference.titled_specs()
        for k in s.__mro__
        for n in s.model_fields
    }
    assert set(plausibility.USUAL) <= keys


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("fund__contributions__main__rate", {25: 0.1, 45: 0.18}, "keys are calendar years"),
        ("fund__withdrawal__rates", {2025: 0.05, 2030: 0.1}, "keys are ages"),
        ("scenarios__a__fund__pay_growth", {25: 0.03, 45: 0.01}, "keys are calendar years"),
        ("fund__tiers__all__eligibility", [{"age": 650}], "age: is 650. Give 120 or less."),
        ("fund__opening_value", "5m", "is '5m'. Give a number."),
        ("fund__timing", "mid", "Give 'year_end' or 'through_year'."),
        ("fund__assets", {"mix": {"equity": 1}, "fees": "low"}, "fund.assets.fees: is 'low'."),
    ],
)
def test_a_wrong_key_gets_one_plain_line(key, value, words):
    (line,) = refusal(**{key: value}).splitlines()
    assert words in line


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("fund__opening_value", 5e4, "fund.opening_value"),
        (
            "fund__pensioners",
            pd.DataFrame({"age": [70], "count": [50], "pension": [1700]}),
            "mean pension",
        ),
        ("fund__pay", pd.DataFrame({"age": [25, 60], "salary": [28, 51]}), "members' mean pay"),
        ("fund__pay", pd.DataFrame({"age": [25, 60], "salary": [0.06, 0.03]}), "yearly rises"),
        ("fund__history", pd.DataFrame({"year": [2024], "fund_value": [50]}), "fund_value in 2024"),
    ],
    ids=range(5),
)
def test_scales_that_disagree(key, value, words):
    assert words in said(**{key: value})


@pytest.mark.parametrize("wrong_key", [{}, {"fund__timing": "mid"}])
def test_all_problems_come_in_one_round_and_each_once(write, wrong_key):
    lines = refusal(
        components__returns={"data": write("r.csv", "year,r\n2020,x\n2021,0.1\n")},
        fund__members=write("m.csv", "id,age,service,salary\n1,forty,3,5\n"),
        fund__pensioners=write("p.csv", "age,count,pension\n70,-1,5\n"),
        fund__pay=write("y.csv", "age,salary\n30,\n31,4\n"),
        scenarios__a={"fund": {"indexation": 0}},
        **wrong_key,
    ).splitlines()
    assert len(lines) == 4 + len(wrong_key)
    assert all(sum(f"{name}.csv, row 2" in line for line in lines) == 1 for name in "rmpy")


@pytest.mark.slow
def test_a_unisex_table_serves_both_sexes():
    by_sex = pd.concat(UNISEX.assign(sex=sex) for sex in "FM")
    changes = {
        "fund__female_share": 0.3,
        "fund__members": BASE["fund"]["members"].assign(notional_account=1e5),
        "fund__notional_account": {"rate": 0.01, "annuity": {"interest": 0.01}},
        "fund__survivors": {"probability": 0.5, "share": 0.6},
        "valuation": {"interest": 0.04, "paths": 2},
    }
    first, second = (
        bp.run(study(**changes, components__mortality__fixed={"table": table})).quantiles["mean"]
        for table in (UNISEX, by_sex)
    )
    np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-6)


@pytest.mark.slow
def test_the_report_repeats_the_totals(tmp_path):
    bp.run(study(), tmp_path)
    assert "<td>10,000,000</td>" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("clash", ["history.csv", "posterior", "quantiles.csv/inner"])
def test_a_clash_in_the_output_folder_is_refused_before_any_work(
    clash, write, tmp_path, monkeypatch
):
    write(
        "flows.csv",
        "year,contributions,benefits\n" + "".join(f"{y},9,9\n" for y in range(2020, 2025)),
    )
    file = write("study.toml", STUDY)
    (tmp_path / clash).parent.mkdir(exist_ok=True)
    write(clash, "mine")
    before = contents(tmp_path)
    monkeypatch.setattr("bayespension.commands.run.calibrate_study", pytest.fail)
    with pytest.raises(bp.InputError, match=f"holds {clash.split('/')[0]}, which"):
        bp.run(file, tmp_path)
    assert contents(tmp_path) == before


def test_every_fault_of_a_census_comes_in_one_round(write):
    rows = [
        "1,X,40,9,Active,5,1,",
        "2,F,41,9,Active,abc,2,",
        "3,F,50,9,Terminated,,,4",
        "4,F,70,,Retired,,,",
    ]
    file = write("c.csv", "id,sex,age,service,status,salary,Overtime,pension\n" + "\n".join(rows))
    message = refusal(fund__members=file, fund__pensioners=None)
    assert all(each in message for each in ("'X'", "'abc'", "Terminated", "Overtime", "row 5"))


def test_a_contribution_with_a_name_like_another_gets_a_note():
    assert "besides 'main'" in said(scenarios__a__fund__contributions={"mains": {"rate": 0.2}})
