"""The joint economy: its three forms agree, and its forecast does what the manual says."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespension as bp
from bayespension.components.series.joint import eras, likelihood
from bayespension.components.series.joint.equations import COLUMNS
from bayespension.components.series.joint.history import fitted, history_of, log_likelihoods
from bayespension.components.series.joint.priors import learned_priors
from tests.components.cases import FAR_FROM_THE_PRIORS
from tests.components.examples import example, shared_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayespension.errors.InputWarning")
YEARS = range(2025, 2075)
CALM = {name: 1e-9 for name in learned_priors() if name.endswith(("_sigma", "_wander"))}


def forecast(paths=2000, fixed=(), held=(), **settings):
    economy = {"model": "joint", "fixed": dict(fixed), **settings}
    projection = {"start": YEARS[0], "end": YEARS[-1], "paths": paths, "held": dict(held)}
    return bp.forecast({"projection": projection, "components": {"economy": economy}})["economy"]


def synthetic(years=40, seed=0):
    blank = pd.DataFrame(
        0.0, pd.Index(range(1980, 1980 + years), name="year"), list(COLUMNS.values())
    )
    truth, table = bp.JointEconomy(fixed={}).simulate(
        blank.reset_index(), np.random.default_rng(seed)
    )
    standard = truth["era"].to_numpy() @ eras.joined(
        truth["decade"].to_numpy(), table["year"].to_numpy()
    )
    return {name: float(truth[name]) for name in learned_priors()}, standard[..., None], table


@pytest.mark.slow
def test_the_compiled_likelihood_and_its_gradient_are_the_equations():
    own, standard, table = synthetic()
    gaps = np.random.default_rng(1).random(table.shape) < 0.15
    history = history_of(table.mask(gaps & (table.columns != "year")))
    shifts = eras.shifts(own, standard)
    names = np.array(likelihood.table_names())

    def compiled(own, more=0.0):
        by_series = np.array([shifts.get(name, 0 * standard[0])[:, 0] for name in COLUMNS]) + more
        parameters = np.vectorize(lambda name: own.get(name, 0.0))(names)
        return likelihood.evaluate(parameters[None], by_series[None], likelihood.packed(history))

    total, slopes, by_shift = compiled(own)
    assert total == pytest.approx(
        sum(each.sum() for each in log_likelihoods(own, history, standard).values())
    )
    for name in set(names.ravel()) & set(own):
        above, below = (compiled(own | {name: own[name] + step})[0] for step in (1e-7, -1e-7))
        assert slopes[0][names == name][0] == pytest.approx((above - below) / 2e-7, 1e-4, 1e-4), (
            name
        )
    step = 1e-7 * np.random.default_rng(2).normal(size=by_shift[0].shape)
    assert compiled(own, step)[0] - compiled(own, -step)[0] == pytest.approx(
        2 * (by_shift[0] * step).sum(), 1e-4
    )


@pytest.mark.slow
def test_the_likelihood_sees_the_shocks_that_the_forecast_drew():
    """Under the true parameters each has mean 0 and variance 1, and none tells of another."""
    found = []
    for seed in range(150):
        own, standard, table = synthetic(seed=seed)
        found.append(
            np.hstack(
                [
                    each.shock / each.variance**0.5
                    for each in fitted(own, history_of(table), standard).values()
                ]
            )
        )
    shocks = np.vstack(found)
    assert shocks.mean(axis=0) == pytest.approx(0, abs=0.04)
    assert np.cov(shocks.T) == pytest.approx(np.eye(6), abs=0.13)
    assert (stats.kurtosis(shocks) > 0.5).all()


def test_without_shocks_it_rests_at_its_means():
    means = {"inflation_mean": 0.02, "wage_mean": 0.01, "equity_mean": 0.05, "long_rate_mean": 0.03}
    found = forecast(2, CALM | means | {"short_rate_mean": -0.01, "bonds_mean": 0}).isel(path=0)
    expected = {
        "inflation": np.expm1(0.02),
        "wage_growth": np.expm1(0.03),
        "equity": np.expm1(0.07),
    }
    for name, rate in (
        expected | {"long_rate": 0.05, "bonds": 0.05, "short_rate": 0.04, "cash": 0.04}
    ).items():
        assert found[name].to_numpy() == pytest.approx(rate, abs=5e-5), name


def test_bonds_follow_yields_and_returns_meet_inflation():
    quiet = CALM | {"duration": 8, "bonds_mean": 0, "bonds_on_equity": 0, "long_rate_mean": 0.02}
    base = forecast(2, quiet).isel(path=0)
    last = float(base["long_rate"][4])
    found = forecast(2, quiet, {"long_rate": {2030: last + 0.01}}).isel(path=0).sel(year=2030)
    assert float(found["bonds"]) == pytest.approx((1 + last) * np.exp(-0.08) - 1, abs=1e-5)
    dear = forecast(2, quiet | {"equity_on_inflation": -1.5}, {"inflation": {2030: 0.08}}).isel(
        path=0
    )
    surprise = np.log(1.08 / (1 + float(base["inflation"][5])))
    gap = np.log((1 + dear["equity"]) / (1 + base["equity"])).sel(year=2030)
    assert float(gap) == pytest.approx(-0.5 * surprise, abs=1e-5)
    assert dear["inflation"].sel(year=2031) > base["inflation"].sel(year=2031)


def test_a_view_sets_the_future_level_with_its_confidence():
    views = {"inflation": [0.01, 0.03], "equity": [0.05, 0.07], "reached_in": 3}
    found = forecast(4000, CALM, views=views).sel(year=2060)
    assert np.quantile(found["inflation"], [0.05, 0.95]) == pytest.approx([0.01, 0.03], abs=1e-3)
    real = (1 + found["equity"]) / (1 + found["inflation"]) * 1.02 - 1
    assert np.quantile(real, [0.05, 0.95]) == pytest.approx([0.05, 0.07], abs=1e-3)
    assert abs(np.corrcoef(real, found["inflation"])[0, 1]) < 0.06
    with pytest.raises(bp.InputError, match="equity is nominal"):
        forecast(views={"equity": [0.05, 0.07]})


def test_the_real_value_of_75_years_has_a_stable_mean():
    paths = bp.fit(bp.JointEconomy(fixed={})).forecast(range(2025, 2100), 8000)
    real = ((1 + 0.6 * paths["equity"] + 0.4 * paths["bonds"]) / (1 + paths["inflation"])).prod(
        "year"
    )
    assert float(real[:2000].mean()) == pytest.approx(float(real.mean()), rel=0.15)
    assert real.max() < 0.03 * real.sum()


@pytest.mark.slow
def test_the_data_draw_the_posterior_from_the_priors_centre_to_the_truth():
    """A fit that ignored its data would stay at the centre."""
    found, centres = shared_fit("economy/joint").summary, bp.fit(bp.JointEconomy(fixed={})).summary
    for name, truth in FAR_FROM_THE_PRIORS.items():
        left = (found.loc[name, "mean"] - truth) / (centres.loc[name, "mean"] - truth)
        assert abs(left) < 0.5, name


@pytest.mark.slow
def test_a_view_leaves_the_fit_alone_and_a_forecast_starts_where_the_data_end(tmp_path):
    fit, table = shared_fit("economy/joint"), example("economy/joint").read()
    fit.compact(400).save(tmp_path / "fit.nc")
    viewed = bp.load_fit(tmp_path / "fit.nc", views={"inflation": [0.019, 0.021]})
    assert viewed.summary.equals(fit.summary)
    paths = viewed.forecast(range(2020, 2060))
    assert paths["opening_long_rate"].to_numpy() == pytest.approx(table["long_rate"].iloc[-1])
    assert float(paths["inflation"].sel(year=slice(2035, None)).median()) == pytest.approx(
        0.02, abs=0.004
    )
    # The next year's spread is the one that the likelihood gives it.
    first = fit.forecast([2020], 20_000)["inflation"].to_numpy()[:, 0]
    ahead = pd.concat([table, table[-1:].assign(year=2020)], ignore_index=True)
    draws = fit.draws()
    standard = np.einsum(
        "skp,ky->syp",
        draws["era"].data,
        eras.joined(draws["decade"].data, ahead["year"].to_numpy()),
    )
    step = fitted(
        {name: draws[name].data for name in learned_priors()}, history_of(ahead), standard
    )["inflation"]
    expected = np.sqrt(step.variance[-1].mean() + step.expected[-1].var())
    assert np.log1p(first).std() == pytest.approx(expected, rel=0.25)


def test_it_reads_whichever_columns_there_are(write):
    table = synthetic()[2]
    table.loc[:29, "equity"] = np.nan
    table.loc[35, "equity"] = 1.4
    write(
        "economy.csv",
        table[["year", "inflation", "wage_growth", "equity"]].assign(gold=0.1).to_csv(index=False),
    )
    text = """
        projection = { start = 2020, end = 2021 }
        components.economy = { model = "joint", data = "economy.csv" }
    """
    checked = bp.check(write("study.toml", text))
    assert list(checked.tables["economy"]["joint"]) == [
        "year",
        "inflation",
        "wage_growth",
        "equity",
    ]
    assert "no long_rate, short_rate, bonds" in " ".join(checked.notes)
    assert "'gold' is not used" in " ".join(checked.warnings)
    with pytest.raises(bp.InputError, match="no column 'wage_growth'"):
        bp.JointEconomy(data=table[["year", "inflation"]]).read()
