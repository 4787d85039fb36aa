"""The membership model whose cash flows are given."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.projection.ledger import Flows
from bayespension.projection.rules import Fund
from bayespension.readers.fund import read_cash_flows
from bayespension.spec import Integers


class GivenCashFlows:
    """The same nominal contributions, benefits and expenses on every path."""

    def __init__(self, fund: Fund, years: Integers) -> None:
        assert fund.cash_flows is not None
        flows = read_cash_flows(fund.cash_flows).set_index("year")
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
        self._flows = flows.loc[years].to_dict("records")

    def years(self, drivers: xr.Dataset) -> Iterator[Flows]:
        for flows in self._flows:
            yield {name: np.full(drivers.sizes["path"], amount) for name, amount in flows.items()}
