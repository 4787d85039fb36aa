"""Reconstruct the scheme of Fratoni et al. (2022) at the end of 2018; its tables are not printed.

The shapes are assumed. The members' rights were chosen to fit: of five forms tried, this one came
nearest to the paper's Table 1. The pensioners are then scaled so that 2019 matches that table.
"""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import bayespension as bp

HERE = Path(__file__).parent
STUDY = HERE.parents[1] / "models" / "ndc.toml"

ACTIVES, DEPENDENCY_RATIO, REPLACEMENT_RATE = 1000, 0.434, 0.736  # printed
AVERAGE_WAGE = 33_000
HEADS_BY_AGE = {20: 0.15, 25: 0.6, 30: 0.85, 35: 1.0, 45: 1.3, 52: 1.3, 58: 1.0, 63: 0.55}
PAY_BY_AGE = {20: 0.55, 30: 0.85, 45: 1.1, 55: 1.2, 63: 1.2}
CAREERS_FROM, OLDER_ACCRUAL_RATE = 20, 0.02  # chosen to fit
FIRST_NOTIONAL_YEAR = 1996
PENSIONERS_BY_AGE = {64: 1.0, 70: 1.0, 80: 0.65, 90: 0.18, 100: 0.005}


def interpolated(points: dict[int, float]) -> pd.Series:
    ages = np.arange(min(points), max(points) + 1)
    return pd.Series(
        np.interp(ages, list(points), list(points.values())), pd.Index(ages, name="age")
    )


def main() -> None:
    settings = tomllib.loads(STUDY.read_text("utf-8"))
    fund, unemployment = settings["fund"], settings["projection"]["held"]["unemployment"]["2019"]
    heads, pay = interpolated(HEADS_BY_AGE), interpolated(PAY_BY_AGE)
    heads *= ACTIVES / (1 - unemployment) / heads.sum()
    pay *= AVERAGE_WAGE / np.average(pay, weights=heads)
    pay.round().rename("salary").to_csv(HERE / "pay_reconstructed.csv")
    # Past credits have kept pace with wages, and were earned while employed.
    credits = fund["contributions"]["main"]["rate"] * (1 - unemployment) * pay
    notional_years, rows = settings["projection"]["start"] - FIRST_NOTIONAL_YEAR, []
    for age, count in heads.items():
        seniority = age - CAREERS_FROM + 1
        older_years = max(seniority - notional_years, 0)
        rows.append(
            {
                "sex": "male",
                "age": age,
                "seniority": seniority,
                "count": round(count, 4),
                "notional_account": round(credits.loc[CAREERS_FROM + older_years : age].sum()),
                "accrued_pension": round(OLDER_ACCRUAL_RATE * older_years * pay[age]),
            }
        )
    pd.DataFrame(rows).to_csv(HERE / "members_reconstructed.csv", index=False)

    shape, count, pension = interpolated(PENSIONERS_BY_AGE), 420.0, 24_000.0
    first_year = bp.Study.model_validate(
        settings | {"scenarios": {}, "projection": settings["projection"] | {"end": 2019}},
        context={"folder": STUDY.parent},
    )
    for _ in range(5):
        table = (count * shape / shape.sum()).round(4).reset_index(name="count")
        table.assign(sex="male", pension=round(pension)).to_csv(
            HERE / "pensioners_reconstructed.csv", index=False
        )
        means = (
            bp.run(first_year, paths=2000, workers=1)
            .quantiles["mean"]
            .sel(scenario="base", year=2019)
            .to_series()
        )
        count *= DEPENDENCY_RATIO / means["dependency_ratio"]
        pension *= REPLACEMENT_RATE / means["replacement_rate"]


if __name__ == "__main__":
    main()
