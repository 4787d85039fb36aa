"""An economic scenario set: rates by path and year, as a supervisor or a consultant gives them."""

import re
from collections.abc import Collection

import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing, note
from bayespension.readers import unused
from bayespension.readers.band_labels import position_of
from bayespension.readers.cells import per_distinct
from bayespension.readers.files.header_rows import NoHeaderError
from bayespension.readers.markets import Units
from bayespension.readers.opening import Kind, reading
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.units import market_fractions, require_yearly
from bayespension.readers.vocabulary import known_name, plain

RATES = (
    "inflation",
    "wage_growth",
    "short_rate",
    "long_rate",
    "equity",
    "bonds",
    "cash",
    "returns",
)
_PATH_HEADERS = ("path", "scenario", "trial", "simulation")
_STATISTICS = r"(?i)^(?:min|max|med|std|st\.? ?dev|sd|var|vol|skew|kurt)|percentile|quantile|%|^p\d"
_SCENARIOS = Kind(
    ("path", "year"),
    options=("unit",),
    totals_in=("year", *_PATH_HEADERS),
    concerns=unused.Concerns((unused.unit, unused.weight)),
)


def read_scenario_set(source: Source, unit: Units | None) -> xr.Dataset:
    """Whichever of RATES it has, by (year, scenario). Every path needs every year.

    Several files may hold different paths, or different rates of the same paths.
    """
    columns: dict[str, list[pd.Series]] = {}
    for part in source.parts:
        for name, values in _rates_of(part, unit).items():
            columns.setdefault(str(name), []).append(values)
    joined = {name: pd.concat(parts) for name, parts in columns.items()}
    keys = pd.concat(each.index.to_frame(index=False) for each in joined.values())
    years, paths = range(keys["year"].min(), keys["year"].max() + 1), keys["scenario"].unique()
    for name, values in joined.items():
        if values.index.has_duplicates:
            year, path = values.index[values.index.duplicated()][0]
            raise InputError(
                f"{source.label}: has {name} twice for path {path} in {year}. Keep one."
            )
        _require_whole(source, values.index.to_frame(index=False), name, years, paths)
    rates = xr.Dataset.from_dataframe(pd.DataFrame(joined))
    return rates.reindex(year=years, scenario=paths).drop_vars("scenario")


def _require_whole(
    source: Source, keys: pd.DataFrame, name: str, years: range, paths: Collection[str]
) -> None:
    """Before the grid is made, since that of a table that is mostly gaps could fill memory."""
    sizes = keys.groupby("scenario").size().reindex(paths, fill_value=0)
    if (short := sizes < len(years)).any():
        label = short.idxmax()
        year = min(set(years) - set(keys["year"][keys["scenario"] == label]))
        what = name if source.files else "row"
        raise InputError(f"{source.label}: path {label} has no {what} for {year}. Add it.")


def _rates_of(source: Source, unit: Units | None) -> pd.DataFrame:
    try:
        with reading(source, _SCENARIOS) as table:
            return _read(table, unit)
    except NoHeaderError:
        raise InputError(
            f"{source.label}: has no header. If it has a row for each path and a column for each "
            'year, set header_rows = 0, down = "path", across = "year"; if it is the other way '
            "round, swap the two. If its first row is the years, `header_rows` is 1. "
            "Or give it the columns path, year and each rate."
        ) from None


def _read(table: Table, unit: Units | None) -> pd.DataFrame:
    if not (path := next(filter(table.has, _PATH_HEADERS), None)):
        remedy = 'Map it: columns = { path = "its header" }; or say what runs `down` and `across`.'
        raise table.lacking("column 'path'", remedy)
    if (summaries := per_distinct(table.texts(path), _are_statistics).astype(bool)).any():
        note(
            f"{table.name}: left out {listing(table.peek(path)[summaries].unique())}, as no paths."
        )
        table = table.keep(~summaries)
    columns = {name: name for name in RATES if table.has(name)} or _named_by_title(table)
    keys = pd.DataFrame({"year": table.years(), "scenario": table.texts(path)})
    table.require_unique(keys)
    rates = {}
    for name, column in columns.items():
        require_yearly(table, column)
        own = unit.get(name) if isinstance(unit, dict) else unit
        rates[name] = market_fractions(table, column, own, role=name)
        table.refuse(rates[name].isna(), column, "is missing. Fill it in.")
    return pd.DataFrame(rates).set_index(pd.MultiIndex.from_frame(keys))


def _are_statistics(labels: pd.Series) -> pd.Series:
    """Such as Median and 5th percentile, beside paths that are numbered."""
    return labels.str.contains(_STATISTICS) & labels.map(position_of).notna().any()


def _named_by_title(table: Table) -> dict[str, str]:
    """The one rate of a matrix, if its sheet or title is that rate's name."""
    if not table.has_unnamed_values:
        raise table.lacking(f"column among {listing(RATES)}", "Map its columns to them.")
    for text in (table.sheet, table.title):
        words = re.sub("_returns?$|_rates?$", "", plain(text))
        if name := next((n for n in RATES if n in (plain(text), words, known_name(text))), None):
            note(f"{table.name}: its cells are read as {name}, as '{text}' says.")
            return {name: "value"}
    raise InputError(
        f"{table.name}: does not say which of {listing(RATES)} its cells hold. Say which: "
        'values = "…".'
    )
