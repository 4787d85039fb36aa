"""Present values of projected cash flows, path by path."""

import numpy as np
import xarray as xr


def present_values(paths: xr.Dataset, interest: float | None) -> xr.Dataset:
    """Of the contributions, benefits, expenses and any payroll, by path."""
    growth = 1 + (
        paths["returns"] if interest is None else xr.full_like(paths["returns"], interest)
    )
    discount = 1 / growth.copy(data=np.cumprod(growth.to_numpy(), axis=0))
    flows = [name for name in ("contributions", "benefits", "expenses", "payroll") if name in paths]
    return (paths[flows] * discount).sum("year", skipna=False)


def equilibrium_rate(outlays: xr.DataArray, assets: float, payroll: xr.DataArray) -> xr.DataArray:
    """Janssen and Manca's M = (H − E) ÷ A, eq. 7.9: the level share of pay that balances."""
    return (outlays - assets) / payroll.where(payroll > 0)
