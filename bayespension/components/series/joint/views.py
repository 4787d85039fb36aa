"""Views: priors on the future levels, which leave the fit to the past alone."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from bayespension.components.priors import Interval, Prior
from bayespension.components.series.joint.scales import LOWEST_YIELD
from bayespension.spec import Floats, Integers, Spec

_KEYS = {
    "wage": "wage_growth",
    "long_rate": "long_rate",
    "short_rate": "short_rate",
    "equity": "equity",
}
_DIGITS = 251
"""Multiplying a uniform number by it leaves a fraction that is another, nearly independent."""


class Views(Spec):
    """Each is the interval that holds a future level with 90% probability: `[0.015, 0.025]`.

    Growth and returns are compound rates. A nominal view is made real at the middle of `inflation`.
    """

    inflation: Interval | None = None
    wage_growth: Interval | None = None
    real_wage_growth: Interval | None = None
    long_rate: Interval | None = None
    real_long_rate: Interval | None = None
    short_rate: Interval | None = None
    real_short_rate: Interval | None = None
    equity: Interval | None = None
    real_equity: Interval | None = None
    reached_in: int = Field(default=5, ge=1, le=100)
    """The years over which a level moves from the model's own to the view."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, view in self:
            if isinstance(view, Interval) and not -0.5 < view.lower < view.upper < 0.5:
                raise ValueError(f"{key}: lies beyond 50%. Rates are fractions: write 0.03 for 3%.")
        for key in ("long_rate", "short_rate"):
            if (view := getattr(self, key)) and view.lower <= LOWEST_YIELD:
                raise ValueError(f"{key}: the model's yields stay above {LOWEST_YIELD:.0%}.")
        for key in _KEYS.values():
            if getattr(self, key) and getattr(self, f"real_{key}"):
                raise ValueError(f"give {key} or real_{key}, not both.")
            if getattr(self, key) and not self.inflation:
                raise ValueError(f"{key} is nominal. Add a view of inflation, or give real_{key}.")
        return self

    def priors(self) -> dict[str, Prior]:
        """By series, on its own scale."""
        found, prices = {}, 0.0
        for name, key in {"inflation": "inflation", **_KEYS}.items():
            real = self.inflation if name == "inflation" else getattr(self, f"real_{key}")
            if view := real or getattr(self, key):
                ends = np.array([view.lower, view.upper])
                lower, upper = (ends if "rate" in name else np.log1p(ends)) - (
                    0 if real else prices
                )
                found[name] = Prior(lower, upper, "rate", "")
                prices = (lower + upper) / 2 if name == "inflation" else prices
        return found

    def levels(self, rank: Floats | None) -> dict[str, Floats | float]:
        """By series and path, from one uniform number a path; without any, their middles."""
        found: dict[str, Floats | float] = {}
        for name, prior in self.priors().items():
            location, scale = prior.location_and_scale
            place = 0 if name == "inflation" else 1 + list(_KEYS).index(name)
            own = 0.5 if rank is None else np.clip(rank * float(_DIGITS**place) % 1, 1e-6, 1 - 1e-6)
            found[name] = location + scale * ndtri(own)
        return found

    def weights(self, years: Integers, first: int) -> Floats:
        """How far the levels have moved to the views, which act from the year `first`."""
        return np.clip((years - first + 1) / self.reached_in, 0, 1)
