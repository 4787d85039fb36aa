"""The one way in for every table: typed columns, and errors that name file, row and column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing, unknown
from bayespension.readers import numbers
from bayespension.readers.source import Source
from bayespension.readers.text import plain, read_grid
from bayespension.spec import OLDEST_AGE

_ALIASES = {"anno": "year", "eta": "age", "sesso": "sex", "gender": "sex", "service": "seniority"}
_KEYS = ("year", "age", "id")
_SEXES = {
    **dict.fromkeys(("female", "females", "f", "women", "femmina", "femmine"), "female"),
    **dict.fromkeys(("male", "males", "m", "men", "maschio", "maschi"), "male"),
    **dict.fromkeys(("total", "totale", "t"), "total"),
}


@dataclass(frozen=True)
class Table:
    """Cells under normalised headers, indexed by the row number that the user sees."""

    source: Source
    cells: pd.DataFrame
    title: str = ""
    delimiter: str = ","

    @property
    def name(self) -> str:
        return self.source.label

    def has(self, column: str) -> bool:
        return plain(column) in self.cells.columns

    def column(self, column: str) -> pd.Series:
        if not self.has(column):
            raise InputError(
                f"{self.name}: has no column '{column}'; it has {listing(self.cells.columns)}. "
                f'Rename one, or map it: columns = {{ {column} = "its header" }}.'
            )
        return self.cells[plain(column)]

    def texts(self, column: str) -> pd.Series:
        cells = self.column(column)
        if pd.api.types.is_float_dtype(cells) and (cells.dropna() % 1 == 0).all():
            cells = cells.astype("Int64")
        return cells.astype(str).fillna("").str.strip()

    def keep(self, rows: pd.Series) -> "Table":
        return replace(self, cells=self.cells[rows])

    def refuse(self, bad: pd.Series, column: str, problem: str) -> None:
        """Raise an error for the rows marked `bad`, if there are any."""
        if bad.any():
            rows = bad.index[bad]
            others = f" Also rows {listing(rows[1:], 5)}." if len(rows) > 1 else ""
            self.fail(rows[0], column, f"'{self.column(column)[rows[0]]}' {problem}{others}")

    def fail(self, row: int, column: str, problem: str) -> NoReturn:
        raise InputError(f"{self.name}, row {row}, column '{column}': {problem}")

    def numbers(
        self, column: str, *, optional: bool = False, signed: bool = False, suffix: str = ""
    ) -> pd.Series:
        """A column as floats. Only `optional` ones may be missing, and `signed` ones negative."""
        cells = self.column(column)
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.astype(float)
        else:
            texts = numbers.bare(self.texts(column).str.removesuffix(suffix))
            values = numbers.parse(texts, self._decimal_mark(texts, column))
            unreadable = values.isna() & ~texts.str.lower().isin(numbers.MISSING)
            self.refuse(unreadable, column, "is not a number. Correct it, or remove the row.")
        self.refuse(np.isinf(values), column, "is not finite. Correct it.")
        if not optional:
            self.refuse(values.isna(), column, "is missing. Fill it in, or remove the row.")
        if not signed:
            self.refuse(values < 0, column, "is negative. Give it as a positive amount.")
        return values

    def integers(self, column: str, lowest: int, highest: int, suffix: str = "") -> pd.Series:
        values = self.numbers(column, signed=True, suffix=suffix)
        bad = (values % 1 != 0) | ~values.between(lowest, highest)
        self.refuse(bad, column, f"is not a whole number from {lowest} to {highest}. Correct it.")
        return values.astype("int64")

    def years(self) -> pd.Series:
        return self.integers("year", 0, 9999)

    def ages(self, open_group: bool = False) -> pd.Series:
        return self.integers("age", 0, OLDEST_AGE, suffix="+" if open_group else "")

    def sexes(self) -> pd.Series:
        """`female`, `male` or `total`; a table without the column is all `total`."""
        if not self.has("sex"):
            return pd.Series("total", index=self.cells.index)
        sexes = self.texts("sex").str.lower().map(_SEXES)
        self.refuse(sexes.isna(), "sex", "is not a sex. Write female or male, F or M.")
        return sexes

    def other_numeric_columns(self, known: Sequence[str]) -> list[str]:
        """The columns that hold some number, apart from those known, mapped or filtered on."""
        used = map(plain, [*known, *self.source.columns.values(), *self.source.where])
        return [
            column
            for column in self.cells.columns.difference(list(used), sort=False)
            if self.texts(column).str.fullmatch(r"\W*\d[\d\W]*([eE][+-]?\d+)?").any()
        ]

    def require_unique(self, keys: pd.DataFrame, remedy: str = "Keep one of them.") -> None:
        repeated = keys[keys.duplicated(keep=False)]
        if len(repeated):
            first = repeated.iloc[0]
            rows = repeated.index[(repeated == first).all(axis=1)]
            what = ", ".join(f"{key} {value}" for key, value in first.items())
            raise InputError(f"{self.name}, rows {listing(rows, 5)}: {what} is repeated. {remedy}")

    def _decimal_mark(self, texts: pd.Series, column: str) -> str:
        if self.source.decimal:
            return self.source.decimal
        shown = numbers.marks_shown(texts)
        commas = texts.str.contains(",")
        if len(shown) == 2:
            self.refuse(commas, column, "mixes decimal commas with decimal points. Use one kind.")
        if shown:
            return shown.pop()
        # A point is the decimal mark unless semicolons or tabs hint at a European spreadsheet.
        european = self.delimiter in ";\t"
        doubtful = (commas | (texts.str.contains(".", regex=False) & european)) & (
            numbers.parse(texts, ".").notna()
        )
        if not doubtful.any():
            return "."
        elsewhere = [numbers.marks_shown(numbers.bare(self.texts(name))) for name in self.cells]
        shown = set().union(*elsewhere)
        if len(shown) != 1:
            self.refuse(
                doubtful,
                column,
                "could hold a decimal mark or a thousands separator. Say which is the decimal "
                f'mark: {{ file = "{self.name}", decimal = "," }} or decimal = ".".',
            )
        return shown.pop()


def open_table(source: Source) -> Table:
    """Read a source and apply its column mapping and row filters."""
    if source.file is not None:
        aliases = [alias for alias, name in _ALIASES.items() if name in _KEYS]
        mapped = [plain(source.columns[key]) for key in _KEYS if key in source.columns]
        table = Table(source, *read_grid(source.file, [*_KEYS, *aliases, *mapped]))
    else:
        assert source.table is not None
        table = Table(source, source.table.set_axis(range(1, len(source.table) + 1)))
    table = replace(table, cells=_renamed(table))
    for column, kept in source.where.items():
        table = _filtered(table, column, kept)
    if source.years:
        table = table.keep(table.years().between(*source.years))
    if table.cells.empty:
        raise InputError(f"{table.name}: no rows to read. Check the file and any filter on it.")
    return table


def _renamed(table: Table) -> pd.DataFrame:
    cells = table.cells.rename(columns=plain).drop(columns="", errors="ignore")
    repeated = cells.columns[cells.columns.duplicated()]
    if len(repeated):
        raise InputError(f"{table.name}: two columns are headed '{repeated[0]}'. Rename one.")
    cells = cells.rename(columns={old: new for old, new in _ALIASES.items() if new not in cells})
    mapped = {}
    for name, header in table.source.columns.items():
        found = plain(header) if plain(header) in cells else _ALIASES.get(plain(header))
        if found not in cells.columns:
            raise InputError(
                f"{table.name}: {unknown('column', header, cells.columns)} "
                f'Rename one, or map it: columns = {{ {name} = "its header" }}.'
            )
        mapped[plain(name)] = cells[found]
    return cells.assign(**mapped)


def _filtered(table: Table, column: str, kept: Sequence[str]) -> Table:
    texts = table.texts(column if table.has(column) else _ALIASES.get(plain(column), column))
    present = list(texts.unique())
    for value in kept:
        if value not in present:
            raise InputError(f"{table.name}, column '{column}': {unknown('value', value, present)}")
    return table.keep(texts.isin(kept))
