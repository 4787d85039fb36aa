"""A variable's figures as they read in a sentence."""

from dataclasses import dataclass, replace

import pandas as pd

from bayespension.report.labels import Scale
from bayespension.report.tables import ResultTables
from bayespension.report.view import View
from bayespension.risk.indicators import RESERVE_YEARS

_NAMES = {
    "funded_ratio": "the funded ratio",
    "employer_rate": "the employer's rate",
    "cpr": "CPr",
    "balance_to_payroll": "the balance",
    "replacement_rate": "the replacement rate",
    "fund_value": "the fund",
    "fpr": "the fund",
    "contributions": "contribution income",
    "entrants": "the number of entrants",
    "employer_contributions": "the employer's cost",
}


@dataclass(frozen=True)
class Phrases:
    view: View
    name: str
    unit: str
    """What follows a number."""

    @classmethod
    def of(cls, results: ResultTables, variable: str) -> "Phrases":
        view = View.of(results, variable)
        if variable == "fpr":
            view = replace(view, scale=Scale(1 / RESERVE_YEARS, "years of pensions"))
        unit, _, prices = (
            view.scale.unit.rpartition(", ")
            if variable.startswith("real_")
            else (view.scale.unit, "", "")
        )
        unit = {"%": "%", "ratio": ""}.get(unit, f" {unit}") + f" at {prices}" * bool(prices)
        return cls(view, _NAMES[variable.removeprefix("real_")], unit)

    def _number(self, table: pd.DataFrame, statistic: str, year: int, size: bool = False) -> str:
        value, error = table.at[year, statistic], table.at[year, f"{statistic}_mcse"]
        if self.unit == "%" and abs(value) < 0.01:
            return f"{100 * (abs(value) if size else value):z.1f}".replace("-", "−")
        if size:
            return self.view.scale.number(abs(value), max(error, abs(value) / 10))
        return self.view.scale.number(value, error)

    def figure(self, year: int) -> str:
        """The median."""
        return self._number(self.view.statistics["base"], "p50", year) + self.unit

    def of_scenario(self, scenario: str) -> "Phrases":
        """With that scenario's figures in place of the base's."""
        return replace(
            self, view=replace(self.view, statistics={"base": self.view.statistics[scenario]})
        )

    def forecast(self, year: int, after: str = "") -> str:
        """The median and the 90% band, or the one figure that it can be."""
        low, high = (
            self._number(self.view.statistics["base"], name, year) for name in ("p5", "p95")
        )
        if low == high:
            row = self.view.statistics["base"].loc[year]
            return (
                "most likely " * bool(row["sd"] > 1e-9 * abs(row["mean"]))
                + self.figure(year)
                + after
            )
        sign = "%" * (self.unit == "%")
        size = f" {self.unit.split()[0]}" if self.view.scale.divisor > 1 else sign
        return f"about {self.figure(year)}{after} (90% band: {low}{sign} to {high}{size})"

    def change(self, year: int, scenario: str, statistic: str = "p50") -> str:
        """Of a scenario less the base."""
        gaps, unit = self.view.differences[scenario], " points" if self.unit == "%" else self.unit
        way = "higher" if gaps.at[year, statistic] > 0 else "lower"
        return f"{self._number(gaps, statistic, year, size=True)}{unit} {way} in {year}"
