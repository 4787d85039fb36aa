"""A known salary chain in the fund, against figures worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import bayespension as bp
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import calibrate
from tests.projection.schemes import one_member

IMMORTAL = {
    "ages": [20, 90],
    "year": 2019,
    **{name: {"female": [value] * 71} for name, value in (("a", -40), ("b", 0))},
    **{name: {"female": 0} for name in ("k", "drift", "sigma")},
}
SALARY = {
    "model": "markov",
    "states": ["low", "high"],
    "levels": {"low": 10, "high": 20},
    "deflated_by": "wages",
    "fixed": {"transitions": [[0.5, 0.5], [0, 1]], "shares": [1, 0]},
}


def study(members, entrants=0, **salary):
    fund = one_member(30, 2, earnings_related={"accrual_rate": 0.02}, entry_ages={25: 1})
    fund["members"] = fund["members"].assign(**members)
    fund["pay"] = pd.DataFrame({"age": [25, 40], "salary": [500, 5000]})
    components = {
        "returns": {"model": "path", "fixed": {"returns": 0}},
        "economy": {"model": "path", "fixed": {"inflation": 0, "wage_growth": 0.1}},
        "mortality": {"model": "lee-carter", "fixed": IMMORTAL},
        "entrants": {"model": "path", "fixed": {"female": {2020: entrants, 2021: 0}}},
        "salary": SALARY | salary,
    }
    return {
        "projection": {"start": 2020, "end": 2022, "paths": 2},
        "components": components,
        "fund": fund,
    }


@pytest.mark.parametrize(
    ("members", "entrants", "payroll"),
    [
        ({"state": "low"}, 0, 1e5 * np.array([1.5, 1.75, 1.875])),
        ({"state": "high"}, 0, 1e5 * np.ones(3)),
        ({}, 0, 1e5 * np.array([1.75, 1.875, 1.9375]) / 1.5),
        ({"count": 0}, 4, 2000 * np.array([1, 1.5, 1.75])),
    ],
)
@pytest.mark.slow
def test_classes_replace_the_pay_scale_and_the_index_counts_once(members, entrants, payroll):
    paths = bp.run(study(members, entrants)).paths.sel(scenario="base").isel(path=0)
    assert paths["payroll"].values == pytest.approx(payroll * 1.1 ** np.arange(1, 4))


def test_accruals_follow_the_classes():
    settings = study({"state": "low", "age": 60, "accrued_pension": 0})
    benefits = bp.run(settings).paths["benefits"].sel(scenario="base", year=2022)
    assert benefits.values == pytest.approx(0.02 * 1e5 * (1.5 * 1.1 + 1.75 * 1.21))


@pytest.mark.parametrize(
    ("members", "salary", "message"),
    [
        ({}, {"deflated_by": "prices"}, "count twice"),
        ({}, {"levels": {}}, "a salary for every state"),
        ({"state": "middle"}, {}, "unknown state 'middle'"),
    ],
)
def test_a_salary_model_that_does_not_suit_the_fund_is_refused(members, salary, message):
    with pytest.raises(bp.InputError, match=message):
        bp.check(study(members, **salary))


def test_a_mixture_gives_each_path_one_model_and_survives_storing(tmp_path):
    models = [calibrate(bp.AR(fixed={"mean": mean, "sigma": 0})) for mean in (0.01, 0.05)]
    for model, weight in zip(models, (0.7, 0.3), strict=True):
        model.tree.attrs["weight"] = weight
    mixture = bp.Fit(models[0].component, models[0].tree, (models[1],))
    mixture.save(tmp_path / "returns.nc")
    returns, reopened = (
        Driver(fit, np.arange(2020, 2025), seed=1).block(0)["returns"]
        for fit in (mixture, calibrate(bp.AR(posterior=tmp_path / "returns.nc")))
    )
    assert (returns == returns[0]).all()
    assert (returns[0] == 0.05).mean() == pytest.approx(0.3, abs=0.06)
    xr.testing.assert_equal(returns, reopened)


@pytest.mark.slow
def test_ar_orders_are_scored_on_the_same_future_years():
    rng, values = np.random.default_rng(0), [0.0, 0.0]
    for _ in range(60):
        values.append(-0.85 * values[-2] + rng.normal(0, 0.02))
    series = pd.Series(values, range(1950, 2012)).drop(2003) + 0.04
    orders = [{"name": f"AR({order})", "order": order} for order in (1, 2)]
    comparison = bp.compare({"components": {"returns": {"model": orders, "data": series}}})
    assert comparison.table["model"].tolist() == ["AR(2)", "AR(1)"]
    assert comparison.table["held_out"].tolist() == [18, 18]
    full = series.reindex(range(1950, 2012)) - 0.04
    scored = full.drop([2003, 2004, 2005]).index[-18:]
    true_density = norm.logpdf(full, -0.85 * full.shift(2), 0.02)[scored - 1950].sum()
    assert comparison.table["elpd"][0] == pytest.approx(true_density, abs=2)
    selections = [{"name": "all"}, {"name": "late", "years": [1980, 2011]}]
    with pytest.raises(bp.InputError, match="different observations"):
        bp.check({"components": {"returns": {"model": selections, "data": series}}})
