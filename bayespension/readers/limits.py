"""How large a table may be. Each limit is checked before the memory for it is taken."""

from bayespension.errors import InputError

MOST_BYTES = 2_000_000_000
MOST_WORKBOOK_BYTES = 1_000_000_000
MOST_XML_BYTES = 50_000_000
MOST_ROWS = 30_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000
MOST_WORKBOOK_CELLS = 30_000_000
MOST_CHARACTERS = 1_000_000_000
MOST_PEOPLE = 10_000_000_000
LARGEST_NUMBER = 1e100
"""Far beyond any amount, and small enough that the square of a sum of them is finite."""


def require_within(name: str, found: int, most: int, what: str) -> None:
    if found > most:
        raise InputError(
            f"{name}: has more than the limit of {most:,} {what}. "
            "Keep only the rows and columns that the study needs."
        )


def require_text(name: str, characters: int) -> None:
    """Workbooks and Parquet store a repeated text once, so their size says little about this."""
    require_within(name, characters, MOST_CHARACTERS, "characters in its cells")


def require_shape(name: str, rows: int, columns: int) -> None:
    require_within(name, rows, MOST_ROWS, "rows")
    require_within(name, columns, MOST_COLUMNS, "columns")
    require_within(name, rows * columns, MOST_CELLS, "cells")
