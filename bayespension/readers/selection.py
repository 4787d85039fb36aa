"""The rows of a table that are meant: those a filter keeps, less its totals."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from bayespension.errors import InputError, listing, note, unknown
from bayespension.readers.band_labels import band_of
from bayespension.readers.cells import per_distinct
from bayespension.readers.named_cells import as_key, quoted
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import KEYS, SEXES, SUMMARY, TOTAL, plain, sex_in
from bayespension.spec import OLDEST_AGE

_NAMED_FREELY = ("state", "from", "status", "kind", "tier")
"""Whose labels may well be words such as All, Media or Total disability."""
_PER_VALUE = ("obs_", "conf_status", "break", "flag", "note", "source", "fonte", "last_update")


def filtered(table: Table) -> Table:
    for header, kept in table.source.where.items():
        column = table.named(header) or header
        texts = table.texts(column)
        present = list(texts.unique())
        chosen, sexes = [], {}
        if table.find(column) == "sex":
            sexes = dict(zip(present, table.sexes_of(pd.Series(present, dtype=str)), strict=True))
        for written in kept:
            code = written.partition(":")[0]  # as of "IT:Italy"
            value = code if written not in present and code in present else written
            sex = value if value in present else SEXES.get(plain(value))
            sex = sexes.get(value, sex)
            same = [text for text in present if text == value or (sex and sexes.get(text) == sex)]
            if not same:
                problem = unknown("value", value, present[:1000])
                raise InputError(f"{table.name}, column '{header}': {problem}")
            chosen += same
        if "" not in chosen:
            table.remark(texts == "", column, "is empty, so `where` leaves its row out.")
        table = table.keep(texts.isin(chosen))
    return table


def within_spans(table: Table) -> Table:
    """The rows of the source's `years` and `ages`, of which no others are checked."""
    source = table.source
    if source.years:
        # Growth in the first year needs the level of the year before.
        table = table.keep(table.years().between(source.years[0] - source.growth, source.years[1]))
    if source.ages:
        lows, highs = _age_ends(table)
        table = table.keep(~((highs < source.ages[0]) | (lows > source.ages[1])))
    return table


def up_to_oldest_age(table: Table) -> Table:
    """Published tables may run beyond the age at which everyone here has died."""
    lows, _ = _age_ends(table)
    beyond = lows.between(OLDEST_AGE + 1, 2 * OLDEST_AGE) & (lows == OLDEST_AGE).any()
    if beyond.any():
        note(f"{table.name}: left out the ages above {OLDEST_AGE}.")
    return table.keep(~beyond)


def _age_ends(table: Table) -> tuple[pd.Series, pd.Series]:
    """Of each row's age or band; NaN where it is neither, which the reader then refuses."""
    texts = table.texts("age_band" if table.has("age_band") and not table.has("age") else "age")
    bands = {text: band for text in texts.unique() if (band := band_of(text))}
    ages = pd.to_numeric(texts.str.rstrip("+"), errors="coerce")
    # Life tables write 60–61 for the age 60.
    highs = {t: b.low if b.high == b.low + 1 else b.high for t, b in bands.items()}
    highs |= {text: OLDEST_AGE for text, band in bands.items() if band.open_end == "high"}
    lows = {text: 0 if band.open_end == "low" else band.low for text, band in bands.items()}
    return texts.map(lows).astype(float).fillna(ages), texts.map(highs).astype(float).fillna(ages)


def without_totals(table: Table, keys: Sequence[str]) -> Table:
    """Leave out the rows with a word such as Total in a key, or anywhere beside an empty key."""
    if table.cells.empty:
        return table
    asked = {table.named(column) for column in table.source.where}
    wordy = [c for c, own in table.cells.items() if c not in asked and own.dtype.kind not in "iufM"]
    totals, keyless = (pd.Series(False, index=table.cells.index) for _ in range(2))
    for key in (key for key in keys if key in wordy):
        words = TOTAL if key in _NAMED_FREELY else SUMMARY
        totals |= per_distinct(table.peek(key), partial(_are, words)).astype(bool)
    for key in (key for key in KEYS if key in table.cells):
        keyless |= table.cells[key].isna() if key not in wordy else table.peek(key) == ""
    for column in wordy if keyless.any() else ():
        totals |= _are(SUMMARY, table.keep(keyless).peek(column)).reindex(
            totals.index, fill_value=False
        )
    # Among groups, Total in a column such as Region is one too, whatever its keys hold.
    for column in (
        set(wordy) - {"sex"} if "count" in table.cells and "id" not in table.cells else ()
    ):
        totals |= per_distinct(table.peek(column), partial(_are, TOTAL)).astype(bool)
    if not totals.any():
        return table
    note(f"{table.name}, row {table.rows(totals.index[totals])}: left out as a total or average.")
    return table.keep(~totals)


def _are(words: str, texts: pd.Series) -> pd.Series:
    return texts.str.fullmatch(f"(?:{words})", case=False)


def value_column(table: Table, name: str, keys: tuple[str, ...]) -> str:
    """The column called `name` or `value`, or else the only numeric one besides the keys."""
    for candidate in (name, "value"):
        if table.has(candidate):
            return candidate
    numeric = table.other_numeric_columns(keys)
    if len(numeric) == 1:
        return numeric[0]
    headers = list(map(table.shown, numeric or table.cells.columns))
    remedy = f'Say which: columns = {{ {name} = "its header" }}'
    if {"female", "male"} <= set(map(sex_in, headers)) and "sex" in keys:
        remedy = 'Say which is each sex\'s: columns = { female = "…", male = "…" }'
    elif sum(map(bool, map(band_of, headers))) > 1:
        remedy = "If they are a grid, say what runs `down` and `across` it"
    raise InputError(
        f"{table.name}: cannot tell which column holds {name}, among {listing(headers, 60)}. "
        f"{remedy}."
    )


def only_sex(table: Table, column: str, given_for: str | None = None) -> str:
    """A column, sheet or range that is one sex's is not the other's. A mere title gets a note."""
    source, titled = table.source, table.titled_sex
    if (sex := sex_in(table.whole_header(column))) != "total":
        return sex
    if source.range or sex_in(source.sheet or "") != "total":
        return titled
    if titled not in ("total", given_for):
        note(
            f"{table.name}: its title says {titled}, but it is used for "
            f"{given_for or 'both sexes'}."
        )
    return "total"


def require_one_series(table: Table, keys: pd.DataFrame, values: Sequence[str], hint: str) -> None:
    """Refuse repeated keys, listing the labels that tell the table's series apart."""
    if not keys.duplicated().any():
        return
    choices = {c: list(table.peek(c).unique()) for c in label_columns(table, keys, values)}
    if not choices:
        table.require_unique(keys, "Correct one of them, or remove it." + hint)
    listed = "; ".join(f"{table.header(c)}: {listing(found, 50)}" for c, found in choices.items())
    # Suggest no column that those before it already settle, such as a code after its name.
    example, apart = [], keys
    for column, found in choices.items():
        wider = apart.assign(**{f"by {column}": table.peek(column)})
        if wider.duplicated().sum() < apart.duplicated().sum():
            example.append(f"{as_key(table.header(column))} = {quoted(found[0])}")
        apart = wider
    table.require_unique(
        keys,
        f"The file holds several series, by {listed}. "
        f"Say which: where = {{ {', '.join(example)} }}.{hint}",
    )


def label_columns(table: Table, keys: pd.DataFrame, values: Sequence[str]) -> list[str]:
    """The columns, besides keys and values, that differ between rows with the same keys."""
    used = {table.find(column) for column in (*keys, *values, *table.source.columns.values())}
    distinct = (~keys.duplicated()).sum()
    return [
        column
        for column in table.cells.columns
        if column not in used
        and not column.startswith(_PER_VALUE)
        and (~keys.assign(_label=table.peek(column)).duplicated()).sum() > distinct
        and not _holds_measurements(table.peek(column))
    ]


def _holds_measurements(texts: pd.Series) -> bool:
    """Figures with decimals, or that seldom repeat, are no codes of series."""
    distinct = texts[texts != ""].drop_duplicates()
    if not distinct.str.fullmatch(r"-?[0-9][0-9.,]*").all():
        return False
    return len(distinct) > max(len(texts) / 2, 10) or bool(distinct.str.contains("[.,]").any())
