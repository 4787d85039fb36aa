"""Each component's share of the variance, as Shapley effects, which count interactions fairly.

On each path the factors are redrawn one after another in a random order, and each is credited
with the change that it makes. The credits add up to half the squared difference between two
independent outcomes, whose mean is the variance.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from bayespension.calibration.drivers import BLOCK
from bayespension.projection.simulation import Simulation
from bayespension.risk.measures import measures
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Floats, Spec

ATTRIBUTED = (
    "fund_value",
    "cpr",
    "fpr",
    "real_fund_value",
    "funded_ratio",
    "employer_rate",
    "balance_to_payroll",
    "replacement_rate",
)
"""Of these, those that the fund has."""
SOURCES = ("parameters", "randomness")
_REDRAWN = 1 << 30
"""Added to a block's number for its independent twin."""


class Attribution(Spec):
    paths: int = Field(default=2000, ge=0, le=1_000_000)
    """At most. Each is projected once for every source of uncertainty; 0 turns attribution off."""
    variables: tuple[str, ...] = ()
    """Any more variables, events or outcomes to attribute."""


@dataclass(frozen=True)
class Job:
    simulation: Simulation
    thresholds: Thresholds
    limits: dict[str, Floats]
    """By name and (low or high, year, 1). Without them a few wild paths are all the variance."""


@dataclass(frozen=True)
class Credits:
    """Sums over paths, (factor, variable, year), from which the shares and their errors follow."""

    credit: Floats
    squared: Floats
    with_total: Floats
    total_squared: Floats


def credit_block(job: Job, number: int, size: int) -> Credits:
    """A factor is one component's parameters or its randomness."""
    simulation = job.simulation
    drivers, twin = simulation.drivers, number + _REDRAWN
    versions = {
        role: {
            (new_draws, new_shocks): driver.block(
                twin if new_shocks else number, size, draws_of=twin if new_draws else number
            )
            for new_draws in (False, True)[: 1 + driver.uncertain]
            for new_shocks in (False, True)
        }
        for role, driver in drivers.items()
    }
    # A factor that changes no driver gets exactly nothing, and costs no projection.
    factors = [
        (role, source)
        for role, own in versions.items()
        for source, key in enumerate(((True, False), (False, True)))
        if key in own and not own[key].equals(own[False, False])
    ]
    rng = np.random.default_rng([simulation.seed, number, _REDRAWN])
    order = rng.permuted(np.tile(np.arange(len(factors)), (BLOCK, 1)), axis=1)[:size]
    blocks = {role: own[False, False].copy(deep=True) for role, own in versions.items()}
    redrawn = {role: np.zeros((len(SOURCES), size), dtype=bool) for role in drivers}

    def outcome() -> Floats:
        found = measures(simulation.project(blocks, number, size), job.thresholds)
        return np.array([np.clip(1.0 * found[name], *ends) for name, ends in job.limits.items()])

    first = before = outcome()
    credit = np.zeros((len(drivers), len(SOURCES), *first.shape))
    for step in order.T:
        for position, (role, source) in enumerate(factors):
            redrawn[role][source] |= step == position
            for key, version in versions[role].items():
                _take_paths(
                    blocks[role],
                    version,
                    (step == position) & (np.array(key) == redrawn[role].T).all(axis=1),
                )
        after = outcome()
        gain = (first - (before + after) / 2) * (before - after)
        for position, (role, source) in enumerate(factors):
            credit[list(drivers).index(role), source] += np.where(step == position, gain, 0)
        before = after
    credit = credit.reshape(-1, *first.shape)
    total = credit.sum(axis=0) + 0 * first  # undefined wherever the variable is
    return Credits(
        credit.sum(axis=-1),
        (credit**2).sum(axis=-1),
        (credit * total).sum(axis=-1),
        (total**2).sum(axis=-1),
    )


def _take_paths(target: xr.Dataset, source: xr.Dataset, chosen: NDArray[np.bool_]) -> None:
    if chosen.any():
        for name, values in target.data_vars.variables.items():
            if "path" in values.dims:
                np.copyto(values.data, source.variables[name].data, where=chosen)


def shares(blocks: Iterable[Credits], job: Job) -> xr.Dataset:
    """`share` and `mcse` by (variable, component, source, year); NaN where nothing varies."""
    parts, simulation = list(blocks), job.simulation
    credit, squared, with_total, total_squared = (
        np.sum([getattr(part, name) for part in parts], axis=0)
        for name in Credits.__dataclass_fields__
    )
    total = credit.sum(axis=0)
    total = np.where((total > 0) & np.isfinite(total_squared), total, np.nan)
    share = credit / total
    error = (
        np.sqrt(np.maximum(squared - 2 * share * with_total + share**2 * total_squared, 0)) / total
    )
    coords: dict[str, Any] = {
        "component": list(simulation.drivers),
        "source": list(SOURCES),
        "variable": list(job.limits),
        "year": simulation.timeline.years,
    }
    shape = [len(labels) for labels in coords.values()]
    named = {
        "share": (tuple(coords), share.reshape(shape)),
        "mcse": (tuple(coords), error.reshape(shape)),
    }
    return xr.Dataset(named, coords).transpose("variable", ...)
