"""Who in a census is active, deferred or drawing a pension, and who has gone."""

import json
from typing import get_args

import pandas as pd

from bayespension.errors import Problems, listing, note
from bayespension.readers.cells import per_distinct
from bayespension.readers.source import Status
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import STATUSES, plain

KINDS = ("retired", "disabled", "survivor", "deferred")
_OF_PENSIONS = {"service": "retired", "life": "retired"}


def statuses_of(table: Table, usual: str, has_states: bool, problems: Problems) -> pd.Series:
    """By row; missing where it has a problem. With `has_states`, `state` is a model's state."""
    loose = ["kind", *["state"] * (not has_states)]
    columns = [name for name in loose if table.has(name) and _tells_status(table, name, usual)]
    columns = [*["status"] * table.has("status"), *columns]
    if not columns:
        if table.source.statuses:
            raise table.lacking("column 'status'", 'Map it: columns = { status = "its header" }.')
        return pd.Series(usual, table.cells.index)
    found = _read(table, columns[0], problems)
    written = {plain(t) or t for column in columns for t in table.peek(column).unique()}
    if idle := [word for word in table.source.statuses if (plain(word) or word) not in written]:
        note(f"{table.name}: no row has {listing(idle)}, which `statuses` names.")
    if "kind" in columns[1:]:  # such as the status Pensioner, of the kind Widow
        pensioners = table.keep((found == "retired") & (table.texts("kind") != ""))
        found.update(_read(pensioners, "kind", problems))
    if (gone := found == "left").any():
        words = listing(table.texts(columns[0])[gone].unique())
        note(f"{table.name}, row {table.rows(gone.index[gone])}: left out, as {words}.")
    return found


def _tells_status(table: Table, column: str, usual: str) -> bool:
    if column == "kind" and usual != "active":
        return True
    texts = table.peek(column).unique()
    return any(plain(text) in STATUSES or text in table.source.statuses for text in texts[:100])


def _read(table: Table, column: str, problems: Problems) -> pd.Series:
    own = {plain(word) or word: status for word, status in table.source.statuses.items()}
    words = STATUSES | (_OF_PENSIONS if column == "kind" else {}) | own
    texts = table.texts(column)
    found = per_distinct(
        texts, lambda each: each.map(lambda t: words.get(plain(t) or t)).astype(str)
    )
    with problems.at(""):
        table.refuse(found.isna() & (texts == ""), column, "is missing. Fill it in.")
    if len(strange := texts[found.isna() & (texts != "")].unique()):
        header = json.dumps(table.header(column), ensure_ascii=False)
        pairs = ", ".join(f'{json.dumps(t, ensure_ascii=False)} = "…"' for t in strange[:12])
        problems.add(
            f"{table.name}: its column {header} has {listing(texts.unique())}. Say which of "
            f"{listing(get_args(Status))} each of these is: statuses = {{ {pairs} }}; left means "
            f"with no rights. If it is no such status, set ignore = [{header}]."
        )
    return found
