"""Wide tables, notes and totals, periods, and life tables."""

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.errors import InputWarning
from bayespension.readers.life_table import read_life_table
from bayespension.readers.opening import Kind, open_table
from bayespension.readers.series import read_rates
from bayespension.readers.source import Source

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")


@pytest.fixture
def source(write):
    return lambda text, name="t.csv", **options: Source(file=write(name, text), **options)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,n\n2020,1\n2021,2\nTotal,3\n", "row 4: left out as a total"),
        ("kind,year,n\na,2020,1\na,2021,2\nTotale,,3\n", "row 4: left out as a total"),
        ("year,n\n2020,1\n2021,2\n\nSource: us, 2022\n", "row 5: left out as a footnote"),
        ("year,n\n2020,1\n# revised\n2021,2\n", "row 3.*begin with #"),
        (",year,n\n0,2020,1\n1,2021,2\n", r"'\(column 1\)' is not used"),
        ("year,n\n2020/21,1\n2021/22,2\n", "2020/21 are read as 2020"),
        ("item,2020,2021,Total\nx,1,2,3\n", "summary column 'Total'"),
        ("year,n\n2020,1\n2021,2\n2022,..\n", "2022, as missing"),
    ],
)
def test_what_is_left_out_is_reported(write, text, warning):
    with pytest.warns(InputWarning, match=warning):
        counts = bp.read(write("t.csv", text), kind="counts")
    assert counts[["year", "count"]].values.tolist() == [[2020, 1], [2021, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,n\n2020,1\n2021\n", "row 3: has 1 cells"),
        ('year,n\n2020,"1\n2021,2\n', "row 2.*quotation"),
        ("year,n,\n2020,1,5\n", "row 2: has 3 cells"),
        ("year,n\n\n2020,x\n\n2021,-1\n2022,y\n", "(?s)row 3.*Also rows 6.*row 5.*negative"),
        ("year,sex,n\n2020,X,a\n", "(?s)column 'sex'.*column 'n'|which column"),
        ("k,2020,2021\na,1,x\n", "row 2, column '2021': 'x'"),
        ("year,n\n2020,€5\n2021,$6\n", "one currency"),
        ("year,n\n2020,€ 85.000\n", "thousands separator"),
        ("date,n\n43830,1\n", "day number"),
        ("year,n\n31/12/20,1\n", "year of two digits"),
        ("year,k,n\n2020,a,1\n2020,b,2\n", 'by k: a, b.*where = { k = "a" }'),
    ],
)
def test_a_doubtful_table_is_refused(write, text, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(write("t.csv", text), kind="counts")


def test_a_total_is_not_added_to_its_parts(write):
    file = write("t.csv", "year,age,value\n2020,Y19,1\n2020,TOTAL,9\n")
    with pytest.raises(bp.InputError, match="row 3.*its own parts"):
        bp.read(file, kind="counts", add_up=True)
    assert bp.read(file, kind="counts", where={"age": "TOTAL"})["count"].tolist() == [9]


def test_bands_and_ids_stay_as_written(source):
    table = open_table(source("Age band,service_band,id\nUnder 25,10-14,007\n65+,1,NA\n"), Kind())
    assert table.cells.values.tolist() == [["Under 25", "10-14", "007"], ["65+", "1", "NA"]]


@pytest.mark.parametrize(
    ("header", "columns"), [("2019,2020", {"state": "value"}), ("state_2019,Stato 2020", {})]
)
def test_a_wide_panel(source, header, columns):
    table = open_table(source(f"id,{header}\na,on,off\nb,,on\n", columns=columns), Kind())
    panel = zip(table.texts("id"), table.years(), table.texts("state"), strict=True)
    assert sorted(panel) == [("a", 2019, "on"), ("a", 2020, "off"), ("b", 2020, "on")]
    assert table.rows(table.cells.index) == "2, 3"


def test_a_row_of_data_is_not_taken_for_years_across(source):
    table = open_table(
        source("id,year,born,state\nA,2020,1980,service,\nB,2021,1990,left,\n"), Kind()
    )
    assert table.years().tolist() == [2020, 2021]


def test_missing_years_of_a_rate_are_reported(source):
    with pytest.warns(InputWarning) as notes:
        rates = read_rates(source("year,r\n2018,\n2019,2\n2021,3\n"), "r", "percent")
    assert [str(note.message) for note in notes] == [
        "t.csv: left out 2018, as missing.",
        "t.csv: has no value for 2020; read as missing.",
    ]
    np.testing.assert_array_equal(rates, [0.02, np.nan, 0.03])


@pytest.mark.parametrize(
    "dtype", ["Int64", "float32", "category", "string", object, "int64[pyarrow]"]
)
def test_pandas_columns_of_any_type(dtype):
    frame = pd.DataFrame({"year": [2019, 2020, 2021], "n": pd.array([1, None, 3])}).astype(dtype)
    counts = bp.read(frame, kind="counts")
    assert counts[["year", "count"]].values.tolist() == [[2019, 1], [2021, 3]]


def test_a_pandas_index_of_months():
    rates = pd.Series(2.0, pd.period_range("2020-01", periods=12, freq="M"))
    for table in (rates, rates.to_timestamp().to_frame("r")):
        assert read_rates(Source(table=table, annual="mean"), "r", "percent")[2020] == 0.02


def test_a_census_is_not_repeated_for_its_dated_columns(write):
    file = write("t.csv", "age,seniority,count,2023,2024\n40,5,3,10,11\n")
    assert bp.read(file, kind="members")["count"].tolist() == [3]


def test_mortality_in_each_layout(write):
    long = "Anno;Sesso;Età;Decessi;Esposti\n"
    long += "2000;2;60;1;10\n2000;1;60;2;20\n2001;2;60;3;30\n2001;1;60;4;40\n"
    sexes = "year,age,deaths_f,deaths_m,Female exposure,Male exposure\n"
    sexes += "2000,60,1,2,10,20\n2001,60,3,4,30,40\n"
    years = "sex,age,2000,2001\nF,60,1{0},3{0}\nM,60,2{0},4{0}\n"
    for files in (
        [write("a", long)],
        [write("b", sexes)],
        [write("exposures.csv", years.format(0)), write("deaths.csv", years.format(""))],
    ):
        cells = bp.read(*files, kind="mortality", sex_codes={1: "male", 2: "female"})
        assert cells["sex"].tolist() == ["female", "male"] * 2
        assert cells[["deaths", "exposure"]].values.tolist() == [[n, 10 * n] for n in (1, 2, 3, 4)]


def monthly(form, values):
    months = pd.date_range("2019-11-01", periods=len(values), freq="MS")
    return "date,x\n" + "".join(f"{m:{form}},{v}\n" for m, v in zip(months, values, strict=True))


@pytest.mark.parametrize("form", ["%Y-%m", "%YM%m", "%Y-%m-%d", "28/%m/%Y", "%m/28/%Y", "%b %Y"])
@pytest.mark.parametrize(
    ("annual", "rate"), [("mean", 0.01), ("last", 0.01), ("sum", 0.12), ("compound", 1.01**12 - 1)]
)
def test_months_to_whole_years(source, form, annual, rate):
    with pytest.warns(InputWarning, match="left out (2019, )?2021"):
        rates = read_rates(source(monthly(form, [1] * 17), annual=annual), "r", "percent")
    assert rates.loc[2020:].to_dict() == pytest.approx({2020: rate})


def test_a_year_short_of_a_month_is_missing_and_has_no_growth(source):
    levels = [9, 9, *[100] * 12, *[110] * 12, ".", *[120] * 11, *[130] * 12, *[143] * 12]
    rates = read_rates(source(monthly("%Y-%m", levels), annual="mean", growth=True), "r", None)
    np.testing.assert_allclose(rates.loc[2021:2024], [0.1, np.nan, np.nan, 0.1])


def test_quarters_of_counts(write):
    rows = "".join(f"2020-Q{q},{q},10\n" for q in (1, 2, 3, 4))
    counts = bp.read(write("t", "time,F,M\n" + rows), kind="counts", annual="sum")
    assert counts.values.tolist() == [[2020, "female", 10], [2020, "male", 40]]


def test_doubtful_dates(source):
    text = monthly("%d/%m/%Y", [2] * 14)
    with pytest.raises(bp.InputError, match="day_first"):
        read_rates(source(text, annual="mean"), "r", "percent")
    assert read_rates(source(text, annual="mean", day_first=True), "r", "percent")[2020] == 0.02
    with pytest.raises(bp.InputError, match="row 4.*another time of year"):
        read_rates(
            source("date,r\n2020-12-31,3\n2021-12-31,4\n2022-06-30,1\n2019-12-31,2\n"),
            "r",
            "percent",
        )


def test_low_rates_in_percent_are_not_taken_for_fractions(source):
    for header, value in (("interest", 0.05), ("x", 0.15)):
        with pytest.raises(bp.InputError, match=f"could be {value}% or {100 * value:g}%"):
            read_rates(source(f"year,{header}\n2020,{value}\n"), "r", None)
    assert read_rates(source("year,interest\n2020,0.05\n"), "r", "percent")[2020] == 0.0005
    assert read_rates(source("year,u\n2020,26.1\n"), "unemployment", "percent")[2020] == 0.261


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("age,qx\n98,0.2\n99,0.5\n100,1\n", None),
        ("età;qx (‰)\n98;200\n99;500\n100;1000\n", None),
        ("age,qx\n98,200\n99,500\n100,1000\n", "per-mille"),
        ("age,qx\n98,20%\n99,50%\n100,100%\n", None),
        ("age,lx,Lx\n100,40,20\n98,100,90\n99,80,60\n101,0,0\n", None),
    ],
)
def test_ways_of_giving_a_life_table(source, text, unit):
    table = read_life_table(source(text), unit)
    assert table["age"].tolist() == [98, 99, 100]
    assert table["qx"].tolist() == pytest.approx([0.2, 0.5, 1])


def xtbml(content, *tables):
    parts = "".join(
        "<Table><MetaData>" + "".join(f'<AxisDef id="{axis}"/>' for axis in axes)
        + '</MetaData><Values><Axis t="60"><Y t="60">0.01</Y></Axis></Values></Table>'
        for axes in tables
    )  # fmt: skip
    about = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f"<XTbML>{about}{parts}</XTbML>"


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("age,qx\n60,8.5\n", None, "per-mille"),
        ("age,qx\n20,0.4\n21,0.5\n", None, "too large at that age"),
        ("age,qx\n80,0.05\n81,0.06\n", "per-mille", "too small at that age"),
        ("age,qx\n60,0.01\n65,0.02\n", None, "row 3.*gap"),
        ("age,qx\n60,0.01\n61,.\n62,0.02\n", None, "row 3.*missing"),
        ("age,lx\n60,90\n61,95\n", None, "row 3.*survivors"),
        ("age,male,female\n60,0.02,0.01\n", None, 'values = "qx"'),
        (xtbml("Projection Scale", ["Age"]), None, "improvement scale"),
        (xtbml("Termination Voluntary", ["Age"]), None, "not mortality"),
        (xtbml("Mortality", ["Age", "Duration"]), None, "select rates"),
        (xtbml("Mortality", ["Age"], ["Age"]), None, 'sheet = "1"'),
    ],
)
def test_a_doubtful_life_table_is_refused(source, text, unit, message):
    with pytest.raises(bp.InputError, match=message):
        read_life_table(source(text), unit)


def test_select_rates_are_left_out_with_a_warning(source):
    with pytest.warns(InputWarning, match="ultimate"):
        table = read_life_table(source(xtbml("Mortality", ["Age", "Duration"], ["Age"])))
    assert table.values.tolist() == [["total", 60, 0.01]]
