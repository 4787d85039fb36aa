"""The rates at which members leave, and what those who withdraw or are disabled receive."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from bayespension.projection.rules.growth import Growth
from bayespension.readers.source import Source, names_a_source
from bayespension.spec import Age, AgeSchedule, Rate, Share, Spec, always, is_schedule


class ByAgeOrTable(Spec):
    replaced_whole: ClassVar[bool] = True

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if is_schedule(value):
            return {"by_age": value}
        return (
            value if isinstance(value, Mapping) and not names_a_source(value) else {"table": value}
        )


class GivenRates(ByAgeOrTable):
    """Yearly probabilities. A bare number or schedule is by age, and a bare source is a table."""

    by_age: AgeSchedule[Share] | None = None
    """Its first value also holds before its age, where a table's rate is 0."""
    by_seniority: AgeSchedule[Share] | None = None
    table: Source | None = None
    """Columns `rate`, and any of `sex`, `age`, `seniority` and `years_to_retirement`."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        origins = [
            key for key in type(self).model_fields if key not in ("select_years", "ultimate")
        ]
        if sum(getattr(self, key) is not None for key in origins) != 1:
            raise ValueError(f"give one of {', '.join(origins[:-1])} and {origins[-1]}.")
        return self


class Rates(GivenRates):
    """Yearly probabilities of leaving active membership: give one of the first four.

    A bare number or schedule is by age, and a bare source is a table.
    """

    fitted: str | None = None
    """A move of the `transitions` component, such as "active -> retired"."""
    select_years: Age | None = Field(default=None, ge=1)
    """The seniority from which `ultimate` takes over."""
    ultimate: GivenRates | None = None

    @model_validator(mode="after")
    def _select_and_ultimate(self) -> Self:
        if bool(self.select_years) != bool(self.ultimate) or (self.ultimate and self.fitted):
            raise ValueError("select_years and ultimate go together, and not with fitted.")
        return self


class PastContributions(Spec):
    """How to estimate `refundable` for members whose table lacks it, from the pay scale."""

    pay_growth: Rate
    """The general growth of pay before the start."""
    interest: Rate
    """What was credited before the start."""


class Withdrawal(Spec):
    """Leaving before normal eligibility, with a refund or a deferred pension."""

    rates: Rates = Rates(by_age=always(0.0))
    """Needed if there are members."""
    vesting: Age = 0
    """The seniority from which a leaver can keep a deferred pension."""
    refund_share: AgeSchedule[Share] = always(0.0)
    """The share of vested leavers who take the refund instead, by age."""
    refund_interest: Growth = Growth()
    past_contributions: PastContributions | None = None
    deferred_to: Age | None = None
    """The age at which a deferred pension starts. Omitted: every leaver takes the refund."""
    sooner_if_eligible: bool = False
    """It starts sooner if age and the seniority at leaving meet normal eligibility."""
    revaluation: Growth = Growth()
    """Of a deferred defined benefit. A notional account keeps its own rate."""

    @model_validator(mode="after")
    def _latest_start(self) -> Self:
        if self.sooner_if_eligible and not self.deferred_to:
            raise ValueError("sooner_if_eligible needs deferred_to, the latest age. Add it.")
        return self


class Disability(Spec):
    """A life pension, paid at once: the sum of the two shares."""

    rates: Rates
    share_of_pension: Share = 1.0
    """Of the pension earned so far."""
    share_of_pay: Share = 0.0
