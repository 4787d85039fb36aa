"""A fund: its assets, its membership and the rules that apply to it."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from bayespension.errors import listing
from bayespension.projection.rules.assets import Expenses
from bayespension.projection.rules.benefits import (
    EarningsRelated,
    FinalSalary,
    NotionalAccount,
    State,
    Survivors,
)
from bayespension.projection.rules.contributions import Contribution
from bayespension.projection.rules.funding import Balancing
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES, Growth
from bayespension.projection.rules.leaving import (
    Disability,
    MortalityMultiples,
    Rates,
    Tier,
    Withdrawal,
)
from bayespension.readers.source import Source
from bayespension.spec import Age, Rate, Schedule, Share, Spec

BENEFITS = ("notional_account", "earnings_related", "final_salary")
OPENING_KEYS = (
    "opening_value",
    "currency",
    "members",
    "pensioners",
    "female_share",
    "whole_people",
)
"""What describes the fund at the start, and so cannot change in a later year."""
_LEDGER_KEYS = {"opening_value", "currency", "borrowing_rate", "expenses", "history"}
_MULTISTATE_KEYS = {"members", "pay_growth", "indexation", "entry_ages", "contributions"}
_KEYS_BY_KIND = {
    "cash_flows": _LEDGER_KEYS | {"cash_flows"},
    "states": _LEDGER_KEYS
    | _MULTISTATE_KEYS
    | {"states", "entry_state", "award_growth", "membership_growth"},
}


class Fund(Spec):
    """The opening assets, and one membership: given `cash_flows`, `states`, or else cohorts."""

    opening_value: float
    """Assets at the end of the year before the start."""
    currency: str = ""
    """What every amount is in, for the report's labels: `EUR`, `thousand EUR`."""
    returns: Literal["component", "notional"] = "component"
    """The assets earn the returns component's rate, or the notional rate like a buffer fund."""
    borrowing_rate: Growth | None = None
    """On a shortfall. Omitted: inflation, or 0 without an economy; a buffer's notional rate."""
    expenses: Expenses = Expenses()
    history: Source | None = None
    """Past years of fund_value, contributions, benefits and more, for the charts and `backtest`."""
    cash_flows: Source | None = None

    members: Source | None = None
    pensioners: Source | None = None
    female_share: Share | None = None
    """Splits tables that have no sex."""
    whole_people: bool = False
    """Draw who enters, leaves and dies, in place of expected numbers. For small funds."""
    pay: Source | None = None
    """Pay by age or by seniority."""
    pay_growth: Growth = Growth(index="wages")
    indexation: Growth = Growth(index="prices")
    """Of pensions in payment."""
    entry_ages: dict[Annotated[Age, Field(ge=14, le=100)], Share] = Field(default_factory=dict)
    """The share of each year's entrants at each age."""
    membership_growth: Schedule[Rate] | None = None
    """In place of an entrants component: entrants keep the membership growing at this rate."""
    contributions: dict[str, Contribution] = Field(default_factory=dict)
    notional_account: NotionalAccount | None = None
    earnings_related: EarningsRelated | None = None
    final_salary: FinalSalary | None = None
    tiers: dict[str, Tier] = Field(default_factory=dict)
    withdrawal: Withdrawal | None = None
    disability: Disability | None = None
    survivors: Survivors | None = None
    mortality_multiples: MortalityMultiples = MortalityMultiples()
    balancing: Balancing | None = None

    states: dict[str, State] = Field(default_factory=dict)
    """Makes it a multi-state fund, moved by the `transitions` component."""
    entry_state: str | None = None
    """Of a multi-state fund's entrants."""
    award_growth: Growth | None = None
    """Of a multi-state fund's pensions until they are awarded. Omitted: `pay_growth`."""

    @property
    def kind(self) -> str:
        if self.cash_flows is not None:
            return "cash_flows"
        return "states" if self.states else "cohorts"

    @field_validator("entry_ages")
    @classmethod
    def _shares_add_up(cls, shares: dict[int, float]) -> dict[int, float]:
        if shares and abs(sum(shares.values()) - 1) > 1e-3:
            raise ValueError(f"the shares add up to {sum(shares.values()):g}. Make that 1.")
        return shares

    @model_validator(mode="after")
    def _one_membership(self) -> Self:
        fields = type(self).model_fields
        allowed = _KEYS_BY_KIND.get(self.kind, set(fields) - {"entry_state", "award_growth"})
        defaults = {
            key: field.get_default(call_default_factory=True) for key, field in fields.items()
        }
        if unused := [key for key, value in self if key not in allowed and value != defaults[key]]:
            raise ValueError(
                f"in a fund of {self.kind}, {listing(unused)} would have no effect. Remove it."
            )
        needed = {
            "cohorts": ("members", "contributions", "tiers"),
            "states": ("members", "contributions"),
        }
        if missing := [key for key in needed.get(self.kind, ()) if not getattr(self, key)]:
            raise ValueError(f"add {listing(missing)}; or give cash_flows instead of a membership.")
        if self.membership_growth and not self.entry_ages:
            raise ValueError("membership_growth needs entry_ages. Add them.")
        for key, rule in self.growth_rules().items():
            before_members = (
                key in ("pay_growth", "expenses.growth", "borrowing_rate") or self.kind != "cohorts"
            )
            if rule.index in MEMBERSHIP_INDICES and before_members:
                raise ValueError(f"{key} cannot follow {rule.index}. Use prices, wages or a rate.")
        if self.kind == "cohorts":
            self._check_benefits()
        return self

    def _check_benefits(self) -> None:
        if not any(getattr(self, benefit) for benefit in BENEFITS):
            raise ValueError(f"add at least one benefit: {listing(BENEFITS)}.")
        if self.returns == "notional" and not self.notional_account:
            raise ValueError('returns = "notional" needs [fund.notional_account]. Add it.')
        starts = [tier.entered_from for tier in self.tiers.values()]
        if len(set(starts)) < len(starts) or None not in starts:
            raise ValueError(
                "tiers: leave entered_from out of the oldest tier, and give each other tier a "
                "year of its own."
            )
        for name, tier in self.tiers.items():
            for benefit in tier.benefits or ():
                if getattr(self, benefit) is None:
                    raise ValueError(f"tiers.{name}.benefits: define [fund.{benefit}] first.")

    @property
    def bases(self) -> list[str]:
        """The pay columns that the rules use. The first is reported as the payroll."""
        rules = [*self.contributions.values(), self.earnings_related, self.final_salary]
        return list(dict.fromkeys(rule.base for rule in rules if rule))

    @property
    def refunds(self) -> bool:
        shares = (
            share for rule in self.contributions.values() for share in rule.refundable.values()
        )
        return self.withdrawal is not None and any(shares)

    @property
    def ordered_tiers(self) -> list[Tier]:
        return sorted(self.tiers.values(), key=lambda tier: tier.entered_from or 0)

    def growth_rules(self) -> dict[str, Growth]:
        """The growth rules in use, by their key."""
        rules = {"expenses.growth": self.expenses.growth} if self.expenses.amount else {}
        if self.borrowing_rate:
            rules["borrowing_rate"] = self.borrowing_rate
        if self.cash_flows is None:
            rules |= {"pay_growth": self.pay_growth, "indexation": self.indexation}
        if self.states:
            rules["award_growth"] = self.award_growth or self.pay_growth
        if self.notional_account:
            rules["notional_account.rate"] = self.notional_account.rate
        if self.earnings_related:
            rules["earnings_related.revaluation"] = self.earnings_related.revaluation
        if self.withdrawal:
            rules["withdrawal.refund_interest"] = self.withdrawal.refund_interest
            rules["withdrawal.revaluation"] = self.withdrawal.revaluation
        return rules

    def exit_rates(self) -> list[Rates]:
        early = [tier.early for tier in self.tiers.values()]
        others = [rule.rates for rule in (*early, self.withdrawal, self.disability) if rule]
        return [*(tier.retirement_rates for tier in self.tiers.values()), *others]
