"""Sums that are paid once: on retirement, and on death."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bayespension.projection.rules.growth import Growth
from bayespension.spec import AgeSchedule, Amount, Share, Spec

_Multiple = Annotated[float, Field(ge=0, le=50)]


class Commutation(Spec):
    """A lump sum when a retirement or deferred pension begins."""

    share: Share = 0.0
    """Of the pension, given up for it."""
    factor: AgeSchedule[Annotated[float, Field(ge=1, le=100)]] | None = None
    """What is paid for each unit of yearly pension given up, by age."""
    automatic: _Multiple = 0.0
    """This many times the whole pension is paid as well, with nothing given up."""

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if "share" in self.model_fields_set and self.share and not self.factor:
            raise ValueError("share needs a factor, such as 12. Add it.")
        if self.factor and "share" not in self.model_fields_set:
            raise ValueError("factor needs the share that is given up, such as 0.25. Add it.")
        return self


class DeathBenefit(Spec):
    """The sum of the first three on a death in service, and of the next two in retirement."""

    amount: Amount = 0.0
    """In the year before the start."""
    times_pay: _Multiple = 0.0
    times_refundable: _Multiple = 0.0
    """Of the contributions that a leaver could take back, with their interest."""
    pensioner_amount: Amount = 0.0
    """For the retired and the disabled, in the year before the start."""
    times_pension: _Multiple = 0.0
    growth: Growth = Growth()
    """Of the two amounts. Omitted: none."""
