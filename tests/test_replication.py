import numpy as np
import pytest

import bayespension as bp
from inference.real_data import example_settings
from inference.replication import fiori_maccioni, fratoni
from inference.replication.figure import BY_CONSTRUCTION, MISSED, REPRODUCED, Figure

pytestmark = pytest.mark.long


def by_name(figures):
    return {(figure.name, figure.year): figure for figure in figures}


@pytest.fixture(scope="module")
def ndc():
    return by_name(fratoni.figures(paths=1000))


@pytest.fixture(scope="module")
def accountants():
    return by_name(fiori_maccioni.figures())


def test_a_figure_is_reproduced_only_within_rounding_and_noise():
    statuses = [
        Figure.from_printed_inputs("", 100, ours, "", last_digit=1, error=error).status
        for ours, error in ((100.4, 0), (100.6, 0), (101.9, 0.5), (97.9, 0.5))
    ]
    assert statuses == [REPRODUCED, MISSED, REPRODUCED, MISSED]


def test_reproduced_figures_stay_reproduced(accountants):
    statuses = {name: figure.status for (name, _), figure in accountants.items()}
    assert list(statuses.values()).count(REPRODUCED) == 9
    assert all("as printed" in name for name in statuses if statuses[name] == MISSED)


def test_the_accountants_fund_stays_near_the_papers(accountants):
    for year in fiori_maccioni.TABLE_8.index:
        mean = accountants["Table 8, fund value, mean", year]
        variation = accountants["Table 8, fund value, coefficient of variation", year]
        assert mean.ours == pytest.approx(mean.printed, rel=0.025)
        assert variation.ours == pytest.approx(variation.printed, abs=0.004)


def test_the_ndc_scheme_opens_as_the_papers_does(ndc):
    scaled = [each for each in ndc.values() if each.status == BY_CONSTRUCTION]
    assert [each.ours for each in scaled] == pytest.approx(
        list(fratoni.OPENING.values()), abs=0.002
    )


@pytest.mark.parametrize("scale", [1, 1.05])
def test_the_papers_unemployment_is_stationary(scale):
    root = abs(np.roots([1, *(-scale * fratoni.TABLE_A2)])).max()
    assert fratoni.largest_ar_root(scale) == pytest.approx(root)
    assert root < 1


def test_the_ndc_scheme_shows_the_papers_findings(ndc):
    def ours(name, year=None):
        return ndc[f"Table 1, {name}", year].ours

    doubled = ours("dependency ratio", 2094) / ours("dependency ratio, 2019")
    halved = ours("replacement rate", 2094) / ours("replacement rate, 2019")
    assert doubled == pytest.approx(2, abs=0.3)
    assert halved == pytest.approx(0.5, abs=0.08)
    assert ours("equilibrium rate", 2094) == pytest.approx(0.30, abs=0.015)


def test_the_ndc_scheme_keeps_the_deficit_that_its_rights_were_chosen_for(ndc):
    reserve = ndc["Table 1, the final reserve ÷ wages that it implies", None]
    assert reserve.printed == pytest.approx(-2.69, abs=0.005)
    assert reserve.ours == pytest.approx(reserve.printed, abs=0.5)
    for name in ("replacement rate", "CPr"):
        figure = ndc[f"Table 1, {name}", 2044]
        assert figure.ours == pytest.approx(figure.printed, abs=0.02)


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
