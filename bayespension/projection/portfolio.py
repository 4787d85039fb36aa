"""The fund's return: given, or made from the economy's classes, a year at a time."""

import numpy as np
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.projection.indices import by_year_and_path
from bayespension.projection.rules.assets import CLASSES, Assets
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Flows
from bayespension.spec import Floats

EXCESS, HELD, SHOCK = "excess_return", "held_return", "return_shock"
"""A linked fund's own margin and remainder; and what a scenario does to a return that is made."""
EXPOSURES = tuple(f"exposure_{name}" for name in CLASSES)
DRIVERS = (*CLASSES, EXCESS, *EXPOSURES, HELD, SHOCK)
_LOWEST = -0.99


def linked_returns(drivers: xr.Dataset) -> Floats:
    """By (year, path), before any scenario."""
    exposed = (
        drivers[name] * drivers[exposure] for name, exposure in zip(CLASSES, EXPOSURES, strict=True)
    )
    return np.asarray(sum(exposed, drivers[EXCESS]).transpose("year", "path"))


def steered(rates: Floats, drivers: xr.Dataset, year: int | slice) -> Floats:
    if HELD in drivers:
        held, shock = (drivers.variables[name].data[year, None] for name in (HELD, SHOCK))
        rates = np.where(np.isnan(held), rates + shock, held)
    return np.maximum(rates, _LOWEST)


def require_classes(timeline: Timeline, labels: xr.Dataset) -> None:
    for fund in timeline.versions:
        if fund.returns == "notional" or not (fund.assets or EXCESS in labels):
            continue
        needed = fund.assets.classes if fund.assets else CLASSES
        if missing := [name for name in needed if name not in labels]:
            raise InputError(
                f"{'fund.assets' if fund.assets else 'components.returns'}: needs the returns of "
                f'{listing(missing)}. Give [components.economy] with model = "joint", or a table '
                "that has them."
            )


class Portfolio:
    """Cash flows leave the weights as they are."""

    def __init__(self, timeline: Timeline, drivers: xr.Dataset) -> None:
        self._timeline, self._drivers = timeline, drivers
        nothing = np.zeros((len(timeline.years), drivers.sizes["path"]))

        def given(name: str) -> Floats:
            return by_year_and_path(drivers, name) if name in drivers else nothing

        self._own = given("returns")
        if EXCESS in drivers and not all(fund.assets for fund in timeline.versions):
            self._own = steered(linked_returns(drivers), drivers, slice(None))
        self._has_mix = any(fund.assets for fund in timeline.versions)
        if self._has_mix:
            self._classes, self._excess = np.stack(list(map(given, CLASSES)), axis=1), given(EXCESS)
        self._weights, self._since = nothing[:0], 0

    def earn(self, year: int, value: Floats, liability: Floats | None) -> Flows:
        """The year's `returns`, and under any mix the `equity_share` that it began with."""
        if (rule := self._timeline.fund(year).assets) is None:
            unknown = {"equity_share": np.full(len(value), np.nan)} if self._has_mix else {}
            return {"returns": self._own[year], **unknown}
        target = self._target(rule, year, value, liability)
        before = self._timeline.fund(year - 1).assets if year else None
        if before is None or (rule.mix, rule.glide) != (before.mix, before.glide):
            self._weights, self._since = target, year
        elif rule.rebalance_every and (year - self._since) % rule.rebalance_every == 0:
            astray = np.abs(self._weights - target).max(axis=0) > rule.rebalance_beyond
            self._weights = np.where(astray, target, self._weights)
        fees = [
            rule.fees.get(name, 0.0) if isinstance(rule.fees, dict) else rule.fees
            for name in CLASSES
        ]
        share, grown = self._weights[0], self._weights * (1 + self._classes[year] - np.c_[fees])
        self._weights = np.maximum(grown, 0) / np.maximum(grown.sum(axis=0), 1e-9)
        rates = steered(grown.sum(axis=0) - 1 + self._excess[year], self._drivers, year)
        return {"returns": rates, "equity_share": share}

    def _target(self, rule: Assets, year: int, value: Floats, liability: Floats | None) -> Floats:
        """By (class, path). A part of the fund has no funded ratio, and keeps the `mix`."""
        equity = np.full(len(value), rule.mix.get("equity", 0.0) / sum(rule.mix.values()))
        if (glide := rule.glide) and glide.year:
            equity[:] = np.interp(self._timeline.years[year], glide.points, glide.equity)
        elif glide and liability is not None:
            ratio = np.divide(
                value, liability, out=np.full(len(value), np.inf), where=liability > 0
            )
            equity = np.interp(ratio, glide.points, glide.equity)
        return np.array(
            [equity, *((1 - equity) * rule.others.get(name, 0.0) for name in CLASSES[1:])]
        )


def expected_returns(timeline: Timeline, drivers: xr.Dataset) -> Floats:
    """By year, on one path of the drivers."""
    portfolio, years = Portfolio(timeline, drivers), range(len(timeline.years))
    return np.concatenate([portfolio.earn(year, np.ones(1), None)["returns"] for year in years])
