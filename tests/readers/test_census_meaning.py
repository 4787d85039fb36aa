"""Nothing that changes what a census means passes with a mere note, and its advice works."""

import pytest

from tests.readers.advice import advised, following, noted, refusal


def census(write, header, cells, pay="Salary"):
    rows = (f"{n},{40 + n},10,{3000 + 100 * n},{cell}\n" for n, cell in enumerate(cells))
    return write("m.csv", f"id,age,service,{pay},{header}\n" + "".join(rows))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date of Leaving", ["", "", 44286, 43000]),
        ("DT3", ["", "", 44286, 43000]),
        ("Terminated", ["N", "Y", "N", "N"]),
        ("Leaver", ["", "X", "", ""]),
        ("CCY", ["EUR", "SEK", "PLN", "EUR"]),
        ("Field 7", ["eur", "usd", "eur", "eur"]),
        ("Pay Freq", ["M", "B", "A", "M"]),
        ("Pay Freq", ["M", "M", "M", "M"]),
        ("Field 7", ["M", "W", "A", "M"]),
        ("Field 7", [12, 26, 12, 26]),
        ("Field 7", [1, 1, 0.6, 0.8]),
        ("Contract", ["Full-time", "Part-time", "Full-time", "Full-time"]),
        ("Weight", [1, 25, 3, 1]),
    ],
)
def test_however_it_is_headed_or_coded(write, header, cells):
    file = census(write, header, cells)
    assert advised(refusal(file, kind="members"), "ignore") == {"ignore": [header]}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Spouse sex", ["M", "F", "", "F"]),
        ("Marital", ["M", "S", "W", "D"]),
        ("Pay Freq", ["A"] * 4),
    ],
)
def test_what_changes_nothing_gets_a_note(write, header, cells):
    table, notes = noted(census(write, header, cells), kind="members")
    assert table["count"].sum() == 4
    assert f"'{header}' is not used" in notes


def test_pay_by_the_period(write):
    file = census(write, "Pay periods per year", [12, 26])
    assert following("columns", file, kind="members")["salary"].tolist() == [3000 * 12, 3100 * 26]


@pytest.mark.parametrize(
    ("pay", "times"), [("Salary/month", 12), ("Salary (pm)", 12), ("Pay p.w.", 52)]
)
def test_a_period_in_short(write, pay, times):
    assert noted(census(write, "Name", ["a"], pay), kind="members")[0]["salary"][0] == 3000 * times


def test_hourly_pay_is_refused_even_when_mapped(write):
    file = census(write, "Name", ["a"], "Hourly rate")
    assert "not for a year" in refusal(file, kind="members", columns={"salary": "Hourly rate"})


@pytest.mark.parametrize("staying", ["9999-12-31", "31/12/2999", ""])
def test_those_with_no_end_date_are_kept(write, staying):
    file = census(write, "End Date", [staying, "2021-03-31", staying])
    assert following("where", file, kind="members")["age"].tolist() == [40, 42]


def test_two_columns_of_service(write):
    file = write("m.csv", "id,age,Service (months),Pensionable service\n1,45,11,20\n")
    assert following("columns", file, kind="members")["seniority"].tolist() == [20]


def test_a_grid_of_pay_under_the_grid_of_heads(write, monkeypatch):
    grid = "Age,Under 5,5 to 9\n25 to 29,{},{}\n30 to 34,{},{}\n"
    file = write(
        "m.csv", f"Heads\n{grid.format(12, 3, 9, 14)}Mean pay\n{grid.format(41, 45, 43, 52)}"
    )
    monkeypatch.chdir(file.parent)
    message = refusal(file, kind="members")
    table = noted(file, kind="members", **advised(message, "range"), **advised(message, "grids"))[0]
    assert table["count"].sum() == pytest.approx(38)
    assert table["count"] @ table["salary"] == pytest.approx(12 * 41 + 3 * 45 + 9 * 43 + 14 * 52)


@pytest.mark.parametrize(
    "text",
    [
        "Age,0-4,5-9\n25-29,10,\n,400,\n30-34,4,2\n,450,500\n",
        "Age,0-4,5-9\n25-29,10,-\nAvg. Pay,400,-\n30-34,4,2\nAvg. Pay,450,500\n",
        "Age,0-4,5-9\n25-29,10,0\nPayroll,4000,0\n30-34,4,2\nPayroll,1800,1000\n",
        "Age,0-4,,5-9,\n,No.,Avg. Pay,No.,Avg. Pay\n25-29,10,400,0,\n30-34,4,450,2,500\n",
    ],
)
def test_heads_and_pay_in_one_grid(write, text):
    table = noted(write("m.csv", text), kind="members")[0]
    assert [table["count"].sum(), table["count"] @ table["salary"]] == pytest.approx([16, 6800])


def test_a_band_that_is_not_understood_does_not_lose_its_people(write):
    file = write("m.csv", "age,0-4,5-9,10 or so\n40-44,9,4,2\n45-49,7,6,3\n")
    assert "'10 or so' holds figures beside the grid" in refusal(file, kind="members")


def test_a_grid_of_midpoints(write):
    table, notes = noted(write("m.csv", "age,2,7,12,17\n27,9,4,2,1\n32,7,6,3,1\n"), kind="members")
    assert table["count"].sum() == 33
    assert "midpoint" in notes
    assert (table["age"] - table["seniority"]).min() == 14
    assert "entry before" in refusal(
        write("n.csv", "age,2,7,22\n27,9,4,1\n32,7,6,1\n"), kind="members"
    )


def test_a_state_named_like_a_missing_value(write):
    file = write("p.csv", "id,year,state\n1,2020,EU\n1,2021,NA\n")
    assert "NA is read as not observed" in noted(file, kind="panel")[1]


@pytest.mark.parametrize("header", ["Refunds paid", "Refunds of contributions"])
def test_refunds_are_paid_out(write, header):
    file = write(
        "f.csv",
        f"plan_id,year,founded,contributions,benefits,{header}\n7,2021,1950,900,1500,60\n7,2022,1950,940,1580,75\n",
    )
    table, notes = noted(file, kind="cash-flows")
    assert table["benefits"].tolist() == [1560, 1655]
    assert "'plan_id', 'founded'" in notes


def test_a_note_names_every_unused_column(write):
    others = [f"Ratio {n}" for n in range(100)]
    row = "2021,900,1500," + ",".join("1" * 100)
    notes = noted(
        write("f.csv", f"year,contributions,benefits,{','.join(others)}\n{row}\n"),
        kind="cash-flows",
    )[1]
    assert all(f"'{header}'" in notes for header in others)


def test_the_statistics_under_a_matrix_are_no_paths(write):
    text = "Path,2026,2027\n1,.05,.06\n2,.07,.02\nMin,.05,.02\n5th percentile,.05,.02\n"
    table, notes = noted(write("s.csv", text), kind="scenarios", values="equity")
    assert table["equity"].tolist() == [0.05, 0.06, 0.07, 0.02]
    assert "Min, 5th percentile" in notes


@pytest.mark.parametrize("header", ["Probability", "p"])
def test_paths_that_do_not_weigh_alike(write, header):
    file = write("s.csv", f"path,year,returns,{header}\n1,2026,0.05,0.9\n2,2026,0.07,0.1\n")
    assert "weighs the paths" in refusal(file, kind="scenarios")
