"""Backtests of the time series and of a real fund: `python -m inference.backtests`."""

import bayespension as bp
from inference.real_data import DATA, ROOT, ameco


def texas() -> dict:
    """Each year from 2012, on the ten years of returns until then and the real cash flows."""
    file = DATA / "texas-trs" / "history_2003_2024.csv"
    names = {"year": "fy", "benefits": "benefit_payments", "fund_value": "market_assets_end"}
    history = {"file": file, "columns": names, "years": [2004, 2024]}
    returns = {"file": file, "columns": {"year": "fy", "value": "actual_return"}}
    return {
        "components": {"returns": {"data": returns, "unit": "fraction"}},
        "fund": {"opening_value": 0, "cash_flows": history, "history": history},
        "backtest": {"origins": list(range(2012, 2024)), "horizon": 5},
    }


def italian_returns() -> dict:
    file = ROOT / "data" / "italy" / "covip_closed_fund_returns.csv"
    return {
        "components": {"returns": {"data": file, "unit": "percent"}},
        "backtest": {"origins": list(range(2013, 2022)), "horizon": 5},
    }


def italian_economy() -> dict:
    series = {"inflation": ameco("cpi_inflation"), "wage_growth": ameco("nominal_wage_growth")}
    return {
        "components": {"economy": {"data": series, "unit": "percent", "years": [1983, 2024]}},
        "backtest": {"origins": list(range(2002, 2023, 2)), "horizon": 5},
    }


if __name__ == "__main__":
    for study in (texas, italian_returns, italian_economy):
        result = bp.backtest(study())
        missed = result.scores.query("forecast == 'posterior' and not 0.05 <= pit <= 0.95")
        print(study.__name__, result, f"not converged: {result.failures}", sep="\n")
        print("outside the band:", missed.groupby(["variable", "year"]).size().to_dict())
        print("mean PIT:", result.table().set_index(["variable", "forecast"])["pit_mean"].to_dict())
