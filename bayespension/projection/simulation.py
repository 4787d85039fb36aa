"""Run a fund over every block of paths, on threads."""

import os
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.progress import progress_bar
from bayespension.projection.cash_flows import GivenCashFlows
from bayespension.projection.growth import INDEX_DRIVERS
from bayespension.projection.ledger import Membership, project
from bayespension.projection.rules import Fund
from bayespension.spec import Floats, Integers

_REPORTED_DRIVERS = ("returns", *INDEX_DRIVERS.values(), "salary_level")
_BY_STATE = ("class_level", "state_share")
_DRIVERS_BY_SEX = ("death_rate", "entrants", "class_salary", "career_salary")


def required_components(fund: Fund) -> dict[str, str]:
    """The components that the fund cannot run without, each with what needs it."""
    required = {"returns": "the fund's assets"}
    if fund.cash_flows is None:
        required["mortality"] = "the fund's members"
    indexed = [key for key, rule in fund.growth_rules().items() if rule.index != "none"]
    if indexed:
        required["economy"] = f"fund.{indexed[0]}, which follows prices or wages"
    return required


def combine(blocks: Iterable[xr.Dataset]) -> xr.Dataset:
    """The components' blocks as one set of drivers. Each keeps its own `<name>_sex` axis."""
    drivers: dict[str, xr.DataArray] = {}
    facts: dict[str, str] = {}
    floored, paths = [], 0
    for block in blocks:
        drivers |= {name: block[name] for name in (*_REPORTED_DRIVERS, *_BY_STATE) if name in block}
        facts |= block.attrs
        for name in _DRIVERS_BY_SEX:
            if name in block:
                drivers[name] = block[name].rename(sex=f"{name}_sex")
        floored.append(block["floored"].to_numpy() if "floored" in block else 0)
        paths = block.sizes["path"]
    return xr.Dataset({**drivers, "floored": ("path", sum(floored, np.zeros(paths)))}, attrs=facts)


def membership_model(fund: Fund, years: Integers, labels: xr.Dataset) -> Membership:
    if fund.cash_flows is not None:
        return GivenCashFlows(fund, years)
    from bayespension.projection.cohorts import Cohorts  # Numba is slow to import

    return Cohorts(fund, years, labels)


class Simulation:
    """A fund joined to its drivers."""

    def __init__(self, fund: Fund, drivers: Mapping[str, Driver], years: Integers) -> None:
        used = {"returns", "economy"} if fund.cash_flows is not None else set(drivers)
        self._fund = fund
        self._drivers = [driver for role, driver in drivers.items() if role in used]
        labels = combine(driver.block(0, 1) for driver in self._drivers)
        self._membership = membership_model(fund, years, labels)

    def block(self, number: int, size: int, plug_in: bool = False) -> xr.Dataset:
        """The ledger, head counts and economic drivers of one block, by (year, path)."""
        drivers = combine(driver.block(number, size, plug_in) for driver in self._drivers)
        reported = [name for name in (*_REPORTED_DRIVERS, "floored") if name in drivers]
        return project(self._fund, self._membership, drivers).assign(drivers[reported])

    def paths(self, count: int, plug_in: bool, workers: int | None, label: str) -> xr.Dataset:
        """Every block, joined."""
        tasks = [partial(self.block, *block, plug_in) for block in enumerate(block_sizes(count))]
        joined: dict[Hashable, tuple[tuple[Hashable, ...], Floats]] = {}
        done = 0
        with progress_bar(label, count) as show:
            for block in in_order(tasks, workers):
                size = block.sizes["path"]
                for name, values in block.data_vars.variables.items():
                    if name not in joined:
                        joined[name] = values.dims, np.empty((*values.shape[:-1], count))
                    joined[name][1][..., done : done + size] = values.to_numpy()
                done += size
                show(done)
        return xr.Dataset(joined, {"year": block["year"]})


def in_order[T](tasks: Iterable[Callable[[], T]], workers: int | None) -> Iterator[T]:
    """Run tasks on threads and give their results in order, holding few at a time."""
    workers = workers or min(os.cpu_count() or 1, 8)
    pending: deque[Future[T]] = deque()
    with threadpool_limits(1), ThreadPoolExecutor(workers) as pool:
        for task in tasks:
            pending.append(pool.submit(task))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
