"""Life tables against closed forms, a person followed year by year, and published figures."""

import numpy as np
import pytest
import xarray as xr

import bayespension as bp
from bayespension.risk.life_tables import LifeTableSettings, life_tables
from inference.real_data import hmd

AGES, YEARS = np.arange(60, 121), np.arange(2020, 2024)
SETTINGS = LifeTableSettings(ages=(65, 80), interest=0.03)


def block(rate, paths=(1.0,), years=None):
    """Synthetic rates: `rate(year, age)` times each path's factor."""
    years = SETTINGS.forecast_years(YEARS) if years is None else years
    rates = rate(years[:, None, None, None], AGES[:, None]) * np.array(paths)
    rates = np.broadcast_to(rates, (len(years), 1, len(AGES), len(paths)))
    coords = {"year": years, "sex": ["male"], "age": AGES}
    return xr.Dataset({"death_rate": (("year", "sex", "age", "path"), rates)}, coords)


def improving(year, age):
    return np.exp(-10 + 0.09 * age - 0.02 * (year - 2020))


def by_keys(table, statistic="mean"):
    return table.set_index(["basis", "variable", "year", "age"]).sort_index()[statistic]


def test_a_constant_force_gives_its_closed_forms_and_bands_across_blocks():
    factors = np.linspace(1, 2, 101)
    blocks = (block(lambda year, age: 0.4, each) for each in np.array_split(factors, 3))
    found = life_tables(blocks, YEARS, SETTINGS).expectancies
    for statistic, force in (("p5", 0.78), ("p50", 0.6), ("p95", 0.42)):
        values = by_keys(found, statistic)
        for basis in ("period", "cohort"):
            assert values[basis, "life_expectancy", 2022, 65] == pytest.approx(1 / force)
            annuity = 1 / (1.03 * np.exp(force) - 1)
            assert values[basis, "annuity_factor", 2022, 65] == pytest.approx(annuity)


@pytest.mark.parametrize(("basis", "ageing"), [("period", 0), ("cohort", 1)])
def test_improving_rates_agree_with_following_one_person(basis, ageing):
    result = life_tables([block(improving)], YEARS, SETTINGS)
    for year in (2020, 2023):
        ahead = np.arange(5500) // 100
        alive = np.exp(-np.r_[0, improving(year + ageing * ahead, 65 + ahead).cumsum() / 100])
        found = by_keys(result.expectancies)[basis]
        lived = np.trapezoid(alive, dx=0.01)
        assert found["life_expectancy", year, 65] == pytest.approx(lived, abs=1e-3)
        annuity = alive[100::100] @ 1.03 ** -np.arange(1.0, 56)
        assert found["annuity_factor", year, 65] == pytest.approx(annuity)
    table = result.tables[result.tables["birth_year"].fillna(1955) == 1955]
    first = by_keys(table)[basis]
    assert first["life_expectancy", 2020, 65] == pytest.approx(found["life_expectancy", 2020, 65])
    assert first["qx", 2020, 75] == pytest.approx(1 - np.exp(-improving(2020 + 10 * ageing, 75)))
    assert first["lx", 2020] @ first["qx", 2020] == pytest.approx(1), "everyone dies in the end"


def test_a_cohort_that_outlives_the_forecast_is_not_reported():
    short = block(improving, years=np.arange(2020, 2062))
    found = life_tables([short], YEARS, SETTINGS).expectancies.query("basis == 'cohort'")
    assert set(zip(found["age"], found["year"], strict=True)) == {(80, 2020), (80, 2021)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"ages": [30]}, "covers ages 60 to 120"), ({"years": [2050]}, "without 2050")],
)
def test_tables_that_the_forecast_cannot_give_are_refused(settings, message):
    with pytest.raises(bp.InputError, match=message):
        life_tables([block(improving)], YEARS, LifeTableSettings(**settings))


def test_italian_life_expectancy_at_birth_is_the_published_one(real_data):
    cells = bp.read(*hmd("ITA"), kind="mortality")
    cells = cells.query("year == 2019 and age <= 100 and sex != 'total'")
    grid = cells.set_index(["year", "sex", "age"]).to_xarray()
    rates = (grid["deaths"] / grid["exposure"]).expand_dims(path=1).to_dataset(name="death_rate")
    found = life_tables([rates], np.array([2019]), LifeTableSettings(ages=[0])).expectancies
    expectancy = found.query("variable == 'life_expectancy'")["mean"]
    assert expectancy.tolist() == pytest.approx([85.42, 81.14], abs=0.02)
