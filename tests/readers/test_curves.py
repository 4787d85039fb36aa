"""Yield curves, against the prices that their rates define."""

import numpy as np
import pytest

from tests.readers.advice import following, noted, refusal
from tests.readers.printing import workbook

BY_DATE = "Date,6 Mo,1 Yr,5 Yr\n12/31/2025,3.10,3.20,3.60\n12/30/2025,3.12,3.21,\n"


def prices(file, **options):
    return noted(file, kind="curve", **options)[0].set_index("term")["discount_factor"]


@pytest.mark.parametrize("first", [0, 1])
def test_forward_rates_are_compounded(write, first):
    rows = "".join(f"{first + n},{rate}\n" for n, rate in enumerate([0.01, 0.02, 0.04]))
    file = write("c.csv", f"Term,One-year forward rate\n{rows}")
    assert prices(file).to_dict() == pytest.approx(
        {1: 1 / 1.01, 2: 1 / 1.01 / 1.02, 3: 1 / 1.01 / 1.02 / 1.04}
    )
    assert "says forward" in refusal(file, kind="curve", rates="spot")


def test_instantaneous_forward_rates_are_integrated(write):
    file = write("c.csv", "Instantaneous forward curve\nterm,rate\n0,0.02\n10,0.04\n")
    assert prices(file)[4] == pytest.approx(np.exp(-(0.02 * 4 + 0.002 * 4**2 / 2)))


@pytest.mark.parametrize(("compounding", "times"), [("yearly", 1), ("half-yearly", 2)])
def test_each_par_bond_is_worth_its_face(write, compounding, times):
    yields = {1: 0.02, 2: 0.03, 5: 0.035, 10: 0.05}
    file = write("c.csv", "Maturity,Par yield\n" + "".join(f"{t},{y}\n" for t, y in yields.items()))
    found = prices(file, compounding=compounding)
    for term, coupon in yields.items():
        assert found[found.index <= term].sum() * coupon / times + found[term] == pytest.approx(1)


@pytest.mark.parametrize(
    ("header", "options", "price"),
    [
        ("rate", {}, 1.04**-2.5),
        ("rate", {"compounding": "continuous"}, np.exp(-0.1)),
        ("Spot rate (continuously compounded)", {}, np.exp(-0.1)),
        ("Zero rate (semi-annual)", {}, 1.02**-5),
        ("Zero rate (cont. comp.)", {}, np.exp(-0.1)),
    ],
)
def test_compounding(write, header, options, price):
    assert prices(write("c.csv", f"term,{header}\n0.5,0.03\n2.5,0.04\n"), **options)[
        2.5
    ] == pytest.approx(price)


@pytest.mark.parametrize(
    "text",
    [
        "Month,First Segment,Second Segment,Third Segment\nNov 2025,4,4,4\nDec 2025,4.5,5,5.5\n",
        "Segment,Rate (%)\n1st,4.5\n2nd,5\n3rd,5.5\n",
    ],
)
def test_segment_rates(write, text):
    curve = noted(write("c.csv", text), kind="curve", as_of=2025)[0]
    at = np.interp([1, 4, 5, 19, 20, 50], curve["term"], curve["rate"])
    assert at == pytest.approx([0.045, 0.045, 0.05, 0.05, 0.055, 0.055])


def test_terms_across_and_a_chosen_day(write):
    file = write("c.csv", BY_DATE)
    latest = [[0.5, 0.031], [1, 0.032], [5, 0.036]]
    assert following("as_of", file, kind="curve")[["term", "rate"]].values.tolist() == latest
    assert noted(file, kind="curve", where={"Date": "12/31/2025"})[0]["rate"][1] == 0.032
    table, notes = noted(file, kind="curve", as_of="2025-12-30")
    assert table["rate"].tolist() == [0.0312, 0.0321]
    assert "read as spot" in notes
    assert "none of 2026-06-30" in refusal(file, kind="curve", as_of="2026-06-30")


@pytest.mark.parametrize(
    "text",
    [
        "Term (months),rate\n6,0.03\n24,0.04\n",
        "Terms in months\nterm,rate\n6,0.03\n24,0.04\n",
        "term,rate,unit\n6,0.03,months\n24,0.04,months\n",
        "Months,rate\n6,0.03\n24,0.04\n",
        "Tenor,rate\n6M,3%\n2Y,4%\n",
    ],
)
def test_terms_in_months(write, text):
    assert prices(write("c.csv", text)).index.tolist() == [0.5, 2]


@pytest.mark.parametrize("options", [{}, {"down": "term"}, {"columns": {"term": "Year"}}])
def test_terms_headed_year(write, options):
    assert prices(write("c.csv", "Year,Spot rate (%)\n1,2\n2,3\n"), **options)[2] == pytest.approx(
        1.03**-2
    )


def test_a_column_that_describes_the_curve(write):
    file = write("c.csv", "term,rate,Type\n1,.02,Forward\n2,.04,Forward\n1,.02,Spot\n2,.03,Spot\n")
    assert prices(file, where={"Type": "Forward"})[2] == pytest.approx(1 / 1.02 / 1.04)


def test_parameters_between_the_header_and_the_first_term(tmp_path):
    rows = [
        ["Menu", "North", "South"],
        ["", "N_1", "S_1"],
        ["Last liquid point", 20, 15],
        [1, 0.021, 0.031],
        [2, 0.022, 0.032],
    ]
    file = workbook(tmp_path / "c.xlsx", Spot=[[], *(["", *row] for row in rows)])
    assert "North, South" in refusal(file, kind="curve")
    table, notes = noted(file, kind="curve", columns={"rate": "South"})
    assert table["rate"].tolist() == [0.031, 0.032]
    assert "row 4: left out" in notes


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("term,Discount factor\n1,0.97\n2,0.94\n", "holds no rates"),
        ("term,rate\n1,0.4\n2,0.6\n", "what `unit`"),
        ("term,rate\n1,0.03\n2,4\n3,0.03\n", "100% or more"),
        ("term,rate\n1,0.03\n2,\n3,0.03\nlong,0.04\n", "is no term"),
    ],
)
def test_a_doubtful_curve_is_refused(write, text, found):
    assert found in refusal(write("c.csv", text), kind="curve")
