"""Fratoni, Levantesi and Menzietti (2022), Sustainability 14:16274."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.commands.steps.drivers import drivers_of
from bayespension.commands.steps.mortality_shocks import mortality_factors
from bayespension.components.series.recursion import largest_root
from bayespension.readers.series import read_rates
from bayespension.readers.source import Source
from bayespension.risk.attribution import Attribution
from bayespension.study.scenarios import MortalityShock, Scenario, changed_fund
from inference.real_data import ameco, hmd
from inference.replication.figure import COMPARABLE, REPRODUCED, UNCHECKABLE, Figure

TABLE_1 = pd.DataFrame(
    {
        "dependency_ratio": [0.434, 0.669, 0.870],
        "replacement_rate": [0.736, 0.556, 0.345],
        "equilibrium_contribution_rate": [0.320, 0.372, 0.300],
        "cpr": [0.939, 0.809, 1.003],
    },
    index=[2019, 2044, 2094],
)
TABLE_A2 = np.array([1.88591, -1.52345, 0.99499, -0.41209])
_REFORM = 1996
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


def with_older_rights(paths: int | None) -> float:
    """The final reserve ÷ wages, if service before 1996 earned 2% of pay in place of credits.

    Past pay is taken to have kept pace with wages, as it is for the reconstructed accounts.
    """
    study = bp.load_study("ndc")
    members = pd.read_csv(study.fund.members.file)
    pay = pd.read_csv(study.fund.pay.file, index_col="age")["salary"]
    for row in members.itertuples():
        career = pay.loc[row.age - row.seniority + 1 : row.age]
        older = career.iloc[: max(row.seniority - (study.horizon.start - _REFORM), 0)]
        members.loc[row.Index, "accrued_pension"] = 0.02 * len(older) * career.iloc[-1]
        members.loc[row.Index, "notional_account"] = round(
            row.notional_account * (1 - older.sum() / career.sum())
        )
    rules = {"members": members, "earnings_related": {"accrual_rate": 0, "revaluation": "wages"}}
    variant = study.model_copy(
        update={
            "fund": changed_fund(study.fund, rules),
            "scenarios": {},
            "attribution": Attribution(paths=0),
        }
    )
    final = (
        bp.run(variant, paths=paths).quantiles["mean"].sel(scenario="base", year=2094).to_series()
    )
    return final["fund_value"] / final["payroll"]


def figures(paths: int | None = None) -> Iterator[Figure]:
    results = bp.run("ndc", paths=paths)
    means = results.quantiles["mean"]
    for variable, column in TABLE_1.items():
        for year, printed in column.items():
            ours = float(means.sel(scenario="base", variable=variable, year=year))
            name = f"Table 1, {variable.replace('_', ' ')}, {year}"
            if year == 2019:
                yield Figure(
                    name,
                    printed,
                    ours,
                    REPRODUCED,
                    "By construction: the pensioners are scaled to it",
                    0.002,
                )
            else:
                yield Figure(name, printed, ours, COMPARABLE, "On a reconstructed membership")
    for scale, printed in ((1, 0.900), (1.05, 0.937)):
        root = float(largest_root(scale * TABLE_A2[:, None, None, None])[0])
        yield Figure(
            f"Table A2 × {scale}, largest root",
            printed,
            root,
            REPRODUCED,
            "Implied by the table; both are stationary",
            0.001,
        )
    dependency = means.sel(variable="dependency_ratio")
    pandemic, slow, base = (
        dependency.sel(scenario=name) for name in ("pandemic", "slow_recovery", "base")
    )
    reason = "The paper's shock to unemployment was a forecast, far above what happened"
    yield Figure(
        "Table 1, dependency ratio, 2020, pandemic ÷ none",
        1.129,
        float((pandemic / base).sel(year=2020)),
        COMPARABLE,
        reason,
    )
    yield Figure(
        "Table 3, dependency ratio, 2034, slow ÷ usual recovery",
        1.096,
        float((slow / pandemic).sel(year=2034)),
        COMPARABLE,
        reason,
    )
    final = means.sel(scenario="base", year=2094).to_series()
    yield Figure(
        "Section 3.2, final reserve ÷ wages",
        -0.62,
        final["fund_value"] / final["payroll"],
        COMPARABLE,
        "Not explained: the opening accounts are assumed, and the paper prints none",
    )
    yield Figure(
        "The same, with 2% of pay for each year before 1996",
        -0.62,
        with_older_rights(paths),
        COMPARABLE,
        "Rights under the older rules close only a small part of the gap",
    )
    yield Figure(
        "Tables 2 and 4, the reserve in euros; Table A1",
        None,
        None,
        UNCHECKABLE,
        "The wage level and the unemployment series are not printed",
    )
