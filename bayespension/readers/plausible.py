"""What is usual in each kind of column. A value outside it is read, and gets a note."""

import numpy as np
import pandas as pd

from bayespension.errors import listing, note
from bayespension.readers.table import Table

USUAL = {
    "age, active": (15, 85),
    "age, deferred": (16, 80),
    "age, retired": (38, 110),
    "age, disabled": (16, 110),
    "age, survivor": (18, 110),
    "coefficient": (0.02, 0.2),
}
_WIDEST_SPREAD = {"pension": (1000, 50)}
_USUAL_SPREAD = (10, 50)
"""How many times below, and above, the median an amount may lie."""
_RUN_OF_ZEROS = 3


def note_unusual(
    table: Table, column: str, values: pd.Series, what: str, highs: pd.Series | None = None
) -> None:
    """With `highs`, the values are bands, which need only reach into the range."""
    low, high = USUAL[what]
    odd = ((values if highs is None else highs) < low) | (values > high)
    table.remark(odd, column, f"is outside the usual {low:g} to {high:g} ({what}). Check it.")


def note_odd_amounts(
    table: Table, column: str, values: pd.Series, counts: pd.Series | None = None
) -> None:
    """`values` are for each head."""
    if counts is not None and len(counts) > 3 and counts.max() > 3 * counts.min() and values.all():
        slope, _ = np.polyfit(np.log(counts), np.log(values), 1)
        if slope > 0.7 and np.corrcoef(np.log(counts), np.log(values))[0, 1] > 0.85:
            note(
                f"{table.name}: '{table.header(column)}' is read as each person's, but grows with "
                f"the count. If it is the group's, map it to total_{column}."
            )
    zeros = values == 0
    if zeros.any():
        share = "every row" if zeros.all() else f"{zeros.sum():,} of {len(zeros):,} rows"
        table.remark(
            zeros, column, f"is read as nothing, in {share}. If it is not known, fill it in."
        )
    below, above = _WIDEST_SPREAD.get(column.removeprefix("total_"), _USUAL_SPREAD)
    middle = values[~zeros].median()
    odd = ~zeros & ~values.between(middle / below, middle * above)
    table.remark(odd, column, f"is far from the median, {middle:,.6g} a year. Check its unit.")


def note_run_of_zeros(name: str, by_year: pd.Series, what: str) -> None:
    """Downloads and exports pad with 0 what is not known."""
    zero = (by_year == 0).to_numpy()
    runs = pd.Series(zero, by_year.index).groupby((~zero).cumsum()).transform("sum")
    at_an_end = zero.cumprod().astype(bool) | zero[::-1].cumprod()[::-1].astype(bool)
    if len(years := by_year.index[zero & (runs >= _RUN_OF_ZEROS - at_an_end)]):
        note(
            f"{name}: {what} is exactly 0 in {listing(years)}. If that stands for not known, "
            "set missing = [0]."
        )
