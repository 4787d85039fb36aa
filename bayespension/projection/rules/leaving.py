"""When members retire, withdraw, become disabled or die."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayespension.projection.rules.growth import Growth, is_schedule
from bayespension.readers.source import Source
from bayespension.spec import OLDEST_AGE, Age, Schedule, Share, Spec, always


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
        if is_schedule(value):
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


class MortalityMultiples(Spec):
    """Factors on the mortality component's rates."""

    active: Annotated[float, Field(ge=0, le=20)] = 1.0
    retired: Annotated[float, Field(gt=0, le=20)] = 1.0
    """Also of deferred members and survivors."""
    disabled: Annotated[float, Field(gt=0, le=20)] = 1.0
