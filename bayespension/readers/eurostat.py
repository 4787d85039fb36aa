"""Eurostat's and other SDMX downloads, as tables with a column for each dimension."""

import re
from dataclasses import replace

import pandas as pd

from bayespension.readers.cells import as_texts
from bayespension.readers.files.grid import Grid
from bayespension.readers.vocabulary import plain

_PACKED = re.compile(r"(?i)(.+)\\time\w*")
_FLAGGED = r"^(.*[0-9:]) +([a-z@A-Z]{1,4})$"


def is_packed(grid: Grid) -> bool:
    """Eurostat's TSV packs its dimensions into one column, headed `unit,geo\\time`."""
    return bool(grid.cells.shape[1] and _PACKED.fullmatch(grid.cells.columns[0]))


def unpacked(grid: Grid) -> Grid:
    names = grid.cells.columns[0].rpartition("\\")[0].split(",")
    parts = as_texts(grid.cells.iloc[:, 0]).str.split(",", n=len(names) - 1, expand=True)
    parts = parts.reindex(columns=range(len(names))).set_axis(names, axis=1)
    cells = pd.concat([parts, grid.cells.iloc[:, 1:]], axis=1)
    return replace(grid, cells=cells, point_is_decimal=True, levels=())


def with_flags_apart(cells: pd.DataFrame) -> pd.DataFrame:
    """The TSV's `2850 p` as a value and a flag, in the columns that SDMX-CSV has for them."""
    texts = as_texts(cells["value"])
    flags = texts.str.replace(_FLAGGED, r"\2", regex=True).where(texts.str.match(_FLAGGED), "")
    return cells.assign(value=texts.str.replace(_FLAGGED, r"\1", regex=True), obs_flag=flags)


def with_labels_apart(grid: Grid) -> Grid:
    """SDMX-CSV may give each code a label: in the next column, or after a colon in its own."""
    if not any(header.startswith("OBS_VALUE") for header in grid.cells):
        return grid
    columns: dict[str, pd.Series] = {}
    for header, cells in grid.cells.items():
        code, colon, _ = header.partition(":")
        is_coded = code.islower() and as_texts(cells.head(100)).str.match("[A-Z0-9_-]+:.").all()
        if (colon or is_coded) and code != "OBS_VALUE":
            cells = as_texts(cells).str.replace(" *:.*", "", regex=True)
        is_label = plain(code) in map(plain, columns)
        columns[f"{code} (label)" if is_label else code] = cells
    levels = tuple((header,) for header in grid.cells)
    return replace(grid, cells=pd.DataFrame(columns), levels=levels)
