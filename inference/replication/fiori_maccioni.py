"""Fiori Maccioni (2023), J. Risk Financial Manag. 16:276."""

import numpy as np
import pandas as pd

import bayespension as bp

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
