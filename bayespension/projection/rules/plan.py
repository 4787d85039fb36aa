"""The rules that a fund sets for everyone, and that any of its tiers can set for itself."""

from typing import Annotated

from pydantic import AfterValidator, Field

from bayespension.projection.rules.benefits import (
    EarningsRelated,
    FinalSalary,
    NotionalAccount,
    PensionLimits,
    ProratedIndexation,
    Survivors,
)
from bayespension.projection.rules.contributions import Contribution
from bayespension.projection.rules.growth import Growth
from bayespension.projection.rules.leaving import Disability, Withdrawal
from bayespension.projection.rules.lump_sums import Commutation, DeathBenefit
from bayespension.projection.rules.mortality import Mortality, MortalityMultiples
from bayespension.projection.rules.pay import OnPay, PayRises, PensionablePay
from bayespension.readers.source import Source
from bayespension.spec import Age, Share, Spec

BENEFITS = ("notional_account", "earnings_related", "final_salary")


def _adding_up(shares: dict[int, float]) -> dict[int, float]:
    if shares and abs(sum(shares.values()) - 1) > 1e-3:
        raise ValueError(f"the shares add up to {sum(shares.values()):g}. Make that 1.")
    return shares


EntryAges = Annotated[dict[Annotated[Age, Field(ge=14, le=100)], Share], AfterValidator(_adding_up)]


class PlanRules(Spec):
    pay: Source | None = None
    """Pay by age or by seniority."""
    pay_rises: PayRises | None = None
    """In place of the shape of `pay`, which then gives only starting pay."""
    pay_growth: Growth = Growth(index="wages")
    pensionable_pay: PensionablePay | None = None
    """For every contribution and benefit that has none of its own. Omitted: all pay."""
    entry_ages: EntryAges = Field(default_factory=dict)
    """The share of each year's entrants at each age."""
    contributions: dict[str, Contribution] = Field(default_factory=dict)
    notional_account: NotionalAccount | None = None
    earnings_related: EarningsRelated | None = None
    final_salary: FinalSalary | None = None
    pension_limits: PensionLimits | None = None
    commutation: Commutation | None = None
    indexation: Growth = Growth(index="prices")
    """Of pensions in payment."""
    prorated_indexation: ProratedIndexation | None = None
    withdrawal: Withdrawal | None = None
    disability: Disability | None = None
    survivors: Survivors | None = None
    death_benefit: DeathBenefit | None = None
    mortality: Mortality | None = None
    mortality_multiples: MortalityMultiples = MortalityMultiples()

    @property
    def rules_on_pay(self) -> dict[str, OnPay]:
        """The contributions and defined benefits, by their key."""
        rules: dict[str, OnPay | None] = {
            **{f"contributions.{name}": rule for name, rule in self.contributions.items()},
            "earnings_related": self.earnings_related,
            "final_salary": self.final_salary,
        }
        return {key: rule for key, rule in rules.items() if rule}

    @property
    def paid_by_members(self) -> list[str]:
        """The names of those contributions."""
        return [
            name
            for name, rule in self.contributions.items()
            if rule.paid_by == "member"
            or (rule.paid_by is None and name.lower() not in ("employer", "sponsor"))
        ]

    def limits_on(self, key: str) -> PensionablePay | None:
        """The floor, ceiling and offset on the pay of one of `rules_on_pay`, if any."""
        limits = self.rules_on_pay[key].pensionable_pay or self.pensionable_pay
        return limits if limits and limits.limits else None

    @property
    def is_linear(self) -> bool:
        """Whether twice the pay always gives twice the contributions and pension."""
        return not (self.pension_limits or any(map(self.limits_on, self.rules_on_pay)))

    @property
    def refunds(self) -> bool:
        shares = (
            share for rule in self.contributions.values() for share in rule.refundable.values()
        )
        return self.withdrawal is not None and any(shares)

    def amount_growth(self) -> dict[str, Growth]:
        """The growth of each amount that is stated in the money of the year before the start."""
        rules = {
            f"{key}.pensionable_pay.growth": limits.growth or self.pay_growth
            for key in self.rules_on_pay
            if (limits := self.limits_on(key))
        }
        if self.pension_limits:
            rules["pension_limits.growth"] = self.pension_limits.growth
        if self.death_benefit:
            rules["death_benefit.growth"] = self.death_benefit.growth
        return rules
