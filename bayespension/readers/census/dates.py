"""The day that a census describes, and ages and service from dates of birth and hire."""

import json
import re

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import periods
from bayespension.readers.cells import per_distinct
from bayespension.readers.table import Table

DATES = {"age": "birth_date", "seniority": "hire_date"}
_HALF_A_YEAR = pd.Timedelta(days=190)


def census_day(table: Table, start: int | None) -> pd.Timestamp | None:
    """`as_of`, or the table's own date, or the eve of the projection's `start`."""
    eve = None if start is None else pd.Timestamp(start - 1, 12, 31)
    stated = None if table.source.as_of is None else pd.Timestamp(table.source.as_of)
    if table.has("year"):
        texts, header = table.texts("year"), json.dumps(table.header("year"), ensure_ascii=False)
        if len(found := sorted(texts.unique(), key=lambda text: periods.year_of(text) or 0)) > 1:
            raise InputError(
                f"{table.name}: its column {header} has {listing(found, 6)}, and a census is of "
                f'one day. Keep one: where = {{ {header} = "{found[-1]}" }}. If it is some other '
                f"date, set ignore = [{header}]."
            )
        if stated is None and (year := periods.year_of(found[0])):
            days = [periods.dates_of(texts[:1], way).iloc[0] for way in (True, False)]
            dated = [day for day in days if pd.notna(day)]
            is_day = dated and periods.frequency_of(found[0]) == "daily"
            stated = dated[0] if is_day else pd.Timestamp(year, 12, 31)
    titled = {int(year) for year in re.findall(r"\b(?:19|20)[0-9]{2}\b", table.title)}
    if start and stated is None and titled and titled.isdisjoint((start - 1, start)):
        note(
            f"{table.name}: its title speaks of {listing(sorted(titled))}, but it stands for the "
            f"people at the end of {start - 1}, the eve of the projection."
        )
    if stated is not None and eve is not None and abs(stated - eve) > _HALF_A_YEAR:
        note(
            f"{table.name}: is as of {stated:%Y-%m-%d}, but stands for the people of "
            f"{eve:%Y-%m-%d}, the eve of the projection. They are not aged in between."
        )
    return stated or eve


def whole_years_since(table: Table, column: str, day: pd.Timestamp | None) -> pd.Series:
    """To the nearest year, since the projection takes them as exact."""
    if day is None:
        raise InputError(
            f"{table.name}: has dates, from which a study counts to the eve of its start. To read "
            "it alone, give that day: as_of = 2024-12-31, or --as-of."
        )
    dates = dates_in(table, column)
    table.refuse(
        dates > day + pd.Timedelta(days=1),
        column,
        f"is after {day:%Y-%m-%d}. Correct it, or set `as_of`.",
    )
    years = np.floor((day - dates).dt.days / 365.25 + 0.5).clip(lower=0)
    table.refuse(years > 120, column, "is over 120 years ago. If it is not known, remove the row.")
    note(f"{table.name}: dates are counted to {day:%Y-%m-%d}, to the nearest whole year.")
    return years.astype("int64")


def dates_in(table: Table, column: str, optional: bool = False) -> pd.Series:
    """A year alone stands for its middle."""

    def read(own: Table) -> pd.Series:
        texts, day_first = own.texts(column), _day_first(own, column)
        dates = per_distinct(texts, lambda each: _dated(each, day_first))
        unread = own.keep(dates.isna() & ((texts != "") | (not optional)))
        left = unread.texts(column)
        unread.refuse(left == "", column, "is missing. Fill it in, or remove the row.")
        short = per_distinct(left, lambda each: each.map(periods.has_short_year)).astype(bool)
        unread.refuse(short, column, "has a year of two digits. Write all four, as in 1980.")
        serial = left.str.fullmatch("[0-9]{5}")
        unread.refuse(serial, column, "may be a spreadsheet's day number. Format it as a date.")
        unread.refuse(left != "", column, "is not a date like the others. Write it as 1980-03-14.")
        return dates

    return table.by_file(column, read)


def _dated(texts: pd.Series, day_first: bool) -> pd.Series:
    whole = texts.str.replace("^([12][0-9]{3})$", r"\1-07-02", regex=True)
    return periods.dates_of(whole, day_first)


def _day_first(table: Table, column: str) -> bool:
    """As any of the table's dates of birth or hire show it."""
    if table.source.day_first is not None:
        return table.source.day_first
    written = pd.concat(
        table.peek(each).drop_duplicates() for each in DATES.values() if table.has(each)
    )
    written = written[written.str.match(r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.]")]
    first, second = (periods.dates_of(written, way) for way in (True, False))
    if first.count() == second.count():
        doubtful = table.peek(column).isin(written[(first.notna() & (first != second)).to_numpy()])
        remedy = "Set day_first = true, or false."
        table.refuse(doubtful, column, f"could have the day or the month first. {remedy}")
    return bool(first.count() >= second.count())
