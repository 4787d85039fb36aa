"""Tables of rates as valuation reports print them."""

import numpy as np
import pytest

import bayespension as bp
from bayespension.readers.rates import read_exit_rates
from bayespension.readers.source import Source
from tests.readers.advice import advised, following, noted, refusal
from tests.readers.printing import workbook

SELECT = "Age,25,35\n25,0.2,\n26,0.15,\n35,0.04,0.12\n36,0.03,0.1\n"


def rate_at(file, age, seniority, sex="total", **options):
    steps = read_exit_rates(Source(file=file, **options))
    return steps.lookup([sex])(0, age=age, seniority=seniority)


@pytest.mark.parametrize("blank", ["", "0", "-"])
def test_a_select_table_by_entry_age(write, blank):
    file = write("t.csv", ",Age at entry,\n" + SELECT.replace(",\n", f",{blank}\n"))
    # By hand: the column of the last entry age that is not above age − service.
    expected = {
        (26, 1): 0.15,
        (36, 11): 0.03,
        (36, 1): 0.1,
        (36, 2): 0.03,
        (50, 3): 0.1,
        (22, 0): 0.2,
    }
    assert {who: rate_at(file, *who) for who in expected} == expected


def test_entry_between_two_printed_ages(write):
    file = write("t.csv", ",Age at entry,\nAge,25,35\n30,0.2,\n40,0.05,0.12\n")
    with pytest.warns(bp.InputWarning, match="0 before its first row, at age 30"):
        assert [rate_at(file, *who) for who in ((26, 1), (30, 5), (36, 1))] == [0, 0.2, 0.12]


def test_what_a_header_says_of_an_axis_is_never_overruled(write):
    file = write("t.csv", ",Age at entry,\n" + SELECT)
    assert "header says entry_age" in refusal(file, kind="rates", across="service")
    assert "header says age" in refusal(file, kind="rates", down="seniority")
    born = write("b.csv", ",Year of birth,\nAge,1960,1970\n60,0.01,0.009\n61,0.011,0.01\n")
    assert "cannot tell what runs across" in refusal(born, kind="life-table", values="qx")


@pytest.mark.parametrize("title", ["", "Leavers by entry age\n"])
def test_columns_that_cannot_be_service_are_not_taken_for_it(write, title):
    file = write("t.csv", title + SELECT)
    message = refusal(file, kind="rates")
    assert "25, 35" in message
    assert " = " not in message
    assert rate_at(file, 36, 1, across="entry_age") == 0.1


def test_a_header_of_three_rows_with_a_centred_caption(tmp_path):
    rows = [
        ["Leaving"],
        ["", "", "Clerks"],
        ["Completed Years", "", "Attained Age"],
        ["of Service", "Under 30", "30 to 39", "40+"],
        [0, 0.22, 0.16, 0.13],
        ["1+", 0.17, 0.12, 0.1],
    ]
    table, notes = noted(workbook(tmp_path / "t.xlsx", Leaving=rows), kind="rates")
    assert table.pivot(index="seniority", columns="age", values="rate").to_dict("split") == {
        "index": [0, 1],
        "columns": [0, 30, 40],
        "data": [[0.22, 0.16, 0.13], [0.17, 0.12, 0.1]],
    }
    assert notes == ""


def test_the_sexes_over_service_and_an_ultimate_column(write):
    text = ",,Men,,,Women,\nAge,0,1,Ultimate,0,1,Ultimate\n30,0.3,0.2,0.1,0.35,0.25,0.15\n"
    file = write("t.csv", text)
    found = [rate_at(file, 40, service, sex) for sex in ("male", "female") for service in (0, 1, 9)]
    assert found == [0.3, 0.2, 0.1, 0.35, 0.25, 0.15]


def test_figures_beside_a_grid_are_refused(write):
    file = write("t.csv", "Age,0,1,Later\n30,0.3,0.2,0.1\n40,0.2,0.1,0.05\n")
    assert "'Later' holds figures beside the grid" in refusal(file, kind="rates")


def test_an_empty_cell_is_refused_unless_nobody_is_in_it(write):
    file = write("t.csv", "Age,0,5,10\n20,0.3,,\n55,0.1,0.05,\n")
    assert "row 3, column '10'" in refusal(file, kind="rates")
    assert following("fill", file, kind="rates")["rate"].tolist() == [0.3, 0.1, 0, 0.05, 0, 0]


def test_no_advice_gives_one_sex_the_rates_of_the_other(write):
    text = ",Clerks,,Clerks,,Managers,\nAge" + ",Female,Male" * 3 + "\n60,.1,.05,.2,.3,.02,.03\n"
    file, women, men = write("t.csv", text), "Clerks Female (column 2)", "Clerks Male (column 3)"
    assert f"{women}, {men}" in (message := refusal(file, kind="rates"))
    assert set(advised(message, "columns")["columns"]) == {"female", "male"}

    def by_sex(**columns):
        return noted(file, kind="rates", columns=columns)[0].set_index("sex")["rate"].to_dict()

    assert by_sex(female=women, male=men) == {"female": 0.1, "male": 0.05}
    assert by_sex(rate=women) == {"female": 0.1}
    assert by_sex(rate="Managers Male") == {"male": 0.03}
    assert by_sex(rate="Managers") == {"female": 0.02, "male": 0.03}
    assert "Swap" in refusal(file, kind="rates", columns={"female": men, "male": women})


def test_a_sheet_or_a_table_for_each_sex(tmp_path, write, monkeypatch):
    men, women = ([["Age", "Rate"], [30, rate], [40, 0.01]] for rate in (0.1, 0.2))
    file = workbook(tmp_path / "t.xlsx", Men=men, Women=women)
    assert [rate_at(file, 30, 0, sex) for sex in ("male", "female")] == [0.1, 0.2]
    monkeypatch.chdir(tmp_path)
    text = "Rates per 1,000\n\nMen\nAge,Rate\n30,100\n40,10\n\nWomen\nAge,Rate\n30,200\n40,10\n"
    file = write("t.csv", text.replace("Rates per 1,000", '"Rates per 1,000"'))
    table = noted(*advised(refusal(file, kind="rates"), "files").values(), kind="rates")[0]
    assert table[table["age"] == 30].values.tolist() == [["male", 30, 0.1], ["female", 30, 0.2]]


@pytest.mark.parametrize(
    "text",
    [
        "Males,,,Females,\nAge,Rate,,Age,Rate\n60,.2,,55,.3\n65,1,,60,1\n",
        "Male age,Male rate,Female age,Female rate\n60,.2,55,.3\n65,1,60,1\n",
        "Age,Rate\nMales,\n60,.2\n65,1\nFemales,\n55,.3\n60,1\n",
    ],
)
def test_each_sex_keeps_its_own_ages(write, text):
    rows = [["male", 60, 0.2], ["male", 65, 1], ["female", 55, 0.3], ["female", 60, 1]]
    assert noted(write("t.csv", text), kind="rates")[0].values.tolist() == rows


def test_a_column_a_sheet_or_a_range_of_one_sex_is_not_the_others(write, tmp_path):
    book = workbook(
        tmp_path / "t.xlsx", Men=[["Age", "Rate"], [30, 0.1]], Women=[["Age", "Rate"], [30, 0.2]]
    )
    beside = write("b.csv", "Males,,,Females,\nAge,Rate,,Age,Rate\n30,.1,,30,.2\n")
    for file, options in (
        (write("t.csv", "Age,Female rate\n30,0.2\n"), {}),
        (book, {"sheet": "Women"}),
        (beside, {"range": "D2:E3"}),
    ):
        assert rate_at(file, 30, 0, "female", **options) == rate_at(file, 30, 0, **options) == 0.2
        with pytest.raises(bp.InputError, match="has rows for female"):
            rate_at(file, 30, 0, "male", **options)


@pytest.mark.parametrize(
    "text", ["Service (months),Rate\n0,.2\n12,.1\n", ",Months of service,\nAge,0,12\n30,.2,.1\n"]
)
def test_service_in_months(write, text):
    assert noted(write("t.csv", text), kind="rates")[0]["seniority"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("kind", "text", "found"),
    [
        ("rates", "Age + Service,Rate\n80,.3\n85,.35\n", "is none of"),
        ("rates", "Probability of remaining in service\nAge,Rate\n25,.85\n35,.9\n", "staying"),
        ("rates", "Entry age,0,1,Ultimate\n20,.2,.15,.05\n21,.19,.14,.04\n", "beside the grid"),
        ("rates", "Entry age,0,1,Attained age\n20,.2,.15,22\n21,.19,.14,23\n", "`ultimate`"),
        ("rates", "Service,20,25\n0,.2,.15\n30,.01,.01\n", "ages or entry ages"),
        ("life-table", "indic_de,age,OBS_VALUE\nPROBSURV,Y60,.99\nPROBSURV,Y61,.98\n", "surviving"),
        ("factors", ",Months,\nAge,0,1\n55,.7,.7025\n56,.73,.7325\n", "what runs across"),
        ("factors", "Age,Reduction factor\n55,.3\n65,0\n", "has reductions"),
    ],
)
def test_another_kind_of_table_is_refused(write, kind, text, found):
    assert found in refusal(write("t.csv", text), kind=kind)


def test_bands_in_two_columns(write):
    table = noted(write("t.csv", "From age,To age,Rate\n20,29,0.1\n30,,0.05\n"), kind="rates")[0]
    assert table[["age", "rate"]].values.tolist() == [[20, 0.1], [30, 0.05]]


def test_a_table_with_no_header(write):
    file, described = write("t.csv", "30,0.3,0.2\n40,0.2,0.1\n"), {"header_rows": 0, "down": "age"}
    table = following("shift", file, kind="rates", across="service", **described)
    assert table.set_index(["age", "seniority"])["rate"].to_dict() == {
        (30, 0): 0.3,
        (30, 1): 0.2,
        (40, 0): 0.2,
        (40, 1): 0.1,
    }
    assert rate_at(file, 45, 0, range="A1:B", **described) == 0.2


def test_rates_at_sample_ages(write):
    file = write("t.csv", "Age,0,4\n30,0.3,0.1\n40,0.2,0.04\n")
    assert rate_at(file, 35, 2) == 0.3
    assert rate_at(file, 35, 2, interpolate=True) == pytest.approx((0.3 + 0.1 + 0.2 + 0.04) / 4)
    # Half way between two entry ages, in the second year of service.
    select = write("s.csv", ",Age at entry,\n" + SELECT)
    assert rate_at(select, 31, 1, interpolate=True) == pytest.approx((0.15 + 0.1) / 2)


def test_a_life_table_at_sample_ages(write):
    gompertz = 0.005 * 1.1 ** np.arange(21)
    file = write(
        "t.csv", "Age,qx\n" + "".join(f"{60 + n},{gompertz[n]}\n" for n in range(0, 21, 5))
    )
    assert following("interpolate", file, kind="life-table")["qx"].to_numpy() == pytest.approx(
        gompertz
    )
    abridged = write("a.csv", "Age,qx\n0,.004\n1,.001\n5,.001\n10,.001\n15,.002\n20,.003\n")
    assert "interpolate" not in refusal(abridged, kind="life-table", interpolate=True)


def test_a_column_that_ends_early_and_ages_that_narrow_a_table(write):
    file = write(
        "t.csv", "Age,Employee,Retiree\n78,0.02,x\n79,0.021,0.03\n80,0.022,0.04\n81,,0.05\n"
    )
    table, notes = noted(file, kind="life-table", columns={"qx": "Employee"})
    assert table["age"].tolist() == [78, 79, 80]
    assert "left out ages 81" in notes
    narrowed = noted(file, kind="life-table", columns={"qx": "Retiree"}, ages=(79, 90))[0]
    assert narrowed["qx"].tolist() == [0.03, 0.04, 0.05]


def test_ages_beyond_the_oldest_are_left_out(write):
    table, notes = noted(write("t.csv", "age,qx\n119,.5\n120,.6\n121,1\n"), kind="life-table")
    assert table["age"].tolist() == [119, 120]
    assert "above 120" in notes


@pytest.mark.parametrize("options", [{}, {"columns": {"qx": "qx"}}])
def test_words_over_symbols(write, options):
    text = "Table for males\nAge (years),Chance of death,Years lived\n,qx,Lx\n"
    text += "60–61,0.006,9\n61–62,0.007,8\n"
    table = noted(write("t.csv", text), kind="life-table", **options)[0]
    assert table.values.tolist() == [["male", 60, 0.006], ["male", 61, 0.007]]


def test_an_improvement_scale_with_an_empty_corner(write):
    file = write("t.csv", "A scale\n,2024,2025+\n≤ 60,0.008,0.012\n61,0.007,0.011\n")
    table = noted(file, kind="improvement")[0].set_index(["year", "age"])["improvement"]
    assert table.to_dict() == {
        (2024, 60): 0.008,
        (2024, 61): 0.007,
        (2025, 60): 0.012,
        (2025, 61): 0.011,
    }


@pytest.mark.parametrize(("number", "sex"), [(3324, "total"), (304, "total")])
def test_blended_and_group_life_tables(number, sex):
    assert set(noted({"soa_table": number}, kind="life-table")[0]["sex"]) == {sex}


@pytest.mark.parametrize(
    "text",
    [
        "STRUCTURE,STRUCTURE_NAME,sex,Sex,TIME_PERIOD,Time,OBS_VALUE,Observation value\n"
        "dataflow,X,M,Males,2018,,12,\ndataflow,X,F,Females,2018,,14,\n",
        "DATAFLOW,sex: Sex,TIME_PERIOD: Time,OBS_VALUE\nX,M: Males,2018,12\nX,F: Females,2018,14\n",
        "DATAFLOW,sex,TIME_PERIOD,OBS_VALUE\nX,M:Males,2018,12\nX,F:Females,2018,14\n",
    ],
)
def test_sdmx_with_labels(write, text):
    table = noted(write("t.csv", text), kind="counts")[0]
    assert table.values.tolist() == [[2018, "female", 14], [2018, "male", 12]]


@pytest.mark.parametrize("cells", ["B9:A1", "A0", "1:5", "A1:B2:C3"])
def test_a_range_must_be_one(write, cells):
    with pytest.raises(bp.InputError, match="range"):
        bp.read(write("t.csv", SELECT), kind="rates", range=cells)
