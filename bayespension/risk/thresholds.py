"""The levels at which a funded plan is in trouble."""

from typing import Annotated, NamedTuple

from pydantic import Field

from bayespension.spec import Spec

type _Levels = Annotated[tuple[Annotated[float, Field(ge=0, le=5)], ...], Field(max_length=10)]


class Threshold(NamedTuple):
    variable: str
    level: float

    @property
    def below(self) -> bool:
        return self.variable == "funded_ratio"

    @property
    def measure(self) -> str:
        """A voluntary payment is no trouble, and a sponsor that pays too little is not spared."""
        return "employer_rate_required" if self.variable == "employer_rate" else self.variable

    @property
    def event(self) -> str:
        return f"{self.variable}_{'below' if self.below else 'above'}_{self.level:g}"


class Thresholds(Spec):
    """Each level gives the chance of being past it in a year, and of ever having been."""

    funded_ratio: _Levels = (0.4, 0.6, 0.8, 1.0)
    employer_rate: _Levels = (0.2, 0.3, 0.4, 0.5)
    """The rate that the policy requires, before `share_paid` and without `fixed_payments`."""
    employer_rate_rise: _Levels = (0.1,)
    """Of that rate, within five years: 0.1 is ten points of pay."""

    @property
    def each(self) -> list[Threshold]:
        return [Threshold(name, level) for name, levels in self for level in sorted(set(levels))]
