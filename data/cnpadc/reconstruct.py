"""Reconstruct CNPADC's membership at the end of 2019, which the fund does not publish.

Run `python data/cnpadc/reconstruct.py`. No published figure later than 2019 is used.
"Paper" is Fiori Maccioni (2023), J. Risk Financial Manag. 16:276.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

HERE = Path(__file__).parent
YEAR, REFORM = 2019, 2004

# Printed in the paper: Section 4.1, eqs. 24, 33, 34 and 40, Tables 6 and 7.
ACTIVES = {"female": 22_387, "male": 42_874}
PENSIONERS = {"female": 2_732, "male": 5_759}
PRINTED_AGE_SHARES = {(46, 55): 0.395, (56, 65): 0.165}  # the first is "nearly 40%"
ENTRY_AGES = dict(zip(range(27, 37), (4, 7, 11, 13, 15, 15, 13, 11, 7, 4), strict=True))
RATES = {"income": 0.127, "revenue": 0.04}
ACCRUAL_RATE = 0.02
PIPELINE = {"female": 0.0681 * 0.4213 * 0.1094, "male": 0.0766 * 0.3615 * 0.1530}
PIPELINE_YEARS = 10
FEMALE_SHARE_OF_ENTRANTS = 0.41

# Assumed.
AGES = np.arange(27, 73)
SHARE_OVER_65 = 0.03
PAY_BY_AGE = {27: 0.25, 35: 0.55, 45: 1.0, 55: 1.3, 65: 1.3, 72: 1.1}
PENSIONER_AGES = np.arange(62, 101)
PENSIONER_PEAK_AND_SPREAD = {"female": (76, 10), "male": (73, 8)}
RELATIVE_PENSION = {"female": 0.5, "male": 1.0}  # many of the women are widows


def published(variable: str, sex: str = "total") -> float:
    """The latest figure up to 2019."""
    rows = pd.read_csv(HERE / "published.csv").query(
        "variable == @variable and sex == @sex and year <= @YEAR"
    )
    return float(rows.sort_values("year")["value"].iloc[-1])


def actives_by_age() -> dict[str, np.ndarray]:
    """The smoothest age profile with the known shares, split so that each sex has its total."""
    total = sum(ACTIVES.values())
    shares = {
        (27, 72): 1.0,
        (27, 30): published("members_under_30") / total,
        **PRINTED_AGE_SHARES,
        (66, 72): SHARE_OVER_65,
    }
    bands = np.array([np.isin(AGES, range(low, high + 1)) for low, high in shares], dtype=float)
    curvature = np.diff(np.pad(np.eye(len(AGES)), ((1, 1), (0, 0))), 2, axis=0)
    spread = np.linalg.solve(curvature.T @ curvature, bands.T)
    heads = total * spread @ np.linalg.solve(bands @ spread, list(shares.values()))
    assert heads.min() > 0

    def women(decline: float) -> np.ndarray:
        return heads * FEMALE_SHARE_OF_ENTRANTS * np.exp(-decline * (AGES - AGES[0]) ** 2)

    female = women(brentq(lambda decline: women(decline).sum() - ACTIVES["female"], 0, 1))
    return {"female": female, "male": heads - female}


def pay_table(heads: dict[str, np.ndarray]) -> pd.DataFrame:
    """The assumed age shape at each sex's mean pay, scaled to 2019's contributions."""
    shape = np.interp(AGES, list(PAY_BY_AGE), list(PAY_BY_AGE.values()))
    tables, contributions = [], 0.0
    for sex, count in heads.items():
        relative = shape / np.average(shape, weights=count)
        pay = {
            "income": relative * published("mean_income_eur", sex),
            "revenue": relative * published("mean_turnover_eur", sex),
        }
        contributions += sum(RATES[base] * pay[base] @ count for base in RATES)
        tables.append(pd.DataFrame({"sex": sex, "age": AGES, **pay}))
    table = pd.concat(tables, ignore_index=True)
    table[list(RATES)] *= 1e6 * published("contributions_meur") / contributions
    return table


def member_table(heads: dict[str, np.ndarray], pay: pd.DataFrame) -> pd.DataFrame:
    """Past pay is today's at the same age in real terms, as in the paper's eqs. 35 and 40."""
    income = pay.set_index(["sex", "age"])["income"]
    rows = []
    for sex, counts in heads.items():
        for age, count in zip(AGES, counts, strict=True):
            entered = {entry: share for entry, share in ENTRY_AGES.items() if entry <= age}
            for entry, share in entered.items():
                career = income[sex].loc[entry:age]
                reformed = YEAR - (age - career.index) >= REFORM
                rows.append(
                    {
                        "sex": sex,
                        "age": age,
                        "seniority": len(career),
                        "count": round(count * share / sum(entered.values()), 3),
                        "notional_account": round(RATES["income"] * career[reformed].sum()),
                        "accrued_pension": round(ACCRUAL_RATE * career[~reformed].sum()),
                    }
                )
    return pd.DataFrame(rows)


def pensioner_table() -> pd.DataFrame:
    """An assumed age shape, with pensions that add up to 2019's."""
    pensions = 1e6 * published("net_assets_meur") / published("net_assets_over_pensions")
    unit = pensions / sum(PENSIONERS[sex] * RELATIVE_PENSION[sex] for sex in PENSIONERS)
    tables = []
    for sex, (peak, spread) in PENSIONER_PEAK_AND_SPREAD.items():
        shape = np.exp(-0.5 * ((PENSIONER_AGES - peak) / spread) ** 2)
        count = (PENSIONERS[sex] * shape / shape.sum()).round(3)
        pension = round(unit * RELATIVE_PENSION[sex])
        tables.append(
            pd.DataFrame({"sex": sex, "age": PENSIONER_AGES, "count": count, "pension": pension})
        )
    return pd.concat(tables)


def population_table() -> pd.DataFrame:
    """The 19-year-olds behind the paper's Table 7: its entrants over Table 6's rates."""
    entrants = pd.read_csv(HERE / "expected_entrants.csv", index_col="year")
    population = (entrants / pd.Series(PIPELINE)).round(-2).astype(int)
    population.index -= PIPELINE_YEARS
    return population.rename_axis(columns="sex").stack().rename("population").reset_index()


def main(folder: Path = HERE) -> None:
    heads = actives_by_age()
    pay = pay_table(heads)
    tables = {
        "members": member_table(heads, pay),
        "pay": pay.round().astype(dict.fromkeys(RATES, int)),
        "pensioners": pensioner_table(),
        "population": population_table(),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}_reconstructed.csv", index=False)


if __name__ == "__main__":
    main()
