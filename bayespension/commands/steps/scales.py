"""Amounts from different tables that cannot well be in the same unit."""

from collections.abc import Iterator, Mapping

import pandas as pd

from bayespension.projection.rules.fund import Fund
from bayespension.study.schema import Study

type _Amount = tuple[str, float]
type _Pair = tuple[_Amount, _Amount, float, float]
"""Two amounts, and the usual range of the first over the second."""


def disagreeing_scales(study: Study, totals: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    fund, start = study.timeline().opening, study.horizon.start
    pairs = [*_of_accounts(fund, start)]
    if "census_totals" in totals:
        pairs += _of_people(fund, totals["census_totals"])
    for (first, over), (second, under), low, high in dict.fromkeys(pairs):
        if over > 0 < under and not low <= over / under <= high:
            yield (
                f"{first}, {over:,.10g}, is {over / under:.3g} times {second}, "
                f"{round(under, 2):,.10g}; {low:g} to {high:g} is usual. Check that all amounts "
                "are yearly, and in one unit."
            )


def _of_accounts(fund: Fund, start: int) -> Iterator[_Pair]:
    assets = "fund.opening_value", fund.opening_value
    if fund.cash_flows:
        flows = fund.cash_flows.tidy().set_index("year").loc[start:]
        yearly = flows[["contributions", "benefits"]]
        yield assets, ("the first year's cash flows", yearly.iloc[0].sum()), 0.03, 150
        paid, received = ((f"the sum of {name}", yearly[name].sum()) for name in yearly)
        yield paid, received, 0.003, 300
    if fund.history and "fund_value" in (past := fund.history.tidy().set_index("year")):
        for year, value in past["fund_value"].loc[start - 3 : start].dropna().tail(1).items():
            yield assets, (f"the history's fund_value in {year}", value), 0.5, 2


def _of_people(fund: Fund, totals: pd.DataFrame) -> Iterator[_Pair]:
    def mean(what: str, column: str, rows: pd.DataFrame) -> _Amount:
        heads = rows["heads"][rows[column] > 0].sum()
        return what, round(rows[column].sum() / heads, 2) if heads else 0

    paid = totals[totals["status"] != "deferred"]
    pay = mean("the members' mean pay", "payroll", totals)
    flows = "payroll and pensions", paid["payroll"].sum() + paid["pensions"].sum()
    yield mean("The mean pension", "pensions", paid), pay, 0.06, 3
    yield ("fund.opening_value", fund.opening_value), flows, 0.02, 100
    yield ("fund.expenses.amount", fund.expenses.amount), flows, 0.0001, 0.2
    for name, own in fund.by_tier.items() if fund.kind == "cohorts" else ():
        actives = totals[(totals["tier"] == name) & (totals["payroll"] > 0)]
        if own.pay and len(actives):
            scale = own.pay.tidy()[own.bases[0]].mean()
            yield (
                (f"{own.pay.label}: its mean", round(scale, 2)),
                mean(pay[0], "payroll", actives),
                0.2,
                5,
            )
        for limits in filter(None, map(own.limits_on, own.rules_on_pay)):
            yield ("pensionable_pay.ceiling", limits.ceiling or 0), pay, 0.2, 100
            yield ("pensionable_pay.offset", limits.offset), pay, 0.01, 5
        if own.pension_limits:
            yield ("pension_limits.minimum", own.pension_limits.minimum), pay, 0.005, 1.5
            yield ("pension_limits.maximum", own.pension_limits.maximum or 0), pay, 0.1, 100
