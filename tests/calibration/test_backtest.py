"""The backtest on synthetic series whose forecasts and scores have closed forms."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayespension as bp
from bayespension.calibration import sampling
from bayespension.calibration.backtest import (
    Backtest,
    naive_forecast,
    score_origin,
    scores,
    summarise_scores,
)
from bayespension.commands.backtest import backtest
from tests.calibration.toy import Mean

TABLE = pd.DataFrame({"year": range(2000, 2020), "value": np.random.default_rng(0).normal(size=20)})


def normal_crps(error, sd):
    z = error / sd
    return sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)


def test_scores_of_a_normal_forecast():
    rng, observed = np.random.default_rng(0), np.array([-2.0, 0.3, 1.5])
    found = scores(rng.normal(0, 2, (3, 200_000)), observed, rng)
    assert found["pit"] == pytest.approx(stats.norm.cdf(observed, 0, 2), abs=0.004)
    assert found["crps"] == pytest.approx(normal_crps(observed, 2), rel=0.01)
    assert found["log_score"] == pytest.approx(-stats.norm.logpdf(observed, 0, 2), abs=0.02)


def test_a_true_forecast_of_small_counts_covers_as_it_says():
    rng = np.random.default_rng(0)
    found = scores(rng.poisson(0.7, (8000, 200)) * 1.0, rng.poisson(0.7, 8000) * 1.0, rng)
    row = summarise_scores(pd.DataFrame(found).assign(all=1, p50=1, observed=3), ["all"]).iloc[0]
    assert row["rmsd"] == 2
    assert row[["coverage50", "coverage90"]].tolist() == pytest.approx([0.5, 0.9], abs=0.015)
    assert row.filter(like="decile").tolist() == pytest.approx([0.1] * 10, abs=0.012)


def test_the_naive_walk_spans_gaps_and_starts_from_the_last_value():
    history = xr.DataArray([0, 2, np.nan, 3, 4, np.nan], {"year": range(2000, 2006)})
    paths = naive_forecast(history, np.array([2008]), 100_000, True, np.random.default_rng(0))
    assert paths.mean() == pytest.approx(8, abs=0.02)
    assert paths.var() == pytest.approx(4 * (1 + 1 / 2 + 0) / 2, rel=0.02)


@pytest.mark.slow
def test_each_forecast_has_its_closed_form():
    settings = {"origins": [2009, 2017], "horizon": 3, "window": 5, "paths": 20_000}
    study = {
        "components": {
            "returns": Mean(data=TABLE),
            "economy": {"model": "path", "fixed": {"inflation": 0.02, "wage_growth": 0.03}},
        }
    }
    compiled = len(sampling._compiled)
    result = backtest(study, settings=settings)
    assert len(sampling._compiled) <= compiled + 1
    found = result.scores.query("origin == 2009").set_index("forecast")
    past, future = TABLE["value"][5:10], TABLE["value"][10:13].to_numpy()
    for name, sd in (("posterior", 1.2**0.5), ("plug_in", 1), ("naive", past.std())):
        errors = future - past.mean()
        assert found.loc[name, "crps"].values == pytest.approx(normal_crps(errors, sd), abs=0.03)
        assert found.loc[name, "pit"].values == pytest.approx(
            stats.norm.cdf(errors / sd), abs=0.015
        )
    assert result.table("horizon")["observations"].tolist() == [2, 2, 1] * 3
    assert result.notes == ["economy: Not backtested, since it has no `data` to refit."]


@pytest.mark.slow
def test_the_future_and_the_years_before_the_window_do_not_reach_the_fit():
    settings = Backtest(origins=[2009], horizon=2, window=5)
    changed = TABLE.assign(value=TABLE["value"].where(TABLE["year"].between(2005, 2011), 99.0))
    first, second = (
        score_origin(pickle.loads(pickle.dumps(origin))).scores
        for table in (TABLE, changed)
        for origin in settings.plan(Mean(data=table), table, sampling.Sampling())
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.slow
def test_the_funds_real_value_is_placed_in_its_closed_form_band(tmp_path):
    table = TABLE.assign(value=TABLE["value"] / 100)
    history = pd.DataFrame({"year": table["year"], "contributions": 9, "benefits": 4})
    history["fund_value"] = 100.0 + 6 * np.arange(len(history))
    history.loc[history["year"] == 2012, "benefits"] = np.nan
    study = {
        "components": {"returns": bp.AR(data=table, unit="fraction", order=0)},
        "fund": {"opening_value": 1, "cash_flows": history.dropna(), "history": history},
        "backtest": {"origins": [2009], "horizon": 4, "paths": 20_000},
    }
    bp.backtest(study, tmp_path)
    found = pd.read_csv(tmp_path / "backtest_fund.csv").query("forecast == 'naive'")
    past, opening = table["value"][:10], 154
    assert found["year"].tolist() == [2010, 2011], "a gap in the cash flows ends it"
    law = stats.norm(opening * (1 + past.mean()) + 5, opening * past.std())
    assert found[["p5", "p95"]].values[0] == pytest.approx(law.ppf([0.05, 0.95]), abs=0.1)
    assert found["pit"].values[0] == pytest.approx(law.cdf(160), abs=0.01)


def test_default_origins_share_one_window_and_have_a_full_horizon():
    origins = Backtest().plan(Mean(data=TABLE), TABLE, sampling.Sampling())
    assert (origins[0].year, origins[-1].year, len(origins)) == (2009, 2014, 5)
    assert {(len(each.past), each.horizon) for each in origins} == {(10, 5)}


@pytest.mark.long
def test_a_mortality_backtest_writes_its_files(tmp_path):
    index = pd.MultiIndex.from_product([range(2000, 2020), range(60, 66)], names=["year", "age"])
    table = index.to_frame(index=False).assign(exposure=1e5)
    rate = np.exp(-10 + 0.1 * table["age"] - 0.02 * (table["year"] - 2000))
    table["deaths"] = np.random.default_rng(0).poisson(1e5 * rate)
    component = {"model": "lee-carter", "data": table, "exclude_years": [2018]}
    backtest({"components": {"mortality": component}}, tmp_path, settings={"origins": [2016]})
    written = pd.read_csv(tmp_path / "backtest.csv").query("forecast == 'posterior'")
    assert written[["horizon", "observations"]].values.tolist() == [[1, 6], [3, 6]]
    assert written["crps"].max() < 0.03
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["backtest"]["origins"][0]["window"] == 17


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"origins": [2002]}, "components.returns: the origin 2002 has 3 year"),
        ({"origins": [2019]}, "0 to score"),
        ({"horizons": 3}, "backtest: .*Did you mean 'horizon'"),
    ],
)
def test_impossible_settings_are_refused_before_sampling(settings, message):
    with pytest.raises(bp.InputError, match=message):
        backtest({"components": {"returns": Mean(data=TABLE)}}, settings=settings)
