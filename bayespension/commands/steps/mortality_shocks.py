"""A scenario's mortality shocks, as factors on death rates."""

import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import Driver
from bayespension.errors import InputError
from bayespension.projection.death_rates import BOTH_SEXES
from bayespension.spec import AGES, Integers, scheduled
from bayespension.study.inputs import observed_deaths
from bayespension.study.scenarios import MortalityShock

_BAND = 5


def mortality_factors(
    shocks: tuple[MortalityShock, ...], driver: Driver | None, years: Integers | None = None
) -> xr.Dataset:
    """The product of the shocks, by (year, sex, age). Those that pass reprice no annuity.

    Without a driver they are for a plan's own tables, in the given years.
    """
    if driver is None:
        labels = {"year": years, "sex": [*BOTH_SEXES, "total"], "age": AGES}
        expected = xr.DataArray(1.0, labels, dims=list(labels))
    else:
        blocks = 4 if any(shock.observed for shock in shocks) else 1
        means = [driver.block(number)["death_rate"].mean("path") for number in range(blocks)]
        expected = xr.concat(means, "block").mean("block")
    factors = lasting = xr.ones_like(expected)
    for shock in shocks:
        if shock.sex and shock.sex not in factors["sex"]:
            raise InputError(f"mortality: the model has no sex '{shock.sex}'. Remove `sex`.")
        if shock.factor:
            factor = xr.DataArray(scheduled(shock.factor, factors["age"]), dims="age")
            factor = factor.where(factors["age"] >= min(shock.factor), 1)
        else:
            factor = _observed_factors(shock, expected)
        first, last = shock.years or (0, 9999)
        applies = (
            (factors["year"] >= first)
            & (factors["year"] <= last)
            & (factors["sex"] == (shock.sex or factors["sex"]))
        )
        factors = factors * factor.where(applies, 1)
        if shock.reprices:
            lasting = lasting * factor.where(applies, 1)
    return xr.Dataset({"death_rate": factors, "pricing_rate": lasting})


def _observed_factors(shock: MortalityShock, expected: xr.DataArray) -> xr.DataArray:
    cells = expected.to_dataframe("rate").join(
        observed_deaths(shock).set_index(["year", "sex", "age"])
    )
    seen = cells.dropna().reset_index()
    wanted = pd.Index(range(shock.years[0], shock.years[1] + 1) if shock.years else seen["year"])
    if seen.empty or len(wanted.difference(seen["year"])):
        raise InputError(
            "mortality.observed: lacks the shock's years, or the model's sexes. Give deaths for "
            "years that the projection covers."
        )
    seen = seen.assign(expected=seen["rate"] * seen["exposure"], age=seen["age"] // _BAND)
    totals = seen.groupby(["year", "sex", "age"])[["deaths", "expected"]].sum()
    # One death on each side keeps a thin band near no change.
    by_band = xr.DataArray.from_series((totals["deaths"] + 1) / (totals["expected"] + 1))
    at_ages = by_band.reindex(
        year=expected["year"], sex=expected["sex"], age=expected["age"].to_numpy() // _BAND
    )
    return at_ages.assign_coords(age=expected["age"]).fillna(1)
