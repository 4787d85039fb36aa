"""The valuation, and the results by tier, as tables of text for the page."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayespension.report import labels
from bayespension.report.assumptions import assumptions
from bayespension.report.labels import Scale
from bayespension.report.tables import ResultTables

_ON_BASIS = {
    "accrued_liability": "Accrued liability",
    "liability_actives": "Of which active members",
    "liability_deferred": "Of which deferred members",
    "liability_pensioners": "Of which pensioners",
    "unfunded_liability": "Unfunded liability",
    "funded_ratio": "Funded ratio",
    "normal_cost": "Normal cost, with the members' part",
    "normal_cost_rate": "Normal cost ÷ pay",
    "pv_benefits_actives": "Value of active members' future benefits",
    "pv_future_pay": "Value of active members' future pay",
    "duration": "Duration",
    "liability_interest_plus_1": "Liability at one point more interest",
    "liability_interest_minus_1": "Liability at one point less interest",
    "liability_year_of_life": "Liability with a year more of life",
}
_STATED = tuple(
    f"valuation.{key}"
    for key in (
        "interest",
        "curve",
        "follows",
        "inflation",
        "wage_growth",
        "pay_growth",
        "indexation",
        "mortality",
        "tiers",
    )
)
_SOURCES = {
    "opening": "Unfunded at the start",
    "changes": "Changes of rules or basis",
    "interest": "Interest",
    "normal_cost": "Normal cost",
    "expenses": "Expenses",
    "contributions": "Contributions",
    "investment": "Loss on investments",
    "interest_rates": "Loss on interest rates",
    "pay": "Loss on pay rises",
    "indexation": "Loss on indexation",
    "members": "Loss on deaths, leaving and other moves",
    "closing": "Unfunded at the end, on this path",
}
_GAINS_YEARS = 10
_METHODS = {
    "projected_unit": "projected unit credit",
    "traditional_unit": "traditional unit credit",
    "entry_age": "individual entry age",
}


class TextTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]


def valuation_section(results: ResultTables) -> dict[str, Any] | None:
    if not results.has("valuation"):
        return None
    study, table = results.manifest["study"], results.table("valuation")
    names = table["measure"].str.partition(": ")
    table = table.assign(key=names[0], tier=names[2])
    # Results of the first release have no basis: their liability is over the paths.
    has_basis = (table["key"] == "duration").any()
    stated = table["key"].isin(_ON_BASIS) & has_basis

    def money(rows: pd.DataFrame) -> Scale:
        owed = rows[~rows["key"].str.contains("pay")]  # future pay dwarfs the rest
        return labels.money_scale(owed.to_dict("records"), study["fund"]["currency"])

    return {
        "method": _METHODS[study["valuation"].get("method", "projected_unit")],
        "interest": _interest(study["valuation"]),
        "stated": [
            f"{key.removeprefix('valuation.')}: {value}"
            for key, value in assumptions(results.manifest)
            if key.startswith(_STATED)
        ],
        "has_closed_group": table["key"].str.startswith("closed_").any(),
        "has_rates": table["key"].str.endswith("_equilibrium_rate").any(),
        "on_basis": _on_basis(table[stated], money(table[stated])) if has_basis else None,
        "over_paths": _over_paths(table[~stated], money(table[~stated])),
    }


def _interest(settings: dict[str, Any]) -> str:
    if isinstance(rate := settings.get("interest"), int | float):
        return f"{rate:.2%}"
    if rate or "curve" in settings:
        return "the stated curve"
    first_release = "tiers" not in settings
    return "each future's own returns" if first_release else "the expected return"


def _on_basis(table: pd.DataFrame, money: Scale) -> TextTable:
    values, tiers = table.set_index(["key", "tier"])["p50"], list(dict.fromkeys(table["tier"]))
    rows = []
    for key, title in _ON_BASIS.items():
        scale = Scale(1, "years") if key == "duration" else labels.measure(key, money)[1]
        cells = (values.get((key, tier), np.nan) / scale.divisor for tier in tiers)
        rows.append([f"{title}, {scale.unit}", *(labels.rounded(each, most=4) for each in cells)])
    return TextTable(["Measure", *(tier or "Whole fund" for tier in tiers)], rows)


def _over_paths(table: pd.DataFrame, money: Scale) -> TextTable:
    rows = []
    for row in table.to_dict("records"):
        title, scale = labels.measure(row["measure"], money)
        points = (scale.number(row[each], row[f"{each}_mcse"]) for each in ("p5", "p50", "p95"))
        rows.append([f"{title}, {scale.unit}", *points])
    return TextTable(["Measure", "5%", "Median", "95%"], rows)


def gains_section(results: ResultTables) -> TextTable | None:
    """Each scenario's sums over the first years, and where the median future ends."""
    if not results.has("gains_and_losses"):
        return None
    table = results.table("gains_and_losses")
    table = table[table["year"] < table["year"].min() + _GAINS_YEARS]
    sums = {key: {"opening": "first", "closing": "last"}.get(key, "sum") for key in _SOURCES}
    totals = table.groupby("scenario", sort=False).agg(sums)
    last = results.quantiles.sel(
        variable="unfunded_liability", year=table["year"].max(), scenario=list(totals.index)
    )
    titles = dict(_SOURCES)
    if (last["p95"] > last["p5"]).any():
        totals["median"], titles["median"] = (
            last["p50"],
            "Unfunded at the end, median of all futures",
        )
    currency = results.manifest["study"]["fund"]["currency"]
    scale = Scale.of(labels.VARIABLES["fund_value"], totals.abs().to_numpy().max(), currency)
    digits = 1 - int(np.log10(max(totals.abs().to_numpy().max() / scale.divisor / 100, 1e-3)))
    totals = (totals / scale.divisor).round(digits) + 0
    rows = [
        [title, *(f"{each:,.{max(digits, 0)}f}".replace("-", "−") for each in totals[key])]
        for key, title in titles.items()
        if totals[key].any() or key in ("opening", "closing", "median")
    ]
    return TextTable(
        [f"{table['year'].min()}–{table['year'].max()}, {scale.unit}", *totals.index], rows
    )


def by_tier(results: ResultTables, years: list[int]) -> TextTable | None:
    """The base scenario's medians."""
    medians = results.quantiles["p50"].sel(scenario="base", year=years).to_pandas()
    rows, currency = [], results.manifest["study"]["fund"]["currency"]
    for name, values in pd.DataFrame(medians).iterrows():
        whole, _, tier = str(name).partition(": ")
        if tier and not whole.startswith("members_") and values.notna().any():
            variable = labels.variable_named(whole)
            scale = Scale.of(variable, float(medians.loc[whole].max()), currency)
            rows.append([f"{variable.title}, {scale.unit}", tier, *map(scale.number, values)])
    return (
        TextTable(["Median", "Tier", *map(str, years)], sorted(rows, key=lambda row: row[0]))
        if rows
        else None
    )
