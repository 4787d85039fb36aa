"""The totals of what was read, as rows of text for `check` and for the page."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

NAMES = ("census_totals", "input_series")
_RATES = ("returns", "economy", "unemployment")


class Totals(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    remark: str = ""


def totals(tables: Mapping[str, pd.DataFrame], assets: float | None) -> list[Totals]:
    found = [_census(tables["census_totals"], assets)] if "census_totals" in tables else []
    if "input_series" in tables:
        rows = [
            [row.series, f"{row.first_year}–{row.last_year}", str(row.years), _mean(row)]
            for row in tables["input_series"].itertuples()
        ]
        found.append(Totals(["Series", "Span", "Years", "Yearly mean"], rows))
    return found


def as_text(tables: Mapping[str, pd.DataFrame], assets: float | None) -> str:
    blocks = []
    for headers, rows, remark in totals(tables, assets):
        widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in (headers, *rows)
        ]
        blocks.append("\n".join([*lines, *filter(None, [remark])]) + "\n\n")
    return "".join(blocks)


def _census(table: pd.DataFrame, assets: float | None) -> Totals:
    tiered, paid = (
        table["tier"].nunique() > 1,
        table["pensions"][table["status"] != "deferred"].sum(),
    )
    rows = [
        [
            f"{row.status}, {row.tier}" if tiered else row.status,
            _amount(row.heads),
            f"{row.mean_age:.1f}",
            f"{row.mean_service:.1f}" if pd.notna(row.mean_service) else "",
            _amount(row.payroll),
            _amount(row.pensions),
        ]
        for row in table.itertuples()
    ]
    rows.append(
        [
            "All",
            _amount(table["heads"].sum()),
            "",
            "",
            _amount(table["payroll"].sum()),
            _amount(table["pensions"].sum()),
        ]
    )
    remark = ""
    if assets is not None and paid:
        remark = (
            f"Assets of {_amount(assets) or 0} are {assets / paid:,.1f} times the "
            f"{_amount(paid)} of pensions in payment."
        )
    return Totals(
        ["People", "Heads", "Mean age", "Mean service", "Payroll", "Pensions"], rows, remark
    )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" * bool(value)


def _mean(row: Any) -> str:
    return f"{row.mean:.2%}" if row.series.startswith(_RATES) else _amount(row.mean) or "0"
