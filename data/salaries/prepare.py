"""Write the `salaries` example's inputs. Needs `pip install linearmodels`."""

from pathlib import Path

import numpy as np
import pandas as pd
from linearmodels.datasets import wage_panel

HERE = Path(__file__).parent

source = wage_panel.load()
salary = (np.exp(source["lwage"]) * source["hours"]).round().astype(int)
panel = pd.DataFrame({"id": source["nr"], "year": source["year"], "salary": salary})
panel.to_csv(HERE / "wage_panel.csv", index=False)

# A synthetic, mature fund of men who join at 25, paid like the panel in its first eight years.
by_year = panel.groupby("year")["salary"].mean().to_numpy()
ages = np.arange(25, 65)
pay = by_year[np.minimum(ages - 25, len(by_year) - 1)].round()
members = {"sex": "male", "age": ages, "seniority": ages - 24, "count": 25, "salary": pay}
accrued = (0.0125 * pay.cumsum()).round()
pd.DataFrame(members).assign(accrued_pension=accrued).to_csv(
    HERE / "members_synthetic.csv", index=False
)
pd.DataFrame({"age": [25], "salary": pay[:1]}).to_csv(HERE / "pay_synthetic.csv", index=False)
retired = np.arange(65, 96)
count = (24 * (1 - ((retired - 65) / 31) ** 2)).round()
pensioners = {"sex": "male", "age": retired, "count": count, "pension": accrued[-1]}
pd.DataFrame(pensioners).to_csv(HERE / "pensioners_synthetic.csv", index=False)
