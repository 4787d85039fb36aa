"""The pensions that members earn, and that their survivors inherit."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bayespension.projection.rules.growth import Growth
from bayespension.readers.source import Source
from bayespension.spec import OLDEST_AGE, Age, Amount, Rate, Schedule, Share, Spec


class Annuity(Spec):
    """Conversion at the price of a life annuity, on each path's table for the retirement year."""

    interest: Rate
    """The yearly discount rate, net of the expected indexation."""
    improvement: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """The yearly fall in death rates that the price allows for after retirement."""
    unisex: bool = True
    """Use the mean of the prices of the mortality model's sexes, even in a fund of one sex."""


class NotionalAccount(Spec):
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


class Survivors(Spec):
    """A life pension for the partner of a member or pensioner who dies."""

    probability: Schedule[Share]
    """That there is one, by the age of the deceased."""
    share: Share
    """Of the pension in payment, or earned so far."""
    age_gap: int = Field(default=0, ge=-20, le=20)
    """How much older the man is; without sexes, how much older the member is."""


class State(Spec):
    """What a member of a multi-state fund earns or draws, by seniority, in opening money."""

    salary: Schedule[Amount] | None = None
    """Makes it a working state, in which seniority grows."""
    pension: Schedule[Amount] | None = None
