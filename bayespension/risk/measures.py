"""Any variable, event or outcome by its name, for conditions and for attribution."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespension.errors import InputError, unknown
from bayespension.projection.timing import Flows
from bayespension.risk.events import events, outcomes
from bayespension.risk.indicators import variables
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Floats


def measures(
    paths: xr.Dataset, thresholds: Thresholds, infinite: bool = False
) -> dict[str, Floats]:
    """By (year, path). An event is 1 where it holds, and an outcome is the same in every year.

    With `infinite`, something ÷ nothing is, and so is the year of what never happens.
    """
    shape, whole = paths["fund_value"].shape, dict(outcomes(paths, thresholds))
    found = {name: each.to_numpy() for name, each in variables(paths, infinite).items()}
    for name, held in events(paths.assign(whole), thresholds).items():
        found[name] = held.transpose("year", "path").to_numpy()
    beyond = {"years_to_full_funding": shape[0] + 1}
    for name, values in whole.items():
        never = np.inf if infinite else beyond.get(name, int(paths["year"][-1]) + 1)
        filled = np.nan_to_num(values.data, nan=never if "year" in name else np.nan)
        found[name] = np.broadcast_to(filled, shape)
    return found


def named(name: str, known: Iterable[str]) -> str:
    """Case does not matter."""
    known = list(known)
    matches = [each for each in known if each == name] or [
        each for each in known if each.lower() == name.lower()
    ]
    if not matches:
        raise InputError(unknown("variable", name, known))
    return matches[0]


@dataclass
class StandIn:
    """A membership with another's variables and none of its work, to learn what they lead to."""

    variables: list[str]
    horizon: int

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        for _ in range(self.horizon):
            yield dict.fromkeys(self.variables, np.ones(len(fund_value)))
