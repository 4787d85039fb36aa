"""Fratoni, Levantesi and Menzietti (2022), Sustainability 14:16274."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import bayespension as bp
from bayespension.commands.steps.drivers import drivers_of
from bayespension.commands.steps.mortality_shocks import mortality_factors
from bayespension.components.series.recursion import largest_root
from bayespension.readers.series import read_rates
from bayespension.readers.source import Source
from bayespension.study.scenarios import MortalityShock, Scenario
from inference.real_data import ameco, hmd
from inference.replication.figure import (
    BY_CONSTRUCTION,
    CHOSEN_TO_FIT,
    COMPARABLE,
    UNCHECKABLE,
    Figure,
)

YEARS = [2020, 2024, 2034, 2044, 2054, 2064, 2074, 2084, 2094]
TITLES = {
    "dependency_ratio": "dependency ratio",
    "replacement_rate": "replacement rate",
    "equilibrium_contribution_rate": "equilibrium rate",
    "cpr": "CPr",
}
OPENING = dict(zip(TITLES, (0.434, 0.736, 0.320, 0.939), strict=True))
"""Of 2019, in every scenario."""
_PRINTED = {
    "base": [
        [0.448, 0.444, 0.539, 0.669, 0.755, 0.791, 0.813, 0.845, 0.870],
        [0.738, 0.724, 0.639, 0.556, 0.485, 0.429, 0.390, 0.362, 0.345],
        [0.331, 0.322, 0.345, 0.372, 0.366, 0.339, 0.317, 0.305, 0.300],
        [0.907, 0.933, 0.872, 0.809, 0.822, 0.887, 0.948, 0.984, 1.003],
    ],
    "pandemic": [
        [0.506, 0.466, 0.543, 0.664, 0.756, 0.792, 0.813, 0.844, 0.870],
        [0.743, 0.750, 0.659, 0.576, 0.498, 0.432, 0.383, 0.356, 0.348],
        [0.375, 0.349, 0.358, 0.382, 0.376, 0.342, 0.311, 0.301, 0.303],
        [0.799, 0.859, 0.839, 0.786, 0.799, 0.878, 0.966, 1.001, 0.993],
    ],
    "slow_recovery": [
        [0.506, 0.475, 0.595, 0.715, 0.788, 0.815, 0.829, 0.854, 0.875],
        [0.743, 0.750, 0.644, 0.540, 0.458, 0.401, 0.366, 0.351, 0.350],
        [0.375, 0.356, 0.383, 0.386, 0.361, 0.327, 0.303, 0.300, 0.306],
        [0.799, 0.842, 0.783, 0.778, 0.833, 0.920, 0.992, 1.004, 0.982],
    ],
}
MEANS = {name: pd.DataFrame(rows, list(TITLES), YEARS) for name, rows in _PRINTED.items()}
"""Tables 1 and 3, by our name for the scenario."""
PLACES = {"base": "Table 1", "pandemic": "Table 1, pandemic", "slow_recovery": "Table 3"}
SPREADS = {
    ("base", "dependency_ratio", 2094): {"sd": 0.0113, "p5": 0.851, "p95": 0.889},
    ("base", "cpr", 2034): {"sd": 0.03},
    ("base", "cpr", 2094): {"p5": 0.924, "p95": 1.084},
    ("pandemic", "cpr", 2094): {"p5": 0.916, "p95": 1.073},
}
AMOUNTS = {
    ("base", "real_average_pension", 2034): {"mean": 24_847},
    ("base", "real_average_pension", 2074): {"mean": 27_164},
    ("base", "real_average_pension", 2094): {"mean": 32_162},
    ("pandemic", "real_average_pension", 2034): {"mean": 24_615},
    ("pandemic", "real_average_pension", 2074): {"mean": 25_610},
    ("pandemic", "real_average_pension", 2094): {"mean": 31_168},
    ("base", "payroll", 2094): {"mean": 1_653e6},
    ("pandemic", "payroll", 2094): {"mean": 1_488e6},
    ("base", "fund_value", 2094): {"mean": -1_028_956_271, "p0.5": -1_529_673_097},
    ("pandemic", "fund_value", 2094): {"mean": -1_160_895_524, "p0.5": -1_620_110_175},
    ("slow_recovery", "fund_value", 2094): {"mean": -1_146_928_808, "p0.5": -1_600_542_927},
}
"""In euros, from Section 3.2 and Tables 2 and 4."""
RESERVES = {"base": -0.62, "pandemic": -0.78}
CONTRIBUTION_RATE = 0.30
TABLE_A2 = np.array([1.88591, -1.52345, 0.99499, -0.41209])
_RIGHTS = "The members' opening rights are the best of five forms tried against Table 1"
_SHOCK = "Our shocks are the observed ones. The paper's forecast far more unemployment"
_SERIES = {
    "inflation": "cpi_inflation",
    "wage_growth": "nominal_wage_growth",
    "unemployment": "unemployment_rate",
}


def observed_shocks() -> dict:
    """The `ndc` example's pandemic: each year's data less the mean forecast made a year before."""
    study = bp.load_study("ndc")
    fits = bp.fit(study)
    seen = {
        name: read_rates(Source(**ameco(series)), name, "percent")
        for name, series in _SERIES.items()
    }
    shocks: dict = {name: {} for name in seen}
    for year in (2020, 2021):
        known = Scenario(
            held={name: rates.loc[2020 : year - 1].to_dict() for name, rates in seen.items()}
        )
        drivers = drivers_of(study, fits, known)
        for name, rates in seen.items():
            driver = drivers["unemployment" if name == "unemployment" else "economy"]
            expected = np.mean([driver.block(number)[name].sel(year=year) for number in range(20)])
            shocks[name][year] = round(float(rates[year] - expected), 3)
    deaths = MortalityShock(observed=hmd("ITA"), years=(2020, 2021))
    factors = mortality_factors((deaths,), drivers["mortality"])["death_rate"].sel(
        sex="male", age=range(60, 100, 5)
    )
    return shocks | {
        "mortality": {
            year: factors.sel(year=year).round(2).to_series().to_dict() for year in (2020, 2021)
        }
    }


def implied_reserve(scenario: str) -> float:
    """The final reserve ÷ wages that follows from the paper's own equilibrium rates.

    The fund earns the growth of payroll, so each year adds its contribution rate less that one.
    """
    name = "equilibrium_contribution_rate"
    printed = [OPENING[name], *MEANS[scenario].loc[name]]
    return float((CONTRIBUTION_RATE - np.interp(range(2019, 2095), [2019, *YEARS], printed)).sum())


def largest_ar_root(scale: float) -> float:
    return float(largest_root(scale * TABLE_A2[:, None, None, None])[0])


def figures(paths: int | None = None) -> Iterator[Figure]:
    study = dict(bp.load_study("ndc"))
    compared = {name: each for name, each in study["scenarios"].items() if name in MEANS}
    found = bp.run(study | {"scenarios": compared, "attribution": {"paths": 0}}, paths=paths)
    yield from _means(found.quantiles["mean"])
    yield from _effects_of_the_shock(found.quantiles["mean"].sel(variable="dependency_ratio"))
    yield from _reserves(found.quantiles["mean"].sel(variable="assets_to_payroll", year=2094))
    yield from _statistics(found.quantiles)
    yield Figure(
        "Tables A1 and A2, the model of unemployment",
        None,
        None,
        UNCHECKABLE,
        "The series is not printed. Table A2 is an input here: its largest root is "
        f"{largest_ar_root(1):.3f}, and {largest_ar_root(1.05):.3f} in the slow recovery",
    )


def _means(means: xr.DataArray) -> Iterator[Figure]:
    for variable, printed in OPENING.items():
        yield Figure(
            f"Table 1, {TITLES[variable]}, 2019",
            printed,
            means.sel(scenario="base", variable=variable, year=2019).item(),
            BY_CONSTRUCTION,
            "The pensioners' number and pensions are scaled to this year",
        )
    for scenario, table in MEANS.items():
        for (variable, year), printed in table.stack().items():
            of_heads = variable == "dependency_ratio"  # which no rights move
            reason = "On a reconstructed membership" if of_heads else _RIGHTS
            yield Figure(
                f"{PLACES[scenario]}, {TITLES[variable]}",
                printed,
                means.sel(scenario=scenario, variable=variable, year=year).item(),
                COMPARABLE if of_heads else CHOSEN_TO_FIT,
                reason if scenario == "base" else f"{reason}. {_SHOCK}",
                year,
            )


def _effects_of_the_shock(dependency: xr.DataArray) -> Iterator[Figure]:
    for name, printed, scenario, other, year in (
        ("Table 1, dependency ratio, 2020, pandemic ÷ none", 1.129, "pandemic", "base", 2020),
        (
            "Table 3, dependency ratio, 2034, slow ÷ usual recovery",
            1.096,
            "slow_recovery",
            "pandemic",
            2034,
        ),
    ):
        first, second = dependency.sel(scenario=[scenario, other], year=year).to_numpy()
        yield Figure(name, printed, first / second, COMPARABLE, _SHOCK)


def _reserves(ratios: xr.DataArray) -> Iterator[Figure]:
    """The mean of each path's ratio: a few paths of high wages would dominate a ratio of means."""
    for scenario in MEANS:
        ours = ratios.sel(scenario=scenario).item()
        yield Figure(
            f"{PLACES[scenario]}, the final reserve ÷ wages that it implies",
            implied_reserve(scenario),
            ours,
            CHOSEN_TO_FIT,
            "Not printed: the sum of 30% less its equilibrium rate, interpolated. Ours is the mean "
            "of `assets_to_payroll`",
        )
        if scenario in RESERVES:
            yield Figure(
                f"Section 3.2, final reserve ÷ wages, {scenario}",
                RESERVES[scenario],
                ours,
                COMPARABLE,
                "Far off. The printed figure also contradicts the paper's own table, above",
            )


def _statistics(quantiles: xr.Dataset) -> Iterator[Figure]:
    reasons = (
        (SPREADS, "Ours are far wider, only in part from the uncertainty of the parameters"),
        (AMOUNTS, "In euros. Our wage level is assumed, and a few high-wage paths lead our means"),
    )
    for table, reason in reasons:
        for (scenario, variable, year), statistics in table.items():
            title = TITLES.get(variable, variable.replace("_", " "))
            own = quantiles.sel(scenario=scenario, variable=variable, year=year)
            for statistic, printed in statistics.items():
                name = f"Section 3, {title}, {year}, {statistic}, {scenario.replace('_', ' ')}"
                yield Figure(name, printed, own[statistic].item(), COMPARABLE, reason)
