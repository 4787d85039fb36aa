"""A synthetic young fund like the one that Melis and Trudda (2010) describe but do not print."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
ENTRY_AGE, REFORM, YEAR = 30, 2004, 2005
HEADS_BY_AGE = {30: 1300, 35: 2100, 40: 2600, 45: 1800, 50: 800, 55: 550, 64: 300}
PAY_BY_AGE = {30: 22_000, 40: 55_000, 50: 85_000, 64: 95_000}
SEXES = {"female": (0.28, 0.6), "male": (0.72, 1.1)}  # share of heads, relative pay

ages = np.arange(ENTRY_AGE, 65)
heads, scale = (
    np.interp(ages, list(each), list(each.values())) for each in (HEADS_BY_AGE, PAY_BY_AGE)
)
members, pensioners, pays = [], [], []
for sex, (share, relative) in SEXES.items():
    pay = relative * scale
    pays.append(pd.DataFrame({"sex": sex, "age": ages, "salary": pay.round()}))
    for position, age in enumerate(ages):
        career, reformed = pay[: position + 1], YEAR - REFORM + 1
        members.append(
            {
                "sex": sex,
                "age": age,
                "seniority": len(career),
                "count": round(share * heads[position]),
                "notional_account": round(0.107 * career[-reformed:].sum()),
                "accrued_pension": round(0.02 * career[:-reformed].sum()),
            }
        )
    retired = np.arange(65, 96)
    count = (share * 280 * (1 - (retired - 65) / 31)).round()
    pensioners.append(
        pd.DataFrame(
            {"sex": sex, "age": retired, "count": count, "pension": round(28_000 * relative)}
        )
    )

pd.DataFrame(members).to_csv(HERE / "members_synthetic.csv", index=False)
pd.concat(pensioners).to_csv(HERE / "pensioners_synthetic.csv", index=False)
pd.concat(pays).to_csv(HERE / "pay_synthetic.csv", index=False)
