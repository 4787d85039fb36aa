"""Any ordinary way of saving a table reads back the same; damage is only ever an input error."""

import contextlib
import csv
import gzip
import io
import random
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import bayespension as bp
from bayespension.readers import limits
from bayespension.readers.life_table import read_life_table
from bayespension.readers.source import Source

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")

HEADERS = [
    ("year", "contributions", "benefits"),
    (" YEAR", "Contributions (EUR)", "Benefit payments"),
    ("Anno", "Contributi €", "Prestazioni"),
]
CENTS = st.lists(st.tuples(st.integers(0, 10**11), st.integers(0, 10**5)), min_size=2, max_size=6)


def one(*options):
    return st.sampled_from(options)


@st.composite
def saved_flows(draw):
    cents = draw(CENTS)
    decimal, group = draw(one(".,", ",.", ", ", ".'", ",\u00a0", (".", ""), (",", "")))
    money = draw(one("{}", "€ {}", "{} €", "EUR{}", "{} EUR", " {} "))
    year = draw(one("{0}", "{0}.0", "{0}-12-31", "31/12/{0}", "{0}/{1}", "FY{0}"))

    def amount(value):
        marks = {ord(","): group, ord("."): decimal}
        return money.format(f"{value / 100:,.2f}".translate(marks))

    body = [[year.format(2010 + n, 11 + n), *map(amount, pair)] for n, pair in enumerate(cents)]
    rows = [list(draw(one(*HEADERS))), *draw(st.permutations(body))]
    if draw(st.booleans()):
        rows.append([draw(one("Total", "TOTALE")), amount(1), amount(2)])
    if draw(st.booleans()):
        rows = [list(row) for row in zip(*rows, strict=True)]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), draw(one([], [""] * len(rows[0]))))
    above = draw(one([], [["Flussi più recenti"], []], [["Year", "2024"], ["By age, and year"]]))
    below = draw(one([], [[], ["Source: accounts, 2024"]], [["* provisional"]]))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(one(*",;\t|")),
        lineterminator=draw(one("\n", "\r\n", "\r")),
        quoting=draw(one(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
    ).writerows(above + rows + below)
    raw = text.getvalue().encode(draw(one("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))
    return cents, gzip.compress(raw) if draw(st.booleans()) else raw


@settings(max_examples=150)
@given(saved=saved_flows())
@pytest.mark.slow
def test_cash_flows_in_any_dialect(tmp_path_factory, saved):
    cents, raw = saved
    file = tmp_path_factory.getbasetemp() / "dialect"
    file.write_bytes(raw)
    expected = [[2010 + n, a / 100, b / 100] for n, (a, b) in enumerate(cents)]
    assert bp.read(file, kind="cash-flows").values.tolist() == expected


@settings(max_examples=60)
@given(
    values=st.lists(st.integers(1, 999_999), min_size=1, max_size=4),
    marks=one(".,", ",."),
    thousandths=st.booleans(),
)
@pytest.mark.slow
def test_three_digits_after_a_mark_are_right_or_refused(
    tmp_path_factory, values, marks, thousandths
):
    amounts = [value / 1000 if thousandths else value for value in values]
    cells = [f"{a:,.{3 * thousandths}f}".translate(str.maketrans(".,", marks)) for a in amounts]
    file = tmp_path_factory.getbasetemp() / "doubtful"
    file.write_text("year;n\n" + "".join(f"{2000 + n};{c}\n" for n, c in enumerate(cells)))
    assert bp.read(file, kind="counts", decimal=marks[0])["count"].tolist() == amounts
    with contextlib.suppress(bp.InputError):
        assert bp.read(file, kind="counts")["count"].tolist() == amounts


def workbook(**sheets):
    """Cells are values, or pairs of a value and its number format."""
    raw = io.BytesIO()
    with xlsxwriter.Workbook(raw, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    value, style = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(r, c, value, book.add_format({"num_format": style}))
    return raw.getvalue()


@pytest.fixture
def save(tmp_path):
    def save(raw):
        (tmp_path / "table").write_bytes(raw)
        return tmp_path / "table"

    return save


@pytest.mark.parametrize("unit", [None, "percent", "fraction"])
def test_percent_and_date_cells_mean_what_they_show(save, unit):
    rows = [["Returns"], [], [None, "Date", "Return %"]]
    rows += [
        [None, (pd.Timestamp(y, 12, 31), "dd/mm/yy"), (r, "0.0%")]
        for y, r in ((2020, 0.001), (2021, -0.07))
    ]
    file = save(workbook(Notes=[["About this file"]], Data=[*rows, [], ["Source: accounts"]]))
    assert bp.read(file, kind="series", unit=unit).values.tolist() == [[2020, 0.001], [2021, -0.07]]


def test_one_state_in_two_encodings_is_not_read_as_two(save):
    raw = "id,year,state\n1,2018,invalidità\n".encode() + "1,2019,invalidità\n".encode("cp1252")
    with pytest.raises(bp.InputError, match="line 3: is not UTF-8"):
        bp.read(save(raw), kind="panel")


def test_another_code_page_is_pointed_out_and_can_be_given(save):
    file = save("id,year,state\n1,2018,пенсия\n1,2019,пенсия\n".encode("cp1251"))
    with pytest.warns(bp.InputWarning, match="code page is guessed"):
        bp.read(file, kind="panel")
    assert set(bp.read(file, kind="panel", encoding="cp1251")["state"]) == {"пенсия"}


def test_sheets_are_listed_and_chosen(save):
    file = save(workbook(A=[["year", "n"], [2020, 1]], B=[["year", "n"], [2020, 2]]))
    with pytest.raises(bp.InputError, match='sheets A, B.*sheet = "…"'):
        bp.read(file, kind="counts")
    with pytest.raises(bp.InputError, match="unknown sheet 'C'.*A, B"):
        bp.read(file, kind="counts", sheet="C")
    assert bp.read(file, kind="counts", sheet="B")["count"].tolist() == [2]


def test_a_decimal_comma_in_text_cells_leaves_true_numbers_alone(save):
    file = save(workbook(A=[["year", "n"], [2020, 1.234], [2021, "1.234"], [2022, "2,5"]]))
    assert bp.read(file, kind="counts")["count"].tolist() == [1.234, 1234, 2.5]


@pytest.mark.parametrize("cell", ["#DIV/0!", True, (0.5, "0%")])
def test_a_cell_that_is_no_amount_is_named_by_its_row(save, cell):
    file = save(workbook(A=[["Title"], ["year", "n"], [2020, 1], [2021, cell]]))
    with pytest.raises(bp.InputError, match="row 4, column 'n'.*not a number"):
        bp.read(file, kind="counts")


FRAME = pd.DataFrame({"year": [2020, 2021, 2022], "sex": "F", "age": 60, "qx": [0.01, 0.02, 0.03]})
XTBML = (
    "<XTbML><ContentClassification><ContentType>Annuitant Mortality</ContentType>"
    '</ContentClassification><Table><MetaData><AxisDef id="Age"/></MetaData><Values><Axis>'
    '<Y t="60">0.01</Y><Y t="61">0.02</Y></Axis></Values></Table></XTbML>'
)
SAVED = {
    "csv": FRAME.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode(),
    "wide": b"sex,age,geo\\time\t2020 \t2021 \nF,Y60,IT\t0.01 p\t: \nM,Y60,IT\t0.02 \t0.03 e\n",
    "spaces": b"Land, Death rates (period 1x1)\n\n Year Age Female Male\n 2000 0 0.01 .\n",
    "utf-16": FRAME.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
    "gzip": gzip.compress(FRAME.to_csv(index=False).encode(), mtime=0),
    "parquet": FRAME.set_index("year").to_parquet(),
    "xlsx": workbook(A=[list(FRAME), *FRAME.values.tolist()]),
    "xml": XTBML.encode(),
}


@pytest.mark.parametrize("form", ["csv", "utf-16", "gzip", "parquet", "xlsx"])
def test_every_format_gives_the_pandas_table(save, form):
    table = read_life_table(Source(file=save(SAVED[form])))
    pd.testing.assert_frame_equal(table, read_life_table(Source(table=FRAME)))
    assert table["qx"].tolist() == [0.01, 0.02, 0.03]


def damaged(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(raw) + 1)
        junk = rng.choice([b"", rng.randbytes(1), bytes([rng.choice(b'",;\t\n .-%9e')]), raw[:at]])
        raw[at : at + rng.choice([0, 1, 1, 5, len(raw)])] = junk
    return bytes(raw)


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.slow
def test_damaged_bytes_raise_only_input_errors(save, form):
    rng = random.Random(form)
    for _ in range(60):
        file = save(damaged(SAVED[form], rng))
        with contextlib.suppress(bp.InputError):
            read_life_table(Source(file=file))
        with contextlib.suppress(bp.InputError):
            bp.read(file, kind=rng.choice(["series", "counts", "mortality"]))


def test_xml_entities_are_never_expanded(save):
    declared = '<!DOCTYPE XTbML [<!ENTITY q "0.01">]>'
    with pytest.raises(bp.InputError, match="Forbidden"):
        read_life_table(Source(file=save((declared + XTBML.replace("0.01", "&q;")).encode())))
    raw = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAVED["xlsx"])) as book, zipfile.ZipFile(raw, "w") as copy:
        for name in book.namelist():
            content = book.read(name)
            copy.writestr(name, content.replace(b"<sst ", declared.encode() + b"<sst "))
    with pytest.raises(bp.InputError, match="cannot be read as an xlsx"):
        read_life_table(Source(file=save(raw.getvalue())))


@pytest.mark.parametrize(
    ("raw", "limit", "most", "what"),
    [
        (SAVED["csv"], "MOST_BYTES", 10, "bytes"),
        (gzip.compress(b"year,n\n" * 1000), "MOST_BYTES", 1000, "bytes unpacked"),
        (b"year,n\n" + b"2020,1\n" * 200, "MOST_ROWS", 100, "rows"),
        (SAVED["xlsx"], "MOST_WORKBOOK_BYTES", len(SAVED["xlsx"]), "bytes unpacked"),
        (SAVED["xlsx"], "MOST_WORKBOOK_CELLS", 10, "cells"),
        (SAVED["parquet"], "MOST_ROWS", 2, "rows"),
        (SAVED["xml"], "MOST_XML_BYTES", 10, "bytes of XML"),
    ],
    ids=range(7),
)
def test_limits(save, monkeypatch, raw, limit, most, what):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(bp.InputError, match=f"limit of {most:,} {what}"):
        bp.read(save(raw), kind="counts")
