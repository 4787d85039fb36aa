"""A user's own component has the years between its data and its forecast simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.calibration.backtest import Origin, score_origin
from bayespension.calibration.sampling import as_tree

MEAN, LAST = 0.05, -0.2
DATA = pd.DataFrame({"year": range(2015, 2021), "returns": [MEAN] * 5 + [LAST]})


def faded(years_on):
    return MEAN + 0.5 ** np.asarray(years_on) * (LAST - MEAN)


class Fading(bp.Component):
    """The last return's distance from the mean halves each year."""

    role = "returns"
    model = "fading"

    def read(self):
        return self.data

    def state(self, table, origin):
        seen = (table.set_index("year") if "year" in table else table).loc[:origin].dropna()
        return xr.Dataset({"last": seen["returns"].iloc[-1], "last_year": seen.index[-1]})

    def observed(self, table):
        return table.set_index("year").to_xarray()

    def steps(self, state, years):
        return np.arange(1, len(years) + 1)

    def forecaster(self, parameters, state, years, steering):
        def forecast(draws, rng):
            mean, steps = draws["mean"].to_numpy(), self.steps(state, years)[:, None]
            paths = mean + 0.5**steps * (state["last"].item() - mean)
            drivers = {"returns": (("year", "path"), paths), "opening_returns": state["last"]}
            return xr.Dataset(drivers, {"year": years})

        return forecast


class BridgesItself(Fading):
    def steps(self, state, years):
        return years - state["last_year"].item()


class OnlyLaterYears(BridgesItself):
    def steps(self, state, years):
        return np.array([{2023: 3, 2024: 4}[year] for year in years])


@pytest.fixture(autouse=True)
def _known_mean(monkeypatch):
    def sample(*arguments):
        means = xr.Dataset({"mean": (("chain", "draw"), np.full((2, 2), MEAN))})
        return as_tree(means, xr.Dataset({"diverging": means["mean"] < 0}))

    monkeypatch.setattr("bayespension.calibration.fit.cached_sample", sample)
    monkeypatch.setattr("bayespension.calibration.draws.failures", lambda *arguments: [])


def fitted(component):
    return bp.fit(component, workers=1)


def first_path(fit, years):
    return fit.forecast(years, paths=1)["returns"].to_numpy()[0]


@pytest.mark.parametrize("kind", [Fading, BridgesItself])
@pytest.mark.parametrize(
    "data",
    [
        DATA,
        DATA.set_index("year"),
        DATA.set_index("year").rename_axis(None),
        DATA.set_index("year").reindex(range(2015, 2023)).reset_index(),
    ],
    ids=["column", "index", "unnamed index", "empty last rows"],
)
def test_a_forecast_runs_on_from_the_data_once(kind, data, tmp_path):
    fit = fitted(kind(data=data))
    fit.save(tmp_path / "fit.nc")
    for each in (fit, bp.load_fit(tmp_path / "fit.nc", kind)):
        assert first_path(each, [2021]) == pytest.approx(faded([1]))
        assert first_path(each, [2024, 2026]) == pytest.approx(faded([4, 6]))


def test_a_fit_stored_with_only_its_last_year_is_bridged():
    fit = replace(fitted(Fading(data=DATA)), table=None)
    del fit.tree.attrs["last_seen"]
    assert first_path(fit, [2024]) == pytest.approx(faded([4]))


def test_an_opening_value_is_that_of_the_year_before():
    opening = fitted(Fading(data=DATA)).forecast([2024], paths=1)["opening_returns"]
    assert opening.item() == pytest.approx(faded(3))


@pytest.mark.parametrize("later", [[], [2030]], ids=["after the data", "in a hole in the data"])
def test_a_study_runs_on_from_the_data(later):
    data = pd.concat([DATA, pd.DataFrame({"year": later, "returns": 0.3}).astype(DATA.dtypes)])
    study = {
        "projection": {"start": 2023, "end": 2024, "paths": 2},
        "components": {"returns": Fading(data=data)},
    }
    paths = bp.forecast(study, workers=1)["returns"]["returns"]
    assert paths.to_numpy()[0] == pytest.approx(faded([3, 4]))


def test_a_backtest_runs_on_from_the_last_data_before_its_origin():
    table = pd.concat([DATA, pd.DataFrame({"year": [2023], "returns": 0.0})], ignore_index=True)
    origin = Origin(Fading(data=table), table, year=2022, horizon=1, window=8, paths=10)
    scores = score_origin(origin).scores.set_index("forecast")
    assert scores.loc[["posterior", "plug_in"], "p50"].to_numpy() == pytest.approx(faded(3))


def test_a_component_that_knows_only_the_later_years_still_forecasts():
    with pytest.warns(bp.InputWarning, match="cannot forecast from 2021"):
        paths = first_path(fitted(OnlyLaterYears(data=DATA)), [2023, 2024])
    assert paths == pytest.approx(faded([3, 4]))


def test_a_table_without_years_says_where_it_is_taken_to_end():
    with pytest.warns(bp.InputWarning, match="no years.*end in 2039"):
        first_path(fitted(Fading(data=DATA[["returns"]])), [2040])
