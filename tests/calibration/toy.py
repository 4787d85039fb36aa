"""Components small enough to have closed forms: normal values of known spread."""

from typing import ClassVar

import numpy as np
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

    swappable_data: ClassVar[bool] = True
    assumed_sd: ClassVar[float] = 0.5


class Levels(Mean):
    """A level for each age, seen once through noise that the ages mostly share."""

    model: ClassVar[str] = "levels"
    swappable_data: ClassVar[bool] = True
    assumed_correlation: ClassVar[float] = 0.8

    def build(self, table):
        import pymc as pm

        share, count = self.assumed_correlation, len(table)
        precision = np.linalg.inv(share + (1 - share) * np.eye(count))
        with pm.Model(coords={"age": table["age"]}) as model:
            level = pm.Normal("level", 0, 10, dims="age")
            errors = pm.Data("_values", table["value"].to_numpy()) - level
            pm.Potential("_likelihood", -(errors * (errors * precision).sum(axis=1)).sum() / 2)
        return model

    def simulate(self, table, rng):
        level, share = rng.normal(0, 10, len(table)), Levels.assumed_correlation
        noise = rng.normal(0, share**0.5) + rng.normal(0, (1 - share) ** 0.5, len(table))
        truth = xr.Dataset({"level": ("age", level)}, {"age": table["age"].to_numpy()})
        return truth, table.assign(value=level + noise)

    def forecaster(self, parameters, state, years, steering):
        of_mean = super().forecaster(parameters, state, years, steering)
        return lambda draws, rng: of_mean(draws.assign(mean=draws["level"].mean("age")), rng)


class Independent(Levels):
    """Broken on purpose: each level's own posterior is right, but their mean's is too narrow."""

    swappable_data: ClassVar[bool] = True
    assumed_correlation: ClassVar[float] = 0.0
