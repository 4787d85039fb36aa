"""How a scheme reacts to its own finances."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayespension.errors import listing
from bayespension.spec import (
    MOST_YEARS,
    Amount,
    Rate,
    Share,
    Span,
    Spec,
    YearSchedule,
    always,
    scheduled,
)

type Level = Literal["money", "pay"]

Period = Annotated[int, Field(ge=1, le=100)]
_Ratio = Annotated[float, Field(ge=0, le=5)]


class Balancing(Spec):
    """Slows indexation and the notional rate while last year's ratio is below a threshold."""

    ratio: Literal["solvency", "liquidity"]
    threshold: float = Field(default=1.0, gt=0, le=100)
    strength: Annotated[Share, Field(gt=0)] = 1.0
    """The share of the shortfall that is made up in one year."""
    largest_step: Annotated[Share, Field(gt=0, lt=1)] = 0.05
    catch_up: bool = True
    """Restore earlier cuts when the ratio is above the threshold."""
    interest: Rate = 0.016
    """For valuing pensions in the solvency ratio, net of indexation."""


class Layer(Spec):
    """A part of the opening unfunded liability, paid off from the policy's first year."""

    balance: float | None = None
    """At the start; negative for a gain. Omitted: what the other layers leave."""
    years: Period
    """That are left."""
    level: Level | None = None
    """Omitted: the policy's."""


class Smoothing(Spec):
    """Recognises each year's return above or below the valuation's interest in equal parts."""

    years: int = Field(default=5, ge=2, le=30)
    corridor: tuple[_Ratio, _Ratio] | None = None
    """The least and the most that the smoothed value can be of the market's: `[0.8, 1.2]`."""
    deferred_gains: tuple[float, ...] = Field(default=(), max_length=30)
    """Past gains still to be recognised in the first year, the second, …; losses are negative."""
    recognise_hedge: bool = False
    """Recognise at once whatever offsets the year's move of an interest that `follows` a rate."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"years": value} if isinstance(value, int) else value

    @model_validator(mode="after")
    def _holds_the_market(self) -> Self:
        if self.corridor and not self.corridor[0] <= 1 <= self.corridor[1]:
            raise ValueError("corridor must hold 1, the market value. Write it like [0.8, 1.2].")
        return self


class FixedPayment(Spec):
    """Paid by the sponsor in each of some years, on top of what the policy asks."""

    amount: Amount
    """In its first year."""
    years: Span
    """The first and the last calendar year."""
    growth: Rate = 0.0


class Funding(Spec):
    """The sponsor pays the normal cost, expenses and amortisation, less what members pay."""

    amortisation: Literal["closed", "open", "none"] = "closed"
    """`closed` gives each year's gain or loss a layer; `open` spreads the whole anew each year."""
    years: Period = 20
    """The amortisation period."""
    level: Level = "money"
    """Payments are level in money, or rise with the assumed payroll."""
    payroll_growth: Rate | None = None
    """For payments that are level in pay. Omitted: the valuation's general pay growth."""
    lag: int = Field(default=0, ge=0, le=5)
    """Years between a valuation and the first payment that it changes."""
    opening_layers: tuple[Layer, ...] = ()
    """Any of the opening unfunded liability that they leave is paid off over `years`."""
    surplus: Literal["keep", "credit", "amortise"] = "keep"
    """A surplus cancels the layers, and is kept or credited; `amortise` makes it one more layer."""
    surplus_above: Annotated[_Ratio, Field(ge=1)] = 1.0
    """The funded ratio above which assets are credited."""
    surplus_years: Period | None = None
    """Over which they are; 1 is a contribution holiday. Omitted: `years`."""
    smoothing: Smoothing | None = None
    """Omitted: assets at market value."""
    fixed_payments: tuple[FixedPayment, ...] = ()
    floor: YearSchedule[Share] = always(0.0)
    """On the employer's rate, as are the next three."""
    cap: YearSchedule[_Ratio] | None = None
    largest_step: Share | None = None
    """Up or down, from one year to the next, on the pay of at least 80% of the most members."""
    opening_rate: _Ratio | None = None
    """In the year before the policy's first. Omitted: the start brings no step and no rise."""
    share_paid: YearSchedule[Share] = always(1.0)
    """Of what is due within those limits."""

    @property
    def longest_period(self) -> int:
        return max(
            self.years, self.surplus_years or 0, *(each.years for each in self.opening_layers)
        )

    def idle_keys(self) -> dict[str, str]:
        """The keys that are set and have no effect, each with what it needs."""
        on_pay = "pay" in (self.level, *(layer.level for layer in self.opening_layers))
        credits, spreads = self.surplus == "credit", self.amortisation != "none"
        needs = {
            "years": (spreads or (credits and not self.surplus_years), "some amortisation"),
            "surplus_above": (credits, 'surplus = "credit"'),
            "surplus_years": (credits, 'surplus = "credit"'),
            "payroll_growth": (on_pay, 'level = "pay"'),
            "opening_layers": (self.amortisation != "open", 'amortisation = "closed" or "none"'),
        }
        return {
            key: what
            for key, (met, what) in needs.items()
            if not met and getattr(self, key) != Funding.model_fields[key].default
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("floor", "cap", "share_paid"):
            if 0 <= max(getattr(self, key) or [-1]) <= MOST_YEARS:
                raise ValueError(f"{key} is by calendar year, as in {{ 2030 = 0.1 }}.")
        if sum(layer.balance is None for layer in self.opening_layers) > 1:
            raise ValueError("only one of opening_layers can go without a balance. Add the others.")
        cap = self.cap or {}
        years = [*self.floor, *cap] if cap else []
        if crossed := [at for at in years if scheduled(self.floor, at) > scheduled(cap, at)]:
            when = f" in {listing(sorted(at for at in crossed if at > 0))}" * (max(crossed) > 0)
            raise ValueError(f"floor is above cap{when}. Swap them.")
        return self


class ByFundedRatio(Spec):
    """Linear between the points, and level beyond. A ratio that is given twice makes a step."""

    funded_ratio: tuple[_Ratio, ...] = Field(min_length=2)
    """At market value as the year begins, in rising order."""
    tiers: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Those that it applies to. Omitted: all."""

    def _require_points(self, name: str, values: tuple[float, ...]) -> None:
        if len(values) != len(self.funded_ratio):
            raise ValueError(f"give one {name} for each funded_ratio.")
        if list(self.funded_ratio) != sorted(self.funded_ratio):
            raise ValueError("funded_ratio must rise. Put the points in order.")


class ConditionalIndexation(ByFundedRatio):
    share: tuple[Annotated[float, Field(ge=0, le=3)], ...]
    """Of the rise that the rule gives. The rule's floor and cap still hold."""
    applies_to: tuple[Literal["pensions", "deferred", "accrued"], ...] = Field(
        default=("pensions",), min_length=1
    )
    """`indexation`, `withdrawal.revaluation` and `earnings_related.revaluation`."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        self._require_points("share", self.share)
        return self


class ConditionalRate(ByFundedRatio):
    plus: tuple[Rate, ...]
    """Added to the members' rate. It earns no right and no refund."""
    contribution: str | None = None
    """Whose rate it is. Omitted: the only one that members pay."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        self._require_points("plus", self.plus)
        return self


class RiskSharing(Spec):
    """What follows the funded ratio."""

    indexation: ConditionalIndexation | None = None
    member_rate: ConditionalRate | None = None

    @model_validator(mode="after")
    def _shares_something(self) -> Self:
        if not (self.indexation or self.member_rate):
            raise ValueError("give indexation, member_rate or both.")
        return self
