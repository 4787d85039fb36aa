"""A scheme's rules, as data."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayespension.readers.source import Source
from bayespension.spec import OLDEST_AGE, Age, Amount, Rate, Schedule, Share, Spec, always

MEMBERSHIP_INDICES = ("gdp", "wage_bill")


def _is_schedule(value: Any) -> bool:
    keyed = isinstance(value, Mapping) and value and all(str(key).isdigit() for key in value)
    return bool(keyed) or isinstance(value, int | float)


class Growth(Spec):
    """A yearly rate: share × index + plus, kept between floor and cap.

    A bare index name, number or schedule stands for the obvious rule.
    """

    index: Literal["prices", "wages", "gdp", "wage_bill", "none"] = "none"
    """`gdp` is wage growth compounded with the growth in active members; `wage_bill`, payroll's."""
    average_years: int = Field(default=1, ge=1, le=20)
    """Use the index's geometric mean over this many years, up to the current one."""
    history: tuple[Rate, ...] = ()
    """The index's rates before the start, oldest first. Omitted: average the years there are."""
    share: Schedule[Annotated[float, Field(ge=0, le=3)]] = always(1.0)
    plus: Schedule[Rate] = always(0.0)
    floor: Rate | None = None
    cap: Rate | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"index": value}
        return {"plus": value} if _is_schedule(value) else value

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
    refundable: Schedule[Share] = always(0.0)
    """The share that a member who withdraws can take back."""


class Annuity(Spec):
    """Conversion at the price of a life annuity, on each path's table for the retirement year."""

    interest: Rate
    """The yearly discount rate, net of the expected indexation."""
    improvement: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """The yearly fall in death rates that the price allows for after retirement."""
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


class FinalSalary(Spec):
    """A pension of `accrual_rate` × seniority × the mean pay of the last `years`."""

    base: str = "salary"
    accrual_rate: Share
    years: int = Field(default=1, ge=1, le=10)
    most_seniority: Age = OLDEST_AGE
    past_pay_growth: Rate = 0.0
    """The general growth of pay before the start, for averages that reach back that far."""


class Rates(Spec):
    """Yearly probabilities of leaving active membership: give one of these.

    A bare number or schedule is by age, and a bare source is a table.
    """

    by_age: Schedule[Share] | None = None
    by_seniority: Schedule[Share] | None = None
    table: Source | None = None
    """Columns `rate`, and any of `sex`, `age` and `seniority`. Each row holds until the next."""
    fitted: str | None = None
    """A move of the `transitions` component, such as "active -> retired"."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if _is_schedule(value):
            return {"by_age": value}
        return value if isinstance(value, Mapping) and "file" not in value else {"table": value}

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give one of by_age, by_seniority, table and fitted.")
        return self


class Eligibility(Spec):
    """One way to qualify: all its conditions, at the start of a year."""

    age: Age = 0
    seniority: Age = 0
    age_plus_seniority: int = Field(default=0, ge=0, le=2 * OLDEST_AGE)

    @model_validator(mode="after")
    def _some_condition(self) -> Self:
        if not (self.age or self.seniority or self.age_plus_seniority):
            raise ValueError("give an age, a seniority or both.")
        return self


class EarlyRetirement(Spec):
    eligibility: tuple[Eligibility, ...] = Field(min_length=1)
    rates: Rates
    reduction: Share = 0.0
    """Of the defined benefit, for each year before normal eligibility."""


class Tier(Spec):
    """The retirement rules of those who entered from a given year, until the next tier's."""

    entered_from: int | None = None
    """Omitted on the oldest tier."""
    eligibility: tuple[Eligibility, ...] = Field(min_length=1)
    """Alternatives: meeting any one is enough."""
    retirement_rates: Rates = Rates(by_age=always(1.0))
    """The share of the eligible who retire in a year. Omitted: all."""
    early: EarlyRetirement | None = None
    benefits: tuple[Literal["notional_account", "earnings_related", "final_salary"], ...] | None = (
        Field(default=None, min_length=1)
    )
    """Omitted: every benefit that the fund defines."""

    def earns(self, benefit: str) -> bool:
        return self.benefits is None or benefit in self.benefits


class Withdrawal(Spec):
    """Leaving before normal eligibility, with a refund or a deferred pension."""

    rates: Rates
    vesting: Age = 0
    """The seniority from which a leaver can keep a deferred pension."""
    refund_share: Share = 0.0
    """The share of vested leavers who take the refund instead."""
    refund_interest: Growth = Growth()
    deferred_to: Age | None = None
    """The age at which a deferred pension starts. Omitted: every leaver takes the refund."""
    revaluation: Growth = Growth()
    """Of a deferred defined benefit. A notional account keeps its own rate."""


class Disability(Spec):
    """A life pension, paid at once: the sum of the two shares."""

    rates: Rates
    share_of_pension: Share = 1.0
    """Of the pension earned so far."""
    share_of_pay: Share = 0.0


class Survivors(Spec):
    """A life pension for the partner of a member or pensioner who dies."""

    probability: Schedule[Share]
    """That there is one, by the age of the deceased."""
    share: Share
    """Of the pension in payment, or earned so far."""
    age_gap: int = Field(default=0, ge=-20, le=20)
    """How much older the man is; without sexes, how much older the member is."""


class MortalityMultiples(Spec):
    """Factors on the mortality component's rates."""

    active: Annotated[float, Field(ge=0, le=20)] = 1.0
    retired: Annotated[float, Field(gt=0, le=20)] = 1.0
    """Also of deferred members and survivors."""
    disabled: Annotated[float, Field(gt=0, le=20)] = 1.0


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


class State(Spec):
    """What a member of a multi-state fund earns or draws, by seniority, in opening money."""

    salary: Schedule[Amount] | None = None
    """Makes it a working state, in which seniority grows."""
    pension: Schedule[Amount] | None = None


class Expenses(Spec):
    """The sum of a growing amount and of shares of the flows and the assets."""

    amount: Amount = 0.0
    """In the year before the start."""
    growth: Growth = Growth(index="prices")
    share_of_contributions: Share = 0.0
    share_of_assets: Share = 0.0
