"""Show a file as the product understands it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from bayespension.errors import InputError, unknown
from bayespension.readers import fund
from bayespension.readers.mortality import read_mortality
from bayespension.readers.panel import read_panel
from bayespension.readers.series import Unit, read_counts, read_rates
from bayespension.readers.source import Source
from bayespension.readers.table import open_table
from bayespension.spec import validated


def _amounts(source: Source, *known: str) -> list[str]:
    return open_table(source).other_numeric_columns(["id", "year", "sex", "age", "state", *known])


_READERS: dict[str, Callable[[Source], pd.DataFrame]] = {
    "counts": lambda source: read_counts(source, "count").reset_index(),
    "members": lambda source: fund.read_members(source, _amounts(source, "seniority", "count")),
    "panel": lambda source: read_panel(source, extra=("age", "seniority", "duration")),
    "pensioners": fund.read_pensioners,
    "pay": lambda source: fund.read_pay(source, _amounts(source)),
    "coefficients": lambda source: fund.read_conversion(source).rename_axis("age").reset_index(),
    "cash-flows": fund.read_cash_flows,
}
KINDS = ("series", "mortality", *_READERS)


def read(
    *tables: str | Path | pd.DataFrame, kind: str, unit: Unit | None = None, **options: Any
) -> pd.DataFrame:
    """The tidy table of one of `KINDS`. `options` are those of a `Source`, such as `where`."""
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if unit not in (None, "percent", "fraction"):
        raise InputError(unknown("unit", unit, ("percent", "fraction")))
    sources = [validated(Source, Source.from_shorthand(table) | options) for table in tables]
    if kind == "mortality" and sources:
        return read_mortality(sources)
    if len(sources) != 1:
        raise InputError(f"a table of {kind} is one file; found {len(sources)}.")
    if kind == "series":
        return read_rates(sources[0], "value", unit).rename_axis("year").reset_index()
    return _READERS[kind](sources[0]).reset_index(drop=True)
