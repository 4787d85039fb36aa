"""Prorated indexation: a pension held as strands, each of which rises at one rate for everybody.

A strand stands for one share of service before the date. Two are exact where each part of the
pension keeps its own rate. Where the rate itself is blended, growth is a smooth function of the
share, so a pension is interpolated among Chebyshev points.
"""

import numpy as np
from numpy.polynomial import chebyshev

from bayespension.errors import InputError
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats, Integers

_POINTS = {"pension": 2, "rate": 9}


class Strands:
    def __init__(self, timeline: Timeline) -> None:
        rules = [fund.prorated_indexation for fund in timeline.versions]
        terms = {(rule.service_before, rule.blend) for rule in rules if rule}
        if len(terms) > 1:
            raise InputError(
                "prorated_indexation: service_before and blend cannot change in a later year. "
                "Keep one of each."
            )
        self._before, blend = terms.pop() if terms else (0, "")
        self.divides_pension = blend == "pension"
        self._points = chebyshev.chebpts2(_POINTS[blend]) if blend else np.ones(1)
        self.shares: Floats = (self._points + 1) / 2
        self._weights = np.linalg.inv(chebyshev.chebvander(self._points, len(self._points) - 1))

    def __len__(self) -> int:
        return len(self._points)

    def of_share(self, share: Floats) -> Floats:
        """(..., strand): how a pension divides, given its share of service before the date."""
        weights: Floats = chebyshev.chebvander(2 * share - 1, len(self) - 1) @ self._weights
        return weights

    def of_service(self, seniority: Integers, year: int) -> Floats:
        """The same for those who have this seniority as a calendar year begins."""
        later = np.clip(year - self._before, 0, np.maximum(seniority, 1))
        return self.of_share(1 - later / np.maximum(seniority, 1))
