"""The mildest setting of one lever at which a condition holds with a stated probability."""

import operator
import re
from collections.abc import Callable, Iterator
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from bayespension.errors import InputError, listing, located, unknown
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.retirement import Eligibility
from bayespension.projection.valuation.settings import Valuation
from bayespension.risk.indicators import variables
from bayespension.risk.measures import measures, named
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import OLDEST_AGE, Integers, Span, Spec

_CONDITION = re.compile(
    r"\s*(\w[^<>=≥≤]*?)\s*(>=|≥|<=|≤)\s*(-?[\d_]+\.?\d*(?:e\d+)?)\s*", re.IGNORECASE
)
_OUTCOME = re.compile(r"(first_|exhaustion_|peak_)\w*year.*|years_to_full_funding|npv|warning_time")
_LEVERS = {
    # The default range, the widest one, and the step to which the answer is found.
    "contribution_rate": ((0.0, 0.6), (0, 1), 0.0005),
    "retirement_age": ((55, 75), (0, OLDEST_AGE), 1),
    "indexation_share": ((0.0, 1.0), (0, 3), 0.005),
    "employer_floor": ((0.0, 0.6), (0, 1), 0.0005),
    "amortisation_years": ((1, 30), (1, 100), 1),
    "equity_share": ((0.0, 1.0), (0, 1), 0.01),
}
_MILDEST_LAST = ("indexation_share", "amortisation_years", "equity_share")
_OF_FUNDING = ("employer_floor", "amortisation_years")
_SCANNED = 5


class Policy(Spec):
    """What `solve` searches for."""

    lever: Literal[
        "contribution_rate",
        "retirement_age",
        "indexation_share",
        "employer_floor",
        "amortisation_years",
        "equity_share",
    ] = "contribution_rate"
    """`retirement_age` is the age before which nobody retires."""
    contribution: str | None = None
    """The contribution whose rate is the lever. Omitted: the fund's only one."""
    range: tuple[float, float] | None = None
    """Omitted, lever by lever: 0 to 0.6, 55 to 75, 0 to 1, 0 to 0.6, 1 to 30, and 0 to 1."""
    from_year: int | None = None
    """When the change applies. Omitted: from the start."""
    condition: str = "fpr >= 1"
    """A variable, event or outcome, >= or <=, and a number."""
    years: Span | None = None
    """First and last; it must hold in every year between. Omitted: all."""
    probability: float = Field(default=0.95, gt=0, lt=1)

    @field_validator("condition")
    @classmethod
    def _readable(cls, condition: str) -> str:
        if not _CONDITION.fullmatch(condition):
            raise ValueError(f"'{condition}' is not understood. Write it like \"fpr >= 1\".")
        return condition

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        lowest, highest = _LEVERS[self.lever][1]
        if self.range and not lowest <= self.range[0] < self.range[1] <= highest:
            raise ValueError(f"range must rise, within {lowest} to {highest}. Rates are fractions.")
        return self

    def check(self, fund: Fund, years: Integers) -> None:
        for year in (self.from_year, *(self.years or ())):
            if year is not None and year not in years:
                raise InputError(f"{year} is outside the projection. Choose years within it.")
        self.changes(fund, self.settings()[0])
        name, number = self.variable.lower(), float(self._terms[2])
        if self.is_of_whole_path and self.years:
            raise InputError(f"years: {name} is of the whole projection. Remove them.")
        last = len(years) if name == "years_to_full_funding" else years[-1]
        if self.is_of_whole_path and "year" in name and number > last + (self._terms[1] in ">=≥"):
            raise InputError("condition: looks beyond the projection. Give it a later end.")
        if re.fullmatch("(smoothed_)?funded_ratio|employer_rate.*", name) and number > 5:
            raise InputError(f"condition: {number:g} is {number:.0%}. Write 0.6 for 60%.")

    def text(self, setting: float) -> str:
        return f"{setting:.0f}" if _LEVERS[self.lever][2] == 1 else f"{setting:.2%}"

    def settings(self) -> list[float]:
        """Every setting that can be the answer, from the mildest to the harshest."""
        default, _, step = _LEVERS[self.lever]
        low, high = self.range or default
        rising: list[float] = np.unique(
            np.round([*np.arange(low, high, step), high], 0 if step == 1 else 6)
        ).tolist()
        return rising[::-1] if self.lever in _MILDEST_LAST else rising

    def changes(self, fund: Fund, setting: float) -> dict[str, Any]:
        """The keys of the fund that put the lever at this setting."""
        if self.lever == "equity_share":
            if fund.assets is None:
                raise InputError("equity_share is part of a mix. Add [fund.assets].")
            return {"assets": fund.assets.with_equity(setting)}
        if fund.kind == "cash_flows" or (fund.kind == "states" and self.lever == "retirement_age"):
            raise InputError(
                f"a fund of {fund.kind} has no {self.lever} to set. Give it members and rules."
            )
        if self.lever in _OF_FUNDING:
            return self._funding(fund, setting)
        if self.lever == "indexation_share":
            return _indexation_share(fund, setting)
        if self.lever == "contribution_rate":
            return self._contribution_rate(fund, setting)
        return _retirement_age(fund, int(setting))

    @property
    def _terms(self) -> tuple[str, ...]:
        found = _CONDITION.fullmatch(self.condition)
        assert found is not None
        return found.groups()

    @property
    def variable(self) -> str:
        return self._terms[0]

    @property
    def is_of_whole_path(self) -> bool:
        return bool(_OUTCOME.fullmatch(self.variable.lower()))

    def cautions(self, fund: Fund, valuation: Valuation | None) -> Iterator[str]:
        """What the lever does to tiers that have a rule of their own, or fails to do."""
        if self.lever == "contribution_rate" and (own := self.changes(fund, 0).get("tiers")):
            yield f"solve: finds one rate for every tier, in place of any set by {listing(own)}."
        if self.lever == "contribution_rate" and fund.funding:
            yield "solve: under fund.funding, the sponsor pays less as this contribution rises."
        rule = fund.funding
        differs = rule and (rule.fixed_payments or min(rule.share_paid.values()) < 1)
        if differs and self.variable.lower() == "employer_rate":
            yield (
                "solve: employer_rate is what the sponsor pays, after share_paid and with "
                "fixed_payments. What the policy requires is employer_rate_required."
            )
        if self.contribution and self.lever != "contribution_rate":
            yield f"solve.contribution: is not used by the lever {self.lever}."
        if self.lever == "amortisation_years" and self.from_year:
            yield f"solve: layers from before {self.from_year} keep their schedules."
        if self.lever == "equity_share" and fund.assets and fund.assets.glide:
            yield "solve: finds one equity share, in place of the glide."
        fixed = [name for name, own in fund.by_tier.items() if own.indexation.index == "none"]
        if self.lever == "indexation_share" and fixed:
            yield f"solve: leaves alone the fixed indexation of {listing(fixed)}."
        if self.lever == "indexation_share" and valuation and valuation.indexation:
            yield "solve: the liabilities still assume valuation.indexation, whatever the share."

    def _funding(self, fund: Fund, setting: float) -> dict[str, Any]:
        if (rule := fund.funding) is None:
            raise InputError(f"{self.lever} is part of a funding policy. Add [fund.funding].")
        if self.lever == "amortisation_years":
            if rule.amortisation == "none":
                raise InputError('fund.funding.amortisation is "none". Choose another lever.')
            # The opening layers keep their periods, unless they are longer.
            layers = [
                dict(each) | {"years": min(each.years, int(setting))}
                for each in rule.opening_layers
            ]
            dated = {} if self.from_year else {"opening_layers": layers}
            return {"funding": {"years": int(setting), **dated}}
        cap = rule.cap and {year: max(each, setting) for year, each in rule.cap.items()}
        return {"funding": {"floor": setting, "cap": cap}}

    def _contribution_rate(self, fund: Fund, rate: float) -> dict[str, Any]:
        """The same in every tier that pays it."""
        by_tier = fund.by_tier
        names = list(dict.fromkeys(name for own in by_tier.values() for name in own.contributions))
        if not names:
            raise InputError("the fund has no contributions. Choose another lever.")
        if self.contribution is None and len(names) > 1:
            raise InputError(f"contribution: is missing. Choose one of {listing(names)}.")
        if (name := self.contribution or names[0]) not in names:
            raise InputError(unknown("contribution", name, names))
        change = {"contributions": {name: {"rate": rate}}}
        own = {
            key: change for key, tier in fund.tiers.items() if name in (tier.contributions or ())
        }
        return (change if name in fund.contributions else {}) | ({"tiers": own} if own else {})

    def verdicts(self, block: xr.Dataset, thresholds: Thresholds) -> NDArray[np.bool_]:
        """By path: whether the condition holds in every year, whether it is ever undefined, and
        whether the path differs from the first in what it measures.

        Something ÷ nothing is infinite. Nothing ÷ nothing meets no condition.
        """
        name, sign, number = self._terms
        known, years = measures(block, thresholds, infinite=True), block["year"].to_numpy()
        with located("condition"):
            values = known[named(name, known)]
        # An event or an outcome can be the same on all of these paths by luck alone.
        measured = values if named(name, known) in variables(block) else known["fund_value"]
        if self.years:
            within = (years >= self.years[0]) & (years <= self.years[1])
            values, measured = values[within], measured[within]
        alike = np.isclose(measured, measured[:, :1], 1e-9, 1e-12, equal_nan=True).all(axis=0)
        holds = operator.ge if sign in (">=", "≥") else operator.le
        # A plan that is funded exactly, or pays exactly its cap, is off by rounding alone.
        values = np.where(np.isclose(values, float(number), 1e-9, 0), float(number), values)
        met = holds(values, float(number)).all(axis=0)
        return np.array([met, np.isnan(values).any(axis=0), ~alike])


def _indexation_share(fund: Fund, share: float) -> dict[str, Any]:
    """Of every rule that follows an index. A tier with a fixed rate keeps it."""
    if all(own.indexation.index == "none" for own in fund.by_tier.values()):
        raise InputError("fund.indexation follows no index, so it has no share. Name one.")
    change = {"indexation": {"share": share}}
    own = {name: change for name, tier in fund.tiers.items() if tier.indexation}
    return change | ({"tiers": own} if own else {})


def _retirement_age(fund: Fund, age: int) -> dict[str, Any]:
    def later(ways: tuple[Eligibility, ...]) -> dict[str, Any]:
        return {"eligibility": [dict(way) | {"age": max(way.age, age)} for way in ways]}

    def deferring(rules: Fund) -> dict[str, Any]:
        usual = rules.withdrawal and rules.withdrawal.deferred_to
        return {"withdrawal": {"deferred_to": max(usual, age)}} if usual else {}

    tiers = {
        name: later(tier.eligibility)
        | ({"early": later(tier.early.eligibility)} if tier.early else {})
        | (deferring(fund.of_tier(name)) if tier.withdrawal else {})
        for name, tier in fund.tiers.items()
    }
    return {"tiers": tiers} | deferring(fund)


def search(settings: list[float], chance: Callable[[float], float], target: float) -> float | None:
    """Scan from the mildest setting, then bisect below the first that is enough.

    The scan matters because a harsher setting is not always safer: under notional accounts, higher
    contributions also raise later pensions.
    """
    failing = -1
    for enough in np.unique(
        np.linspace(0, len(settings) - 1, _SCANNED).round().astype(int)
    ).tolist():
        if chance(settings[enough]) >= target:
            while enough - failing > 1:
                middle = (enough + failing) // 2
                failing, enough = (
                    (failing, middle) if chance(settings[middle]) >= target else (middle, enough)
                )
            return float(settings[enough])
        failing = enough
    return None
