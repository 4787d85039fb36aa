"""The layouts of public downloads, and series that mislead. All figures are invented."""

import pytest

from tests.readers.advice import following, noted, refusal
from tests.readers.test_census import xlsx
from tests.readers.test_layouts import xtbml

MONTHS = [(year, month) for year in (2020, 2021) for month in range(1, 13)]
ONS = (
    '"Title","A price change"\n"CDID","ZZZZ"\n"Unit","%"\n"Release date","01-02-2024"\n'
    '"Important notes",\n"2020","3.0"\n"2021","4.0"\n'
    + "".join(f'"{year} Q{q}","5.0"\n' for year in (2020, 2021) for q in (1, 2, 3, 4))
    + "".join(
        f'"2020 {name}","6.0"\n'
        for name in [
            "JAN",
            "FEB",
            "MAR",
            "APR",
            "MAY",
            "JUN",
            "JUL",
            "AUG",
            "SEP",
            "OCT",
            "NOV",
            "DEC",
        ]
    )
)
EUROSTAT = (
    "freq,geo\\TIME_PERIOD\t2020\t2020-Q1\t2020-Q2\t2020-Q3\t2020-Q4\t2021\n"
    "A,XX\t3 \t: \t: \t: \t: \t4 \nQ,XX\t: \t5 \t5 \t5 \t5 \t: \n"
)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (ONS, {}, [0.03, 0.04]),
        (ONS, {"annual": "mean"}, [0.06]),
        (EUROSTAT, {"unit": "percent", "where": {"freq": "A"}}, [0.03, 0.04]),
        (EUROSTAT, {"unit": "percent", "where": {"freq": "Q"}, "annual": "mean"}, [0.05]),
        (
            ",Mkt\n" + "".join(f"{y}{m:02},2\n" for y, m in MONTHS),
            {"unit": "percent", "annual": "compound"},
            [1.02**12 - 1] * 2,
        ),
        (
            "Month,Return\n" + "".join(f"{y}{m:02},2%\n" for y, m in MONTHS),
            {"annual": "sum"},
            [0.24] * 2,
        ),
        (
            "Quarter,Return\n" + "".join(f"Q{q} 2020,1%\n" for q in "1234"),
            {"annual": "sum"},
            [0.04],
        ),
        (
            "Year,Quarter,Return\n" + "".join(f"2020,Q{q},1%\n" for q in "1234"),
            {"annual": "sum"},
            [0.04],
        ),
        (
            "Price,Close,Volume\nTicker,A,A\nDate,,\n2019-12-31,100,9\n2020-12-31,106,9\n",
            {"growth": True, "columns": {"value": "Close"}},
            [0.06],
        ),
        ("Year ended June 30,Return\n2020,7.1%\n2021,(3.2%)\n", {}, [0.071, -0.032]),
        ("Plan Year,Return\n2020,7.1%\n2021,(3.2)%\n", {}, [0.071, -0.032]),
        (
            "Jahr;Rendite\n2020;7,1%\n2021;-99,99%\n2022;1%\n",
            {"missing": "-99,99%"},
            [0.071, None, 0.01],
        ),
    ],
    ids=range(12),
)
def test_a_series_from_2020(write, text, options, expected):
    table = noted(write("s.csv", text), kind="series", **options)[0]
    assert table["year"][0] == 2020
    assert table["value"].fillna(9).tolist() == pytest.approx([each or 9 for each in expected])


@pytest.mark.parametrize(
    ("text", "key", "answer"),
    [
        ("Year,Return\n2019,1.071\n2020,0.968\n", "unit", ""),
        ("Fiscal year,Return\n19,7.1%\n20,-3.2%\n", "shift", ""),
        ("When,Return\n2019,7.1%\n2020,-3.2%\n", "columns", "When"),
    ],
)
def test_the_advice_on_a_series_leads_to_it(write, text, key, answer):
    table = following(key, write("s.csv", text), kind="series", answer=answer)
    assert table.values.tolist() == [[2019, 0.071], [2020, -0.032]]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Year,Return\n2019,1.071\n2020,0.968\n2021,1.09\n", {"unit": "percent"}, "growth factors"),
        (
            "Date,Return\n" + "".join(f"{y}-{m},0.6%\n" for y, m in MONTHS),
            {"annual": "mean"},
            '"compound"',
        ),
        ("Year,Return\n2017,0%\n2018,0%\n2019,4%\n2020,3%\n", {}, "exactly 0 in 2017, 2018"),
        ("Year,Return\n2018,5%\n2019,-99.99%\n2020,3%\n", {}, "missing = [-99.99]"),
    ],
    ids=range(4),
)
def test_a_series_that_may_mislead_gets_a_note(write, text, options, words):
    assert words in noted(write("s.csv", text), kind="series", **options)[1]


@pytest.mark.parametrize("year", ["FY20", "Jan-20", "31/12/20"])
def test_a_short_year_is_refused_as_such(write, year):
    assert "Write all four" in refusal(write("s.csv", f"Date,Return\n{year},1%\n"), kind="series")


def test_a_repeated_date_is_not_taken_for_two_series(write):
    text = "Date,Price,Dividend\n2018-01-01,100,2.00\n2018-02-01,101,2.01\n2018-01-01,102,2.02\n"
    message = refusal(write("s.csv", text), kind="series", columns={"value": "Price"}, growth=True)
    assert "rows 2, 4: year 2018-01-01 is repeated" in message
    assert "where" not in message


def test_accounts(write):
    text = "Year,Contributions (€000),Benefits (€000),Net\n2025,310,(210),100\n2026,315,(220),95\n"
    file, scale = write("f.csv", text), {"contributions": 1000, "benefits": 1000}
    assert "multiply = { benefits = 1000 }" in refusal(file, kind="cash-flows")
    table, notes = noted(file, kind="cash-flows", multiply=scale)
    assert table.values.tolist() == [[2025, 310e3, 210e3], [2026, 315e3, 220e3]]
    assert "'Net' is not used" in notes
    file = write("g.csv", "Year,Contributions,Benefits,Running outlay\n2025,310,210,5\n")
    assert following("columns", file, kind="cash-flows")["expenses"].tolist() == [5]


def test_life_tables_with_the_sexes_side_by_side(tmp_path):
    figures = [60, 0.0043, 0.0042, 9500, "", 0.0031, 0.003, 9700]
    sexes = ["Age", "Males", "", "", "", "Females"]
    file = xlsx(
        tmp_path / "a.xlsx", [sexes, ["x", "mx", "qx", "lx", "", "mx", "qx", "lx"], figures]
    )
    expected = [["female", 60, 0.003], ["male", 60, 0.0042]]
    assert noted(file, kind="life-table")[0].values.tolist() == expected
    own_ages = [
        ["Males", "", "", "", "Females"],
        ["age", "mx", "qx", "", "age", "mx", "qx"],
        [60, 0.0043, 0.0042, "", 60, 0.0031, 0.003],
    ]
    assert (
        noted(xlsx(tmp_path / "b.xlsx", own_ages), kind="life-table")[0].values.tolist() == expected
    )
    one_row = xlsx(tmp_path / "c.xlsx", [sexes, figures])
    assert "second header row" in refusal(one_row, kind="life-table", columns={"qx": "value"})


@pytest.mark.parametrize(
    "text",
    [
        "Year,x,q(x),l(x),d(x),L(x),D(x)\n2020,60,0.01,900,9,895,3\n2020,61,0.02,891,18,882,2\n",
        "x,qx\n60,0.01\n61,0.02\n",
        "Age (years),qx\n60–61,0.01\n61–62,0.02\n62 and over,1\n",
    ],
)
def test_american_life_tables(write, text):
    table = noted(write("t.csv", text), kind="life-table")[0]
    assert table[["age", "qx"]].values.tolist() == [[60, 0.01], [61, 0.02]]


def test_years_lived_are_not_taken_for_survivors(write):
    file = write("t.csv", "age,Lx\n60,100\n61,99\n62,0\n")
    assert following("columns", file, kind="life-table")["qx"].tolist() == pytest.approx([0.01, 1])


@pytest.mark.parametrize("ages", [("60-64", "65-69"), ("Y60-64", "Y65-69"), (60, 65, 70, 75, 80)])
def test_mortality_in_age_groups_is_refused_as_such(write, ages):
    text = "year,age,deaths,exposure\n" + "".join(f"2015,{age},49,9000\n" for age in ages)
    assert "by age groups" in refusal(write("m.csv", text), kind="mortality")


def test_eurostats_other_ages_are_left_out(write):
    def download(name, value):
        codes = ("TOTAL", "UNK", "Y_LT1", "Y1", "Y_LT2", "Y_OPEN")
        rows = "".join(f"F,{code}\t{value} \t{value} \n" for code in codes)
        return write(name, "sex,age\\TIME_PERIOD\t2015 \t2016 \n" + rows)

    table, notes = noted(download("deaths.tsv", 5), download("exposure.tsv", 900), kind="mortality")
    assert table[["age", "deaths", "exposure"]].values.tolist() == [[0, 5, 900], [1, 5, 900]] * 2
    assert "UNK, Y_LT2, Y_OPEN" in notes


def test_an_xtbml_tables_own_description_gives_its_sex(write):
    def described(sex):
        about = f"<MetaData><TableDescription>Annuitant-{sex}</TableDescription>"
        return write(f"{sex}.xml", xtbml("Mortality", ["Age"]).replace("<MetaData>", about))

    table = noted(described("Male"), described("Female"), kind="life-table")[0]
    assert table["sex"].tolist() == ["female", "male"]


def test_marks_of_missing_values_are_no_states(write):
    marks = ["active", ":", "..", "n.d.", "null", "-", "retired"]
    text = "id,year,state\n" + "".join(f"1,{2010 + n},{mark}\n" for n, mark in enumerate(marks))
    states = following("missing", write("p.csv", text), kind="panel")["state"]
    assert states.dropna().tolist() == ["active", "retired"]


@pytest.mark.parametrize(
    ("encoding", "label"),
    [("cp1252", "invalidità"), ("cp1251", "пенсия по старости и инвалидности")],
)
def test_a_guessed_code_page_gets_a_note(write, encoding, label):
    table, notes = noted(write("p.csv", f"id,year,state\n1,2018,{label}\n", encoding), kind="panel")
    assert table["state"].item() == label
    assert f"guessed to be {encoding}" in notes


@pytest.mark.parametrize(
    "text",
    [
        "Age,Rate per 1000\n0,0.4\n25,2\n",
        "Disability rates (%)\nAge,Rate\n0,0.04\n25,0.2\n",
        "Rates on the 7% basis\nAge,Rate\nUnder 25,0.0004\n25-29,0.002\n",
        "Age,Rate (per 100 000)\n<25,40\n25+,200\n",
    ],
    ids=range(4),
)
def test_a_table_of_rates_in_its_stated_unit_and_in_bands(write, text):
    table = noted(write("r.csv", text), kind="rates")[0]
    assert table["age"].tolist() == [0, 25]
    assert table["rate"].tolist() == pytest.approx([0.0004, 0.002])


@pytest.mark.parametrize(
    "text",
    [
        "Year,Employer,Member contributions,Total contributions,Benefits\n2026,3,2,5,7\n",
        "Year,Contributions,Annuities,Refunds,Total benefits\n2026,5,6,1,7\n",
        "Year,Contributions,Benefits,Refunds\n2026,5,6-,1-\n",
        "Item,Note,2026,2027\nContributions,4,5,5\nBenefits paid,9,7,7\n",
    ],
    ids=range(4),
)
def test_a_statements_parts_are_counted_once(write, text):
    assert noted(write("f.csv", text), kind="cash-flows")[0].values.tolist()[0] == [2026, 5, 7]


def test_contributions_in_two_columns_are_added(write):
    file = write("f.csv", "Year,Employer contributions,Member contributions,Benefits\n2026,3,2,7\n")
    assert following("columns", file, kind="cash-flows").values.tolist() == [[2026, 5, 7]]


def test_qy_is_the_womens(write):
    table = noted(write("t.csv", "Alter;qx;qy\n60;0,01;0,005\n"), kind="life-table")[0]
    assert table.values.tolist() == [["female", 60, 0.005], ["male", 60, 0.01]]
