"""The `read` command: show a file as the product understands it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from bayespension.errors import InputError, listing, note, unknown
from bayespension.readers import fund
from bayespension.readers.census.people import CENSUS, read_members, read_pensioners
from bayespension.readers.census.rows import OTHERS
from bayespension.readers.curves import read_curve
from bayespension.readers.life_table import LifeTableUnit, read_life_table
from bayespension.readers.mortality import read_mortality
from bayespension.readers.mortality_tables import read_improvement
from bayespension.readers.opening import open_table, reading
from bayespension.readers.panel import read_panel
from bayespension.readers.rates import ALL_KEYS, kind_of_rates, read_rows
from bayespension.readers.scenario_set import read_scenario_set
from bayespension.readers.series import read_counts, read_rates
from bayespension.readers.source import Source
from bayespension.readers.steps import RATE_KEYS
from bayespension.readers.together import read_together
from bayespension.readers.transitions import read_move_counts
from bayespension.readers.units import Unit
from bayespension.readers.vocabulary import STATUSES, plain
from bayespension.spec import validated


def _census(source: Source, kind: str) -> pd.DataFrame:
    if kind == "pensioners":
        people = read_pensioners(source)
    else:
        # No multi-state fund opens with its dead, so beside them a state is a status.
        table = open_table(source, CENSUS)
        states = table.peek("state").unique() if table.has("state") else []
        has_states = not source.statuses and "left" not in map(STATUSES.get, map(plain, states))
        people = read_members(source, optional=None, has_states=has_states)
    if others := people.attrs[OTHERS]:
        note(f"{source.label}: also holds people who are {listing(others)}, and so no {kind}.")
    if "state" in people and any(plain(each) in STATUSES for each in people["state"].unique()):
        note(
            f"{source.label}: its `state` is shown as a multi-state fund reads it. Any other fund "
            "takes it for a status, and only the active for members."
        )
    return people


def _by_age_and_service(source: Source, values: str) -> pd.DataFrame:
    with reading(source, kind := kind_of_rates(values, ALL_KEYS)) as table:
        labels = {name: partial(table.texts, name) for name in ("from", "to") if table.has(name)}
        return read_rows(table, kind, sex=table.sexes, **labels).rename(columns={"rate": values})


def _curve(source: Source) -> pd.DataFrame:
    curve = pd.Series(read_curve(source)).rename_axis("term").reset_index(name="rate")
    return curve.assign(discount_factor=(1 + curve["rate"]) ** -curve["term"])


def _scenarios(source: Source) -> pd.DataFrame:
    rates = read_scenario_set(source, None).rename(scenario="path")
    rates = rates.assign_coords(path=range(1, rates.sizes["path"] + 1))
    return rates.to_dataframe(["path", "year"]).reset_index()


_READERS: dict[str, Callable[[Source], pd.DataFrame]] = {
    "series": lambda source: read_rates(source, "value", None).reset_index(),
    "life-table": read_life_table,
    "improvement": read_improvement,
    "counts": lambda source: read_counts(source, "count").reset_index(),
    "panel": lambda source: read_panel(source, extra=RATE_KEYS),
    "members": partial(_census, kind="members"),
    "pensioners": partial(_census, kind="pensioners"),
    "census": partial(_census, kind="members"),
    "pay": lambda source: fund.read_pay(source, None),
    "coefficients": lambda source: fund.read_conversion(source).rename_axis("age").reset_index(),
    "cash-flows": fund.read_cash_flows,
    "rates": partial(_by_age_and_service, values="rate"),
    "factors": partial(_by_age_and_service, values="factor"),
    "pay-rises": partial(_by_age_and_service, values="rise"),
    "moves": read_move_counts,
    "curve": _curve,
    "scenarios": _scenarios,
}
_UNITS = dict.fromkeys(("series", "scenarios"), get_args(Unit)) | dict.fromkeys(
    ("life-table", "improvement", "coefficients", "rates", "factors", "pay-rises", "curve"),
    get_args(LifeTableUnit),
)
KINDS = ("mortality", *_READERS)


def read(
    *tables: str | Path | pd.DataFrame, kind: str, unit: str | None = None, **options: Any
) -> pd.DataFrame:
    """The tidy table of one of `KINDS`. `options` are those of a `Source`, such as `where`."""
    if (kind := kind.replace("_", "-")) not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if unit is not None and kind not in _UNITS:
        raise InputError(f"a unit belongs to {listing(_UNITS)}, not to {kind}. Remove it.")
    if unit is not None and unit not in _UNITS[kind]:
        raise InputError(unknown("unit", unit, _UNITS[kind]))
    if not tables:
        raise InputError("no table is given. Name a file.")
    given = tables if kind == "mortality" or len(tables) == 1 else [tables]
    options |= {"unit": unit} if unit else {}
    written = tuple(validated(Source, Source.from_shorthand(table) | options) for table in given)
    with read_together(written) as sources:
        if kind == "mortality":
            return read_mortality(sources)
        return _READERS[kind](sources[0]).reset_index(drop=True)
