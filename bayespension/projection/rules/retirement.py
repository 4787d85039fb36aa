"""Who may retire, and what retiring early or late does to a defined benefit."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from bayespension.projection.rules.leaving import ByAgeOrTable, Rates
from bayespension.readers.source import Source
from bayespension.spec import OLDEST_AGE, Age, AgeSchedule, Share, Spec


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


class Factors(ByAgeOrTable):
    """What a defined benefit is multiplied by. A bare schedule is by age, and a source a table."""

    by_age: AgeSchedule[Annotated[float, Field(gt=0, le=5)]] | None = None
    table: Source | None = None
    """Columns `factor`, and any of `sex`, `age` and `seniority`. Each row holds until the next."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.by_age is None) == (self.table is None):
            raise ValueError("give one of by_age and table.")
        return self


class Concession(Spec):
    """Other terms of early retirement, for those who qualify. The best factor applies."""

    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = (
        ("factors",),
        ("reduction", "reduced_to"),
    )

    eligibility: tuple[Eligibility, ...] = Field(min_length=1)
    reduction: Share = 0.0
    """Of the defined benefit, for each year before normal eligibility or `reduced_to`."""
    reduced_to: Age | None = None
    """The age to which the years are counted."""
    factors: Factors | None = None
    """In place of `reduction`."""

    @model_validator(mode="after")
    def _one_reduction(self) -> Self:
        if self.factors and (self.reduction or self.reduced_to):
            raise ValueError("give factors or a reduction, not both.")
        if self.reduced_to and "reduction" not in self.model_fields_set:
            raise ValueError("reduced_to needs a reduction for each year. Add it.")
        return self


class EarlyRetirement(Concession):
    """Retirement before normal eligibility."""

    rates: Rates
    concessions: tuple[Concession, ...] = ()


class LateRetirement(Spec):
    """A larger defined benefit for those who retire later: give `increase` or `factors`."""

    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = (
        ("factors",),
        ("increase", "increased_from"),
    )

    increase: Share | None = None
    """For each year after normal eligibility or `increased_from`, not compounded."""
    increased_from: Age | None = None
    """The age from which the years are counted."""
    factors: Factors | None = None
    """For normal retirements; 1 before the first row."""

    @model_validator(mode="after")
    def _one_increase(self) -> Self:
        if (self.increase is None) == (self.factors is None) or (
            self.factors and self.increased_from
        ):
            raise ValueError("give factors, or an increase with or without increased_from.")
        return self
