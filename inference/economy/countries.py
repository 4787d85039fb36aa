"""The Macrohistory Database's countries, as tables that the joint model reads."""

from functools import cache

import pandas as pd

from inference.real_data import DATA

CITATION = (
    "Jordà, Schularick and Taylor (2017), Macrofinancial History and the New Business Cycle Facts; "
    "Jordà, Knoll, Kuvshinov, Schularick and Taylor (2019), The Rate of Return on Everything. "
    "Macrohistory Database, release 6: twelve countries, 1870–2020."
)
HYPERINFLATION = 0.5


@cache
def countries(cleaned: bool = True) -> dict[str, pd.DataFrame]:
    """Wars stay in. When `cleaned`, years of hyperinflation are missing.

    Equity returns that the file flags as faulty always are.
    """
    raw = pd.read_csv(DATA / "economy" / "macrohistory.csv")
    flag = raw["flag"].fillna("")
    table = pd.DataFrame(
        {
            "inflation": raw["inflation"],
            "wage_growth": raw["wage_growth"],
            "short_rate": (raw["stir"] / 100).fillna(raw["bill_rate"]),
            "long_rate": raw["ltrate"] / 100,
            "equity": raw["eq_tr"].mask(flag.str.contains("eq_tr")),
            "bonds": raw["bond_tr"],
        }
    )
    if cleaned:
        table[(raw["inflation"] > HYPERINFLATION) | flag.str.contains("hyperinflation")] = None
    table.insert(0, "year", raw["year"])
    return {name: own.reset_index(drop=True) for name, own in table.groupby(raw["country"])}
