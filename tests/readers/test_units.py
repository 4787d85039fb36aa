"""What a table says of its unit, scale, period or currency is honoured or refused."""

import pytest

from tests.readers.advice import advised, following, noted, refusal
from tests.readers.printing import workbook

RETURNS = [0.12, -0.21, 0.09, 0.05, 1.04, -0.33]


@pytest.mark.parametrize("header", ["returns", "equity"])
def test_one_odd_return_does_not_decide_the_unit(write, header):
    rows = "".join(f"{n // 3},{2026 + n % 3},{each}\n" for n, each in enumerate(RETURNS))
    file = write("t.csv", f"path,year,{header}\n{rows}")
    assert noted(file, kind="scenarios", unit="fraction")[0][header].tolist() == RETURNS
    assert following("unit", file, kind="scenarios", unit="percent")[header].tolist() == RETURNS
    if header == "returns":
        assert following("unit", file, kind="scenarios")[header].tolist() == RETURNS


@pytest.mark.parametrize(
    ("head", "divisor"),
    [
        ("age,Rate per 100", 100),
        ("age,Rate per 10 000 members", 10_000),
        ("age,Rate x 1000", 1000),
        ("age,Rate (bp)", 10_000),
        ("age,Rate (x 10^-3)", 1000),
        ("Taux pour mille\nage,rate", 1000),
        ("Leavers per hundred\nage,rate", 100),
        ("Rates on the 7% basis\nage,rate", 1),
        ("Loaded by 25 basis points\nage,rate", 1),
        ("Radix 100 000\nage,rate", 1),
        ("Rates of leaving (monthly paid staff)\nage,rate", 1),
    ],
)
def test_a_stated_scale_is_honoured(write, head, divisor):
    table = noted(write("t.csv", f"{head}\n20,0.5\n30,0.1\n"), kind="rates")[0]
    assert table["rate"].tolist() == pytest.approx([0.5 / divisor, 0.1 / divisor])


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("age,rate\n20,12%\n30,0.5\n40,2%\n", "row 3.*lacks the % sign"),
        ("age,rate per 1000\n20,12%\n30,5%\n", "header says per 1,000"),
        ("age,Monthly rate\n20,0.01\n30,0.005\n", "not for one year"),
        ("Quarterly termination rates\nage,rate\n20,0.01\n30,0.005\n", "not for one year"),
        ("Five-year probability of leaving\nage,rate\n20,0.5\n30,0.3\n", "not for one year"),
        ("Percentage who leave\nage,rate\n20,0.5\n30,0.3\n", "unit of its rates in doubt"),
        ("age,rate\n20,0.5\n30,0.3\nNote: rates per 100 members\n", "unit of its rates in doubt"),
        ("age,rate\n20,0.1\n30,5\n40,0.03\n", "typical value is 0.1. Correct it, or state"),
    ],
)
def test_a_doubtful_rate_is_refused(write, text, found):
    with pytest.raises(ValueError, match=found):
        noted(write("t.csv", text), kind="rates")


def test_percentages_without_a_sign(write, tmp_path):
    file = write("t.csv", "age,rate\n20,12\n30,5\n40,0.5\n")
    assert following("unit", file, kind="rates")["rate"].tolist() == [0.12, 0.05, 0.005]
    book = workbook(
        tmp_path / "t.xlsx", S=[["age", "rate"], [20, (0.5, '0.0"%"')], [30, (0.002, "0.0%")]]
    )
    assert noted(book, kind="rates")[0]["rate"].tolist() == [0.005, 0.002]


def test_a_percent_sign_in_the_first_row_or_in_a_cell_of_its_own(write, tmp_path):
    file = write("t.csv", "age,rate\n20,12 %\n30,0.5\n")
    assert following("unit", file, kind="rates")["rate"].tolist() == [0.12, 0.005]
    book = workbook(tmp_path / "t.xlsx", S=[["age", "rate"], [20, 0.5, "%"], [30, 0.2]])
    assert noted(book, kind="rates")[0]["rate"].tolist() == [0.005, 0.002]


@pytest.mark.parametrize(
    ("title", "footnote"),
    [
        ("Thousand Oaks Retirement System", "Source: monthly payroll system"),
        ("Salaried plan (assets $450 million)", "Note: amounts rounded to the nearest thousand"),
        ("Benefits are paid monthly", "Note: annual amounts; paid monthly"),
    ],
)
def test_words_in_passing_state_no_unit(write, title, footnote):
    file = write("t.csv", f"{title}\nage,count,pension\n70,1,9000\n71,1,8000\n{footnote}\n")
    assert noted(file, kind="pensioners")[0]["pension"].tolist() == [9000, 8000]


def test_a_life_tables_radix_is_not_its_unit(write):
    file = write("t.csv", "Survivors per 100000 born\nage,qx,lx\n80,0.05,60000\n81,0.06,57000\n")
    assert noted(file, kind="life-table")[0]["qx"].tolist() == [0.05, 0.06]


def test_a_life_table_is_advised_only_the_unit_that_fits(write):
    file = write(
        "t.csv", "age,qx\n30,0.1\n31,0.1\n" + "".join(f"{a},{a / 20}\n" for a in range(32, 50))
    )
    assert "percent" in refusal(file, kind="life-table")
    odd = write("o.csv", "age,qx\n60,0.01\n61,11\n62,0.012\n")
    assert "unit =" not in refusal(odd, kind="life-table")


@pytest.mark.parametrize(
    "head", ["Members (thousands)\nyear,n", "year,n ('000)", "year,n (x 1000)"]
)
def test_counts_in_thousands(write, head):
    file = write("t.csv", f"{head}\n2020,1\n2021,2\n")
    assert following("multiply", file, kind="counts")["count"].tolist() == [1000, 2000]


@pytest.mark.parametrize(
    "text",
    [
        "In millions of euros\nyear,contributions,benefits\n2025,3,2\n",
        "EUR million,2025,2026\nContributions,3,4\nBenefits,2,2\n",
        "year,contributions,benefits,unit\n2025,3,2,MIO_EUR\n",
        "year,contributions,benefits\n2025,3,2\n2026,3,2\nNote: amounts in millions\n",
    ],
)
def test_accounts_in_millions(write, text):
    table = following("multiply", write("t.csv", text), kind="cash-flows")
    assert table.iloc[0].tolist() == [2025, 3e6, 2e6]


def census(folder, *styles):
    rows = [[n, 40, 10, (40_000 + n, style)] for n, style in enumerate(styles)]
    return workbook(folder / "m.xlsx", Census=[["id", "age", "service", "salary"], *rows])


@pytest.mark.parametrize(
    ("styles", "found"),
    [
        (["[$€-407] #,##0", '"$"#,##0'], "one currency"),
        (["£#,##0", '#,##0 "kr"'], "one currency"),
        (['0"k"', '0"k"'], "by its format alone"),
        (['0" per month"', "0"], "by its format alone"),
    ],
)
def test_a_format_that_changes_an_amount_is_refused(tmp_path, styles, found):
    assert found in refusal(census(tmp_path, *styles), kind="members")


@pytest.mark.parametrize(
    "styles", [['"$"#,##0', "[$CAD] 0"], ['#,##0,"k"', "0.00"], ["_(€* #,##0_)", "General"]]
)
def test_a_format_that_only_shows_an_amount_is_read(tmp_path, styles):
    assert noted(census(tmp_path, *styles), kind="members")[0]["salary"].tolist() == [40_000.5]


def test_a_footnote_that_names_an_amount_states_no_unit(write):
    file = write("t.csv", "year,contributions,benefits\n2025,3,2\n2026,3,2\nNote: less 1 million\n")
    assert noted(file, kind="cash-flows")[0]["benefits"].tolist() == [2, 2]


def test_thousands_that_may_be_of_people_or_of_money(write):
    file = write("t.csv", "Pensioners in thousands\nage,count,pension\n70,12,20000\n")
    assert " = " not in refusal(file, kind="pensioners")
    table = noted(file, kind="pensioners", multiply={"count": 1000, "pension": 1})[0]
    assert table[["count", "pension"]].values.tolist() == [[12_000, 20_000]]


def test_columns_in_two_currencies(write):
    file = write("t.csv", "year,Contributions (EUR),Benefits (USD)\n2025,300,200\n")
    assert "is in USD" in refusal(file, kind="cash-flows")
    table = noted(file, kind="cash-flows", multiply={"benefits": 0.9})[0]
    assert table.iloc[0].tolist() == [2025, 300, 180]


def test_monthly_pay_by_the_title(write):
    file = write("t.csv", "Average monthly salary\nage,service,count,salary\n40,10,5,3000\n")
    assert advised(refusal(file, kind="members"), "multiply") == {"multiply": {"salary": 12}}
    report = write("r.csv", "Quarterly report\nage,service,count,salary\n40,10,5,36000\n")
    assert noted(report, kind="members")[0]["salary"].tolist() == [36_000]
