"""A file's headers to the column names that the readers expect."""

from collections import Counter
from collections.abc import Collection

import pandas as pd

from bayespension.errors import InputError, note
from bayespension.readers.cells import as_texts
from bayespension.readers.files.grid import year_headers
from bayespension.readers.periods import year_of
from bayespension.readers.vocabulary import known_name, plain


def named(
    cells: pd.DataFrame, mapped: Collection[str], name: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The cells under plain names, and the file's header for each name."""
    headers = list(cells.columns)
    # Life tables tell survivors from years lived by case alone.
    names = ["years_lived" if h == "Lx" and "lx" in headers else plain(h) for h in headers]
    for place in [place for place, column in enumerate(names) if not column]:
        if not (as_texts(cells.iloc[:, place]) != "").any():
            continue
        if headers[place]:
            names[place] = f"column_{place + 1}"
        elif not any(names[:place]) and year_headers(headers):
            names[place] = "label"
        else:
            note(f"{name}: left out column {place + 1}, which has no header.")
    kept = [place for place, column in enumerate(names) if column]
    names = [names[place] for place in kept]
    if repeated := [column for column, times in Counter(names).items() if times > 1]:
        raise InputError(f"{name}: two columns are headed '{repeated[0]}'. Rename one.")
    # Where two headers mean the same, neither is preferred, unless one is the name itself.
    meanings = [known_name(column) for column in names]
    claims = Counter([*meanings, *mapped])
    names = [m if m and claims[m] == 1 else n for n, m in zip(names, meanings, strict=True)]
    if names[:1] == ["year"] and year_headers(headers) and _holds_words(cells.iloc[:, kept[0]]):
        names[0] = "label"  # In the corner of a wide table, "Year" heads the row of years.
    originals = {column: headers[place] for column, place in zip(names, kept, strict=True)}
    return cells.iloc[:, kept].set_axis(names, axis=1), originals


def _holds_words(column: pd.Series) -> bool:
    return not any(map(year_of, as_texts(column.head(100))))
