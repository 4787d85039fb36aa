"""The columns of a tidy census, and the merging of its like rows."""

from collections.abc import Iterable, Sequence

import pandas as pd

RIGHTS = ("notional_account", "accrued_pension", "refundable")
OTHERS = "other statuses"
"""In a tidy table's `attrs`: the statuses of the rows that are for the other reader."""
PENSIONERS = "pensioners"
"""The variant of a source that holds all its pensioners."""
OPEN_AGE = "open_age"
"""Whether a row stands for all who are of its age or older."""


def of_kinds(kinds: Iterable[str]) -> str:
    """The variant of a source of members that holds its pensioners of these kinds."""
    return " ".join(sorted(kinds))


def band_column(base: str, width: float) -> str:
    """It numbers the bands of pay of this relative width."""
    return f"{base} band {width}"


def merged(people: pd.DataFrame, amounts: Sequence[str]) -> pd.DataFrame:
    """One row for each kind of person, with the mean amounts."""
    keys = [name for name in people if name not in ("count", *amounts)]
    totals = people.assign(**{name: people[name] * people["count"] for name in amounts})
    sums = totals.groupby(keys, as_index=False, dropna=False).sum()
    counts = sums["count"].where(sums["count"] > 0, 1)
    return sums.assign(**{name: sums[name] / counts for name in amounts})
