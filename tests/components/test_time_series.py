import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import ArmaProcess

import bayespension as bp
from bayespension.components.mortality.life_table import smooth_over_ages
from bayespension.components.series.ar import ARMA
from tests.components.cases import CASES, POPULATION
from tests.components.test_forecasts import forecast

PROCESS = ArmaProcess([1, -0.6], [1, 0.5])
SERIES = pd.Series(
    0.04 + PROCESS.generate_sample(120, 0.03, np.random.default_rng(0).standard_normal),
    pd.RangeIndex(1900, 2020, name="year"),
)


def test_arma_autocorrelations_match_statsmodels():
    fixed = {"mean": 0.04, "phi": 0.6, "theta": 0.5, "sigma": 0.03}
    returns = forecast("returns", {"fixed": fixed})["returns"].values
    assert np.corrcoef(returns[:, -4:].T)[0] == pytest.approx(PROCESS.acf(4), abs=0.02)


@pytest.mark.slow
def test_an_arma_forecast_remembers_the_last_shock():
    first = forecast("returns", {"model": "arma", "data": SERIES})["returns"].sel(year=2020)
    expected = ARIMA(SERIES.values, order=(1, 0, 1)).fit().forecast()[0]
    assert first.mean() == pytest.approx(expected, abs=0.004)


def test_one_step_densities_match_scipy():
    model = bp.VAR(
        data=pd.DataFrame({"inflation": SERIES / 2, "wage_growth": SERIES[::-1].values}),
        tails="heavy",
    )
    table = model.read()
    truth = model.placeholder(table)
    means = np.array([truth["inflation_mean"], truth["wage_growth_mean"]])
    before, last = table.to_numpy()[-2:, 1:]
    rho, crisis = float(truth["correlation"]), float(truth["crisis_probability"])
    covariance = np.outer(truth["sigma"], truth["sigma"]) * [[1, rho], [rho, 1]]
    calm, wild = (
        stats.multivariate_normal.pdf(
            last, means + truth["phi"].values @ (before - means), scale**2 * covariance
        )
        for scale in (1, 1 + float(truth["crisis_excess"]))
    )
    density = model.log_density(truth.expand_dims(path=1, axis=-1), table)
    assert density == pytest.approx(np.log((1 - crisis) * calm + crisis * wild))


@pytest.mark.slow
def test_heavy_tails_are_recovered_and_forecast():
    rng = np.random.default_rng(1)
    values = 0.05 + rng.normal(0, 0.03, 600) * np.where(rng.random(600) < 0.1, 4, 1)
    settings = {"data": pd.Series(values, range(1420, 2020)), "order": 0, "tails": "heavy"}
    found = bp.fit({"components": {"returns": settings}})["returns"].summary
    truth = pd.Series({"sigma": 0.03, "crisis_probability": 0.1, "crisis_excess": 3})
    assert (abs(found["mean"] - truth) / found["sd"]).max() < 3
    kurtosis = 3 * (0.9 + 0.1 * 4**4) / (0.9 + 0.1 * 4**2) ** 2 - 3
    assert stats.kurtosis(forecast("returns", settings)["returns"].values.ravel()) == pytest.approx(
        kurtosis, rel=0.35
    )


def test_classical_checks_tell_a_stationary_series_from_a_walk():
    def p_values(series):
        model = bp.AR(data=series)
        return model.data_checks(model.read())["series_tests"].set_index("test")["p_value"]

    assert p_values(SERIES)["Phillips–Perron"] < 0.05 < p_values(SERIES)["KPSS"]
    walk = p_values((SERIES - 0.03).cumsum() / 10)
    assert walk["KPSS"] < 0.05 < walk["Phillips–Perron"]


def test_residual_checks_see_what_a_model_leaves_out():
    def p_value(**fixed):
        draws = bp.fit(
            {"components": {"returns": {"fixed": {"mean": 0.04, "sigma": 0.03, **fixed}}}}
        )["returns"].draws()
        model = ARMA(data=SERIES)
        return model.evidence(draws, xr.Dataset(), model.read())["residual_tests"]["p_value"][0]

    assert p_value(phi=0.1) < 0.01 < p_value(phi=0.6, theta=0.5)


def test_granger_finds_the_direction():
    noise = np.random.default_rng(2).normal(0, 0.01, 120)
    model = bp.VAR(data=pd.DataFrame({"inflation": SERIES, "wage_growth": SERIES.shift() + noise}))
    tests = model.data_checks(model.read())["series_tests"].query("test == 'Granger'")
    assert tests.set_index("series").loc["wage_growth", "p_value"] < 1e-6


def test_entrants_are_floored_at_zero_and_counted():
    fixed = {"entrants": {"total": 100}, "growth": {"total": {"mean": 0, "sigma": 0.6}}}
    paths = forecast("entrants", {"model": "arma", "fixed": fixed}, 2020)
    assert (paths["entrants"] == 0).mean() == pytest.approx(stats.norm.cdf(-1 / 0.6), abs=0.005)
    assert paths["floored"].sum() == (paths["entrants"] == 0).sum()


@pytest.mark.long
def test_a_persistent_pipeline_is_recovered_and_uses_the_people_on_their_way():
    case = next(case for case in CASES if case.model == "pipeline")
    drifting = {step: values | {"persistence": 0.8} for step, values in case.fixed.items()}
    table = case.observe(type(case)(case.role, case.model, drifting, case.observe, case.both))
    settings = {"data": table, "population": POPULATION, "persistent": True}
    found = bp.fit({"components": {"entrants": settings}})["entrants"].summary.filter(
        like="persistence", axis=0
    )
    assert found["mean"].values == pytest.approx(0.8, abs=0.12)
    admission = table.loc[2019, "members"] / table.loc[2016, "graduates"]
    mean = pd.Series(case.fixed["admission"]["mean"])
    expected = table.loc[2017, "graduates"] * (mean + 0.8 * (admission - mean))
    first = forecast("entrants", settings, 2020)["entrants"].mean("path")
    assert first.values[0] == pytest.approx(expected.values, rel=0.03)


def test_a_life_table_shifted_scaled_and_improved():
    table = pd.DataFrame({"age": range(60, 70), "qx": np.linspace(0.01, 0.1, 10)})
    settings = {
        "model": "life-table",
        "fixed": {"table": table},
        "age_shift": -2,
        "scale": 0.8,
        "improvement": 0.1,
    }
    rates = forecast("mortality", settings, 2022, 2)["death_rate"]
    assert rates.sel(year=2022, age=65).values == pytest.approx(-0.8 * np.log(1 - 0.04 * 0.81))


def test_the_parabolic_projection_against_least_squares():
    cells = pd.MultiIndex.from_product(
        [range(2003, 2020), range(50, 60)], names=["year", "age"]
    ).to_frame(index=False)
    noise = np.random.default_rng(0).normal(0, 0.03, 17)
    cells["qx"] = np.exp(
        -10 + 0.1 * cells["age"] - 0.02 * (cells["year"] - 2003) + np.repeat(noise, 10)
    )
    series = cells[cells["age"] == 55].set_index("year")["qx"]
    earlier, base = (
        np.polyfit(range(-3, 4), series.loc[year - 3 : year + 3], 2)[-1] for year in (2006, 2016)
    )
    rates = forecast("mortality", {"model": "parabolic", "fixed": {"table": cells}}, 2030, 2)[
        "death_rate"
    ]
    assert 1 - np.exp(-rates.sel(year=2030, age=55).values) == pytest.approx(
        base * (base / earlier) ** 1.4
    )


def test_smoothing_over_ages_keeps_a_parabola():
    parabola = (np.arange(20.0)[None] - 7) ** 2
    assert smooth_over_ages(parabola, youngest=0) == pytest.approx(parabola)
