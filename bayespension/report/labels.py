"""What each variable is called, and how its numbers are written."""

from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Literal


@dataclass(frozen=True)
class Variable:
    title: str
    unit: Literal["money", "people", "ratio", "rate"]
    meaning: str
    threshold: float | None = None
    """A level worth a line on the chart."""


VARIABLES = {
    "fund_value": Variable("Fund value", "money", "Assets at the end of the year.", 0),
    "cpr": Variable("CPr", "ratio", "Contributions ÷ pensions.", 1),
    "fpr": Variable("FPr", "ratio", "Fund value ÷ five years of current pensions.", 1),
    "pension_balance": Variable("Pension balance", "money", "Contributions less pensions.", 0),
    "total_balance": Variable("Total balance", "money", "The year's change in fund value.", 0),
    "dependency_ratio": Variable("Dependency ratio", "ratio", "Pensioners ÷ active members."),
    "contributions": Variable("Contributions", "money", "Received in the year."),
    "benefits": Variable("Pensions", "money", "Paid in the year."),
    "actives": Variable("Active members", "people", "At the end of the year."),
    "pensioners": Variable("Pensioners", "people", "At the end of the year."),
    "entrants": Variable("Entrants", "people", "New members in the year."),
    "salary_level": Variable("Salary level", "money", "Of the panel's members, before indexation."),
    "returns": Variable("Investment return", "rate", "On the opening assets."),
    "inflation": Variable("Inflation", "rate", "Yearly growth of prices."),
    "wage_growth": Variable("Wage growth", "rate", "Yearly growth of nominal wages."),
}
EVENTS = {
    "cpr_below_1": "Contributions below pensions",
    "fpr_below_1": "Assets below five years of pensions",
    "fund_exhausted": "Fund has run out",
}
_MAGNITUDES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


@dataclass(frozen=True)
class Scale:
    """The divisor and the unit in which a variable's numbers are shown."""

    divisor: float
    unit: str

    @classmethod
    def of(cls, variable: Variable, largest: float, currency: str) -> "Scale":
        if variable.unit == "rate":
            return cls(0.01, "% a year")
        if variable.unit == "ratio":
            return cls(1, "ratio")
        base = (currency or "currency units") if variable.unit == "money" else "people"
        divisor, word = next(
            ((size, word) for size, word in _MAGNITUDES if largest >= size), (1, "")
        )
        return cls(divisor, f"{word} {base}".strip())

    def number(self, value: float, error: float = 0.0) -> str:
        return rounded(value / self.divisor, error / self.divisor)


def rounded(value: float, error: float = 0.0, most: int = 3) -> str:
    """`value` to the first digit that its error disturbs, in 2 to `most` significant digits."""
    if not isfinite(value):
        return "–"
    if value == 0:
        return "0"
    leading = floor(log10(abs(value)))
    last = leading - most + 1
    if error > 0:
        last = min(max(last, floor(log10(error))), leading - 1)
    return f"{round(value, -last):,.{max(-last, 0)}f}".replace("-", "−")


def percent(probability: float) -> str:
    """A simulated probability, which is never claimed to be exactly 0 or 1."""
    if probability < 0.001:
        return "under 0.1%"
    if probability > 0.999:
        return "over 99.9%"
    return f"{probability:.0%}" if 0.05 <= probability <= 0.95 else f"{probability:.1%}"
