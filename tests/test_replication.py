import pytest

import bayespension as bp
from inference.real_data import example_settings
from inference.replication import fiori_maccioni, fratoni
from inference.replication.figure import REPRODUCED

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def ndc():
    return {figure.name: figure for figure in fratoni.figures(paths=1000)}


def test_reproduced_figures_stay_reproduced(ndc):
    reproduced = [
        each for each in (*fiori_maccioni.figures(), *ndc.values()) if each.status == REPRODUCED
    ]
    assert len(reproduced) == 27
    assert [
        each for each in reproduced if not abs(each.ours - each.printed) <= each.tolerance
    ] == []


def test_the_ndc_scheme_shows_the_papers_findings(ndc):
    def ours(name, year):
        return ndc[f"Table 1, {name}, {year}"].ours

    assert ours("dependency ratio", 2094) / ours("dependency ratio", 2019) == pytest.approx(
        2, abs=0.3
    )
    assert ours("replacement rate", 2094) / ours("replacement rate", 2019) == pytest.approx(
        0.5, abs=0.08
    )
    assert ours("equilibrium contribution rate", 2094) == pytest.approx(0.30, abs=0.015)


def test_the_pandemics_shocks_are_those_of_the_data(real_data):
    written, found = example_settings("ndc")["scenarios"]["pandemic"], fratoni.observed_shocks()
    for driver, by_year in written["shocks"].items():
        assert list(by_year.values()) == pytest.approx(list(found[driver].values()), abs=0.0011)
    for shock in written["mortality"]:
        by_age = found["mortality"][shock["years"][0]]
        assert [shock["factor"][str(age)] for age in by_age] == pytest.approx(
            list(by_age.values()), abs=0.021
        )


def test_the_pipeline_forecasts_a_decade_out_of_sample(real_data):
    scores = fiori_maccioni.out_of_sample()
    assert scores["nrmsd"] <= 0.11
    assert abs(scores["total_error"]) <= 0.03
    assert scores["years_inside"] >= 8


def test_cpr_warns_before_the_peak_and_closing_drains_the_fund():
    results = bp.run("payg", paths=1000)
    assert results.outcomes["p5"].sel(scenario="base", outcome="warning_time") > 0
    closing = results.differences.sel(scenario="closed", variable="fund_value", year=2040)
    assert closing["p95"] < 0
