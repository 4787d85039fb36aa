"""The `read` command: show a file as the product understands it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from bayespension.errors import InputError, listing, unknown
from bayespension.readers import fund
from bayespension.readers.life_table import LifeTableUnit, read_life_table
from bayespension.readers.mortality import read_mortality
from bayespension.readers.opening import open_table
from bayespension.readers.panel import read_panel
from bayespension.readers.rates import RATE_KEYS, read_rate_rows
from bayespension.readers.series import Unit, read_counts, read_rates
from bayespension.readers.source import Source
from bayespension.readers.transitions import read_move_counts
from bayespension.spec import validated

_NOT_AMOUNTS = (
    "id",
    "year",
    "sex",
    "state",
    "count",
    "age_band",
    "service_band",
    "tier",
    "entry_year",
    *RATE_KEYS,
)


def _amounts(source: Source) -> list[str]:
    table = open_table(source)
    mapped = [name for name in source.columns if name not in _NOT_AMOUNTS]
    return list(dict.fromkeys([*mapped, *table.other_numeric_columns(_NOT_AMOUNTS)]))


def _rates(source: Source) -> pd.DataFrame:
    table = open_table(source)
    labels = {
        name: lambda name=name: table.texts(name) for name in ("from", "to") if table.has(name)
    }
    return read_rate_rows(table, sex=table.sexes, **labels)


_WITH_UNIT: dict[str, tuple[Callable[[Source, Any], pd.DataFrame], tuple[str, ...]]] = {
    "series": (
        lambda source, unit: read_rates(source, "value", unit).reset_index(),
        get_args(Unit),
    ),
    "life-table": (read_life_table, get_args(LifeTableUnit)),
}
_READERS: dict[str, Callable[[Source], pd.DataFrame]] = {
    "counts": lambda source: read_counts(source, "count").reset_index(),
    "panel": lambda source: read_panel(source, extra=RATE_KEYS),
    "members": lambda source: fund.read_members(source, _amounts(source)),
    "pensioners": fund.read_pensioners,
    "pay": lambda source: fund.read_pay(source, _amounts(source)),
    "coefficients": lambda source: fund.read_conversion(source).rename_axis("age").reset_index(),
    "cash-flows": fund.read_cash_flows,
    "rates": _rates,
    "moves": read_move_counts,
}
_READERS["census"] = _READERS["members"]
KINDS = (*_WITH_UNIT, "mortality", *_READERS)


def read(
    *tables: str | Path | pd.DataFrame, kind: str, unit: str | None = None, **options: Any
) -> pd.DataFrame:
    """The tidy table of one of `KINDS`. `options` are those of a `Source`, such as `where`."""
    if (kind := kind.replace("_", "-")) not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if unit is not None and kind not in _WITH_UNIT:
        raise InputError(f"a unit belongs to {listing(_WITH_UNIT)}, not to {kind}. Remove it.")
    sources = [validated(Source, Source.from_shorthand(table) | options) for table in tables]
    if kind == "mortality" and sources:
        return read_mortality(sources)
    if len(sources) != 1:
        raise InputError(f"a table of {kind} is one file; found {len(sources)}.")
    if kind in _READERS:
        return _READERS[kind](sources[0]).reset_index(drop=True)
    reader, units = _WITH_UNIT[kind]
    if unit not in (None, *units):
        raise InputError(unknown("unit", unit, units))
    return reader(sources[0], unit)
