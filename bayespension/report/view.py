"""One variable of the results, in the units in which it is shown."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.report.labels import VARIABLES, Scale, Variable
from bayespension.risk.results import Results


@dataclass(frozen=True)
class View:
    variable: Variable
    scale: Scale
    statistics: dict[str, pd.DataFrame]
    """For each scenario, the statistics by year."""

    @classmethod
    def of(cls, results: Results, name: str) -> "View":
        chosen = results.quantiles.sel(variable=name, drop=True)
        statistics = {
            str(scenario): chosen.sel(scenario=scenario, drop=True).to_dataframe()
            for scenario in chosen["scenario"].to_numpy()
        }
        largest = float(np.abs(statistics["base"][["p5", "p95"]]).fillna(0).to_numpy().max())
        currency = results.manifest["study"]["fund"]["currency"]
        return cls(VARIABLES[name], Scale.of(VARIABLES[name], largest, currency), statistics)

    def text(self, statistic: str, year: int, scenario: str = "base") -> str:
        row = self.statistics[scenario].loc[year]
        return self.scale.number(row[statistic], row[f"{statistic}_mcse"])

    def widening(self, year: int) -> float:
        """How much wider the 90% band is than with the parameters held; NaN with no band."""
        base, held = (
            self.statistics[scenario].loc[year, "p95"] - self.statistics[scenario].loc[year, "p5"]
            for scenario in ("base", "plug_in")
        )
        return float(base / held - 1) if held > 0 else float("nan")
