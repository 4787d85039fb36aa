"""What a study's valuation asks for."""

from typing import Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from bayespension.errors import InputError
from bayespension.projection.rules.fund import Fund
from bayespension.spec import Age, Rate, Sex, Spec


class TypicalMember(Spec):
    """Someone who joins as the first year begins, on the pay table, and works until they retire."""

    sex: Sex = "total"
    entry_age: int = Field(ge=14, le=100)
    retirement_age: Age

    @model_validator(mode="after")
    def _works_first(self) -> Self:
        if self.retirement_age < self.entry_age:
            raise ValueError("retirement_age is below entry_age. Swap them.")
        return self


class Valuation(Spec):
    """Present values at the start of the projection."""

    interest: Rate | None = None
    """The discount rate. Omitted: each path's own returns."""
    method: Literal["projected_unit", "entry_age"] = "projected_unit"
    """Of the accrued liability. `entry_age` takes the normal cost from the fund's `entry_ages`."""
    paths: int = Field(default=2000, ge=2, le=1_000_000)
    """At most; a valuation follows the members for a century."""
    members: dict[str, TypicalMember] = Field(default_factory=dict)
    """Whose replacement rates to report."""

    def check(self, fund: Fund, start: int) -> None:
        if self.members and fund.kind != "cohorts":
            raise InputError("members: needs a fund with members and tiers. Remove it.")
        if self.method == "entry_age" and not fund.entry_ages:
            raise InputError('method = "entry_age" needs fund.entry_ages. Add them.')
        for name, member in self.members.items():
            if _earliest_retirement(fund, member, start) > member.retirement_age:
                raise InputError(f"members.{name}: is not eligible at retirement_age. Raise it.")


def _earliest_retirement(fund: Fund, member: TypicalMember, start: int) -> int:
    from bayespension.projection.cohorts.groups import retirement_terms  # Numba is slow to import

    before_joining = pd.DataFrame({"age": [member.entry_age], "seniority": [0]})
    terms = retirement_terms(fund, before_joining, start)
    return int(min(terms["eligible"][0], terms["early"][0]))
