"""A valuation report's grid that has a row of pay under each row of heads."""

import re
from dataclasses import replace

import pandas as pd

from bayespension.errors import note
from bayespension.readers.band_labels import band_of
from bayespension.readers.cells import as_texts
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import holds_amount


def with_pay_rows(table: Table) -> Table:
    """With a column of heads and a column of pay for each band, if its rows alternate so."""
    if table.source.grids:
        return table
    corner, *others = table.cells.columns
    labels = table.peek(corner) if len(table.cells) % 2 == 0 else pd.Series([], dtype=str)
    bands = [column for column in others if band_of((table.levels.get(column) or [""])[-1])]
    if len(bands) < 2 or labels.iloc[1::2].nunique() != 1 or (labels.iloc[::2] == "").any():
        return table
    label = labels.iloc[1]
    if label and not (holds_amount(label, "salary") or holds_amount(label, "total_salary")):
        return table
    is_total = re.search("(?i)total|payroll", label or table.title)
    name = "total_salary" if is_total else "salary"
    if not label:
        read_as = "their total pay" if is_total else "their mean pay"
        note(f"{table.name}: each row under a row of heads is read as {read_as}.")
    heads, pay = table.cells.iloc[::2], table.cells.iloc[1::2]
    cells, levels, headers = heads.drop(columns=bands), dict(table.levels), dict(table.headers)
    for band in bands:
        is_empty = as_texts(heads[band]).isin(["", "-", "–", "—"])
        for figure, values in (
            ("count", heads[band].mask(is_empty, "0")),
            (label or name, pay[band]),
        ):
            column = f"{band}_{len(cells.columns)}"
            cells[column] = values.to_numpy()
            levels[column], headers[column] = (*table.levels[band], figure), table.header(band)
    return replace(table, cells=cells, levels=levels, headers=headers)
