"""The rows of a table that are meant: those a filter keeps, less its totals."""

from collections.abc import Sequence

import pandas as pd

from bayespension.errors import InputError, listing, note, unknown
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import KEYS, SUMMARY, TOTAL

_PER_VALUE = ("obs_", "conf_status", "break", "flag", "note", "source", "fonte", "last_update")


def filtered(table: Table) -> Table:
    for column, kept in table.source.where.items():
        texts = table.texts(column)
        present = list(texts.unique())
        chosen = []
        for value in kept:
            sex = table.sex_of(value) if table.find(column) == "sex" else None
            same = [
                text for text in present if text == value or (sex and table.sex_of(text) == sex)
            ]
            if not same:
                problem = unknown("value", value, present[:1000])
                raise InputError(f"{table.name}, column '{column}': {problem}")
            chosen += same
        table = table.keep(texts.isin(chosen))
    return table


def without_totals(table: Table, keys: Sequence[str]) -> Table:
    """Leave out the rows with a word such as Total in a key, or in front of an empty key."""
    if table.cells.empty:
        return table
    asked = {table.find(column) for column in table.source.where}
    present = [key for key in keys if key in table.cells]
    totals = pd.Series(False, index=table.cells.index)
    for column in dict.fromkeys([*present, table.cells.columns[0]]):
        if column in asked or table.cells[column].dtype.kind in "iufM":
            continue
        words = TOTAL if column in ("id", "state", "from") else SUMMARY
        found = table.texts(column).str.fullmatch(words, case=False)
        if found.any() and column not in present:
            labelled = table.keep(found)
            blank = [labelled.texts(key) == "" for key in KEYS if key in table.cells]
            found &= pd.Series(sum(blank), index=found.index).fillna(0) > 0
        totals |= found
    if not totals.any():
        return table
    note(f"{table.name}, row {table.rows(totals.index[totals])}: left out as a total or average.")
    return table.keep(~totals)


def require_one_series(table: Table, keys: pd.DataFrame, values: Sequence[str], hint: str) -> None:
    """Refuse repeated keys, listing the labels that tell the table's series apart."""
    if not keys.duplicated().any():
        return
    choices = {c: list(table.texts(c).unique()) for c in label_columns(table, keys, values)}
    if not choices:
        table.require_unique(keys, f"Keep one of them.{hint}")
    listed = "; ".join(f"{column}: {listing(found, 50)}" for column, found in choices.items())
    # Suggest no column that those before it already settle, such as a code after its name.
    example, apart = [], keys
    for column, found in choices.items():
        wider = apart.assign(**{f"by {column}": table.texts(column)})
        if wider.duplicated().sum() < apart.duplicated().sum():
            example.append(f'{column} = "{found[0]}"')
        apart = wider
    table.require_unique(
        keys,
        f"The file holds several series, by {listed}. "
        f"Say which: where = {{ {', '.join(example)} }}.{hint}",
    )


def label_columns(table: Table, keys: pd.DataFrame, values: Sequence[str]) -> list[str]:
    """The columns, besides keys and values, that differ between rows with the same keys."""
    used = {table.find(column) for column in (*keys, *values, *table.source.columns.values())}
    distinct = (~keys.duplicated()).sum()
    return [
        column
        for column in table.cells.columns
        if column not in used
        and not column.startswith(_PER_VALUE)
        and (~keys.assign(_label=table.texts(column)).duplicated()).sum() > distinct
    ]
