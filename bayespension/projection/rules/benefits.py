"""The pensions that members earn, and that their survivors inherit."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_serializer, model_validator

from bayespension.projection.rules.growth import Growth
from bayespension.projection.rules.pay import OnPay
from bayespension.readers.source import Source
from bayespension.spec import (
    OLDEST_AGE,
    Age,
    AgeSchedule,
    Amount,
    Floats,
    Rate,
    Schedule,
    Share,
    Spec,
    is_schedule,
    scheduled,
)

_FIRST_YEAR = 1800


class Annuity(Spec):
    """Conversion at the price of a life annuity, on each path's table for the retirement year."""

    interest: Rate
    """The yearly discount rate, net of the expected indexation."""
    improvement: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """The yearly fall in death rates that the price allows for after retirement."""
    unisex: bool = True
    """Use the mean of the prices of the mortality model's sexes, even in a fund of one sex."""


class NotionalAccount(Spec):
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = (("coefficients",), ("annuity",))

    rate: Growth
    coefficients: Source | None = None
    """A table of the first pension per unit of account, by age."""
    annuity: Annuity | None = None

    @property
    def unisex(self) -> bool:
        return self.annuity is not None and self.annuity.unisex

    @model_validator(mode="after")
    def _one_conversion(self) -> Self:
        if (self.coefficients is None) == (self.annuity is None):
            raise ValueError('give coefficients = "table.csv", or annuity = { interest = 0.015 }.')
        return self


class Accrual(Spec):
    """The share of pay that a year of service earns. A bare number or schedule is by year."""

    replaced_whole: ClassVar[bool] = True

    by_year: Schedule[Share] | None = None
    """By the calendar year in which the service is given."""
    by_seniority: Schedule[Share] | None = None
    """By the years completed before it: `{ 0 = 0.015, 10 = 0.02 }` is 2% from the eleventh."""
    until: int | None = Field(default=None, ge=_FIRST_YEAR)
    """The last year that earns anything."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"by_year": value} if is_schedule(value) else value

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.by_year is None) == (self.by_seniority is None):
            raise ValueError("give one of by_year and by_seniority.")
        if self.by_year and len(self.by_year) > 1 and max(self.by_year) <= OLDEST_AGE:
            raise ValueError("its keys are calendar years. For service, write by_seniority = {…}.")
        if self.by_seniority and max(self.by_seniority) > OLDEST_AGE:
            raise ValueError("by_seniority has a calendar year. Use by_year.")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, usual: Any) -> Any:
        keys = usual(self)
        return keys["by_year"] if self.by_year and not self.until else keys

    def at(self, year: ArrayLike, seniority: ArrayLike) -> Floats:
        """For a year of service that begins at this seniority."""
        year, seniority = np.broadcast_arrays(year, seniority)
        steps, key = (self.by_year, year) if self.by_year else (self.by_seniority or {}, seniority)
        rates: Floats = scheduled(steps, key) * (year <= (self.until or year))
        return rates


class EarningsRelated(OnPay):
    """Each year adds `accrual_rate` × that year's pay to the pension, revalued until retirement."""

    accrual_rate: Accrual
    revaluation: Growth = Growth(index="prices")


class FinalSalary(OnPay):
    """A pension of each year's `accrual_rate`, added up, × the mean pay of the last `years`."""

    accrual_rate: Accrual
    years: int = Field(default=1, ge=1, le=10)
    most_seniority: Age = OLDEST_AGE
    """Later years earn nothing."""
    most_share_of_pay: Annotated[float, Field(gt=0, le=2)] | None = None
    """The most that the rates can add up to."""
    past_pay_growth: Rate = 0.0
    """The general growth of pay before the start, for averages that reach back that far."""
    backdated: bool = False
    """In a scenario, its rates also replace those of past service. No other change inherits it."""


class PensionLimits(Spec):
    """On a yearly pension when it is awarded, after any early or late factor."""

    minimum: Amount = 0.0
    """In the year before the start, as is the next."""
    maximum: Amount | None = None
    growth: Growth = Growth()
    """Of both. Omitted: none."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.maximum is not None and self.minimum > self.maximum:
            raise ValueError("minimum is above maximum. Swap them.")
        return self


class ProratedIndexation(Spec):
    """`indexation` applies to the share of service before a year, and `later` to the rest."""

    service_before: int = Field(ge=_FIRST_YEAR, le=2300)
    later: Growth = Growth()
    """Omitted: none."""
    blend: Literal["rate", "pension"] = "rate"
    """The whole pension rises at the mean of the two rates, or each part at its own."""


class Survivors(Spec):
    """A life pension for the partner of a member or pensioner who dies."""

    probability: AgeSchedule[Share]
    """That there is one, by the age of the deceased."""
    share: Share
    """Of the pension in payment, or earned so far."""
    age_gap: int = Field(default=0, ge=-20, le=20)
    """How much older the man is; without sexes, how much older the member is."""


class State(Spec):
    """What a member of a multi-state fund earns or draws, by seniority, in opening money."""

    salary: AgeSchedule[Amount] | None = None
    """Makes it a working state, in which seniority grows."""
    pension: AgeSchedule[Amount] | None = None
