"""Tables by age and service whose rows each hold until the next: rates, factors and pay rises."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import unused
from bayespension.readers.band_labels import band_of
from bayespension.readers.named_cells import as_key
from bayespension.readers.numbers import MISSING
from bayespension.readers.opening import Kind, reading
from bayespension.readers.panel import covariate
from bayespension.readers.selection import (
    only_sex,
    require_one_series,
    up_to_oldest_age,
    value_column,
)
from bayespension.readers.source import Source
from bayespension.readers.steps import Steps, by_age_and_service, interpolated, rate_grid
from bayespension.readers.table import Table
from bayespension.readers.units import bounded_fractions
from bayespension.readers.vocabulary import parts_of_a_year, plain
from bayespension.spec import AGES, OLDEST_AGE, YOUNGEST_ENTRY

_CAREER_KEYS = ("age", "seniority", "entry_age")
_EXIT_KEYS = (*_CAREER_KEYS, "years_to_retirement")
ALL_KEYS = (*_EXIT_KEYS, "duration")
_BANDS = {"age": "age_band", "seniority": "service_band"}
_LARGEST = {"rate": 1, "rise": 0.5, "factor": 5}
_OF_STAYING = "^(survival|retention|persistency)|(probability|rates?)_of_(remaining|surviv|staying)"
_OLDEST_FIRST_ENTRY = 25
"""A grid may leave a cell empty because it would mean entry before this age."""


def kind_of_rates(values: str, keys: Sequence[str]) -> Kind:
    return Kind(tuple(keys), values, ("unit", "interpolate"), concerns=unused.OF_RATES)


def read_rows(table: Table, kind: Kind, **labels: Callable[[], pd.Series]) -> pd.DataFrame:
    """The `labels`, whichever of the kind's axes the table has, and `rate`."""
    for key, column in _BANDS.items():
        if column in table.cells and not table.has(key):
            table.used.add(column)
            table = table.renamed(column, key)
    table = up_to_oldest_age(table) if table.has("age") else table
    keys = [key for key in kind.axes if table.has(key) and (table.texts(key) != "").any()]
    rows = table.gather(**labels, **{key: partial(_first_year, table, key) for key in keys})
    column = value_column(table, kind.values, keys=("sex", "state", "from", "to", *ALL_KEYS))
    if "sex" in rows and not table.has("sex"):
        rows["sex"] = only_sex(table, column)
    table = _without_empty_corner(table, rows, column, kind.values != "factor")
    rows = rows.loc[table.cells.index]
    if not keys and rows.duplicated().any():
        remedy = "Say what its first column is, with `down`."
        raise table.lacking(f"column among {listing(kind.axes)}", remedy)
    require_one_series(table, rows, [column, "from", "to"], "")
    rates = bounded_fractions(table, column, _LARGEST[kind.values], signed=kind.values == "rise")
    _require_no_complement(table, column, kind.values, rates)
    rows = _select_by_two_keys(table, rows.assign(rate=rates))
    return _between_samples(table, rows, keys) if table.source.interpolate else rows


def _require_no_complement(table: Table, column: str, values: str, rates: pd.Series) -> None:
    header = plain(table.header(column))
    if values == "rate" and re.search(_OF_STAYING, f"{header} {plain(table.title)}"):
        raise InputError(f"{table.name}: has chances of staying. Give those of leaving: 1 − each.")
    # A "reduction factor" is often what remains, but then it is never 0.
    is_named = "factor" in header or "factor" in table.source.columns
    if values == "factor" and "reduction" in header and ((rates == 0).any() or not is_named):
        raise InputError(f"{table.name}: has reductions. Give the `factor` that remains: 1 − each.")


def _between_samples(table: Table, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    bands = (band_of(text) for key in keys for text in table.peek(key).unique())
    if any(band and band.low < band.high and not band.open_end for band in bands):
        raise InputError(f"{table.name}: is by bands, so it has no gaps. Remove `interpolate`.")
    if "entry_age" in rows and "age" in rows:  # select rates are alike at equal service
        rows = rows.assign(age=rows["age"] - rows["entry_age"]).rename(columns={"age": "seniority"})
    order = ("duration", "years_to_retirement", "seniority", "age", "entry_age")
    return interpolated(rows, [key for key in order if key in rows])


def _first_year(table: Table, key: str) -> pd.Series:
    """A row holds until the next, so of a band only its beginning matters."""
    texts = table.texts(key)
    starts = {
        text: str(int(key == "duration") if band.open_end == "low" else band.low)
        for text in texts.unique()
        if (band := band_of(text)) and not text.isdigit()
    }
    own = table.with_column(table.find(key) or key, texts.replace(starts)) if starts else table
    if (parts := parts_of_a_year(table.whole_header(key))) > 1 and not table.factor(key):
        years = own.numbers(key) / parts
        table.refuse(years % 1 != 0, key, "is no whole number of years. Keep the rows that are.")
        own = own.with_column(table.find(key) or key, years)
    return covariate(own, key)


def _without_empty_corner(
    table: Table, rows: pd.DataFrame, column: str, may_be_zero: bool
) -> Table:
    """Grids leave empty the cells that nobody is in. Any other empty cell is refused."""
    empty = table.peek(column).str.lower().isin(MISSING)
    nobody = pd.Series(False, rows.index)
    if {"age", "entry_age"} <= set(rows):
        nobody = (rows["age"] < rows["entry_age"]) & (
            empty | ~table.peek(column).str.contains("[1-9]")
        )
    elif {"age", "seniority"} <= set(rows):
        by_age = [rows[key] for key in rows if key != "seniority"]
        longest = rows["seniority"].where(~empty).groupby(by_age).transform("max")
        early = rows["age"] - rows["seniority"] < _OLDEST_FIRST_ENTRY
        nobody = empty & early & (rows["seniority"] > longest)
    fill = f"; or, if it is 0, set fill = {{ {as_key(table.header(column))} = 0 }}"
    table.refuse(empty & ~nobody, column, f"is missing. Fill it in{fill * may_be_zero}.")
    return table.keep(~nobody)


def _select_by_two_keys(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    if "entry_age" not in rows:
        return rows
    if "years_to_retirement" in rows:
        raise InputError(f"{table.name}: has entry ages and years to retirement. Keep one of them.")
    if table.origins.is_grid and {"age", "seniority"} <= set(rows):
        raise InputError(
            f"{table.name}: has attained ages beside its grid by entry age. Give the grid's "
            "`range` alone, with `select_years`, and the rates by attained age as `ultimate`."
        )
    if "age" in rows:
        # A row holds until the next, so one that begins below an entry age may still reach it.
        ages = np.append(np.unique(rows["age"]), OLDEST_AGE + 1)
        early = rows["entry_age"] >= ages[np.searchsorted(ages, rows["age"], "right")]
        problem = "is below the entry age of a cell with a rate. Check `down` and `across`."
        table.refuse(early, "age", problem)
    if "age" in rows and "seniority" in rows:
        wrong = rows["age"] != rows["entry_age"] + rows["seniority"]
        table.refuse(wrong, "age", "is not the entry age plus the service. Correct it.")
        return rows.drop(columns="age")
    return rows


def note_late_starts(table: Table, parts: Mapping[str, pd.DataFrame]) -> None:
    """Say where the rates of each labelled part of a table are taken as 0."""
    late = []
    for label, rows in parts.items():
        firsts = []
        outer: list[str] = []
        for key, lowest in (("age", YOUNGEST_ENTRY), ("seniority", 0), ("duration", 1)):
            if key == "age" and "entry_age" in rows:
                lowest = rows["entry_age"].min()
            if key in rows:
                first = rows.groupby(outer)[key].min() if outer else rows[[key]].min()
                if first.max() > lowest:
                    firsts.append(f"{key} {listing(sorted(set(first[first > lowest])), 3)}")
                outer.append(key)
        late += [" or ".join(firsts) + label] if firsts else []
    if late:
        note(f"{table.name}: the rate is 0 before its first row, at {'; '.join(late)}.")


def _steps(table: Table, rows: pd.DataFrame, before: float | None) -> Steps:
    by_sex = dict(list(rows.groupby("sex")))
    if "entry_age" in rows:
        grids = {sex: by_age_and_service(own, before) for sex, own in by_sex.items()}
        return Steps(grids, ("age", "seniority"), table.name)
    axes = {key: AGES for key in _EXIT_KEYS if key in rows}
    grids = {sex: rate_grid(own, axes, before) for sex, own in by_sex.items()}
    return Steps(grids, tuple(axes), table.name)


def read_exit_rates(source: Source) -> Steps:
    """Yearly probabilities; 0 before the first row."""
    with reading(source, kind := kind_of_rates("rate", _EXIT_KEYS)) as table:
        if table.has("duration"):
            raise InputError(
                f"{table.name}: an active member's duration is their seniority. If its first year "
                'is 0, set down = "seniority"; if it is 1, also shift = { seniority = -1 }.'
            )
        rows = read_rows(table, kind, sex=table.sexes)
    parts = {f" for {sex}" * (sex != "total"): own for sex, own in rows.groupby("sex")}
    note_late_starts(table, parts)
    return _steps(table, rows, 0)


def read_factors(source: Source) -> Steps:
    """What a pension is multiplied by; NaN before the first row."""
    with reading(source, kind := kind_of_rates("factor", _CAREER_KEYS)) as table:
        rows = read_rows(table, kind, sex=table.sexes)
    return _steps(table, rows, np.nan)


def read_pay_rises(source: Source) -> Steps:
    """Yearly rises in pay; the first row's before it."""
    with reading(source, kind := kind_of_rates("rise", _CAREER_KEYS)) as table:
        rows = read_rows(table, kind, sex=table.sexes)
    return _steps(table, rows, None)
