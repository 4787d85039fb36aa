"""The membership model whose cash flows are given."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Flows
from bayespension.spec import Floats, Integers


class GivenCashFlows:
    """The same nominal contributions, benefits and expenses on every path."""

    def __init__(self, timeline: Timeline) -> None:
        if timeline.closed_from:
            raise InputError(
                "a fund of given cash flows has no entrants to stop. Remove closed_from."
            )
        self._flows = [
            row
            for version, fund in enumerate(timeline.versions)
            for row in _flows(fund, timeline.years[timeline.version == version]).to_dict("records")
        ]
        self.variables = list(self._flows[0])

    def years(self, drivers: xr.Dataset, fund_value: Floats) -> Iterator[Flows]:
        for flows in self._flows:
            yield {name: np.full(drivers.sizes["path"], amount) for name, amount in flows.items()}


def _flows(fund: Fund, years: Integers) -> pd.DataFrame:
    assert fund.cash_flows is not None
    flows: pd.DataFrame = fund.cash_flows.tidy().set_index("year")
    if missing := sorted(set(years.tolist()) - set(flows.index)):
        raise InputError(
            f"{fund.cash_flows.label}: has no row for {listing(missing, 5)}. Add every year "
            f"from {years[0]} to {years[-1]}, or shorten the projection."
        )
    if fund.expenses.amount and "expenses" in flows and flows["expenses"].any():
        raise InputError(
            f"{fund.cash_flows.label}: has expenses, and so has fund.expenses.amount. "
            "Remove one, or they count twice."
        )
    return flows.loc[years]
