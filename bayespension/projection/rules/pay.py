"""How pay rises over a career, and how much of it counts."""

from typing import ClassVar, Self

from pydantic import model_validator

from bayespension.projection.rules.growth import Growth
from bayespension.readers.source import Source
from bayespension.spec import AgeSchedule, Amount, Rate, Spec


class PayRises(Spec):
    """The rise in the year that begins at each age or seniority: give one of the first three."""

    replaced_whole: ClassVar[bool] = True

    by_age: AgeSchedule[Rate] | None = None
    by_seniority: AgeSchedule[Rate] | None = None
    table: Source | None = None
    """Columns `rise`, and any of `sex`, `age` and `seniority`. Each row holds until the next."""
    includes: Rate
    """The general growth that the rises include, which `pay_growth` replaces. 0 for merit alone."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(each is not None for each in (self.by_age, self.by_seniority, self.table)) != 1:
            raise ValueError("give one of by_age, by_seniority and table.")
        return self


class PensionablePay(Spec):
    """Pay raised to the floor and cut to the ceiling, less the offset, and never negative."""

    reset_by_empty_table: ClassVar[bool] = True

    floor: Amount = 0.0
    """In the year before the start, as are the next two."""
    ceiling: Amount | None = None
    offset: Amount = 0.0
    growth: Growth | None = None
    """Of all three. Omitted: `pay_growth`."""

    @property
    def limits(self) -> bool:
        return bool(self.floor or self.offset or self.ceiling is not None)

    @model_validator(mode="after")
    def _leaves_some_pay(self) -> Self:
        if self.ceiling is not None and (self.floor > self.ceiling or self.offset >= self.ceiling):
            raise ValueError("ceiling must be above the floor and the offset. Raise it.")
        return self


class OnPay(Spec):
    base: str = "salary"
    """The pay column that it is worked out on."""
    pensionable_pay: PensionablePay | None = None
    """In place of the fund's; `{}` for all pay."""
