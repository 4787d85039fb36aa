"""The `read` command: show a file as the product understands it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from bayespension.errors import InputError, listing, note, unknown
from bayespension.readers import fund
from bayespension.readers.census.people import OTHERS, read_members, read_pensioners
from bayespension.readers.life_table import LifeTableUnit, read_life_table
from bayespension.readers.mortality import read_mortality
from bayespension.readers.opening import reading
from bayespension.readers.panel import read_panel
from bayespension.readers.rates import RATE_KEYS, read_rate_rows
from bayespension.readers.series import Unit, read_counts, read_rates
from bayespension.readers.source import Source
from bayespension.readers.transitions import read_move_counts
from bayespension.readers.unused import accounting, carry, tallying
from bayespension.readers.vocabulary import STATUSES, plain
from bayespension.spec import validated


def _census(source: Source, kind: str) -> pd.DataFrame:
    if kind == "pensioners":
        people = read_pensioners(source)
    else:
        with tallying() as unused:
            people = read_members(source, optional=None, has_states=not source.statuses)
        # No multi-state fund opens with its dead, so beside them a state is a status.
        if "left" in (STATUSES.get(plain(each)) for each in people.get("state", ())):
            people = read_members(source, optional=None)
        else:
            carry(unused)
    if others := people.attrs[OTHERS]:
        note(f"{source.label}: also holds people who are {listing(others)}, and so no {kind}.")
    if "state" in people and any(plain(each) in STATUSES for each in people["state"].unique()):
        note(
            f"{source.label}: its `state` is shown as a multi-state fund reads it. Any other fund "
            "takes it for a status, and only the active for members."
        )
    return people


def _rates(source: Source) -> pd.DataFrame:
    with reading(source) as table:
        labels = {name: partial(table.texts, name) for name in ("from", "to") if table.has(name)}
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
    "members": partial(_census, kind="members"),
    "pensioners": partial(_census, kind="pensioners"),
    "pay": lambda source: fund.read_pay(source, None),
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
    if not tables:
        raise InputError("no table is given. Name a file.")
    given = tables if kind == "mortality" or len(tables) == 1 else [tables]
    sources = [validated(Source, Source.from_shorthand(table) | options) for table in given]
    with accounting():
        return _tidy(sources, kind, unit)


def _tidy(sources: list[Source], kind: str, unit: str | None) -> pd.DataFrame:
    if kind == "mortality":
        return read_mortality(sources)
    if kind in _READERS:
        return _READERS[kind](sources[0]).reset_index(drop=True)
    reader, units = _WITH_UNIT[kind]
    if unit not in (None, *units):
        raise InputError(unknown("unit", unit, units))
    return reader(sources[0], unit)
