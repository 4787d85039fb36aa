import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from inference.real_data import hmd

HMD = """Nowhere, {} (period 1x1), \tLast modified: 01 Jan 2020

  Year          Age             Female            Male           Total
  2000         109                {}            .           4.00
  2000         110+               0.00            1.50           1.50
"""


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("year,return\n2020,3.4\n2021,-1.25\n", "utf-8"),
        ("Year , Return\r\n2021,−1.25\r\n\r\n2020.0,3.4", "utf-8-sig"),
        ("Rendimenti più alti;\n\nAnno;Valore\n2020;3,4\n2021;-1,25\n;\n", "cp1252"),
        ("year\tr\tsource\n2020\t3.4%\ta\n2021\t-1.25 %\tb\n", "utf-16"),
        ('year,r\n2020,"3,4"\n2021,"-1,25"\n', "utf-8"),
    ],
)
def test_ways_of_saving_a_series(write, text, encoding):
    table = bp.read(write("r.csv", text, encoding), kind="series", unit="percent")
    assert table.values.tolist() == [[2020, 0.034], [2021, -0.0125]]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("year,r\n2020,3.4\n2021,0.5\n", "fraction", 'row 2, column .r.: .3.4.*unit = "percent"'),
        ("year,r\n2020,3.4\n2021,0.5\n", None, 'unit = "percent"'),
        ("year,r\n2020,0.034\n2021,0.05\n", "percent", 'unit = "fraction"'),
        ("year,r\n2020,0.03\n2021,0.02\n2022,4.1\n", None, "row 4"),
        ("year,r\n2020,101.5\n2021,103.2\n", "percent", "index level"),
        ("year,r\n2020,3.4\n2021,-100\n", "percent", "fall of 100%"),
        ("year,r\n2020,3.4\n2020,1.5\n", "percent", "rows 2, 3: year 2020 is repeated"),
        ("year,r\n2020,3.4\n2021,abc\n", "percent", "row 3, column 'r': 'abc' is not a number"),
        ("year,r\n2020,3,4\n", "percent", "row 2: has 3 cells under 2 headers"),
        ("kind,year,r\na,2020,0.03\na,2021,0.02\nSum,4041,0.05\n", None, "no calendar year"),
        ("year,a,b\n2020,3.4,1.1\n", "percent", "which column .* a, b"),
        ("year;r\n2020;3,4\n2021;1.5\n", "percent", "mixes decimal commas"),
        ("when,r\n2020,3.4\n", "percent", "no column 'year'; its headers are when, r"),
        ("", "percent", "no header row"),
        ("year,r\n", "percent", "no rows"),
    ],
)
def test_a_doubtful_series_is_refused(write, text, unit, message):
    with pytest.raises(bp.InputError, match=f"r.csv.*{message}"):
        bp.read(write("r.csv", text), kind="series", unit=unit)


def test_85_comma_000_is_never_guessed(write):
    file = write("flows.csv", "year;contributions;benefits\n2020;85,000;7\n")
    with pytest.raises(bp.InputError, match="decimal mark or a thousands separator"):
        bp.read(file, kind="cash-flows")
    for decimal, amount in ((",", 85), (".", 85_000)):
        assert bp.read(file, kind="cash-flows", decimal=decimal)["contributions"][0] == amount
    shown = write("flows.csv", "year;contributions;benefits\n2020;85.000;1.234,5\n")
    assert bp.read(shown, kind="cash-flows").values.tolist() == [[2020, 85_000, 1234.5]]


def test_filters_mappings_and_adding_up(write):
    file = write("n.csv", "Period,sex,kind,n\n2020,F,a,1\n2020,F,b,2\n2020,F,c,4\n")
    options = {"columns": {"year": "Period"}, "where": {"kind": ["a", "c"]}, "add_up": True}
    assert bp.read(file, kind="counts", **options).values.tolist() == [[2020, "female", 5]]
    with pytest.raises(bp.InputError, match="unknown value 'd'.*a, b, c"):
        bp.read(file, kind="counts", **options | {"where": {"kind": ["a", "d"]}})


def test_one_series_is_not_read_as_both_inflation_and_wages():
    table = pd.DataFrame({"year": range(2000, 2020), "inflation": 0.02})
    with pytest.raises(bp.InputError, match="wage_growth"):
        bp.VAR(data=table).read()


def test_hmd_keeps_the_open_age_and_missing_cells_in_either_order(write):
    deaths = write("one.txt", HMD.format("Deaths", "2.25"))
    exposures = write("two.txt", HMD.format("Exposure to risk", "9.00"))
    cells = bp.read(exposures, deaths, kind="mortality").set_index(["sex", "age"])
    assert cells.loc[("female", 109)].tolist() == [2000, 2.25, 9]
    assert cells.loc[("male", 110), "deaths"] == 1.5
    assert np.isnan(cells.loc[("male", 109), "deaths"])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (HMD.format("Exposure to risk", "0.00"), "no exposure for sex female, age 109, year 2000"),
        (HMD.format("Deaths", "9.00"), "Give two HMD files"),
        (HMD.format("Exposure", "9.00").replace("Nowhere", "Elsewhere"), "one country"),
        (HMD.format("Exposure", "9.00").replace("period", "cohort"), "cohort data"),
    ],
)
def test_hmd_files_that_do_not_belong_together(write, second, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(write("a", HMD.format("Deaths", "2.25")), write("b", second), kind="mortality")


def test_italian_life_expectancy_from_the_real_files(real_data):
    cells = bp.read(*hmd("ITA"), kind="mortality").query("year == 2019 and age < 108")
    for sex, published in (("male", 81.14), ("female", 85.42)):
        rates = cells[cells["sex"] == sex].eval("deaths / exposure").to_numpy()
        reaching = np.exp(rates - rates.cumsum())
        assert (reaching * -np.expm1(-rates) / rates).sum() == pytest.approx(published, abs=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sex,age,seniority,count\nF,30,25,1\n", "row 2, column 'seniority'.*before age 14"),
        ("sex,age,seniority,count\nX,30,5,1\n", "'X' is not a sex"),
        ("sex,age,seniority,count\nF,30,5,-1\n", "negative"),
        ("sex,age,seniority,count\nF,130,5,1\n", "up to 120"),
        ("sex,age,seniority,number\nF,30,5,9\n", "no column 'count'"),
        ("sex,age,seniority,count\nF,30,5,1\ntotal,30,5,1\n", "row 3.*twice"),
        ("id,age,seniority\n7,30,5\n7,31,5\n", "id 7 is repeated"),
    ],
)
def test_an_impossible_member_table_is_refused(write, text, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(write("members.csv", text), kind="members")


@pytest.mark.parametrize("slip", ["ACTIVE", "active.", "\uff41ctive"])
def test_a_state_spelt_two_ways_is_refused(write, slip):
    panel = write("panel.csv", f"id,year,state\n1,2001,active\n1,2002,{slip}\n")
    moves = write(
        "moves.csv", f"from,to,age,count,exposure\nactive,ill,60,1,9\nill,{slip},60,1,9\n"
    )
    for file in (panel, moves):
        with pytest.raises(bp.InputError, match="look like one"):
            bp.read(file, kind=file.stem)


def test_a_band_may_hold_a_no_break_space(write):
    census = bp.read(write("c.csv", "age,service,count\n25\xa0-\xa029,2,10\n"), kind="census")
    assert census["age"].tolist() == [25, 26, 27, 28, 29]
