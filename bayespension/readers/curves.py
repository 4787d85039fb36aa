"""Yield curves as they are published, and the yearly spot rates that they imply."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import periods
from bayespension.readers.annual import dates_in_order
from bayespension.readers.band_labels import term_of
from bayespension.readers.curve_conventions import conventions_of
from bayespension.readers.named_cells import STRIDE
from bayespension.readers.numbers import MISSING
from bayespension.readers.opening import Kind, reading
from bayespension.readers.selection import require_one_series, value_column
from bayespension.readers.source import CurveKind, Source
from bayespension.readers.spot_rates import SEGMENT_STARTS, spot_rates
from bayespension.readers.table import Table
from bayespension.readers.units import UNIT_BOUNDARY, written_rates
from bayespension.readers.vocabulary import parts_of_a_year, plain
from bayespension.spec import MOST_YEARS

_CURVE = Kind(("term", "year"), "rate", ("unit", "as_of", "rates", "compounding"))
_SEGMENTS = ("first|1st|1|short", "second|2nd|2|medium|mid", "third|3rd|3|long")
_HIGHEST_PERCENT = 30
_LATEST_DAY = pd.Timedelta(days=7)
"""Markets may be closed for so long before the day that is wanted."""


def read_curve(source: Source, start: int | None = None) -> dict[float, float]:
    """Yearly spot rates by term in years. Of several days, the eve of `start` is the default."""
    with reading(source, _CURVE) as table:
        table = _with_terms(table)
        table.used.update(
            c
            for c in ("type", "compounding", "unit")
            if table.has(c) and table.peek(c).nunique() == 1
        )
        column = value_column(table, "rate", keys=("term", "year"))
        kind, compounding = conventions_of(table, column)
        rates = _fractions(table, column)
        table = _of_one_day(table, column, start)
        terms = _terms(table, kind)
        require_one_series(table, terms.to_frame("term"), [column], "")
    rates = rates[terms.index]
    table.refuse(rates.abs() >= 1, column, "is a rate of 100% or more. Correct it.")
    if (left_out := rates.isna() | (terms > MOST_YEARS)).all():
        raise InputError(f"{table.name}: has no rate for any term. Check the file.")
    if left_out.any():
        shown = listing(table.peek("term")[left_out], 5)
        note(f"{table.name}: left out the terms {shown}, which have no rate or lie too far ahead.")
    curve = rates[~left_out].set_axis(terms[~left_out]).sort_index()
    if kind == "segments" and tuple(curve.index) != SEGMENT_STARTS:
        raise InputError(f"{table.name}: lacks the rate of a segment. Give all three.")
    spot = spot_rates(curve, kind, compounding)
    if not np.isfinite(spot).all():
        raise InputError(
            f"{table.name}: its {kind} rates imply no price for some term. Check them."
        )
    return dict(spot.round(12).items())


def _with_terms(table: Table) -> Table:
    """With a column `term`, and without the rows of parameters above the first term."""
    if (
        "month" in table.cells
        and "year" not in table.cells
        and any("segment" in c for c in table.cells)
    ):
        table = table.renamed("month", "year")
    if (
        "term" in table.cells
        and "year" in table.cells
        and table.header("term") == table.header("year")
    ):
        table = replace(table, cells=table.cells.drop(columns="year"))
    segments = [
        column for column in table.cells if _segment(table.header(column), True) is not None
    ]
    if len(segments) == len(_SEGMENTS):
        blocks = (
            table.cells.drop(columns=segments)
            .assign(term=table.header(column), value=table.cells[column])
            .set_axis(table.cells.index + number * STRIDE)
            for number, column in enumerate(segments, 1)
        )
        table.used.update(segments)
        levels = {"value": tuple(map(table.header, segments))}
        headers = table.headers | {"value": table.header(segments[0])}
        return replace(
            table, cells=pd.concat(blocks), levels=table.levels | levels, headers=headers
        )
    if not table.has("term"):
        first = table.cells.columns[0]
        terms = table.peek(first).map(term_of).dropna()
        rising = len(terms) > 1 and terms.is_monotonic_increasing and terms.iloc[0] <= MOST_YEARS
        if not (rising or first == "segment"):
            raise table.lacking("column of terms", "Say where they are, with `down` or `across`.")
        if first not in ("year", "years", "months", "segment"):
            note(f"{table.name}: '{table.header(first)}' is read as the term.")
        table.used.add(first)
        table = table.renamed(first, "term")
    texts = table.texts("term")
    begun = (texts.str.contains("[0-9]") | texts.map(_segment).notna()).cummax()
    if not begun.all():
        note(f"{table.name}, row {table.rows(begun.index[~begun])}: left out, as giving no term.")
    return table.keep(begun)


def _segment(text: str, named: bool = False) -> int | None:
    """The term from which a segment's rate holds."""
    words = f"_{plain(text)}_"
    if named and "segment" not in words:
        return None
    found = (
        re.search(f"_({each})_segment|segment(_rate)?_({each})_|^_({each})_$", words)
        for each in _SEGMENTS
    )
    return next((first for first, match in zip(SEGMENT_STARTS, found, strict=True) if match), None)


def _terms(table: Table, kind: CurveKind) -> pd.Series:
    texts = table.texts("term")
    if kind == "segments":
        terms = texts.map(_segment).astype(float)
        table.refuse(terms.isna(), "term", "is no segment. Write first, second or third.")
        return terms
    in_a_year = _parts_of_a_year(table) / (table.factor("term") or 1)
    terms = texts.map(lambda text: term_of(text, in_a_year)).astype(float)
    table.refuse(terms.isna(), "term", "is no term. Write it in years, or as 6 months.")
    table.refuse(terms.between(1900, 2300), "term", "is a calendar year. Give years from now.")
    return terms


def _parts_of_a_year(table: Table) -> int:
    """What a bare term is in. Of a row in months over a row in years, the lower is read."""
    headers = (*table.levels.get("year", ()), *table.levels.get("term", ()))
    titled = re.findall(r"(?i)\bin (?:months|days)\b", table.heading)
    for text in (*reversed(headers), *titled, table.described):
        if (parts := parts_of_a_year(text)) > 1 or "years" in text.lower():
            return parts
    return 1


def _fractions(table: Table, column: str) -> pd.Series:
    """The unit is judged on all its days, since on any one the rates may be near 0."""
    written = written_rates(table, column)
    typical, above_one = written.typical, written.values.dropna().abs() >= 1
    if written.divisor:
        return written.values / written.divisor
    if above_one.mean() > 0.1 and above_one.sum() > 1 and typical < _HIGHEST_PERCENT:
        note(f"{table.name}: is read as percent, since a typical rate is {typical:.3g}.")
        return written.values / 100
    if typical > UNIT_BOUNDARY:
        raise InputError(
            f"{table.name}: a typical rate is {typical:.3g}. Say what `unit` that is in."
        )
    return written.values


def _of_one_day(table: Table, column: str, start: int | None) -> Table:
    stated = table.source.as_of
    if "year" not in table.cells:
        if stated:
            note(f"{table.name}: has no dates, so `as_of` has no effect.")
        return table
    table = table.keep(~table.peek(column).str.lower().isin(MISSING))
    texts = table.texts("year")
    if texts.nunique() < 2 and not stated:
        return table
    days = _days(table, texts)
    wanted = stated or (datetime.date(start - 1, 12, 31) if start else None)
    latest = days[days <= pd.Timestamp(wanted)].max() if wanted else pd.NaT
    if wanted is None or not pd.Timestamp(wanted) - latest <= _LATEST_DAY:
        lacking = f", and none of {wanted}" if wanted else ""
        raise InputError(
            f"{table.name}: has curves from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
            f"{lacking}. Say which: as_of = {days.max():%Y-%m-%d}."
        )
    if latest.date() != stated:
        note(f"{table.name}: the curve of {latest:%Y-%m-%d} is taken. For another, set `as_of`.")
    return table.keep(days == latest)


def _days(table: Table, texts: pd.Series) -> pd.Series:
    """A month or a year stands for its last day."""
    years = table.years()
    if texts.str.fullmatch("[0-9]{4}").all():
        return pd.to_datetime(years.astype(str) + "-12-31")
    days = dates_in_order(table, texts, several=True)
    table.refuse(days.isna(), "year", "is not a date like those of the other rows. Correct it.")
    monthly = texts.map({text: periods.frequency_of(text) == "monthly" for text in texts.unique()})
    return days.mask(monthly.astype(bool), days + pd.offsets.MonthEnd(0))
