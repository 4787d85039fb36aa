"""A fund joined to its drivers, giving a block of paths at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import Driver, Steering, block_sizes
from bayespension.multistate.ageing_process import MOVE_DRIVERS
from bayespension.projection import portfolio
from bayespension.projection.cash_flows import GivenCashFlows
from bayespension.projection.death_rates import DEVIATION
from bayespension.projection.funding.sponsor import AssumedRates
from bayespension.projection.indices import AS_ASSUMED, INDEX_DRIVERS
from bayespension.projection.ledger import Membership, project
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.growth import WHOLE_FUND
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Integers

_REPORTED = (*INDEX_DRIVERS.values(), "unemployment", "salary_level", "long_rate")
_OF_MARKETS = (*portfolio.DRIVERS, "real_long_rate", "opening_long_rate", "opening_real_long_rate")
_PASSED = (
    *_REPORTED,
    *_OF_MARKETS,
    AS_ASSUMED,
    "returns",
    "opening_unemployment",
    "class_level",
    "state_share",
)
_RATES = ("death_rate", "pricing_rate")
_BY_SEX = (
    *_RATES,
    *(f"{rate}_{DEVIATION}" for rate in _RATES),
    "entrants",
    "class_salary",
    "career_salary",
)
_SERIES_BLOCKS, _LARGE_BLOCKS = 10, 1
_LARGE = ("mortality", "salary", "transitions")
_ROLES_BY_KIND = {
    "cash_flows": {"returns", "economy"},
    "states": {"returns", "economy", "entrants", "transitions"},
}


def required_components(fund: Fund) -> dict[str, str]:
    """The components that the fund cannot run without, each with what needs it."""
    earning = "economy" if fund.assets else "returns"
    required = {earning: "the fund's assets"} if fund.returns == "component" else {}
    tabled = all(own.mortality and own.mortality.retired for own in fund.by_tier.values())
    if fund.kind != "cash_flows" and not tabled:
        required["mortality" if fund.kind == "cohorts" else "transitions"] = "the fund's members"
    for key, rule in fund.every_growth_rule():
        if rule.index in (*INDEX_DRIVERS, "gdp"):
            required.setdefault("economy", f"fund.{key}, which follows {rule.index}")
    return required


def used_components(fund: Fund, roles: Iterable[str]) -> list[str]:
    """Those of `roles` that have a bearing on the fund."""
    unused = set() if fund.returns == "component" else {"returns"}
    if fund.kind == "cohorts" and not any(rates.fitted for rates in fund.exit_rates()):
        unused.add("transitions")
    return [role for role in roles if role in _ROLES_BY_KIND.get(fund.kind, {role}) - unused]


def combine(blocks: Iterable[xr.Dataset], paths: int = 1) -> xr.Dataset:
    """The components' blocks as one set of drivers. Each keeps its own `<name>_sex` axis."""
    drivers: dict[str, xr.DataArray] = {}
    facts: dict[str, str] = {}
    floored = np.zeros(paths)
    for block in blocks:
        drivers |= {name: block[name] for name in _PASSED if name in block}
        drivers |= {
            name: block[name].rename(sex=f"{name}_sex") for name in _BY_SEX if name in block
        }
        # The moves have axes of their own, which must not be aligned with another's ages or states.
        for name in (*MOVE_DRIVERS, "base_odds", "base_staying"):
            if name in block:
                drivers[name] = block[name].rename(
                    {dim: f"move_{dim}" for dim in block[name].dims if dim not in ("move", "path")}
                )
        facts |= block.attrs
        floored = floored + (block["floored"].to_numpy() if "floored" in block else 0)
    return xr.Dataset({**drivers, "floored": ("path", floored)}, attrs=facts)


def expected_path(driver: Driver) -> xr.Dataset:
    """One path of a component: its mean, with the parameters at their central estimate."""
    blocks = [
        driver.central_block(number, mirrored)
        for number in range(_LARGE_BLOCKS if driver.role in _LARGE else _SERIES_BLOCKS)
        for mirrored in (False, True)
    ]
    mean = blocks[0].isel(path=[0])
    for name in (name for name in mean if "path" in mean[name].dims):
        means = [block[name].data.mean(-1, float, keepdims=True) for block in blocks]
        mean[name] = mean[name].copy(data=np.mean(means, axis=0))
    return mean


def membership_model(
    timeline: Timeline, labels: xr.Dataset, by_seniority: bool = False
) -> Membership:
    portfolio.require_classes(timeline, labels)
    # Numba is slow to import, and given cash flows do without it.
    if timeline.opening.kind == "cash_flows":
        return GivenCashFlows(timeline)
    if timeline.opening.kind == "states":
        from bayespension.projection.states import MultiState

        return MultiState(timeline, labels)
    from bayespension.projection.cohorts.membership import Cohorts

    return Cohorts(timeline, labels, by_seniority)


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
    ) -> "Simulation":
        used = {role for fund in timeline.versions for role in used_components(fund, drivers)}
        drivers = {role: driver for role, driver in drivers.items() if role in used}
        labels = combine(driver.block(0, 1) for driver in drivers.values())
        return cls(
            timeline,
            drivers,
            membership_model(timeline, labels, by_seniority),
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
            {name: drivers[name].variable for name in (*_REPORTED, "floored") if name in drivers}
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
            deviations = (rates[[name for name in _RATES if name in rates]] / expected).fillna(1)
        named = {f"{name}_{DEVIATION}": values for name, values in deviations.items()}
        return {**blocks, "mortality": rates.assign(named)}


def with_steered_returns(drivers: xr.Dataset, steering: Steering, years: Integers) -> xr.Dataset:
    """A return that is made from the classes has no component to hold or shock it."""
    if "returns" not in (*steering.held, *steering.shocks):
        return drivers
    held, shock = steering.hold("returns", years), steering.shock("returns", years)
    return drivers.assign({portfolio.HELD: ("year", held), portfolio.SHOCK: ("year", shock)})


def continued(whole: xr.Dataset, drivers: xr.Dataset) -> dict[str, xr.DataArray]:
    """Beyond the whole fund's last year its indices follow wages, and balancing stands still."""
    years = drivers["year"]
    return {
        name: whole[name].reindex(year=years, method="ffill")
        if name == "balance_index"
        else whole[name].reindex(year=years).fillna(drivers.get("wage_growth", 0.0))
        for name in WHOLE_FUND
        if name in whole
    }
