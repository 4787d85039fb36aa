"""One variable of the results, in the units in which it is shown."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, unknown
from bayespension.report.labels import VARIABLES, Scale, Variable, variable_named
from bayespension.report.tables import ResultTables

_BANDS = ["p5", "p25", "p50", "p75", "p95"]
RUN_OFF = 0.2
"""With less than this share of its liability left, a plan's funded ratio says little."""


@dataclass(frozen=True)
class View:
    variable: Variable
    scale: Scale
    statistics: dict[str, pd.DataFrame]
    """For each scenario, the statistics by year."""
    differences: dict[str, pd.DataFrame]
    history: pd.Series

    @classmethod
    def of(cls, results: ResultTables, name: str) -> "View":
        if name not in results.quantiles["variable"]:
            raise InputError(unknown("variable", name, results.quantiles["variable"].to_numpy()))
        statistics = _by_scenario(results.quantiles, name)
        differences = _by_scenario(results.differences, name) if results.has("differences") else {}
        history = pd.Series(dtype=float)
        if results.has("history"):
            past = results.table("history")
            history = past[past["variable"] == name].set_index("year")["value"].sort_index()
        largest = float(np.abs(statistics["base"][["p5", "p95"]]).fillna(0).to_numpy().max())
        study, variable = results.manifest["study"], variable_named(name)
        scale = Scale.of(variable, largest, study["fund"]["currency"])
        if name.startswith("real_"):
            scale = Scale(scale.divisor, f"{scale.unit}, {study['projection']['start'] - 1} prices")
        return cls(variable, scale, statistics, differences, history)

    @property
    def own_scenarios(self) -> list[str]:
        return [name for name in self.statistics if name not in ("base", "plug_in")]

    @property
    def tail(self) -> tuple[str, str]:
        """The statistic for the mean of the bad futures, and its title.

        Earlier releases stored that of the lowest alone.
        """
        if self.variable.high_is_bad and "cvar95_upper" in self.statistics["base"]:
            return "cvar95_upper", "Mean of highest 5%"
        return "cvar95", "Mean of lowest 5%"

    def until(self, year: int) -> "View":
        """Blank after this year."""
        statistics, differences = (
            {name: table.loc[:year].reindex(table.index) for name, table in each.items()}
            for each in (self.statistics, self.differences)
        )
        return replace(self, statistics=statistics, differences=differences)

    def scaled(self, scenario: str) -> pd.DataFrame:
        if scenario not in self.statistics:
            raise InputError(unknown("scenario", scenario, self.statistics))
        return self.statistics[scenario][_BANDS] / self.scale.divisor

    def text(
        self, statistic: str, year: int, scenario: str = "base", difference: bool = False
    ) -> str:
        table = (self.differences if difference else self.statistics)[scenario]
        return self.scale.number(table.at[year, statistic], table.at[year, f"{statistic}_mcse"])

    def band_texts(self, scenario: str) -> list[list[str]]:
        """The 5%, 50% and 95% points of each year."""
        table = self.statistics[scenario]
        columns = [
            map(self.scale.number, table[name], table[f"{name}_mcse"]) for name in _BANDS[::2]
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def widening(self, year: int) -> float:
        """How much wider the 90% band is than the plug-in one; infinite if that has no width."""
        base, held = (
            self.statistics[scenario].at[year, "p95"] - self.statistics[scenario].at[year, "p5"]
            for scenario in ("base", "plug_in")
        )
        if not base > 1e-9 * abs(self.statistics["base"].at[year, "p50"]):
            return float("nan")
        return float(base / held - 1) if held > 1e-6 * base else float("inf")


def last_telling_year(results: ResultTables) -> int:
    """The last projected one, unless a plan in run-off has by then paid nearly all that it owed."""
    medians = results.quantiles["p50"].sel(scenario="base")
    years = medians["year"].to_numpy()
    for name in ("real_accrued_liability", "accrued_liability"):
        if name in medians["variable"]:
            owed = medians.sel(variable=name).to_numpy()
            return int(years[owed >= RUN_OFF * owed.max()].max(initial=years[0]))
    return int(years[-1])


def differs_from_rate_paid(results: ResultTables, name: str) -> bool:
    """Whether another of the employer's rates does, in any scenario."""
    if name not in results.quantiles["variable"]:
        return False
    rates = results.quantiles["mean"].sel(variable=["employer_rate", name])
    return bool(abs(rates.diff("variable")).max() > 1e-9)


def shown_views(results: ResultTables) -> dict[str, View]:
    """The variables worth a chart, each followed by its real twin: not blank, not always zero."""
    extent = (
        abs(results.quantiles[["p5", "p95"]].to_dataarray("end"))
        .max(["end", "scenario", "year"])
        .to_series()
    )
    if "equity_share" in extent:  # a fixed mix needs no chart
        extent["equity_share"] *= bool(
            results.quantiles["mean"].sel(variable="equity_share").std() > 1e-9
        )
    states = [name for name in extent.index if name.startswith("members_")]
    names = [each for name in (*VARIABLES, *states) for each in (name, f"real_{name}")]
    for name in ("employer_rate_due", "employer_rate_required"):
        if name in extent:
            extent[name] *= differs_from_rate_paid(results, name)
    views = {
        name: View.of(results, name)
        for name in names
        if extent.get(name, 0) > 0 or name == "fund_value"
    }
    last = last_telling_year(results)
    return {
        name: each.until(last) if "funded_ratio" in name else each for name, each in views.items()
    }


def _by_scenario(group: xr.Dataset, name: str) -> dict[str, pd.DataFrame]:
    if name not in group["variable"]:
        return {}
    chosen = group.sel(variable=name)
    columns = {
        key: values.transpose("scenario", "year").data
        for key, values in chosen.data_vars.variables.items()
    }
    return {
        str(scenario): pd.DataFrame(
            {key: values[row] for key, values in columns.items()}, chosen["year"].to_numpy()
        )
        for row, scenario in enumerate(chosen["scenario"].to_numpy())
    }
