"""Moves between states, as counts with their exposures or as given yearly rates."""

from functools import partial

import pandas as pd

from bayespension.readers.opening import Kind, open_table, reading
from bayespension.readers.panel import PANEL, covariate, labels, require_distinct_states
from bayespension.readers.rates import kind_of_rates, note_late_starts, read_rows
from bayespension.readers.source import Source
from bayespension.readers.steps import RATE_KEYS
from bayespension.readers.table import Table


def is_panel(source: Source) -> bool:
    return open_table(source, PANEL).has("id")


def read_move_counts(source: Source) -> pd.DataFrame:
    """state, next_state, age, any seniority and duration, and `weight`, with the stays filled in.

    A row gives how many of the `exposure` people who began a year in `from` ended it in `to`.
    """
    with reading(source, Kind(RATE_KEYS)) as table:
        keys = [key for key in RATE_KEYS if key == "age" or table.has(key)]
        rows = table.gather(
            **_ends(table),
            **{key: partial(covariate, table, key) for key in keys},
            weight=partial(table.people, "count"),
            exposure=partial(table.numbers, "exposure"),
        )
    cell = ["state", *keys]
    table.require_unique(rows[[*cell, "next_state"]], "Add them up, exposures too.")
    by_cell = rows.groupby(cell)
    differs = by_cell["exposure"].transform("nunique") > 1
    table.refuse(differs, "exposure", "differs between the moves of one state and age. Correct it.")
    excess = by_cell["weight"].transform("sum") > rows["exposure"]
    table.refuse(excess, "exposure", "is less than its moves. Give the people at the year's start.")
    moves = rows[rows["state"] != rows["next_state"]]
    stays = (
        by_cell["exposure"].first().sub(moves.groupby(cell)["weight"].sum(), fill_value=0)
    ).reset_index(name="weight")
    parts = [moves.drop(columns="exposure"), stays.assign(next_state=stays["state"])]
    return pd.concat(parts).sort_values([*cell, "next_state"], ignore_index=True)


def read_move_rates(source: Source) -> pd.DataFrame:
    """state, next_state, any of age, seniority and duration, and `rate`."""
    with reading(source, kind := kind_of_rates("rate", RATE_KEYS)) as table:
        rows = read_rows(table, kind, **_ends(table))
    table.refuse(
        table.peek("from") == table.peek("to"),
        "to",
        "is a stay, which is what the moves leave. Remove the row.",
    )
    note_late_starts(
        table, {f" for {a} -> {b}": own for (a, b), own in rows.groupby(["state", "next_state"])}
    )
    return rows


def _ends(table: Table) -> dict[str, partial[pd.Series]]:
    def end(column: str) -> pd.Series:
        names = labels(table, column)
        table.refuse(names.isna(), column, "is missing. Name the state.")
        if column == "to":
            require_distinct_states(
                table, [*labels(table, "from").cat.categories, *names.cat.categories]
            )
        return names.astype(str)

    return {"state": partial(end, "from"), "next_state": partial(end, "to")}
