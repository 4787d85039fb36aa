"""What each variable is called, and how its numbers are written."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Any, Literal

type Unit = Literal["money", "people", "ratio", "rate", "share"]


@dataclass(frozen=True)
class Variable:
    title: str
    unit: Unit
    meaning: str
    threshold: float | None = None
    """A level worth a line on the chart."""
    high_is_bad: bool = False


VARIABLES = {
    "funded_ratio": Variable(
        "Funded ratio", "share", "Assets at market value ÷ accrued liability.", 1
    ),
    "employer_rate": Variable(
        "Employer's rate", "share", "All that the sponsor pays ÷ payroll.", high_is_bad=True
    ),
    "fund_value": Variable("Fund value", "money", "Assets at the end of the year.", 0),
    "cpr": Variable("CPr", "ratio", "Contributions ÷ pensions.", 1),
    "balance_to_payroll": Variable("Balance ÷ payroll", "share", "Contributions less pensions.", 0),
    "accrued_liability": Variable("Accrued liability", "money", "At the end of the year."),
    "unfunded_liability": Variable(
        "Unfunded liability", "money", "Accrued liability less assets.", 0
    ),
    "smoothed_funded_ratio": Variable(
        "Smoothed funded ratio", "share", "On the smoothed value of the assets.", 1
    ),
    "employer_contributions": Variable(
        "Employer's contributions", "money", "Paid in the year.", high_is_bad=True
    ),
    "employer_rate_required": Variable(
        "Employer's rate required",
        "share",
        "By the policy, whatever is paid, and without fixed payments.",
    ),
    "employer_rate_due": Variable("Employer's rate due", "share", "Before any floor, cap or step."),
    "indexation_granted": Variable(
        "Indexation granted", "share", "Of the rise that the rule gives."
    ),
    "extra_member_rate": Variable("Members' extra rate", "share", "Under risk sharing.", 0),
    "assets_to_payroll": Variable(
        "Assets ÷ payroll", "ratio", "How much a market fall weighs on the sponsor."
    ),
    "liability_to_payroll": Variable("Liability ÷ payroll", "ratio", "How mature the plan is."),
    "net_cash_flow_to_assets": Variable(
        "Net cash flow", "share", "Contributions less outlays, ÷ opening assets.", 0
    ),
    "fpr": Variable("FPr", "ratio", "Fund value ÷ five years of current pensions.", 1),
    "pension_balance": Variable("Pension balance", "money", "Contributions less pensions.", 0),
    "total_balance": Variable("Total balance", "money", "The year's change in fund value.", 0),
    "dependency_ratio": Variable("Dependency ratio", "ratio", "Pensioners ÷ active members."),
    "contributions": Variable("Contributions", "money", "Received in the year."),
    "benefits": Variable("Pensions", "money", "Paid in the year, with any refunds and lump sums."),
    "replacement_rate": Variable("Replacement rate", "share", "Average pension ÷ average wage."),
    "equilibrium_contribution_rate": Variable(
        "Pay-as-you-go rate", "share", "The share of pay that would meet the year's pensions."
    ),
    "average_wage": Variable("Average wage", "money", "Of active members."),
    "average_pension": Variable("Average pension", "money", "Of all pensioners."),
    "average_first_pension": Variable("Average first pension", "money", "Of the year's new ones."),
    "balance_index": Variable("Balance index", "share", "What automatic balancing has left."),
    "actives": Variable("Active members", "people", "At the end of the year."),
    "pensioners": Variable("Pensioners", "people", "At the end of the year."),
    "entrants": Variable("Entrants", "people", "New members in the year."),
    "salary_level": Variable("Salary level", "money", "Of the panel's members, before indexation."),
    "returns": Variable("Investment return", "rate", "On the opening assets."),
    "equity_share": Variable("Share in equity", "share", "As the year begins."),
    "long_rate": Variable("Long rate", "rate", "The yield of long bonds at the year's end."),
    "valuation_interest": Variable("Valuation interest", "rate", "As the year begins."),
    "unemployment": Variable("Unemployment", "share", "Of the labour force."),
    "inflation": Variable("Inflation", "rate", "Yearly growth of prices."),
    "wage_growth": Variable("Wage growth", "rate", "Yearly growth of nominal wages."),
}
ROLES = {
    "returns": "investment returns",
    "economy": "inflation and wages",
    "mortality": "mortality",
    "entrants": "entrants",
    "unemployment": "unemployment",
    "salary": "salary progression",
    "transitions": "members' moves",
}
TESTS = {
    "pension_balance": "Contributions cover pensions",
    "total_balance": "The fund does not shrink in nominal money",
    "fpr": "Assets cover five years of pensions",
}
_OTHER_UNITS: dict[str, Unit] = {
    **dict.fromkeys(
        ("payroll", "expenses", "investment_income", "first_pensions", "refunds", "lump_sums"),
        "money",
    ),
    **dict.fromkeys(
        (
            "normal_cost",
            "amortisation_payment",
            "employer_due",
            "employer_required",
            "smoothed_value",
        ),
        "money",
    ),
    **dict.fromkeys(
        ("investment_loss", "liability_loss", "liability_change", "interest_loss"), "money"
    ),
    "employer_rate_rise": "share",
    "notional_rate": "rate",
    "price_index": "ratio",
}
_MEASURES = {
    "open_reserve": "open group: outlays less contributions",
    "open_equilibrium_rate": "open group: rate that leaves no assets at the end",
    "closed_pv_contributions": "closed group: present value of contributions at fixed rates",
    "closed_reserve": "closed group: benefits less contributions at fixed rates",
    "closed_equilibrium_rate": "closed group: rate that pays every benefit",
}
"""The valuation's measures whose names say too little."""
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
        if variable.unit == "share":
            return cls(0.01, "%")
        if variable.unit == "ratio":
            return cls(1, "ratio")
        base = (currency or "currency units") if variable.unit == "money" else "people"
        divisor, word = next(
            ((size, word) for size, word in _MAGNITUDES if largest >= size),
            (1000, "thousand") if largest >= 10_000 else (1, ""),
        )
        return cls(divisor, f"{word} {base}".strip())

    def number(self, value: float, error: float = 0.0) -> str:
        return rounded(value / self.divisor, error / self.divisor)


def variable_named(name: str) -> Variable:
    name = name.removeprefix("real_")
    if name.startswith("members_"):
        return Variable(
            f"Members: {name.removeprefix('members_')}", "people", "At the end of the year."
        )
    return VARIABLES.get(name) or Variable(
        name.replace("_", " ").capitalize(), _OTHER_UNITS.get(name, "people"), ""
    )


def roles_of(manifest: Mapping[str, Any]) -> dict[str, str]:
    """What each component stands for in this study."""
    models = {role: fit["model"] for role, fit in manifest["fits"].items()}
    markets = models.get("economy") in ("joint", "table")
    own = {"economy": "markets, inflation and wages"} if markets else {}
    return (
        ROLES
        | own
        | ({"returns": "the fund's own margin"} if models.get("returns") == "linked" else {})
    )


def title_of(name: str) -> str:
    return variable_named(name).title + ", in real terms" * name.startswith("real_")


def money_scale(rows: list[dict[str, float]], currency: str) -> Scale:
    largest = max((abs(row["p50"]) for row in rows if isfinite(row["p50"])), default=0)
    return Scale.of(VARIABLES["fund_value"], largest, currency)


def measure(name: str, money: Scale) -> tuple[str, Scale]:
    """A valuation measure's title, and the scale on which it is shown."""
    key, _, member = name.partition(": ")
    words = _MEASURES.get(key) or (
        key.replace("pv_", "present value of ")
        .replace("open_", "open group: ")
        .replace("closed_", "closed group: ")
    )
    title = words.replace("_", " ").capitalize() + (f": {member}" if member else "")
    return title, Scale(0.01, "%") if key.endswith(("_rate", "_ratio")) else money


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


def percent(probability: float, paths: int = 20_000) -> str:
    """A probability from this many paths, which is never claimed to be exactly 0 or 1."""
    rarer = min(probability, 1 - probability)
    # With 95% confidence, an event on 0, 1 or 2 paths is rarer than 3, 4.7 or 6.3 in their number.
    bound = min(max(0.001, 3 / paths + 1.65 * rarer), 0.5)
    if rarer < min(max(0.001, 3 / paths), 0.5):
        return (
            f"under {100 * bound:.2g}%" if probability < 0.5 else f"over {100 - 100 * bound:.3g}%"
        )
    error = (probability * (1 - probability) / paths) ** 0.5
    return (
        f"{probability:.1%}"
        if error < 0.005 and not 0.05 <= probability <= 0.95
        else f"{probability:.0%}"
    )
