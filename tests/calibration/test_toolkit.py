"""One component from Python: its fit alone, stored, and in a study. All data are synthetic."""

import os
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bayespension as bp
from bayespension.components.registry import MODELS
from inference.panels import chain, window
from tests.calibration.toy import Mean
from tests.components.cases import CASES, POPULATION
from tests.components.examples import example, shared_fit

RETURNS = pd.Series(np.random.default_rng(0).normal(0.04, 0.05, 20), range(2000, 2020))
KNOWN = bp.AR(fixed={"mean": 0.03, "phi": [0.5], "sigma": 0, "last": [0.11]})
RATES = {
    "ages": [60, 70],
    "year": 2019,
    "a": {"male": [*np.linspace(-5, -4, 11)]},
    "improvement": 0.02,
}


def study(returns, start=2020):
    flows = pd.DataFrame({"year": range(start, start + 5), "contributions": 10, "benefits": 30})
    return {
        "projection": {"start": start, "end": start + 4, "paths": 600},
        "components": {"returns": returns},
        "fund": {"opening_value": 100, "cash_flows": flows},
    }


def test_every_model_is_public_and_the_version_is_told(cli):
    assert all(getattr(bp, kind.__name__) is kind for kind in MODELS)
    assert bp.__version__ == version("bayespension")
    assert cli("--version")[:2] == (0, f"bayespension {bp.__version__}\n")


def test_a_component_fits_alone_and_forecasts_the_years_asked_for():
    paths = bp.fit(KNOWN).forecast([2020, 2022], paths=3)["returns"]
    assert paths.dims == ("path", "year")
    np.testing.assert_allclose(paths, [[0.07, 0.04]] * 3)
    assert isinstance(bp.fit({"components": {"returns": KNOWN}}), dict)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([2020], "such as range"),
        ([[2021, 2020]], "rising order"),
        ([range(1, 30)], "calendar years"),
        ([range(2020, 2030), 0], "paths is 0"),
    ],
)
def test_a_forecast_refuses_what_are_no_years_or_paths(arguments, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(KNOWN).forecast(*arguments)


def test_what_cannot_be_fitted_alone_says_why():
    with pytest.raises(bp.InputError, match="models of one component"):
        bp.fit([KNOWN, bp.StateSpace(fixed=RATES)])
    with pytest.raises(bp.InputError, match="sampling: unknown key 'drows'"):
        bp.fit(KNOWN, sampling={"drows": 5})
    with pytest.raises(bp.InputError, match="no PyMC model without `data`"):
        bp.pymc_model(KNOWN)
    with pytest.raises(bp.InputError, match="no prior or likelihood"):
        bp.fit(KNOWN).to_arviz()
    with pytest.raises(bp.InputError, match="has no states"):
        bp.fit(KNOWN).process()


def test_a_chart_shows_the_chosen_labels():
    fit, axes = bp.fit(bp.StateSpace(fixed=RATES)), Figure().add_subplot()
    fit.plot(years=range(2020, 2023), ax=axes, age=70)
    np.testing.assert_allclose(axes.lines[0].get_ydata(), np.exp([-4.02, -4.04, -4.06]))
    with pytest.raises(bp.InputError, match="age: has no '90'"):
        fit.plot(years=range(2020, 2023), age=90)


def test_a_stored_fit_keeps_its_forecasts_settings(tmp_path):
    fixed = RATES | {"scales": {"pandemic_size": 0.2}}
    fit = bp.fit(bp.StateSpace(fixed=fixed, pandemic_chance=0.5))
    fit.save(tmp_path / "fit.nc")
    years = range(2020, 2023)
    xr.testing.assert_equal(bp.load_fit(tmp_path / "fit.nc").forecast(years), fit.forecast(years))
    calm = bp.load_fit(tmp_path / "fit.nc", pandemic_chance=0).forecast(years)
    assert calm["death_rate"].std("path").max() < 1e-12


def test_a_stored_fit_asks_for_the_tables_that_it_does_not_hold(tmp_path):
    fixed = next(case.fixed for case in CASES if case.model == "pipeline")
    bp.fit(bp.Pipeline(fixed=fixed, population=POPULATION)).save(tmp_path / "first.nc")
    bp.load_fit(tmp_path / "first.nc").save(tmp_path / "again.nc")
    opened = bp.load_fit(tmp_path / "again.nc")
    assert opened.summary.loc["probability[enrolment, male]", "mean"] == 0.09
    with pytest.raises(bp.InputError, match=r"load_fit\(path, population=…\)"):
        opened.forecast(range(2020, 2023))


def test_a_fit_stored_by_the_first_release_loads_and_forecasts():
    stored = bp.load_fit("tests/formats/1/returns.nc")
    assert stored.forecast(range(2030, 2032))["returns"].std() > 0


@pytest.mark.slow
@pytest.mark.parametrize("start", [2015, 2020, 2024])
def test_a_fit_in_a_study_gives_what_its_component_gives(start, monkeypatch, tmp_path):
    file = tmp_path / "returns.csv"
    RETURNS.rename_axis("year").rename("return").to_csv(file)
    component = bp.AR(data=file)
    expected, fit = bp.run(study(component, start)), bp.fit(component)
    file.unlink()
    monkeypatch.setattr("bayespension.calibration.fit.cached_sample", pytest.fail)
    results = bp.run(study(fit, start), tmp_path / "out")
    for name in expected.tree.children:
        xr.testing.assert_equal(results.tree[name].to_dataset(), expected.tree[name].to_dataset())
    paths = fit.forecast(range(start, start + 5), paths=600)["returns"]
    np.testing.assert_array_equal(paths.T, results.paths["returns"].sel(scenario="base"))
    assert "starts_from" not in fit.tree.attrs


@pytest.mark.slow
def test_a_stored_fit_gives_arviz_its_groups_with_its_own_data_alone(tmp_path):
    fit, file = shared_fit("salary/markov"), tmp_path / "fit.nc"
    fit.save(file)
    with pytest.warns(bp.InputWarning, match=r"load_fit\(path, data=…\)"):
        assert set(bp.load_fit(file).to_arviz().children) == {"posterior", "sample_stats"}
    few = {"draws": 8, "prior_draws": 2}
    again = bp.load_fit(file, data=example("salary/markov").data).to_arviz(**few)
    xr.testing.assert_equal(again, fit.to_arviz(**few))
    with pytest.raises(bp.InputError, match="fitted to other data"):
        bp.load_fit(file, data=window(chain([0.8]), 50, 5, seed=0))
    with pytest.raises(bp.InputError, match="was fitted with starts_at_entry = False"):
        bp.load_fit(file, starts_at_entry=True)


@pytest.mark.slow
def test_fits_and_components_compare_alike_and_stay_as_they_were():
    panel = example("salary/semi-markov").data
    models = [bp.Markov(data=panel), bp.SemiMarkov(data=panel)]
    fits = [bp.fit(models[0]), shared_fit("salary/semi-markov")]
    best = bp.fit(fits)
    assert best.verdict.startswith("The data favour semi-markov")
    pd.testing.assert_frame_equal(best.comparison, bp.fit(models).comparison)
    pd.testing.assert_frame_equal(bp.fit(best).comparison, best.comparison)
    assert not any(fit.verdict or fit.rivals for fit in fits)
    with pytest.raises(bp.InputError, match="a fit keeps its own settings"):
        bp.check({"components": {"salary": {"model": fits, "starts_at_entry": True}}})


@pytest.mark.slow
def test_a_users_model_without_an_observed_variable_says_what_it_lacks(tmp_path):
    fit = bp.fit(Mean(data=pd.DataFrame({"year": range(5), "value": 0.0})))
    with pytest.warns(bp.InputWarning, match="no observed variable"):
        assert set(fit.to_arviz(20, 5).children) == {
            "posterior",
            "sample_stats",
            "prior",
            "log_prior",
        }
    fit.save(tmp_path / "fit.nc")
    with pytest.raises(bp.InputError, match=r"load_fit\(path, Mean\)"):
        bp.load_fit(tmp_path / "fit.nc")
    assert bp.load_fit(tmp_path / "fit.nc", Mean, data=fit.table).summary.equals(fit.summary)


@pytest.mark.long
def test_freshly_compiled_and_cached_code_give_the_same_draws(tmp_path):
    script = (
        "import bayespension as bp, pandas as pd;"
        f"print(bp.fit(bp.AR(data=pd.Series({RETURNS.to_dict()}))).summary.to_csv())"
    )
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    cold, warm = (
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ | caches | {"BAYESPENSION_CACHE": str(tmp_path / run)},
        )
        for run in ("cold", "warm")
    )
    assert cold == warm
