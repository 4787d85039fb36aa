"""A component small enough to have closed forms: independent normal values of known spread."""

from typing import ClassVar

import xarray as xr

import bayespension as bp
from bayespension.components.base import paths_last


class Mean(bp.Component):
    role: ClassVar[str] = "returns"
    model: ClassVar[str] = "mean"
    swappable_data: ClassVar[bool] = True
    assumed_sd: ClassVar[float] = 1.0

    def read(self):
        return self.data

    def build(self, table):
        import pymc as pm

        with pm.Model() as model:
            errors = pm.Data("_values", table["value"].to_numpy()) - pm.Normal("mean", 0, 10)
            pm.Potential("_likelihood", -((errors / self.assumed_sd) ** 2).sum() / 2)
        return model

    def simulate(self, table, rng):
        mean = rng.normal(0, 10)
        return xr.Dataset({"mean": mean}), table.assign(value=rng.normal(mean, 1, len(table)))

    def observed(self, table):
        return table.set_index("year").to_xarray()

    def forecaster(self, parameters, state, years, steering):
        def forecast(draws, rng):
            values = paths_last(draws, "mean") + rng.standard_normal(
                (len(years), draws.sizes["path"])
            )
            return xr.Dataset({"value": (("year", "path"), values)}, {"year": years})

        return forecast


class Overconfident(Mean):
    """Broken on purpose: its graph takes the values to be twice as precise as they are."""

    assumed_sd: ClassVar[float] = 0.5
