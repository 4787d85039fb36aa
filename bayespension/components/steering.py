"""What a scenario does to a component's forecast from the inside, so that it propagates."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayespension.spec import Floats, Integers


@dataclass(frozen=True)
class Steering:
    """Values by driver and year. Years that are not listed are left alone."""

    shocks: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    held: Mapping[str, Mapping[int, float]] = field(default_factory=dict)

    def shock(self, driver: str, years: Integers) -> Floats:
        """What to add to the driver's innovation in each year."""
        return np.array([self.shocks.get(driver, {}).get(int(year), 0.0) for year in years])

    def hold(self, driver: str, years: Integers) -> Floats:
        """The driver's given value in each year; NaN where it is free."""
        return np.array([self.held.get(driver, {}).get(int(year), np.nan) for year in years])

    def entrants(self, counts: Floats, years: Integers) -> Floats:
        """(year, sex, path) entrants, where a shock is a share and a held value is their total."""
        shocked = counts * np.maximum(1 + self.shock("entrants", years), 0)[:, None, None]
        total = self.hold("entrants", years)[:, None, None]
        shares = (counts + 1e-300) / (counts + 1e-300).sum(axis=1, keepdims=True)
        return np.where(np.isnan(total), shocked, total * shares)
