"""Priors stated as a 90% interval on the parameter's own scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from bayespension.spec import Z95, Floats, Spec

Support = Literal["real", "rate", "positive", "probability", "correlation"]

_SUPPORTS: dict[Support, tuple[float, float, Callable[[Any], Any]]] = {
    "real": (-np.inf, np.inf, np.asarray),
    "rate": (-1, 1, np.asarray),
    "positive": (0, np.inf, np.log),
    "probability": (0, 1, lambda value: np.log(value / (1 - value))),
    "correlation": (-1, 1, np.arctanh),
}


class Interval(Spec):
    """The range in which a parameter lies with 90% prior probability."""

    lower: float
    upper: float

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"lower": value[0], "upper": value[1]}
        return value

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g}).")
        return self


@dataclass(frozen=True)
class Prior:
    """A normal prior on the scale that frees the support: plain, log, logit or Fisher's z."""

    lower: float
    upper: float
    support: Support
    meaning: str

    def within(self, interval: Interval) -> "Prior":
        lowest, highest, _ = _SUPPORTS[self.support]
        if not lowest < interval.lower < interval.upper < highest:
            raise ValueError(
                f"the interval must lie strictly between {lowest:g} and {highest:g}. "
                "Rates are fractions: write 0.03 for 3%."
            )
        return replace(self, lower=interval.lower, upper=interval.upper)

    def allows(self, value: float) -> bool:
        lowest, highest, _ = _SUPPORTS[self.support]
        return lowest < value < highest or (value == 0 and self.support == "probability")

    @property
    def location_and_scale(self) -> tuple[float, float]:
        """Mean and standard deviation on the free scale."""
        link = _SUPPORTS[self.support][2]
        lower, upper = link(self.lower), link(self.upper)
        return float(lower + upper) / 2, float(upper - lower) / (2 * Z95)

    def log_density(self, values: Floats) -> Floats:
        """On the free scale, up to a constant."""
        lowest, highest, link = _SUPPORTS[self.support]
        location, scale = self.location_and_scale
        inside = (
            values if self.support == "rate" else np.clip(values, lowest + 1e-9, highest - 1e-9)
        )
        density: Floats = -0.5 * ((link(inside) - location) / scale) ** 2
        return density

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...] = ()) -> Floats:
        return self.from_free(rng.normal(*self.location_and_scale, shape))

    def from_free(self, free: ArrayLike) -> Floats:
        inverses: dict[str, Callable[[Floats], Floats]] = {
            "positive": np.exp,
            "probability": lambda logit: 1 / (1 + np.exp(-logit)),
            "correlation": np.tanh,
        }
        return inverses.get(self.support, np.asarray)(np.asarray(free, float))

    def variable(self, name: str, dims: str | tuple[str, ...] | None = None) -> Any:
        """Add the parameter to the PyMC model that is being built."""
        from bayespension.components.graphs.parameters import parameter

        return parameter(name, self.support, *self.location_and_scale, dims)
