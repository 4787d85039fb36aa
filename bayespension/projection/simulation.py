"""A fund joined to its drivers, giving a block of paths at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.expected import expected_path
from bayespension.projection import portfolio
from bayespension.projection.cash_flows import GivenCashFlows
from bayespension.projection.death_rates import DEVIATION
from bayespension.projection.funding.sponsor import AssumedRates
from bayespension.projection.joined_drivers import (
    RATES,
    REPORTED,
    combine,
    continued,
    with_steered_returns,
)
from bayespension.projection.ledger import Membership, project
from bayespension.projection.needs import used_components
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Integers


def membership_model(
    timeline: Timeline,
    labels: xr.Dataset,
    by_seniority: bool = False,
    expected: Callable[[], xr.DataArray] | None = None,
) -> Membership:
    portfolio.require_classes(timeline, labels)
    # Numba is slow to import, and given cash flows do without it.
    if timeline.opening.kind == "cash_flows":
        return GivenCashFlows(timeline)
    if timeline.opening.kind == "states":
        from bayespension.projection.states import MultiState

        return MultiState(timeline, labels)
    from bayespension.projection.cohorts.membership import Cohorts

    return Cohorts(timeline, labels, by_seniority, expected)


@dataclass(frozen=True)
class Simulation:
    timeline: Timeline
    drivers: Mapping[str, Driver]
    membership: Membership
    seed: int
    plug_in: bool = False
    mortality_factors: xr.Dataset | None = None
    """By (year, sex, age): on the `death_rate`, and on the `pricing_rate` that annuities use."""
    expected_mortality: xr.DataArray | None = None
    """The base's death rates by (year, sex, age). A plan's own tables follow departures from it."""
    whole_fund: "Simulation | None" = None
    """Of which this is a part, and whose growth and balancing it meets."""
    assumed: AssumedRates | None = None
    """Where the membership gives its liabilities."""
    expected_numbers: bool = False
    """Whether to leave out who happens to join, leave and die, in a fund of whole people."""

    @classmethod
    def of(
        cls,
        timeline: Timeline,
        drivers: Mapping[str, Driver],
        seed: int,
        expected_mortality: xr.DataArray | None = None,
        by_seniority: bool = False,
        opening_mortality: Callable[[], xr.DataArray] | None = None,
    ) -> "Simulation":
        used = {role for fund in timeline.versions for role in used_components(fund, drivers)}
        drivers = {role: driver for role, driver in drivers.items() if role in used}
        labels = combine(driver.block(0, 1) for driver in drivers.values())
        return cls(
            timeline,
            drivers,
            membership_model(timeline, labels, by_seniority, opening_mortality),
            seed,
            expected_mortality=expected_mortality,
        )

    def block(self, number: int, size: int) -> xr.Dataset:
        """The ledger, head counts and economic drivers of one block, by (year, path)."""
        blocks = {
            role: driver.block(number, size, self.plug_in) for role, driver in self.drivers.items()
        }
        return self.project(blocks, number, size)

    def batches(self, paths: int, first_block: int = 0) -> Integers:
        """(sampled component, path): the stretch of its posterior that each path draws from."""
        sampled = [] if self.plug_in else [each for each in self.drivers.values() if each.sampled]
        blocks = range(first_block, first_block + len(block_sizes(paths)))
        found = [
            np.concatenate([each.batch_numbers(block) for block in blocks])[:paths]
            for each in sampled
        ]
        return np.array(found, dtype=np.int64).reshape(len(sampled), paths)

    @cached_property
    def expected(self) -> dict[str, xr.Dataset]:
        """Each component's expected path."""
        return {role: expected_path(driver) for role, driver in self.drivers.items()}

    def expected_run(self) -> xr.Dataset:
        return replace(self, expected_numbers=True).project(self.expected, 0, 1)

    def population(self) -> pd.DataFrame:
        """People by year, sex, age and status on the expected path, if the membership has them."""
        count = getattr(self.membership, "population", None)
        return count(combine(self.expected.values())) if count else pd.DataFrame()

    def project(self, blocks: Mapping[str, xr.Dataset], number: int, size: int) -> xr.Dataset:
        """The same from each component's own block."""
        drivers = self.combined(blocks, size)
        if not self.expected_numbers:
            drivers = drivers.assign_attrs(stream=[self.seed, number])
        if self.whole_fund is not None:
            drivers = drivers.assign(continued(self.whole_fund.block(number, size), drivers))
        ledger = project(self.timeline, self.membership, drivers, self.assumed)
        if "inflation" in drivers:
            ledger["price_index"] = (
                ("year", "path"),
                np.cumprod(1 + drivers["inflation"].to_numpy(), axis=0),
            )
        return ledger.assign(
            {name: drivers[name].variable for name in (*REPORTED, "floored") if name in drivers}
        )

    def combined(self, blocks: Mapping[str, xr.Dataset], size: int) -> xr.Dataset:
        drivers = combine(self._with_mortality(blocks, size).values(), size)
        steering = next((each.steering for each in self.drivers.values()), None)
        return with_steered_returns(drivers, steering, self.timeline.years) if steering else drivers

    def _with_mortality(
        self, blocks: Mapping[str, xr.Dataset], size: int
    ) -> Mapping[str, xr.Dataset]:
        """With any shocks on the component's rates, and the deviations for a plan's own tables."""
        factors, rates = self.mortality_factors, blocks.get("mortality")
        if rates is None:
            deviations = (
                xr.Dataset() if factors is None else factors.expand_dims(path=size, axis=-1)
            )
            rates = xr.Dataset()
        else:
            if factors is not None:  # in the same precision, so that a factor of 1 changes nothing
                rates = factors.astype(rates["death_rate"].dtype) * rates["death_rate"]
            if (expected := self.expected_mortality) is None:
                return {**blocks, "mortality": rates}
            deviations = (rates[[name for name in RATES if name in rates]] / expected).fillna(1)
        named = {f"{name}_{DEVIATION}": values for name, values in deviations.items()}
        return {**blocks, "mortality": rates.assign(named)}
