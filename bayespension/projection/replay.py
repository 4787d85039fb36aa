"""A fund's past cash flows, run through the ledger on forecast returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.projection.cash_flows import GivenCashFlows
from bayespension.projection.ledger import project
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.source import Source

_NEEDED = ("fund_value", "contributions", "benefits")


@dataclass(frozen=True)
class Replay:
    """The cash flows are taken as known, so it tests the returns and the ledger alone."""

    history: pd.DataFrame

    def __post_init__(self) -> None:
        if missing := [name for name in _NEEDED if name not in self.history]:
            raise InputError(f"fund.history has no {listing(missing)}.")

    def observed(self) -> xr.Dataset:
        return xr.Dataset.from_dataframe(self.history.set_index("year")[["fund_value"]])

    def predicted(self, forecast: xr.Dataset) -> xr.Dataset:
        """From the real value before the first year, for as long as the cash flows have no gap."""
        years, known = forecast["year"].to_numpy(), self.history.set_index("year")
        opening = known["fund_value"].get(years[0] - 1, np.nan)
        flows = known.reindex(years).filter(["contributions", "benefits", "expenses"])
        flows = flows[flows.notna().all(axis=1).cummin()].rename_axis("year")
        if np.isnan(opening) or flows.empty:
            return xr.Dataset({"fund_value": forecast["returns"] * np.nan})
        fund = Fund(opening_value=opening, cash_flows=Source.holding(flows.reset_index()))
        timeline = Timeline(flows.index.to_numpy(), (fund,))
        ledger = project(timeline, GivenCashFlows(timeline), forecast.sel(year=timeline.years))
        return ledger[["fund_value"]].reindex(year=years)
