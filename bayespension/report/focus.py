"""What a report leads with, which depends on the kind of scheme."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayespension.report.labels import percent
from bayespension.report.settings import Scheme
from bayespension.report.tables import ResultTables
from bayespension.report.view import RUN_OFF, differs_from_rate_paid, last_telling_year
from bayespension.risk.thresholds import Threshold

_LEADS = {
    "funded": ("funded_ratio", "employer_rate"),
    "pay_as_you_go": ("cpr", "balance_to_payroll", "replacement_rate"),
    "reserve": ("fund_value", "cpr"),
}
_FALLBACKS = ("employer_contributions", "fund_value", "contributions")
_LEAST_FUNDED = 0.2
"""Below this funded ratio, a plan with no funding policy is run as pay-as-you-go."""
_MARGINS = {"funded_ratio": 0.05, "employer_rate": 0.03}
"""A level this near the opening one is no sign of trouble."""
_DECIDED_BY = {
    "cpr_below_1": "pension_balance",
    "total_balance_below_0": "total_balance",
    "fpr_below_1": "fpr",
    "fund_below_0": "fund_value",
    "fund_exhausted": "fund_value",
}


@dataclass(frozen=True)
class Focus:
    results: ResultTables

    @cached_property
    def medians(self) -> pd.DataFrame:
        """The base's, by year and variable."""
        found = self.results.quantiles["p50"].sel(scenario="base").to_pandas()
        return pd.DataFrame(found).T.dropna(axis=1, how="all")

    @cached_property
    def _random(self) -> pd.DataFrame:
        """By scenario and variable, and by year: whether paths have differed by then."""
        found = self.results.quantiles
        differ = (found["sd"] > 1e-9 * abs(found["mean"])).cumsum("year") > 0
        return pd.DataFrame(differ.stack(row=("scenario", "variable")).to_pandas()).T

    def is_random(
        self, name: str | None = None, year: int | None = None, scenario: str = "base"
    ) -> bool:
        """Of one variable, or of any."""
        found = self._random.loc[scenario, year or self.end]
        return bool(found.any() if name is None else found.get(name, True))

    @cached_property
    def end(self) -> int:
        """The year that the sentences look to."""
        return last_telling_year(self.results) if self.scheme == "funded" else self.last

    @property
    def last(self) -> int:
        return int(self.medians.index[-1])

    @property
    def has_assets(self) -> bool:
        return bool(self.results.manifest["study"]["fund"]["opening_value"] > 0)

    def opening(self, name: str) -> float | None:
        """At the end of the year before the start."""
        if not self.results.has("history"):
            return None
        past = self.results.table("history").set_index(["variable", "year"])["value"]
        found: float | None = past.get((name, int(self.medians.index[0]) - 1))
        return found

    @cached_property
    def scheme(self) -> Scheme:
        study, first = self.results.manifest["study"], self.medians.iloc[0]
        fund = study["fund"]
        if stated := study.get("report", {}).get("scheme"):
            scheme: Scheme = stated
            return scheme
        notional = any("notional_account" in each for each in (fund, *fund["tiers"].values()))
        has_policy = "funding" in fund or "risk_sharing" in fund
        if has_policy or (not notional and first.get("funded_ratio", 0) >= _LEAST_FUNDED):
            return "funded"
        return "pay_as_you_go" if notional or first.get("fpr", np.inf) < 1 else "reserve"

    @cached_property
    def lead(self) -> list[str]:
        """The variables of the first charts, by their nominal names."""

        def shown(name: str) -> bool:
            known = self.medians.get(name)
            return known is not None and pd.notna(known[self.end]) and bool(known.fillna(0).any())

        names = [name for name in _LEADS[self.scheme] if shown(name) and self.has_pensions]
        if self.scheme == "pay_as_you_go" and self.has_assets:
            names.append("fund_value")
        spare = [name for name in _FALLBACKS if name not in names and shown(name)]
        return (names + spare)[: max(len(names), 2)] or ["fund_value"]

    @property
    def has_pensions(self) -> bool:
        return self.scheme == "funded" or bool(self.medians["benefits"].iloc[-1] > 0)

    def in_real_terms(self, name: str) -> str:
        """Where prices are not projected, the fund is counted in years of pensions.

        It stays in money once the pensions have dwindled to a small part of their peak.
        """
        if f"real_{name}" in self.medians:
            return f"real_{name}"
        countable = "fpr" in self.medians and self.medians["fpr"].notna().all()
        pensions = self.medians["benefits"]
        countable = countable and pensions.iloc[-1] >= RUN_OFF * pensions.max()
        return "fpr" if name == "fund_value" and countable else name

    @cached_property
    def attributed(self) -> list[str]:
        """The lead variables whose variance is explained, then any that the study asked for."""
        if not self.results.has("attribution"):
            return []
        shares = self.results.attribution["share"]
        varied = shares["variable"][shares.notnull().any(["component", "source", "year"])]
        asked = self.results.manifest["study"]["attribution"].get("variables", [])
        wanted = [name.lower() for name in (*map(self.in_real_terms, self.lead), *asked)]
        known = {str(name).lower(): str(name) for name in varied.to_numpy()}
        return [known[name] for name in dict.fromkeys(wanted) if name in known]

    @cached_property
    def pays_other_than_required(self) -> bool:
        """Whether the rate that the signs of trouble follow is not the one that is paid."""
        return differs_from_rate_paid(self.results, "employer_rate_required")

    def threshold(self, variable: str) -> Threshold | None:
        """The nearest of the study's levels that the plan does not begin at or beyond."""
        levels = self.results.manifest["study"].get("thresholds", {}).get(variable)
        if not levels or variable not in self.medians:
            return None
        lowest = Threshold(variable, min(levels))
        measure = lowest.measure if lowest.measure in self.medians else variable
        # A rate that is 0 in most futures can still be high in the rest.
        if not (abs(self.results.quantiles["mean"].sel(variable=measure)) > 1e-9).any():
            return None
        if variable not in _MARGINS:
            return lowest
        side = -1 if variable == "funded_ratio" else 1
        now = (self.opening(variable) if side < 0 else None) or self.medians[measure].iloc[0]
        ordered = sorted(levels, key=lambda level: side * level)
        clear = [level for level in ordered if side * (level - now) > _MARGINS[variable]]
        return Threshold(variable, clear[0] if clear else ordered[-1])

    @cached_property
    def events(self) -> dict[str, str]:
        """The signs of trouble that suit the scheme, with their titles."""
        titles = {"cpr_below_1": "Contributions below pensions"} if self.has_pensions else {}
        if self.scheme == "funded":
            rate = "Required rate" if self.pays_other_than_required else "Employer's rate"
            words = {
                "funded_ratio": "Has been below {:.3g}% funded",
                "employer_rate": rate + " has passed {:.3g}%",
                "employer_rate_rise": "It has risen over {:.3g} points in five years",
            }
            found = filter(None, map(self.threshold, words))
            titles = {
                f"ever_{each.event}": words[each.variable].format(100 * each.level)
                for each in found
            }
        elif self.has_assets:
            titles["fpr_below_1"] = "Assets below five years of pensions"
        if not self.has_assets:
            titles["fund_below_0"] = "In debt"
        elif self.scheme != "funded" or self.chance("fund_exhausted") > 0:
            titles["fund_exhausted"] = "Fund has run out by then"
        known = self.results.probabilities["event"]
        return {event: title for event, title in titles.items() if event in known}

    def chance(self, event: str, year: int | None = None, scenario: str = "base") -> float:
        chances = self.results.probabilities["probability"]
        return float(chances.sel(scenario=scenario, event=event, year=year or self.end))

    def is_certain(self, event: str, year: int | None = None, scenario: str = "base") -> bool:
        """Whether it is decided by a variable that is the same on every path."""
        event = event.removeprefix("ever_")
        variable = _DECIDED_BY.get(event) or event.rsplit("_", 2)[0]
        if variable == "employer_rate" and self.pays_other_than_required:
            variable = "employer_rate_required"
        return not self.is_random(variable, year, scenario)

    def chance_text(self, event: str, year: int | None = None, scenario: str = "base") -> str:
        chance = self.chance(event, year, scenario)
        if np.isnan(chance):
            return "–"
        if self.is_certain(event, year, scenario):
            return "yes" if chance > 0.5 else "no"
        return percent(chance, self.results.manifest["study"]["projection"]["paths"])
