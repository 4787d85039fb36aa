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
