"""How the fund is invested, and what is charged to it besides benefits."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from bayespension.projection.rules.growth import Growth
from bayespension.spec import Amount, Share, Spec

type AssetClass = Literal["equity", "bonds", "cash"]

CLASSES: tuple[AssetClass, ...] = ("equity", "bonds", "cash")


class Glide(Spec):
    """The equity share by `year` or by `funded_ratio`: linear between the points, level beyond."""

    replaced_whole: ClassVar[bool] = True

    equity: tuple[Share, ...] = Field(min_length=2)
    """The other classes share the rest as in `mix`."""
    year: tuple[Annotated[int, Field(ge=1800)], ...] | None = None
    funded_ratio: tuple[Annotated[float, Field(ge=0, le=5)], ...] | None = None
    """At market value as the year begins. It needs a `[valuation]`."""

    @property
    def points(self) -> tuple[float, ...]:
        return self.year or self.funded_ratio or ()

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.year is None) == (self.funded_ratio is None):
            raise ValueError("give one of year and funded_ratio.")
        if len(self.points) != len(self.equity) or list(self.points) != sorted(set(self.points)):
            raise ValueError("give one equity share for each point, with the points rising.")
        return self


class Assets(Spec):
    """A mix of the economy's classes, in place of a returns component."""

    mix: dict[AssetClass, Share]
    fees: Share | dict[AssetClass, Share] = 0.0
    """Yearly, taken from the return. One rate, or one for each class."""
    rebalance_every: int = Field(default=1, ge=0, le=100)
    """Years; 0 is never."""
    rebalance_beyond: Share = 0.0
    """Only when some class is this far from its target: 0.05 is five points."""
    glide: Glide | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(sum(self.mix.values()) - 1) > 1e-3:
            raise ValueError(
                f"mix adds up to {sum(self.mix.values()):g}. Make that 1; in a scenario, a class "
                "that is left out keeps its share."
            )
        if not self.rebalance_every and (self.glide or self.rebalance_beyond):
            raise ValueError("glide and rebalance_beyond need rebalancing. Raise rebalance_every.")
        return self

    @property
    def others(self) -> dict[AssetClass, float]:
        """How what is not in equity is divided."""
        rest = {name: self.mix.get(name, 0.0) for name in CLASSES[1:]}
        total = sum(rest.values())
        return {name: share / total for name, share in rest.items()} if total else {"bonds": 1.0}

    @property
    def classes(self) -> list[AssetClass]:
        """Those that it can hold."""
        moving = ("equity", *(name for name, share in self.others.items() if share)) * bool(
            self.glide
        )
        return [name for name in CLASSES if self.mix.get(name) or name in moving]

    def with_equity(self, share: float) -> dict[str, Any]:
        """The keys that make this the equity share for good."""
        rest = {name: (1 - share) * self.others.get(name, 0.0) for name in CLASSES[1:]}
        return {"mix": {"equity": share, **rest}, "glide": None}


class Expenses(Spec):
    """The sum of a growing amount and of shares of the flows and the assets."""

    amount: Amount = 0.0
    """In the year before the start."""
    growth: Growth = Growth(index="prices")
    share_of_contributions: Share = 0.0
    share_of_assets: Share = 0.0
