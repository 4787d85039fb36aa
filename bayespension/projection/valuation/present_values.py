"""Present values of projected cash flows, path by path."""

import numpy as np
import xarray as xr

from bayespension.projection.timing import at_year_end
from bayespension.spec import Floats


def present_values(paths: xr.Dataset, interest: Floats | None) -> xr.Dataset:
    """Of the contributions, benefits, expenses and any payroll, by path.

    `interest` is by year. None discounts each path at its own returns.
    """
    flows = {name: each.to_numpy() for name, each in paths.items() if "year" in each.dims}
    growth = 1 + (flows["returns"] if interest is None else interest[: paths.sizes["year"], None])
    discount = 1 / np.cumprod(growth, axis=0)
    return xr.Dataset(
        {
            name: ("path", (at_year_end(flows, name, growth) * discount).sum(axis=0))
            for name in ("contributions", "benefits", "expenses", "payroll")
            if name in flows
        }
    )


def equilibrium_rate(outlays: xr.DataArray, assets: float, payroll: xr.DataArray) -> xr.DataArray:
    """Janssen and Manca's M = (H − E) ÷ A, eq. 7.9: the level share of pay that balances."""
    return (outlays - assets) / payroll.where(payroll > 0)
