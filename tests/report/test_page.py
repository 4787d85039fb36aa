import os
import re
import shutil

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayespension as bp
from bayespension.report.labels import percent, rounded
from inference.real_data import as_study, example_settings
from tests.study.test_members import multistate

pytestmark = pytest.mark.slow

HOSTILE = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    settings = example_settings("cnpadc")
    settings["title"], settings["fund"]["currency"] = f"=1+1 {HOSTILE}", "<i>$x$"
    settings["scenarios"] = {
        "=2+2 '<b>": {"description": HOSTILE, "held": {"returns": {2030: -0.4}}}
    }
    folder = tmp_path_factory.mktemp("report")
    bp.run(as_study(settings), folder, paths=500)
    return folder


@pytest.fixture(scope="module")
def page(out):
    return (out / "report.html").read_text("utf-8")


def test_the_page_loads_nothing_from_outside_and_names_no_folder(page):
    assert page.count("<svg") > 20
    assert not re.findall(r'(?:src|href)="(?!#|data:)', page)
    assert "/data/" not in page


def test_users_text_stays_text_in_the_page_workbook_and_tables(out, page):
    assert "<script>alert" not in page
    assert "<i>" not in page
    assert "&lt;i&gt;$x$</text>" in page
    book = openpyxl.load_workbook(out / "tables.xlsx")
    assert book["summary"]["A2"].value == f"=1+1 {HOSTILE}"
    assert not [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"
    ]
    assert "'=2+2 '<b>" in set(pd.read_csv(out / "quantiles.csv")["scenario"])


def test_a_states_name_stays_text(tmp_path):
    study = multistate(2022)
    rates = study["components"]["transitions"]["fixed"]
    study["components"]["transitions"]["fixed"] = rates.replace("gone", "$<b>=1$")
    study["fund"]["states"]["$<b>=1$"] = study["fund"]["states"].pop("gone")
    bp.run(study, tmp_path)
    assert "Members: $&lt;b&gt;=1$" in (tmp_path / "report.html").read_text("utf-8")


def test_the_first_screen_has_the_medians_and_flags_the_reconstruction(out, page):
    results, first_screen = bp.load_results(out), page[: page.index("<svg")]
    for name, pattern, unit in (
        ("real_fund_value", r"will hold about ([\d.]+) billion", 1e9),
        ("cpr", r"and about ([\d.]+) in 2070", 1),
        ("balance_to_payroll", r"about ([\d.]+)% of payroll", 0.01),
    ):
        shown = float(re.search(pattern, first_screen)[1]) * unit
        assert shown == pytest.approx(results.summary(name).loc[2070, "p50"], rel=0.03)
    assert "Scenario =2+2" in first_screen
    assert "Reconstructed" in first_screen
    assert "Italian professional funds" in page


def test_the_contents_lead_to_every_section(page):
    contents = re.findall(r'href="#(\w+)"', page[page.index("<nav") : page.index("</nav>")])
    assert contents == re.findall(r'<h2 id="(\w+)"', page)


def test_the_report_is_rebuilt_from_stored_results_alone(cli, out, page, tmp_path):
    shutil.copy(out / "results.nc", tmp_path)
    assert cli("report", tmp_path, "--figures", "svg")[0] == 0
    assert (tmp_path / "report.html").read_text("utf-8") == page
    assert (tmp_path / "quantiles.csv").read_bytes() == (out / "quantiles.csv").read_bytes()
    assert (tmp_path / "figures" / "real_fund_value.svg").stat().st_size > 5000


def test_results_plot_and_describe_themselves(out):
    results = bp.load_results(out)
    axes = results.plot("cpr", ax=Figure().add_subplot())
    assert axes.lines[0].get_ydata() == pytest.approx(results.summary("cpr")["p50"].values)
    assert "&lt;script&gt;" in results._repr_html_()
    with pytest.raises(bp.InputError, match="Did you mean 'cpr'"):
        results.plot("cprr")


def test_the_page_works_in_a_browser_with_no_network(out):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path and os.environ.get("CI") != "true":
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    results, complaints = bp.load_results(out), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)
        tab = browser.new_page(offline=True, viewport={"width": 390, "height": 800})
        tab.on("console", lambda message: complaints.append(message.text))
        tab.on("pageerror", lambda error: complaints.append(error))
        tab.on(
            "request",
            lambda request: request.url.startswith("file:") or complaints.append(request.url),
        )
        tab.goto((out / "report.html").as_uri())

        def hovered(chart):
            plot = tab.locator(f"#{chart} .plot")
            box = plot.bounding_box()
            plot.hover(position={"x": 0.97 * box["width"], "y": box["height"] / 2})
            text = plot.locator(".tip").inner_text()
            assert text.startswith("2070")
            return [float(number) * 1e9 for number in re.findall(r": ([\d.]+) \(", text)]

        assert tab.locator("#fund_value").is_hidden()
        assert tab.locator("#actives").is_hidden()
        tab.locator("#lesser summary").click()
        assert tab.locator("#actives").is_visible()
        tab.select_option("#money", "nominal")
        assert hovered("fund_value") == pytest.approx(
            [results.summary("fund_value")["p50"][2070]], rel=0.03
        )
        assert tab.locator("#real_fund_value").is_hidden()
        assert tab.locator("#cpr .overlay:visible").count() == 0
        tab.select_option("#money", "real")
        tab.select_option("#scenario", index=1)
        expected = [
            results.summary("real_fund_value", name)["p50"][2070] for name in ("base", "=2+2 '<b>")
        ]
        assert hovered("real_fund_value") == pytest.approx(expected, rel=0.03)
        assert tab.locator("#fund_value").is_hidden()
        assert tab.locator("#cpr .overlay:visible").count() == 3
        assert tab.evaluate("document.documentElement.scrollWidth") <= 390
    assert complaints == []


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(123.456, 0, "123"), (123.456, 12, "120"), (0.04567, 0.002, "0.046"), (-12345, 0, "−12,300")],
)
def test_numbers_are_rounded_to_their_error(value, error, text):
    assert rounded(value, error) == text


def test_a_simulation_never_claims_more_than_its_paths_show():
    assert [percent(p) for p in (0, 0.012, 0.5, 1)] == ["under 0.1%", "1.2%", "50%", "over 99.9%"]
    assert percent(0, paths=100) == "under 3%"
    assert percent(0.01, paths=200) == f"under {100 * stats.gamma.ppf(0.95, 3) / 200:.1f}%"


def test_a_band_that_is_all_parameter_uncertainty_is_not_called_negligible():
    settings = example_settings("payg") | {"scenarios": {}, "attribution": {"paths": 0}}
    settings["components"]["mortality"] = {"posterior": "../data/italy/lee_carter.nc"}
    results = bp.run(as_study(settings), paths=20)
    quantiles = results.tree["quantiles"]
    held = {"scenario": "plug_in", "variable": "cpr"}
    quantiles["p5"].loc[held] = quantiles["p95"].loc[held]
    assert "CPr by 100%" in str(results)
