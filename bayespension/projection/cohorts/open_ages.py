"""Pensioners in an open band of ages, such as 80+, spread over single years."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.projection.cohorts.parts import Part
from bayespension.projection.death_rates import LifeTables, Lives
from bayespension.projection.joined_drivers import combine
from bayespension.readers.census.rows import OPEN_AGE
from bayespension.spec import AGES


def thinned(part: Part, labels: xr.Dataset, expected: Callable[[], xr.DataArray] | None) -> Part:
    """In proportion to the survivors at each age, under the first year's death rates.

    Those are the base's, so that a scenario opens with the same people.
    """
    people, timeline = part.people.pensioners, part.timeline
    if OPEN_AGE not in people:
        return part
    is_open, rules = people[OPEN_AGE].eq(True), timeline.earlier or timeline.opening
    drivers = labels.isel(path=[0]) if "path" in labels.dims else xr.Dataset(coords={"path": [0]})
    if expected and "death_rate" in drivers:
        rates = expected().expand_dims(path=1, axis=-1)
        drivers = combine([rates.to_dataset(name="death_rate")])
    tables = LifeTables([rules], timeline.years[:1], part.people.sexes, drivers)
    rows = [people[~is_open]]
    for (kind, first), own in people[is_open].groupby(["kind", "age"]):
        survival = Lives(tables, drivers, first).survival(0, rules, kind)[
            own["sex"].to_numpy(), :-1, 0
        ]
        alive = np.cumprod(np.column_stack([np.ones(len(own)), survival]), axis=1)
        counts = own["count"].to_numpy()[:, None] * alive / alive.sum(axis=1, keepdims=True)
        spread = own.iloc[np.repeat(np.arange(len(own)), alive.shape[1])]
        rows.append(spread.assign(age=np.tile(AGES[first:], len(own)), count=counts.ravel()))
    pensioners = pd.concat(rows, ignore_index=True).drop(columns=OPEN_AGE)
    return replace(part, people=replace(part.people, pensioners=pensioners))
