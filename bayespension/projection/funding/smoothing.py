"""The smoothed value of the assets."""

import numpy as np

from bayespension.projection.rules.funding import Smoothing
from bayespension.spec import Floats


class SmoothedAssets:
    def __init__(self, years: int, paths: int) -> None:
        self._deferred = np.zeros((years, paths))
        """The gains that are not yet recognised as each year begins."""

    def begin(self, year: int, deferred_gains: tuple[float, ...]) -> None:
        left = np.cumsum(deferred_gains[::-1])[::-1]
        self._deferred[year : year + len(left)] += left[:, None]

    def defer(
        self, year: int, rule: Smoothing | None, gain: Floats, interest_loss: Floats | float
    ) -> None:
        """A year's gain, whose first part is recognised as that year ends."""
        if rule:
            if rule.recognise_hedge:
                hedged = np.clip(gain, np.minimum(interest_loss, 0), np.maximum(interest_loss, 0))
                gain = gain - hedged
            left = 1 - np.arange(1, rule.years) / rule.years
            self._deferred[year + 1 : year + rule.years] += left[:, None] * gain
        else:
            self._deferred[:] = 0

    def value(self, year: int, rule: Smoothing | None, market: Floats) -> Floats:
        """As the year at this position begins."""
        if rule is None:
            return market.copy()
        gap = -self._deferred[year]
        if rule.corridor:
            gap = np.clip(gap, *((each - 1) * np.abs(market) for each in rule.corridor))
        smoothed: Floats = market + gap
        return smoothed
