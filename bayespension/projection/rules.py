"""A fund and its scheme rules, as data."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bayespension.errors import listing
from bayespension.readers.source import Source
from bayespension.spec import Age, Amount, Rate, Schedule, Share, Spec, always


class Growth(Spec):
    """A yearly rate: share × index + plus, kept between floor and cap.

    A bare index name, number or schedule stands for the obvious rule.
    """

    index: Literal["prices", "wages", "none"] = "none"
    share: Schedule[Annotated[float, Field(ge=0, le=3)]] = always(1.0)
    plus: Schedule[Rate] = always(0.0)
    floor: Rate | None = None
    cap: Rate | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"index": value}
        by_year = isinstance(value, Mapping) and value and all(str(key).isdigit() for key in value)
        return {"plus": value} if by_year or isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("floor is above cap. Swap them.")
        return self


class Contribution(Spec):
    base: str = "salary"
    """The pay column that it is charged on."""
    rate: Schedule[Share]
    credited: Schedule[Share] = always(1.0)
    """The share that goes to the notional account; true and false stand for 1 and 0."""


class Annuity(Spec):
    """Conversion at the price of a life annuity, on the period table of the retirement year."""

    interest: Rate
    """The yearly discount rate, net of the expected indexation."""
    unisex: bool = True
    """Use the mean of the sexes' annuity prices."""


class NotionalAccount(Spec):
    rate: Growth
    coefficients: Source | None = None
    """A table of the first pension per unit of account, by age."""
    annuity: Annuity | None = None

    @model_validator(mode="after")
    def _one_conversion(self) -> Self:
        if (self.coefficients is None) == (self.annuity is None):
            raise ValueError('give coefficients = "table.csv", or annuity = { interest = 0.015 }.')
        return self


class EarningsRelated(Spec):
    """Each year adds `accrual_rate` × that year's pay to the pension, revalued until retirement."""

    base: str = "salary"
    accrual_rate: Schedule[Share]
    revaluation: Growth = Growth(index="prices")


class Eligibility(Spec):
    """One way to qualify: both conditions, at the start of a year."""

    age: Age = 0
    seniority: Age = 0

    @model_validator(mode="after")
    def _some_condition(self) -> Self:
        if not self.age and not self.seniority:
            raise ValueError("give an age, a seniority or both.")
        return self


class Tier(Spec):
    """The retirement rules of those who entered from a given year, until the next tier's."""

    entered_from: int | None = None
    """Omitted on the oldest tier."""
    eligibility: tuple[Eligibility, ...] = Field(min_length=1)
    """Alternatives: meeting any one is enough."""
    retirement_rates: Schedule[Share] = always(1.0)
    """The share of the eligible who retire in a year, by age. Omitted: all."""
    benefits: tuple[Literal["notional_account", "earnings_related"], ...] | None = Field(
        default=None, min_length=1
    )
    """Omitted: every benefit that the fund defines."""

    def earns(self, benefit: str) -> bool:
        return self.benefits is None or benefit in self.benefits


class Expenses(Spec):
    """The sum of a growing amount and of shares of the flows and the assets."""

    amount: Amount = 0.0
    """In the year before the start."""
    growth: Growth = Growth(index="prices")
    share_of_contributions: Share = 0.0
    share_of_assets: Share = 0.0


class Fund(Spec):
    """The opening assets, and either given cash flows or a membership with its rules."""

    opening_value: float
    """Assets at the end of the year before the start."""
    currency: str = ""
    """What every amount is in, for the report's labels: `EUR`, `thousand EUR`."""
    expenses: Expenses = Expenses()
    cash_flows: Source | None = None

    members: Source | None = None
    pensioners: Source | None = None
    pay: Source | None = None
    pay_growth: Growth = Growth(index="wages")
    indexation: Growth = Growth(index="prices")
    entry_ages: dict[Annotated[Age, Field(ge=14, le=100)], Share] = Field(default_factory=dict)
    """The share of each year's entrants at each age."""
    contributions: dict[str, Contribution] = Field(default_factory=dict)
    notional_account: NotionalAccount | None = None
    earnings_related: EarningsRelated | None = None
    tiers: dict[str, Tier] = Field(default_factory=dict)

    @field_validator("entry_ages")
    @classmethod
    def _shares_add_up(cls, shares: dict[int, float]) -> dict[int, float]:
        if shares and abs(sum(shares.values()) - 1) > 1e-3:
            raise ValueError(f"the shares add up to {sum(shares.values()):g}. Make that 1.")
        return shares

    @model_validator(mode="after")
    def _one_membership(self) -> Self:
        if self.cash_flows is not None:
            ledger = {"opening_value", "currency", "expenses", "cash_flows"}
            fields = type(self).model_fields
            unused = [
                key
                for key, value in self
                if key not in ledger and value != fields[key].get_default(call_default_factory=True)
            ]
            if unused:
                raise ValueError(
                    f"cash_flows stands in for a membership and its rules, so {listing(unused)} "
                    "would have no effect. Remove one or the other."
                )
            return self
        if missing := [key for key in ("members", "contributions", "tiers") if not dict(self)[key]]:
            raise ValueError(f"add {listing(missing)}; or give cash_flows instead of a membership.")
        if self.notional_account is None and self.earnings_related is None:
            raise ValueError("add a benefit: notional_account, earnings_related or both.")
        self._check_tiers()
        return self

    def _check_tiers(self) -> None:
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
        rules = [*self.contributions.values(), self.earnings_related]
        return list(dict.fromkeys(rule.base for rule in rules if rule))

    @property
    def ordered_tiers(self) -> list[Tier]:
        return sorted(self.tiers.values(), key=lambda tier: tier.entered_from or 0)

    def growth_rules(self) -> dict[str, Growth]:
        """The growth rules in use, by their key."""
        rules = {"expenses.growth": self.expenses.growth} if self.expenses.amount else {}
        if self.cash_flows is None:
            rules |= {"pay_growth": self.pay_growth, "indexation": self.indexation}
        if self.notional_account:
            rules["notional_account.rate"] = self.notional_account.rate
        if self.earnings_related:
            rules["earnings_related.revaluation"] = self.earnings_related.revaluation
        return rules
