"""Fiori Maccioni (2023), J. Risk Financial Manag. 16:276."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayespension as bp
from inference.real_data import ROOT, as_study, entrants_to_2011, example_settings
from inference.replication.accuracy import accuracy, linear_baseline
from inference.replication.figure import COMPARABLE, REPRODUCED, UNCHECKABLE, Figure

TEST_YEARS = np.arange(2012, 2022)
TABLE_2 = (
    pd.read_csv(ROOT / "data/cnpadc/order_entrants.csv")
    .pivot(index="year", columns="sex", values="members")
    .eval("total = female + male")
)
TABLE_3 = {
    step: {
        "mean": {"female": female, "male": male},
        "sd": {"female": sd_female, "male": sd_male},
        "correlation": rho,
    }
    for step, (female, male, sd_female, sd_male, rho) in {
        "enrolment": (0.0699, 0.0757, 0.0052, 0.0048, 0.6312),
        "graduation": (0.3817, 0.3109, 0.0146, 0.0260, 0.5891),
        "admission": (0.1399, 0.2003, 0.0183, 0.0301, 0.9740),
    }.items()
}
TABLE_4_EXPECTED = pd.DataFrame(
    {
        "female": [1096, 1076, 1067, 1034, 1025, 1075, 1077, 1097, 1091, 1104],
        "male": [1458, 1431, 1413, 1380, 1375, 1447, 1442, 1471, 1469, 1483],
    },
    TEST_YEARS,
).eval("total = female + male")
TABLE_4_VARIATION = {"total": 0.165, "female": 0.155, "male": 0.183}
TABLE_5 = {"total": (575, 252), "female": (224, 116), "male": (362, 150)}

TABLE_8 = pd.DataFrame(
    {
        "printed_mean": [10465535, 30781797, 56755951, 88474082, 132921607, 190359559],
        "printed_variation": [0.0348, 0.0810, 0.1131, 0.1427, 0.1659, 0.1895],
        "pension_balance": [1105065, 1690800, 1015567, 1205474, 1151399, 810395],
    },
    index=range(2020, 2071, 10),
)


def table_8() -> pd.DataFrame:
    """Fund value in thousand euros, from the table's own pension balance and eqs. 28–31."""
    years = np.arange(2020, 2071)
    balance = np.interp(years, TABLE_8.index, TABLE_8["pension_balance"])
    inflation = {2020: 0.005, 2024: 0.0115, 2026: 0.0194, 2031: 0.02}
    returns = {"intercept": 0.03412, "phi": [-0.11614], "sigma": 0.00159**0.5}
    study = {
        "projection": {"start": 2020, "end": 2070, "paths": 20_000},
        "components": {"returns": {"fixed": returns}},
        "fund": {
            "opening_value": 9_105_140,
            "cash_flows": pd.DataFrame({"year": years, "contributions": balance, "benefits": 0}),
            "expenses": {"amount": 18_410, "growth": inflation},
        },
    }
    value = bp.run(study).quantiles.sel(scenario="base", variable="fund_value", year=TABLE_8.index)
    return TABLE_8.assign(mean=value["mean"], variation=value["sd"] / value["mean"])


def entrant_paths(study: object) -> dict[str, pd.DataFrame]:
    """(path, year) entrants of each sex and in total."""
    paths = bp.forecast(study)["entrants"]["entrants"]
    by_sex = {sex: paths.sel(sex=sex).to_pandas() for sex in ("female", "male")}
    return by_sex | {"total": by_sex["female"] + by_sex["male"]}


def figures() -> Iterator[Figure]:
    settings = example_settings("entrants")
    component = settings["components"]["entrants"] | {"posterior": None, "fixed": TABLE_3}
    simulated = entrant_paths(
        as_study({"projection": settings["projection"], "components": {"entrants": component}})
    )
    for sex, printed in TABLE_4_VARIATION.items():
        ours = (simulated[sex].std() / simulated[sex].mean()).mean()
        yield Figure(
            f"Table 4, coefficient of variation, {sex}",
            printed,
            ours,
            REPRODUCED,
            "From Table 3; the mean of the years",
            0.005,
        )
    for sex, (baseline, expected) in TABLE_5.items():
        observed = TABLE_2.loc[TEST_YEARS, sex]
        line = linear_baseline(TABLE_2.loc[:2011, sex], TEST_YEARS)
        yield Figure(
            f"Table 5, baseline RMSD, {sex}",
            baseline,
            accuracy(observed, line)["rmsd"],
            REPRODUCED,
            "With eqs. 7–9 counted from 2007, not 2011 as printed",
            0.5,
        )
        yield Figure(
            f"Table 5, model RMSD, {sex}",
            expected,
            accuracy(observed, TABLE_4_EXPECTED[sex])["rmsd"],
            REPRODUCED,
            "From Table 4's expected values",
            0.5,
        )
    for year, row in table_8().iterrows():
        reason = "From its own pension balance, interpolated"
        yield Figure(
            f"Table 8, mean fund value, {year}",
            row["printed_mean"],
            row["mean"],
            REPRODUCED,
            reason,
            0.025 * row["printed_mean"],
        )
        yield Figure(
            f"Table 8, its coefficient of variation, {year}",
            row["printed_variation"],
            row["variation"],
            REPRODUCED,
            "The same",
            0.004,
        )
    yield Figure(
        "Table 8, pension balance, 2020",
        1_105_065,
        None,
        UNCHECKABLE,
        "It fits neither the paper's rates nor the accounts (583,000), which `cnpadc` follows",
    )


def out_of_sample(**settings: object) -> dict[str, float]:
    """The pipeline fitted to the real series up to 2011, against the next ten years."""
    paths, observed = (
        entrant_paths(entrants_to_2011(**settings))["total"],
        TABLE_2.loc[TEST_YEARS, "total"],
    )
    inside = observed.between(paths.quantile(0.05), paths.quantile(0.95)).sum()
    return accuracy(observed, paths.mean()) | {"years_inside": inside}


def figures_from_data() -> Iterator[Figure]:
    for label, settings in (("", {}), (", persistent rates", {"persistent": True})):
        ours, reason = out_of_sample(**settings), "Fitted to public series from 2001, up to 2011"
        yield Figure(f"Table 5, NRMSD{label}", 0.0998, ours["nrmsd"], COMPARABLE, reason)
        yield Figure(
            f"Section 3.3, error of the ten-year total{label}",
            0.01,
            abs(ours["total_error"]),
            COMPARABLE,
            "The same",
        )
        yield Figure(
            f"Years of 10 inside the 90% band{label}",
            None,
            ours["years_inside"],
            COMPARABLE,
            "The same",
        )
