"""Person-year panels."""

from collections.abc import Collection, Iterable, Sequence
from unicodedata import normalize

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.numbers import MISSING
from bayespension.readers.opening import Kind, reading
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.spec import OLDEST_AGE

MOST_STATES = 40
PANEL = Kind()


def read_panel(
    source: Source,
    group: str | None = None,
    extra: Sequence[str] = (),
    states: Collection[str] = (),
) -> pd.DataFrame:
    """Rows sorted by id and year, with `state` or `salary` or both; missing values stay missing.

    `months` and the whole-year columns named in `extra` come along where the table has them.
    `states` are those that the study declares.
    """
    with reading(source, PANEL) as table:
        return _panel_of(table, group, extra, states)


def _panel_of(
    table: Table, group: str | None, extra: Sequence[str], states: Collection[str]
) -> pd.DataFrame:
    panel = pd.DataFrame({"id": labels(table, "id", MISSING), "year": table.years()})
    table.refuse(panel["id"].isna(), "id", "is missing. Fill it in, or remove the row.")
    if not (table.has("state") or table.has("salary")):
        header = table.header("status") if table.has("status") else "its header"
        remedy = f'Rename one, or map it: columns = {{ state = "{header}" }}.'
        raise table.lacking("column 'salary' or 'state'", remedy)
    if table.has("state"):
        marks = set(MISSING) - {state.lower() for state in states}
        panel["state"] = labels(table, "state", marks)
        if unseen := sorted(set(table.peek("state")[panel["state"].isna()].unique()) - {""}):
            note(
                f"{table.name}: the state {listing(unseen)} is read as not observed. If it is a "
                "state, list it in `states`."
            )
        require_distinct_states(table, panel["state"].cat.categories)
        if (count := len(panel["state"].cat.categories)) > MOST_STATES:
            raise InputError(
                f"{table.name}: has {count} states, and the most is {MOST_STATES}. Merge some, or "
                "head a column of amounts `salary`."
            )
    if "salary" in table.cells or not table.has("state"):
        panel["salary"] = table.numbers("salary", optional=True)
    if table.has("months"):
        panel["months"] = table.numbers("months", optional=True)
        table.refuse(panel["months"] > 12, "months", "is more than a year has. Correct it.")
    for name in extra:
        if table.has(name):
            panel[name] = covariate(table, name)
    if group:
        table.column(group)
        panel["group"] = pd.Categorical(table.sexes()) if group == "sex" else labels(table, group)
        table.refuse(panel["group"].isna(), group, "is missing. Fill it in, or remove the row.")
    panel = panel.iloc[np.lexsort((panel["year"], panel["id"].cat.codes))]
    repeated = (panel["id"].cat.codes.diff() == 0) & (panel["year"].diff() == 0)
    if repeated.any():
        position = int(repeated.argmax())
        table.require_unique(panel.iloc[position - 1 : position + 1][["id", "year"]].astype(str))
    return panel.reset_index(drop=True)


def covariate(table: Table, name: str) -> pd.Series:
    """An age or seniority, which count from 0, or a duration, which counts from 1."""
    values = table.integers(name, 0, OLDEST_AGE)
    if name == "duration":
        table.refuse(values == 0, name, "is no duration: a spell's first year is 1. Add 1 to each.")
    return values


def require_distinct_states(table: Table, states: Iterable[str]) -> None:
    """A slip of the shift key must not become a state of its own."""
    spellings: dict[str, str] = {}
    for state in states:
        plain = " ".join(normalize("NFKC", state).casefold().rstrip(".").split())
        if spellings.setdefault(plain, state) != state:
            raise InputError(
                f"{table.name}: has the states '{spellings[plain]}' and '{state}', which look like "
                "one. Spell them alike, or rename one."
            )


def labels(table: Table, column: str, missing: Collection[str] = ("",)) -> pd.Series:
    """A column as ordered text labels: by value if all are numbers, so that 2.0 is 2, before 10.

    NA is a label like any other, unless it is among `missing`.
    """
    codes, found = pd.factorize(table.column(column))
    texts = pd.Series(found).astype(str).str.strip().str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    if column != "tier" and (dash := texts == "-").any():
        problem = 'may be a label or a missing value. Rename it, or set missing = ["-"].'
        table.refuse(pd.Series(codes == dash.argmax(), table.cells.index), column, problem)
    texts = texts.mask(texts.str.lower().isin(missing))
    names = texts.dropna().drop_duplicates().sort_values()
    values = pd.to_numeric(names, errors="coerce")
    if values.notna().all():
        names = names.iloc[np.argsort(values.to_numpy(), kind="stable")]
    renumbered = np.append(pd.Index(names).get_indexer(texts), -1)[codes]
    return pd.Series(pd.Categorical.from_codes(renumbered, names), index=table.cells.index)
