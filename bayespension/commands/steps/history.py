"""The years before the projection."""

import pandas as pd
import xarray as xr

from bayespension.commands.steps.checks import Checked
from bayespension.commands.steps.totals import yearly_totals
from bayespension.components.capabilities import is_observed
from bayespension.projection.funding.sponsor import OPENING_LIABILITY

_HISTORY_YEARS = 25


def history(checked: Checked, fixed_run: xr.Dataset) -> pd.DataFrame:
    """Columns variable, year and value: what the charts join to their forecasts."""
    study, start = checked.study, checked.study.horizon.start
    assert study.fund is not None
    opening = {"fund_value": study.fund.opening_value}
    if OPENING_LIABILITY in fixed_run and (owed := float(fixed_run[OPENING_LIABILITY][0, 0])) > 0:
        opening |= {"accrued_liability": owed, "funded_ratio": study.fund.opening_value / owed}
    if study.fund.funding and study.fund.funding.opening_rate is not None:
        opening["employer_rate"] = study.fund.funding.opening_rate
    series = {name: pd.Series({start - 1: value}) for name, value in opening.items()}
    for role, component in study.components.items():
        table = checked.tables[role].get(component.label)
        if table is not None and role != "mortality" and is_observed(component):
            series |= yearly_totals(component.observed(table))
    if study.fund.history:
        for name, values in study.fund.history.tidy().set_index("year").items():
            series[name] = values.combine_first(series.get(name, values))
    if "benefits" in series and "contributions" in series:
        series["cpr"] = series["contributions"] / series["benefits"].where(series["benefits"] > 0)
    table = pd.concat(series, names=["variable", "year"]).dropna().reset_index(name="value")
    return table[table["year"].between(start - _HISTORY_YEARS, study.horizon.end)]
