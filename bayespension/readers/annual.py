"""A daily, weekly, monthly or quarterly series to whole calendar years."""

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import periods
from bayespension.readers.cells import per_distinct
from bayespension.readers.numbers import MISSING
from bayespension.readers.table import Table

# Markets close for days on end, so a daily year may have gaps and still be whole.
_LONGEST_GAP, _LATEST_START, _EARLIEST_END = 11, 7, 4


def in_one_frequency(table: Table, column: str) -> Table:
    """Publishers put years, quarters and months in one column. With `annual`, keep the finest."""
    texts = table.texts("year")
    kinds = per_distinct(texts, lambda each: each.map(periods.frequency_of))
    if kinds.nunique() < 2:
        return table
    filled = ~table.peek(column).str.lower().isin(MISSING)
    years = {kind: set(own) for kind, own in table.years()[filled].groupby(kinds[filled])}
    present = [kind for kind in ("yearly", "quarterly", "monthly") if kind in years]
    if not present or "daily" in years or not set.intersection(*years.values()):
        return table
    kept = present[-1 if table.source.annual else 0]
    if len(present) > 1:
        note(f"{table.name}: has {listing(present)} rows, of which the {kept} are read.")
    return table.keep(kinds == kept)


def dates_within_years(table: Table) -> pd.Series | None:
    """Each row's date if the series is finer than yearly, and otherwise None."""
    years = table.years()
    texts = table.texts("year")
    if all(map(periods.split_year, texts.unique())):
        return None
    if table.has("month") and texts.str.fullmatch("[0-9]{4}").all():
        texts = texts + "-" + table.integers("month", 1, 12).astype(str)
    elif table.has("quarter") and texts.str.fullmatch("[0-9]{4}").all():
        texts = texts + "-q" + table.texts("quarter").str.lstrip("QqTt")
    dates = dates_in_order(table, texts, several=texts.nunique() > years.nunique())
    if dates.isna().all():
        return None
    table.refuse(
        dates.isna(),
        "year",
        "is not a date like those of the other rows. Keep one frequency and one order of day "
        "and month.",
    )
    if dates.nunique() > 1 and _step(dates) < 300:
        return dates
    days = dates.dt.day_of_year
    table.refuse(
        (days - days.mode()[0]).abs() > _LONGEST_GAP,
        "year",
        "falls at another time of year than the other rows, so is not a whole year from them. "
        "Remove the row, or narrow `years`.",
    )
    return None


def dates_in_order(table: Table, texts: pd.Series, several: bool) -> pd.Series:
    """With the day or the month first, as fits more of them. It matters if a year has `several`."""
    stated = table.source.day_first
    dates, other = (
        periods.dates_of(texts, way if stated is None else stated) for way in (True, False)
    )
    if other.count() == dates.count() and several:
        table.refuse(
            dates.notna() & (dates != other),
            "year",
            "could have the day or the month first. Set day_first = true, or false.",
        )
    return other if other.count() > dates.count() else dates


def require_method(table: Table) -> None:
    if table.source.annual is None:
        raise InputError(
            f"{table.name}: has several dates in a year. Say how to make it yearly: annual = "
            '"mean" (rates of interest or unemployment), "last" (the year-end level), "sum" '
            '(flows) or "compound" (each period\'s return).'
        )


def make_annual(table: Table, dates: pd.Series, values: pd.Series) -> pd.Series:
    """One value for each year that is covered in full, by the source's `annual`."""
    method, step = table.source.annual, _step(dates)
    series = values.set_axis(pd.DatetimeIndex(dates)).sort_index()
    yearly, partial = {}, []
    for year, part in series.groupby(series.index.year):
        part = part.dropna()
        if part.empty or not _whole(part.index, step, method == "last", table.name):
            partial.append(year)
        elif method == "compound":
            yearly[year] = (1 + part).prod() - 1
        else:
            yearly[year] = part.iloc[-1] if method == "last" else part.agg(method)
    if not yearly:
        raise InputError(f"{table.name}: covers no calendar year in full. Give a longer series.")
    if partial:
        note(f"{table.name}: left out {listing(partial)}, which the dates do not cover in full.")
    return pd.Series(yearly, dtype=float).rename_axis("year")


def _step(dates: pd.Series) -> float:
    """The usual number of days between observations."""
    return float(dates.drop_duplicates().sort_values().diff().dt.days.median())


def _whole(dates: pd.DatetimeIndex, step: float, end_only: bool, name: str) -> bool:
    if step > 25:
        months = min((1, 3, 6), key=lambda each: abs(30.4 * each - step))
        slots = (dates.month - 1) // months
        if slots.has_duplicates:
            raise InputError(
                f"{name}: the dates of {dates[0].year} are not evenly spaced. Keep one frequency."
            )
        return bool(slots[-1] == 12 // months - 1 if end_only else len(slots) == 12 // months)
    days = dates.day_of_year.to_numpy()
    ends = 365 + dates[0].is_leap_year - days[-1] <= max(_EARLIEST_END, step - 1)
    gap = np.diff(days).max(initial=0)
    throughout = days[0] <= max(_LATEST_START, step) and gap <= max(_LONGEST_GAP, 1.5 * step)
    return bool(ends and (end_only or throughout))
