"""Fiori Maccioni (2023), J. Risk Financial Manag. 16:276."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayespension as bp
from inference.real_data import ROOT, as_study, entrants_to_2011, example_settings
from inference.replication.accuracy import accuracy, linear_baseline
from inference.replication.figure import BY_CONSTRUCTION, COMPARABLE, UNCHECKABLE, Figure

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
TABLE_4_VARIATION = {"total": 0.1649, "female": 0.1554, "male": 0.1833}
"""The means of its ten years."""
TABLE_4_MEAN = [2657, 2556, 2502, 2473, 2413, 2400, 2523, 2523, 2569, 2559]
PATHS = 20_000
"""Of the paper's simulations, and of ours."""
TABLE_5 = {"total": (575, 252), "female": (224, 116), "male": (362, 150)}

TABLE_8 = pd.DataFrame(
    {
        "mean": [10465535, 30781797, 56755951, 88474082, 132921607, 190359559],
        "lower quartile": [10220285, 29046664, 52219749, 79564874, 117442179, 164508606],
        "median": [10469071, 30685178, 56389473, 87548789, 130975445, 187380617],
        "upper quartile": [10709630, 32423164, 60799819, 96281546, 146381647, 212180472],
        "coefficient of variation": [0.0348, 0.0810, 0.1131, 0.1427, 0.1659, 0.1895],
        "skewness": [-0.017, 0.225, 0.356, 0.451, 0.523, 0.578],
    },
    index=range(2020, 2071, 10),
)
TABLE_8_PENSION_BALANCE = [1105065, 1690800, 1015567, 1205474, 1151399, 810395]


def table_8() -> pd.DataFrame:
    """Fund value in thousand euros, from the table's own pension balance and eqs. 28–31."""
    years = np.arange(2020, 2071)
    balance = np.interp(years, TABLE_8.index, TABLE_8_PENSION_BALANCE)
    inflation = {2020: 0.005, 2024: 0.0115, 2026: 0.0194, 2031: 0.02}
    returns = {"intercept": 0.03412, "phi": [-0.11614], "sigma": 0.00159**0.5}
    study = {
        "projection": {"start": 2020, "end": 2070, "paths": PATHS},
        "components": {"returns": {"fixed": returns}},
        "fund": {
            "opening_value": 9_105_140,
            "cash_flows": pd.DataFrame({"year": years, "contributions": balance, "benefits": 0}),
            "expenses": {"amount": 18_410, "growth": inflation},
        },
    }
    value = bp.run(study).quantiles.sel(scenario="base", variable="fund_value", year=TABLE_8.index)
    names = {"p25": "lower quartile", "p50": "median", "p75": "upper quartile"}
    ours = value.to_dataframe().rename(columns=names)
    return ours.assign(**{"coefficient of variation": ours["sd"] / ours["mean"]})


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
        yield Figure.from_printed_inputs(
            f"Table 4, coefficient of variation, {sex}",
            printed,
            ours,
            "From Table 3; the mean of the years",
            last_digit=0.001,
            error=printed / (PATHS * len(TEST_YEARS)) ** 0.5,
        )
    for year, printed in zip(TEST_YEARS, TABLE_4_MEAN, strict=True):
        yield Figure(
            "Table 4, mean entrants",
            printed,
            simulated["total"][year].mean(),
            COMPARABLE,
            "The population is recovered from the table's expected values, which ours therefore "
            "follow. The paper's simulated means run a year behind them",
            year,
        )
    for sex, (baseline, expected) in TABLE_5.items():
        observed, past = TABLE_2.loc[TEST_YEARS, sex], TABLE_2.loc[:2011, sex]
        as_printed = linear_baseline(past, TEST_YEARS - 4).set_axis(TEST_YEARS)
        for name, printed, predicted, reason in (
            ("baseline RMSD as printed", baseline, as_printed, "Eqs. 7–9 count years from 2011"),
            (
                "baseline RMSD",
                baseline,
                linear_baseline(past, TEST_YEARS),
                "With that misprint corrected to 2007",
            ),
            (
                "model RMSD",
                expected,
                TABLE_4_EXPECTED[sex],
                "From Tables 2 and 4. It checks the score, not our model",
            ),
        ):
            ours = accuracy(observed, predicted)["rmsd"]
            yield Figure.from_printed_inputs(
                f"Table 5, {name}, {sex}", printed, ours, reason, last_digit=1
            )
    yield Figure(
        "Table 7, expected entrants",
        None,
        None,
        BY_CONSTRUCTION,
        "The population of `cnpadc` is recovered from it",
    )
    found = table_8()
    for (name, year), printed in TABLE_8.unstack().items():
        yield Figure(
            f"Table 8, fund value, {name}",
            printed,
            found.loc[year, name],
            COMPARABLE,
            "In thousand euros. The pension balance is interpolated between the table's six means, "
            "and the return starts at its long-run mean",
            year,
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
