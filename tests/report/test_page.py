import re

import pytest

import bayespension as bp
from bayespension.report.labels import percent, rounded
from bayespension.report.page import render_page
from inference.real_data import as_study, example_settings


@pytest.fixture(scope="module")
def results():
    settings = example_settings("cnpadc")
    settings["title"] = "<script>alert(1)</script>"
    settings["fund"]["currency"] = "<i>$x$"
    return bp.run(as_study(settings), paths=500)


@pytest.fixture(scope="module")
def page(results):
    return render_page(results)


def test_the_page_loads_nothing_from_outside(page):
    assert page.count("<svg") > 10
    assert not re.findall(r'(?:src|href)="(?!#|data:)', page)


def test_users_text_stays_text(page):
    assert "<script>alert" not in page
    assert "<i>" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "&lt;i&gt;$x$</text>" in page


def test_the_first_screen_has_the_median_and_flags_the_reconstruction(results, page):
    median = results.quantiles["p50"].sel(scenario="base", variable="fund_value", year=2070)
    first_screen = page[: page.index("<svg")]
    shown = float(re.search(r"worth ([\d.]+) billion", first_screen)[1])
    assert shown == pytest.approx(median.item() / 1e9, rel=0.03)
    assert "Reconstructed" in first_screen


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(123.456, 0, "123"), (123.456, 12, "120"), (0.04567, 0.002, "0.046"), (-12345, 0, "−12,300")],
)
def test_numbers_are_rounded_to_their_error(value, error, text):
    assert rounded(value, error) == text


def test_a_simulation_never_claims_certainty():
    assert [percent(p) for p in (0, 0.012, 0.5, 1)] == ["under 0.1%", "1.2%", "50%", "over 99.9%"]
