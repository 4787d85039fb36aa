"""Censuses as pension offices export them. All are invented."""

import datetime
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import bayespension as bp
from bayespension.readers.census.people import read_members
from bayespension.readers.source import Source
from bayespension.readers.together import read_together
from tests.readers.advice import following, noted, refusal

TWO = [["female", 45, 19, 1, 42000], ["male", 59, 35, 1, 61000]]
COLUMNS = ["sex", "age", "seniority", "count", "salary"]
MIXED = """id,age,service,status,salary,pension
1,45,19,Active,42000,0
2,52,8,Deferred,35000,4000
3,72,35,Pensioner,-,30000
4,60,20,Deceased,40000,0
5,80,,Widow,,9000
"""


def members(*files, **options):
    return noted(*files, kind="members", **options)[0][COLUMNS].values.tolist()


def xlsx(path, rows, merges=()):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        for cells in merges:
            sheet.merge_range(cells, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "Employee ID,Gender,Date of Birth,Date of Hire,Annual Salary\n"
        "1,F,1980-03-14,2005-09-01,42000\n2,M,1965-11-30,1990-02-15,61000\n",
        "Member No,Sex,DOB,Date joined,Pay (monthly)\n"
        "1,F,03/14/1980,09/01/2005,3500\n2,M,11/30/1965,02/15/1990,5083.333333333333\n",
        "id,sex,age,service,Pensionable pay\n1,F,44.8,19.33,42000\n2,M,59.1,34.9,61000\n",
        "id,sex,age,Service (months),salary\n1,F,45,232,42000\n2,M,59,419,61000\n",
        "Personalnummer;Geschlecht;Alter;Dienstjahre;Gehalt\n1;W;44,8;19;42.000,00\n2;M;59;35;61.000\n",
        "Nummer;Geslacht;Leeftijd;Dienstjaren;Salaris\n1;V;45;19;42.000,00\n2;M;59;35;61.000,00\n",
        "Matricule;Sexe;Date de naissance;Ancienneté;Salaire annuel brut\n"
        "1;F;14.03.1980;19;42 000\n2;H;30.11.1965;35;61 000\n",
        "Matrícula;Nombre;Sexo;Edad;Antigüedad;Sueldo\n1;A;M;45;19;42000\n2;B;H;59;35;61000\n",
        "ID,Sex,Date of,Date of,Annual\n,,birth,hire,salary\n"
        "1,F,14-Mar-1980,1-Sep-2005,42000\n2,M,30-Nov-1965,15-Feb-1990,61000\n",
        "id,name,sex,age,service,salary\n1,A,F,45,19,42000\n,Women total,,,,42000\n"
        "2,B,M,59,35,61000\nGrand total,,,52,27,103000\n",
    ],
    ids=range(10),
)
def test_two_members_however_they_are_written(write, text):
    found = members(write("c.csv", text), as_of=2024)
    assert [row[:4] for row in found] == [row[:4] for row in TWO]
    assert [row[4] for row in found] == pytest.approx([42000, 61000])


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods", "zip"])
def test_other_kinds_of_file(tmp_path, form):
    rows = [
        ["id", "sex", "Born", "service", "salary"],
        [1, "F", datetime.date(1980, 3, 14), 19, 42000],
        [2, "M", datetime.date(1965, 11, 30), 35, 61000],
    ]
    path = tmp_path / f"census.{form}"
    if form == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Members")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                style = xlwt.easyxf(num_format_str="dd/mm/yy" if r and c == 2 else "General")
                sheet.write(r + 2, c + 1, cell, style)
        book.save(path)
    elif form == "ods":
        pd.DataFrame(rows[1:], columns=rows[0]).to_excel(path, index=False)
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(xlsx(tmp_path / "inner.xlsx", rows), "export/members.xlsx")
            archive.writestr("pensioners.csv", "age,count,pension\n70,1,1")
        assert following("inside", path, kind="members", as_of=2024)[COLUMNS].values.tolist() == TWO
        return
    else:
        xlsx(path, rows)
    assert members(path, as_of="2024-12-31") == TWO


def test_a_percentage_that_an_old_workbook_hides_is_refused(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("Rates")
    for c, (header, cell) in enumerate((("age", 30), ("rate %", 0.05))):
        sheet.write(0, c, header)
        sheet.write(1, c, cell, xlwt.easyxf(num_format_str="0%" if c else "General"))
    book.save(tmp_path / "r.xls")
    assert "Save it as xlsx" in refusal(tmp_path / "r.xls", kind="rates")


def test_one_status_column_divides_the_people(write):
    file = write("c.csv", MIXED)
    actives, notes = noted(file, kind="members")
    assert actives[COLUMNS].values.tolist() == [["total", 45, 19, 1, 42000]]
    assert "row 5: left out, as Deceased" in notes
    others = noted(file, kind="pensioners")[0][["age", "kind", "pension"]]
    assert others.values.tolist() == [
        [52, "deferred", 4000],
        [72, "retired", 30000],
        [80, "survivor", 9000],
    ]


@pytest.mark.parametrize(
    ("text", "key", "answer"),
    [
        (
            "id,age,service,status,salary\n1,45,19,Active,42000\n2,52,8,Terminated,9\n",
            "statuses",
            "left",
        ),
        ("id,age,service,Code,salary\n1,45,19,Active,42000\n2,52,8,Dead,9\n", "columns", ""),
        ("id,age,service,Code,salary\n1,45,19,Active,42000\n2,52,8,Dead,9\n", "where", ""),
        ("id,age,service,Left on,salary\n1,45,19,,42000\n2,52,8,2019-05-01,9\n", "where", ""),
        ("id,age,service,Plan,salary\n1,45,19,A,42000\n2,52,8,B,9000\n", "where", ""),
        ("year,age,service,count,salary\n2024,45,19,1,42000\n2023,44,18,1,41000\n", "where", ""),
        ("age,service,salary\n45,19,42000\n", "fill", ""),
        ("Ref,age,service,salary\nx,45,19,42000\n", "fill", ""),
        ("id,Vintage,service,salary\nx,45,19,42000\n", "columns", "Vintage"),
        ("id,age,service,Salary (€000)\n1,45,19,42\n", "multiply", ""),
        ("id,born,service,salary\n1,1980-03-14,19,42000\n", "as_of", ""),
        ("As at,id,born,service,salary\n2024-12-31,1,03/04/1980,19,42000\n", "day_first", ""),
    ],
    ids=range(12),
)
@pytest.mark.slow
def test_the_advice_of_a_refusal_leads_to_the_one_member(write, text, key, answer):
    table = following(key, write("c.csv", text), kind="members", answer=answer)
    assert table[COLUMNS].values.tolist() == [["total", 45, 19, 1, 42000]]


def test_a_second_amount_is_added_or_ignored(write):
    file = write("p.csv", "age,count,Pension,Monthly supplement\n70,2,20000,100\n71,1,15000,\n")
    assert following("columns", file, kind="pensioners")["pension"].tolist() == [21200, 15000]
    assert following("ignore", file, kind="pensioners")["pension"].tolist() == [20000, 15000]


def test_monthly_pay_can_have_thirteen_payments(write):
    file = write("c.csv", "id,età,anzianità,Stipendio mensile\n1,45,19,2000\n")
    table, notes = noted(file, kind="members")
    assert (table["salary"].item(), "12 times a year" in notes) == (24000, True)
    assert members(file, multiply={"salary": 13})[0][-1] == 26000


def test_several_files_each_keep_their_own_dialect(write):
    women = write("w.csv", "Nummer;Alter;Dienstjahre;Monatsgehalt;Quote\n1;45;19;3.500;0,5\n")
    men = write("m.csv", "id,age,service,Annual pay\n2,59,35,61000.0\n")
    parts = [
        {"file": women, "fill": {"sex": "F"}},
        {"file": men, "fill": {"sex": "M"}},
    ]
    assert members(parts) == TWO
    twice = write("again.csv", "id,age,service,salary\n02,60,35,61000\n")
    assert "rows 2 of m.csv, 2 of again.csv: id 2 is repeated" in refusal(
        men, twice, kind="members"
    )
    assert "same rows" in refusal(men, men, kind="members")
    bad = write("bad.csv", "id,age,service,salary\n3,60,35,1\n4,60,35,x\n")
    assert refusal(men, bad, kind="members", multiply={"salary": 1}).count("bad.csv, row 3") == 1


GRID = "Age,0-4,5-9,10+,Total\n25-29,40,-,,40\n30-34,30,20,10,60\nTotal,70,20,10,100\n"


def test_a_grid_of_members_with_a_grid_of_pay(write):
    pay = ",Years of service,,\nAge,0 - 4,5 - 9,10+\n30-34,30000,35000,50000\n25-29,25000,,\n"
    table = noted(write("g.csv", GRID), kind="members", grids={"salary": write("p.csv", pay)})[0]
    assert table["count"].sum() == pytest.approx(100)
    assert table["count"] @ table["salary"] == pytest.approx(
        40 * 25e3 + 30 * 30e3 + 20 * 35e3 + 10 * 50e3
    )
    assert table.query("age >= 30 and 5 <= seniority <= 9")["count"].sum() == pytest.approx(20)
    short = write("s.csv", pay.replace("35000", ""))
    assert "row 3, column '5-9'" in refusal(
        write("g.csv", GRID), kind="members", grids={"salary": short}
    )


def test_a_grid_may_be_turned_or_have_two_header_rows(write):
    turned = "Service,25-29,30-34\n0-4,40,30\n5-9,0,20\n10+,0,10\n"
    two_rows = GRID.replace("Age,0-4,5-9,10+,Total", "Age,Service,,,Total\n,0-4,5-9,10+,")
    first, *others = (noted(write("g.csv", t), kind="members")[0] for t in (GRID, turned, two_rows))
    for other in others:
        pd.testing.assert_frame_equal(first, other)


def test_merged_and_two_row_headers(tmp_path):
    rows = [
        ["Age", "Service", "Male", "", "Female", ""],
        ["", "", "Count", "Salary", "Count", "Salary"],
        [45, 19, 200, 31000, 220, 30000],
        ["", 5, 10, 29000, 0, ""],
    ]
    file = xlsx(tmp_path / "a.xlsx", rows, ["A1:A2", "B1:B2", "C1:D1", "E1:F1", "A3:A4"])
    assert [row for row in members(file) if row[3]] == [
        ["female", 45, 19, 220, 30000],
        ["male", 45, 5, 10, 29000],
        ["male", 45, 19, 200, 31000],
    ]
    rows = [
        ["", "Male", "", "Female"],
        ["Age", "Count", "Pension", "Count", "Pension"],
        [70, 2, 21, 3, 15],
    ]
    table = noted(xlsx(tmp_path / "b.xlsx", rows), kind="pensioners")[0]
    assert table[["sex", "count", "pension"]].values.tolist() == [
        ["female", 3, 15],
        ["male", 2, 21],
    ]


def test_a_merged_count_is_not_counted_twice(tmp_path):
    rows = [["age", "count", "pension"], [70, 5, 100], [71, "", 100]]
    assert "row 3, column 'count'" in refusal(
        xlsx(tmp_path / "a.xlsx", rows, ["B2:B3"]), kind="pensioners"
    )


def test_formulas_without_a_value(tmp_path):
    rows = [["id", "age", "service", "salary"], [1, 45, 19, "=3500*12"]]
    assert "row 2, column 'salary': '=3500*12' is a formula" in refusal(
        xlsx(tmp_path / "a.xlsx", rows), kind="members"
    )
    book = openpyxl.Workbook()
    for row in (rows[0], [1, 45, 19, 42000], ["Total", None, None, "=SUM(D2:D2)"]):
        book.active.append(row)
    book.save(tmp_path / "b.xlsx")
    assert members(tmp_path / "b.xlsx")[0][-1] == 42000
    book.active.append(["=A2+1", "=B2", "=C2", "=D2"])
    book.save(tmp_path / "c.xlsx")
    assert "row 4" in refusal(tmp_path / "c.xlsx", kind="members")


def test_a_formulas_saved_value_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["age", "count", "pension"])
        sheet.write_row(1, 0, [70, 1])
        sheet.write_formula(1, 2, "=500*12", None, 6000)
    assert noted(tmp_path / "a.xlsx", kind="pensioners")[0]["pension"].item() == 6000


def test_bands_that_share_their_ends_do_not_overlap(write):
    table, notes = noted(
        write("c.csv", "age,service,count\n50,5 to 10,5\n50,10 to 15,5\n"), kind="members"
    )
    assert table[["seniority", "count"]].values.tolist() == [[year, 1] for year in range(5, 15)]
    assert "share their ends" in notes


@pytest.mark.parametrize(
    ("row", "heads", "words"),
    [("60-79,30,1", 30, "subtotal"), ("65-74,7,1", 37, "overlap"), ("60-69,10,1", 40, "repeats")],
)
def test_a_row_that_covers_others(write, row, heads, words):
    table, notes = noted(
        write("p.csv", f"age,count,pension\n60-69,10,1\n70-79,20,1\n{row}\n"), kind="pensioners"
    )
    assert (table["count"].sum(), words in notes) == (pytest.approx(heads), True)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("45,0", "read as nothing"),
        ("45,999999", "missing = [999999]"),
        ("45,3500", "far from the median"),
        ("99,42000", "usual 15 to 85"),
    ],
)
def test_an_unlikely_member_gets_a_note(write, row, words):
    text = f"id,service,age,salary\n1,5,40,42000\n2,5,41,43000\n3,5,{row}\n"
    assert words in noted(write("c.csv", text), kind="members")[1]


@pytest.mark.parametrize("by_dates", [False, True])
@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
@pytest.mark.long
def test_a_million_members_are_read_in_a_gigabyte(tmp_path, by_dates):
    with (file := tmp_path / "big.csv").open("w") as text:
        text.write("id,sex,status,born,hired,salary\n" if by_dates else "id,age,service,salary\n")
        for n in range(1_000_000):
            born, band = 1960 + n % 37, ("35-44", "45-54", "55-64")[n % 3]
            day = f"{1 + n % 12:02}-{1 + n % 28:02}"
            dated = f"{'FM'[n % 2]},Active,{born}-{day},{born + 20 + n % 7}-{day}"
            text.write(f"{n},{dated if by_dates else f'{band},5-14'},{30000 + n % 9973}.5\n")
    code = (
        "import sys, bayespension as bp;"
        "print(bp.read(sys.argv[1], kind='members', as_of=2024)['count'].sum(),"
        "open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    heads, kilobytes = subprocess.check_output([sys.executable, "-c", code, file]).split()
    assert float(heads) == pytest.approx(1_000_000)
    assert int(kilobytes) * 1024 < 1e9


PEOPLE = "id,age,service,salary\n" + "".join(f"{n},40,10,{50000 + n}\n" for n in range(7))


@pytest.mark.parametrize("label", ["Report Total", "Sum", "Gesamtergebnis", "Eindtotaal", "Tous"])
def test_a_row_of_totals_with_mean_ages_is_no_member(write, label):
    file = write("c.csv", f"{PEOPLE}{label},40,10,350021\n")
    if label == "Tous":
        assert "row 9" in refusal(file, kind="members")
    else:
        assert members(file) == [["total", 40, 10, 7, 50003]]


@pytest.mark.parametrize("ignore", [(), "Region"])
def test_a_total_among_regions_is_left_out(write, ignore):
    text = "Region,age,service,count,salary\nN,30,5,10,40\nS,40,15,10,50\nTotale,35,10,20,45\n"
    assert [row[3] for row in members(write("c.csv", text), ignore=ignore)] == [10, 10]


@pytest.mark.parametrize("header", ["Total salary", "Annual payroll", "Masse salariale"])
def test_a_groups_pay_is_shared_among_its_heads(write, header):
    file = write("c.csv", f"age,service,count,{header}\n30,5,3,120000\n40,10,4,200000\n")
    assert [row[-1] for row in members(file)] == [40000, 50000]


@pytest.mark.parametrize(
    ("header", "yearly"),
    [("Semi-monthly salary", 24), ("4-weekly pay", 13), ("Salario mensual (14 pagas)", 14)],
)
def test_other_frequencies_of_pay(write, header, yearly):
    file = write("c.csv", f"id,age,service,{header}\n1,45,19,1000\n")
    assert members(file, columns={"salary": header})[0][-1] == 1000 * yearly


def test_monthly_pay_in_thousands(write):
    file = write("c.csv", "id,age,service,Monthly salary (thousands)\n1,45,19,4\n")
    assert following("multiply", file, kind="members")["salary"].item() == 48000


@pytest.mark.parametrize(
    ("header", "cells"), [("Term Dt", "2020-06-30"), ("Z", "2020-06-30"), ("PT%", "50")]
)
def test_a_mark_of_leaving_or_part_time_is_refused(write, header, cells):
    other = "100" if header == "PT%" else ""
    file = write("m.csv", f"id,age,service,{header}\n1,50,9,{other}\n2,51,9,{cells}\n")
    with pytest.raises(bp.InputError, match=f"'{header}'"), read_together(Source(file=file)) as own:
        read_members(own)


def test_a_grid_with_rows_of_pay_between_its_rows_of_heads(write):
    file = write("g.csv", "Age,Item,0-4,5-9\n30-34,Number,5,8\n30-34,Avg pay,32000,38000\n")
    assert "repeats the band" in refusal(file, kind="members")
    grids = {"salary": {"file": file, "where": {"Item": "Avg pay"}}}
    table = noted(file, kind="members", where={"Item": "Number"}, grids=grids)[0]
    assert table["count"] @ table["salary"] == pytest.approx(5 * 32000 + 8 * 38000)


def test_kinds_of_pensioner_across_the_top(write):
    text = (
        ",Service retirees,,Beneficiaries,\nAge,Number,Benefit,Number,Benefit\n70,5,20000,2,9000\n"
    )
    table = noted(write("p.csv", text), kind="pensioners")[0]
    assert table[["kind", "count", "pension"]].values.tolist() == [
        ["retired", 5, 20000],
        ["survivor", 2, 9000],
    ]
