"""What a study's valuation asks for."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bayespension.errors import InputError, listing, located, note, unknown
from bayespension.projection.cohorts.eligibility import first_ages
from bayespension.projection.cohorts.parts import entrants_by_tier
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES, Growth
from bayespension.projection.rules.mortality import STATUSES, Mortality, MortalityMultiples
from bayespension.readers.source import Source
from bayespension.spec import MOST_YEARS, Age, Floats, Rate, Schedule, Sex, Spec

type CostMethod = Literal["projected_unit", "entry_age", "traditional_unit"]


class TypicalMember(Spec):
    """Someone who joins as the first year begins, on the pay table, and works until they retire."""

    sex: Sex = "total"
    entry_age: int = Field(ge=14, le=100)
    retirement_age: Age
    tier: str | None = None
    """Omitted: the one that the first year's entrants join."""

    @model_validator(mode="after")
    def _works_first(self) -> Self:
        if self.retirement_age < self.entry_age:
            raise ValueError("retirement_age is below entry_age. Swap them.")
        return self

    def rules(self, fund: Fund, start: int) -> Fund:
        """The fund as their tier meets it."""
        names = [self.tier] if self.tier else list(entrants_by_tier(fund, start))
        if len(names) > 1:
            raise InputError(f"tier: is missing. Choose one of {listing(names)}.")
        if names[0] not in fund.tiers:
            raise InputError(unknown("tier", names[0], fund.tiers))
        return fund.of_tier(names[0])

    def check(self, fund: Fund, start: int) -> None:
        own = self.rules(fund, start)
        ways = own.tier.eligibility + (own.tier.early.eligibility if own.tier.early else ())
        if first_ages(ways, np.array([self.entry_age]), np.zeros(1, int))[0] > self.retirement_age:
            raise InputError("is not eligible at retirement_age. Raise it.")
        if own.pay is None and not own.is_linear:
            raise InputError('limits on pay or pensions need their pay. Add pay = "pay.csv".')


class Assumptions(Spec):
    """What the valuation assumes in place of a rule. Omitted: the rule, on the assumed indices."""

    pay_growth: Growth | None = None
    """Besides the pay scale."""
    indexation: Growth | None = None
    mortality: Mortality | None = None
    """In place of `mortality` and `mortality_multiples`."""

    @property
    def stated(self) -> dict[str, Any]:
        given = {key: getattr(self, key) for key in Assumptions.model_fields if getattr(self, key)}
        return given | ({"mortality_multiples": MortalityMultiples()} if self.mortality else {})


class Valuation(Assumptions):
    """The basis that the liabilities are valued on, at the start and in every year."""

    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = (("interest",), ("curve",))

    interest: Schedule[Rate] | None = None
    """One rate, or spot rates by term in years, linear between. Omitted: the expected return."""
    curve: Source | None = None
    """In place of `interest`: a table of spot, forward, par or segment rates by term."""
    follows: Literal["long_rate", "real_long_rate"] | None = None
    """In later years the interest moves by as much as this has on the path, since the start."""
    method: CostMethod = "projected_unit"
    """The cost method."""
    inflation: Schedule[Rate] | None = None
    """For the rules that follow prices. Omitted: the economy's expected path."""
    wage_growth: Schedule[Rate] | None = None
    """For those that follow wages. Omitted: the same."""
    tiers: dict[str, Assumptions] = Field(default_factory=dict)
    """For a tier that has a rule of its own, which the assumptions above leave alone."""
    paths: int = Field(default=2000, ge=2, le=1_000_000)
    """At most, for the measures that have quantiles: they follow the members for a century."""
    members: dict[str, TypicalMember] = Field(default_factory=dict)
    """Whose replacement rates to report."""

    @model_validator(mode="after")
    def _one_interest(self) -> Self:
        if self.interest and self.curve:
            raise ValueError("give interest or curve, not both.")
        if self.follows and not (self.interest or self.curve):
            raise ValueError(
                "follows moves the interest from a stated one. Give interest or curve."
            )
        if self.interest and max(self.interest) > MOST_YEARS:
            raise ValueError("interest is by term, such as { 1 = 0.03, 30 = 0.045 }, not by year.")
        for key in ("inflation", "wage_growth"):
            if 0 <= max(getattr(self, key) or [-1]) <= MOST_YEARS:
                raise ValueError(f"{key} is by calendar year, as in {{ 2030 = 0.02 }}.")
        return self

    def forward_rates(self, years: int) -> Floats | None:
        """The stated interest of each year from the start, if any is stated."""
        spot: Mapping[Any, float] | None = self.curve.tidy() if self.curve else self.interest
        if spot is None:
            return None
        if len(spot) == 1:
            return np.full(years, next(iter(spot.values())))
        terms = np.arange(years + 1)
        rates = np.interp(terms, sorted(spot), [spot[term] for term in sorted(spot)])
        return np.expm1(np.diff(terms * np.log1p(rates)))

    def on_basis(self, fund: Fund) -> Fund:
        """The fund with these assumptions in place of its rules."""
        tiers = {
            name: tier.model_copy(update=self.tiers[name].stated) if name in self.tiers else tier
            for name, tier in fund.tiers.items()
        }
        return fund.model_copy(update={**self.stated, "tiers": tiers, "whole_people": False})

    def note_own_rules(self, fund: Fund) -> None:
        if (ours := self.mortality) and (its := fund.mortality):
            dropped = [name for name in STATUSES if getattr(its, name) and not getattr(ours, name)]
            if dropped:
                note(
                    f"valuation.mortality: replaces the fund's whole, so its {listing(dropped)} "
                    "table is not used. To keep it, give it here too."
                )
        for name, tier in fund.tiers.items():
            stated = self.tiers.get(name, Assumptions()).stated
            if kept := [key for key in self.stated if key in tier.changes and key not in stated]:
                note(
                    f"valuation: the tier '{name}' keeps what it sets of {listing(kept)}. To "
                    f"assume otherwise, give [valuation.tiers.{name}]."
                )

    def check(self, fund: Fund, start: int) -> None:
        basis = (
            "members",
            "tiers",
            "follows",
            "inflation",
            "wage_growth",
            *Assumptions.model_fields,
        )
        if fund.kind != "cohorts" and (unused := [key for key in basis if getattr(self, key)]):
            raise InputError(f"{unused[0]}: needs a fund with members and tiers. Remove it.")
        if strays := [name for name in self.tiers if name not in fund.tiers]:
            raise InputError(f"tiers: {unknown('tier', strays[0], fund.tiers)}")
        for each in (self, *self.tiers.values()):
            if each.pay_growth and each.pay_growth.index in MEMBERSHIP_INDICES:
                raise InputError(f"pay_growth cannot follow {each.pay_growth.index}. Give a rate.")
        for name, member in self.members.items():
            with located(f"members.{name}"):
                member.check(fund, start)
