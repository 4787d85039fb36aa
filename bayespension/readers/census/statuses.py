"""Who in a census is active, deferred or drawing a pension, and who has gone."""

import json
from typing import get_args

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.cells import per_distinct
from bayespension.readers.source import Status
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import STATUSES, plain

KINDS = ("retired", "disabled", "survivor", "deferred")
_OF_PENSIONS = {"service": "retired", "life": "retired"}


def statuses_of(table: Table, usual: str, has_states: bool = False) -> pd.Series:
    """By row. With `has_states`, the column `state` is a model's state and no status."""
    loose = ["kind", *["state"] * (not has_states)]
    columns = [name for name in loose if table.has(name) and _tells_status(table, name, usual)]
    columns = [*["status"] * table.has("status"), *columns]
    if not columns:
        if table.source.statuses:
            raise table.lacking("column 'status'", 'Map it: columns = { status = "its header" }.')
        return pd.Series(usual, table.cells.index)
    found = _read(table, columns[0])
    if "kind" in columns[1:]:  # such as the status Pensioner, of the kind Widow
        pensioners = table.keep((found == "retired") & (table.texts("kind") != ""))
        found.update(_read(pensioners, "kind"))
    if (gone := found == "left").any():
        words = listing(table.texts(columns[0])[gone].unique())
        note(f"{table.name}, row {table.rows(gone.index[gone])}: left out, as {words}.")
    return found


def _tells_status(table: Table, column: str, usual: str) -> bool:
    if column == "kind" and usual != "active":
        return True
    texts = table.peek(column).unique()
    return any(plain(text) in STATUSES or text in table.source.statuses for text in texts[:100])


def _read(table: Table, column: str) -> pd.Series:
    own = {plain(word) or word: status for word, status in table.source.statuses.items()}
    words = STATUSES | (_OF_PENSIONS if column == "kind" else {}) | own
    texts = table.texts(column)
    found = per_distinct(
        texts, lambda each: each.map(lambda t: words.get(plain(t) or t)).astype(str)
    )
    table.refuse(found.isna() & (texts == ""), column, "is missing. Fill it in, or remove the row.")
    if len(strange := texts[found.isna()].unique()):
        header = json.dumps(table.header(column), ensure_ascii=False)
        pairs = ", ".join(f'{json.dumps(t, ensure_ascii=False)} = "…"' for t in strange[:12])
        raise InputError(
            f"{table.name}: its column {header} has {listing(texts.unique())}. Say which of "
            f"{listing(get_args(Status))} each of these is: statuses = {{ {pairs} }}; left means "
            f"with no rights. If it is no such status, set ignore = [{header}]."
        )
    return found
