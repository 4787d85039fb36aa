"""Real files, unedited, against their own cells as openpyxl and pandas read them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.readers.advice import advised, following, noted, refusal, settings_in

pytestmark = pytest.mark.long


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


def cells(file, sheet, within):
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return np.array(
        [[None if cell.value == "" else cell.value for cell in row] for row in book[sheet][within]],
        dtype=float,
    )


def test_the_bank_of_england(formats):
    file, day = formats / "boe_nominal_curves.xlsx", {"kind": "curve", "as_of": "2026-05-01"}
    terms, _, forces = cells(file, "4. spot curve", "B4:CC6")
    spot = noted(file, sheet="4. spot curve", **day)[0].set_index("term")["discount_factor"]
    assert spot[terms].to_numpy() == pytest.approx(np.exp(-terms * forces / 100))
    short = noted(file, sheet="3. spot, short end", **day)[0].set_index("term")["discount_factor"]
    assert short[[1, 5]].to_numpy() == pytest.approx(spot[[1, 5]].to_numpy(), rel=1e-6)
    # The Bank's own forward curve gives the same prices from its first term on, which also shows
    # that both are compounded continuously: with yearly spot rates, they would differ by 5%.
    forward = noted(file, sheet="2. fwd curve", **day)[0].set_index("term")["discount_factor"]
    assert (forward / forward[0.5]).to_numpy() == pytest.approx(
        (spot / spot[0.5]).to_numpy(), rel=5e-4
    )


def test_eiopa(formats):
    file, sheet = formats / "eiopa_term_structures_2017_02.xlsx", "RFR_spot_no_VA"
    table = following("columns", file, answer="Bulgaria", kind="curve", sheet=sheet)
    assert table[["term", "rate"]].to_numpy() == pytest.approx(
        cells(file, sheet, "B11:F160")[:, [0, -1]]
    )


def test_the_us_treasury(formats):
    file = formats / "us_treasury_par_yields.csv"
    found = following("as_of", file, kind="curve").set_index("term")["discount_factor"].loc[0.5:]
    for label, coupon in pd.read_csv(file).iloc[0].filter(like="Yr").items():
        term = int(label.split()[0])
        assert found.loc[:term].sum() * coupon / 200 + found[term] == pytest.approx(1)


def test_nchs(formats):
    file = formats / "nchs_life_table_males_2018.xlsx"
    table = noted(file, kind="life-table")[0]
    assert set(table["sex"]) == {"male"}
    assert table["age"].tolist() == list(range(100))
    assert table["qx"].to_numpy() == pytest.approx(cells(file, "Table 2", "B4:B103")[:, 0])


@pytest.mark.parametrize(
    ("status", "column"), [("Employee", 0), ("Healthy Retiree", 1), ("Disabled Retiree", 2)]
)
def test_pub_2010(formats, status, column):
    file = formats / "soa_pub_2010.xlsx"
    table = noted(file, kind="life-table", sheet="PubT-2010", columns={"qx": status})[0]
    found = table.pivot(index="age", columns="sex", values="qx").reindex(range(18, 121))
    printed = cells(file, "PubT-2010", "D6:L108")[:, [column, column + 5]]
    assert found[["female", "male"]].to_numpy() == pytest.approx(printed, nan_ok=True)


def test_mp_2020(formats):
    file = formats / "soa_mp_2020.xlsx"
    for sex, own in noted(file, kind="improvement")[0].groupby("sex"):
        grid = own.pivot(index="age", columns="year", values="improvement")
        assert (grid.index[0], grid.columns[0], grid.columns[-1]) == (20, 1951, 2036)
        assert grid.to_numpy() == pytest.approx(cells(file, sex.title(), "B3:CI103"))


def test_the_dutch_scenario_set(formats):
    file, options = (
        formats / "dnb_scenario_matrix.xlsx",
        {"kind": "scenarios", "sheet": "4_Aandelenrendement"},
    )
    message = refusal(file, **options)
    for key in settings_in(message):
        options |= advised(message, key)
    table = following("values", file, answer="equity", **options)
    found = table.pivot(index="path", columns="year", values="equity").to_numpy()
    assert found == pytest.approx(cells(file, options["sheet"], "A1:CV100"))
