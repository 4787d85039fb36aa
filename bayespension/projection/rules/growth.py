"""How pay, rights and pensions grow from year to year."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayespension.spec import Rate, Spec, YearSchedule, always, is_schedule

MEMBERSHIP_INDICES = ("gdp", "wage_bill")
WHOLE_FUND = (*(f"{index}_growth" for index in MEMBERSHIP_INDICES), "balance_index")
"""What a part of a fund, projected alone, takes from the projection of the whole."""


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
    share: YearSchedule[Annotated[float, Field(ge=0, le=3)]] = always(1.0)
    plus: YearSchedule[Rate] = always(0.0)
    floor: Rate | None = None
    cap: Rate | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"index": value}
        return {"plus": value} if is_schedule(value) else value

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("floor is above cap. Swap them.")
        return self
