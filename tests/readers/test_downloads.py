"""Public downloads, unedited. Expected values are looked up in each file by simpler means."""

import csv
import re
from statistics import mean

import numpy as np
import pandas as pd
import pytest

import bayespension as bp
from bayespension.errors import InputWarning
from bayespension.readers.life_table import read_life_table
from bayespension.readers.opening import Kind, open_table
from bayespension.readers.source import Source

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


def series(file, **options):
    return bp.read(file, kind="series", **options).set_index("year")["value"]


def rows(file, encoding="utf-8-sig", delimiter=","):
    return list(csv.reader(file.read_text(encoding).splitlines(), delimiter=delimiter))


@pytest.mark.parametrize("geo", ["IT", "AL", "BE"])
@pytest.mark.slow
def test_eurostat_tsv_and_sdmx_agree(formats, geo):
    tsv, sdmx = formats / "eurostat_sdg_08_10.tsv", formats / "eurostat_sdmx_sdg_08_10_linear.csv"
    expected = {
        int(row[6]): float(row[7]) / 100
        for row in rows(sdmx)
        if (row[3], row[5]) == ("CLV_PCH_PRE_HAB", geo) and row[7] and row[6] <= "2020"
    }
    for file in (tsv, sdmx):
        rates = series(file, unit="percent", where={"unit": "CLV_PCH_PRE_HAB", "geo": geo})
        # Later years were revised between the two downloads.
        assert rates.loc[:2020].to_dict() == pytest.approx(expected)
        grown = series(file, growth=True, where={"unit": "CLV10_EUR_HAB", "geo": geo})
        assert grown.to_numpy() == pytest.approx(rates[grown.index].to_numpy(), abs=0.006)
        with pytest.raises(bp.InputError, match="several series, by unit: CLV10.*geo: AL, AT"):
            series(file)


def test_eurostat_flags_are_reported(formats):
    with pytest.warns(InputWarning, match=r"flags .*\(p\)"):
        series(
            formats / "eurostat_sdg_08_10.tsv",
            growth=True,
            where={"unit": "CLV10_EUR_HAB", "geo": "BE"},
        )


def test_world_bank(formats):
    file = formats / "worldbank_API_FP.CPI.TOTL.ZG.csv"
    italy = next(row for row in rows(file) if row[1:2] == ["ITA"])
    expected = {1960 + n: float(cell) / 100 for n, cell in enumerate(italy[4:]) if cell}
    assert series(file, where={"Country Code": "ITA"}).to_dict() == pytest.approx(expected)
    with pytest.raises(bp.InputError, match='several series.*where = { "Country Name" = "[^"]*" }'):
        series(file)


@pytest.mark.parametrize(("header", "last"), [("new", 2025), ("old", 2022)])
def test_fred(formats, header, last):
    file = formats / f"fred_DGS10_{header}_header.csv"
    with pytest.raises(bp.InputError, match='annual = "mean"'):
        series(file, unit="percent")
    with pytest.warns(InputWarning, match=f"left out {last + 1}"):
        rates = series(file, unit="percent", annual="mean")
    days = [float(v) / 100 for day, v in rows(file) if day[:4] == "2020" and v not in ("", ".")]
    assert rates.index[-1] == last
    assert rates.notna().all()
    assert rates[2020] == pytest.approx(mean(days))
    assert series(file, unit="percent", annual="last")[2020] == pytest.approx(days[-1])


def test_istat_sdmx(formats):
    file = formats / "istat_sdmx_41_983.csv"
    counts = bp.read(file, kind="counts")
    assert counts[["year", "count"]].values.tolist() == [
        [int(row[5]), int(row[6])] for row in rows(file)[1:]
    ]


def test_ministry_enrolments(formats):
    file = formats / "mur_enrolments_cp1252.csv"
    options = {"columns": {"count": "Imm"}}
    with pytest.raises(bp.InputError, match="is not a sex.*where"):
        bp.read(file, kind="counts", **options)
    options["where"] = {"sex": ["female", "male"]}
    with pytest.raises(bp.InputError, match="several series.*add_up"):
        bp.read(file, kind="counts", **options)
    counts = bp.read(file, kind="counts", **options, add_up=True)
    women = [int(r[4]) for r in rows(file, "cp1252", ";") if (r[0], r[3]) == ("2020/2021", "F")]
    assert counts.set_index(["year", "sex"])["count"][2020, "female"] == sum(women)


def test_istat_life_table_gives_its_printed_life_expectancy(formats):
    source = Source(file=formats / "istat_life_table_Italia_2014_Femmine.csv")
    table = read_life_table(source)
    assert table[["year", "sex"]].drop_duplicates().values.tolist() == [[2014, "female"]]
    printed = open_table(source, Kind()).numbers("Speranza di vita").iloc[0]
    assert printed == 85
    assert (1 - table["qx"]).cumprod().sum() + 0.5 == pytest.approx(printed, abs=0.01)


def test_hmd_rates_with_exposures_or_alone(formats):
    rates, exposures = formats / "hmd_ESP_Mx_1x1.txt", formats / "hmd_ESP_Exposures_1x1.txt"
    year, age, female, *_ = rates.read_text().splitlines()[3].split()
    cell = (int(year), "female", int(age))
    cells = bp.read(rates, exposures, kind="mortality").set_index(["year", "sex", "age"])
    assert cells.eval("deaths / exposure")[cell] == pytest.approx(float(female))
    table = read_life_table(Source(file=rates)).set_index(["year", "sex", "age"])["qx"]
    assert table[cell] == pytest.approx(1 - np.exp(-float(female)))
    with pytest.raises(bp.InputError, match="no exposure.*Exposures_1x1"):
        bp.read(rates, kind="mortality")


@pytest.mark.parametrize(("number", "sex"), [(3390, "male"), (1152, "female")])
def test_xtbml(formats, number, sex):
    file = formats / f"soa_xtbml_t{number}.xml"
    by_age = re.findall(r'<Y t="(\d+)">(.*?)</Y>', file.read_text("utf-8").split("<Table>")[-1])
    table = read_life_table(Source(file=file))
    assert table.values.tolist() == [[sex, int(age), float(qx)] for age, qx in by_age]


def test_ameco_index_level_grows_at_its_rate_of_inflation(real_data):
    file = real_data / "italy" / "macro_italy_ameco.csv"
    index = pd.read_csv(file).query("variable == 'cpi_index'").set_index("year")["value"]
    grown = series(file, where={"variable": "cpi_index"}, growth=True, years=(1990, 2000))
    assert grown.to_dict() == pytest.approx(index.pct_change().loc[1990:2000].to_dict())
