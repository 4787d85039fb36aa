"""A table's typed columns, with errors that name file, row and column."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, listing, note
from bayespension.readers import layout, numbers, periods
from bayespension.readers.cells import as_texts, per_distinct, text_of
from bayespension.readers.source import Source
from bayespension.readers.vocabulary import KEYS, SEXES, known_name, plain
from bayespension.spec import OLDEST_AGE

_SAMPLE = 20_000


@dataclass(frozen=True)
class Table:
    """Cells under normalised headers. `rows` turns their index into the file's row numbers."""

    source: Source
    cells: pd.DataFrame
    title: str = ""
    point_is_decimal: bool = True
    headers: dict[str, str] = field(default_factory=dict)
    """The file's own header for each column."""
    origins: layout.Origins = field(default_factory=layout.Origins)

    @property
    def name(self) -> str:
        return self.source.label

    def find(self, column: str) -> str | None:
        """The name under which a column is held, given that name or the file's header."""
        words = plain(column)
        written = (name for name, header in self.headers.items() if plain(header) == words)
        candidates = (words, *written, known_name(column))
        return next((name for name in candidates if name in self.cells.columns), None)

    def has(self, column: str) -> bool:
        return self.find(column) is not None

    def column(self, column: str) -> pd.Series:
        if (found := self.find(column)) is None:
            header = "value" if self.origins.headers and self.has("value") else "its header"
            raise InputError(
                f"{self.name}: has no column '{column}'; it has {listing(self.cells.columns)}. "
                f'Rename one, or map it: columns = {{ {column} = "{header}" }}.'
            )
        return self.cells[found]

    def header(self, column: str) -> str:
        return self.headers.get(self.find(column) or "", column)

    def texts(self, column: str) -> pd.Series:
        return as_texts(self.column(column))

    def keep(self, rows: pd.Series) -> "Table":
        return replace(self, cells=self.cells[rows])

    def rows(self, labels: Iterable[int]) -> str:
        """The file's row numbers for these index labels, as a short list."""
        rows = pd.unique(np.asarray(labels) % layout.STRIDE)
        return listing(rows[:5]) + (f" and {len(rows) - 5} more" if len(rows) > 5 else "")

    def refuse(self, bad: pd.Series, column: str, problem: str) -> None:
        """Raise an error for the rows marked `bad`, if there are any."""
        if bad.any():
            labels = bad.index[bad]
            rest = labels[labels % layout.STRIDE != labels[0] % layout.STRIDE]
            others = f" Also rows {self.rows(rest)}." if len(rest) else ""
            cell = text_of(self.column(column)[labels[0]])[:60].replace("\n", " ")
            self.fail(labels[0], column, f"'{cell}' {problem}{others}")

    def fail(self, row: int, column: str, problem: str) -> NoReturn:
        found = self.find(self.source.columns.get(column, column)) or column
        block, row = divmod(row, layout.STRIDE)
        header = self.origins.headers.get((block, found), self.header(column))
        row = self.origins.rows.get(found, row)
        raise InputError(f"{self.name}, row {row}, column '{header}': {problem}")

    def gather(self, **columns: Callable[[], pd.Series]) -> pd.DataFrame:
        """Read several columns, reporting the problems of all of them in one error."""
        problems, found = Problems(), {}
        for name, read in columns.items():
            with problems.at(""):
                found[name] = read()
        problems.raise_any()
        return pd.DataFrame(found)

    def numbers(
        self, column: str, *, optional: bool = False, signed: bool = False, suffix: str = ""
    ) -> pd.Series:
        """A column as floats. Only `optional` ones may be missing, and `signed` ones negative."""
        cells = self.column(column)
        if cells.dtype.kind in "iuf":
            values = cells.astype(float)
            unreadable = pd.Series(False, index=cells.index)
        else:
            values, unreadable = self._parse(column, suffix)
        checks = [
            (unreadable, "is not a number. Correct it, or remove the row."),
            (np.isinf(values), "is not finite. Correct it."),
        ]
        if not optional:
            checks += [(values.isna() & ~unreadable, "is missing. Fill it in, or remove the row.")]
        if not signed:
            checks += [(values < 0, "is negative. Give it as a positive amount.")]
        problems = Problems()
        for bad, problem in checks:
            with problems.at(""):
                self.refuse(bad, column, problem)
        problems.raise_any()
        return values

    def integers(self, column: str, lowest: int, highest: int, suffix: str = "") -> pd.Series:
        values = self.numbers(column, signed=True, suffix=suffix)
        bad = (values % 1 != 0) | ~values.between(lowest, highest)
        self.refuse(bad, column, f"is not a whole number from {lowest} to {highest}. Correct it.")
        return values.astype("int64")

    def years(self) -> pd.Series:
        """Years, from 2020, 2020.0, a date, a month, a quarter or 2020/21 (which is 2020)."""
        if self.column("year").dtype.kind in "iuf":
            return self.integers("year", 0, 9999)
        texts = self.texts("year")
        years = per_distinct(texts, lambda each: each.map(periods.year_of).astype(float))
        distinct = texts.unique()
        if len(distinct) and all(map(periods.split_year, distinct)):
            first = distinct[0]
            note(f"{self.name}: years such as {first} are read as {periods.split_year(first)}.")
        if years.isna().any():
            others = self.keep(years.isna())
            dated = others.texts("year").str.contains("[0-9][-/][0-9]")
            others.refuse(
                dated, "year", "is not a year or date. Write 2020, 2020/21 or 2020-12-31."
            )
            serial = others.texts("year").str.fullmatch("[1-6][0-9]{4}")
            others.refuse(serial, "year", "may be a spreadsheet's day number. Format it as a date.")
            years = years.fillna(others.integers("year", 0, 9999))
        return years.astype("int64")

    def ages(self, open_group: bool = False) -> pd.Series:
        """Whole ages, also as the codes Y65 and Y_LT1; `110+` only where `open_group`."""
        table = self
        if self.column("age").dtype.kind not in "iuf":
            ages = per_distinct(self.texts("age"), _uncoded_ages)
            table = replace(self, cells=self.cells.assign(**{self.find("age") or "age": ages}))
        return table.integers("age", 0, OLDEST_AGE, suffix="+" if open_group else "")

    def open_ages(self) -> pd.Series:
        """Whether each row's age stands for all older ones too, as `85+` does."""
        return per_distinct(self.texts("age"), _uncoded_ages).str.endswith("+")

    def sexes(self) -> pd.Series:
        """`female`, `male` or `total`; a table without the column is all `total`."""
        if not self.has("sex"):
            return pd.Series("total", index=self.cells.index)
        sexes = per_distinct(self.texts("sex"), lambda each: each.map(self.sex_of).astype(str))
        self.refuse(
            sexes.isna(),
            "sex",
            'is not a sex. Write female or male, F or M; or set sex_codes = { 1 = "male", … }; or '
            'leave such rows out: where = { sex = ["female", "male"] }.',
        )
        return sexes

    def sex_of(self, text: str) -> str | None:
        return self.source.sex_codes.get(text) or SEXES.get(plain(text))

    def other_numeric_columns(self, known: Sequence[str]) -> list[str]:
        """The columns that hold some number, apart from those known, mapped or filtered on."""
        used = {self.find(c) for c in (*known, *self.source.columns.values(), *self.source.where)}
        return [c for c in self.cells.columns if c not in used and self._holds_numbers(c)]

    def require_unique(self, keys: pd.DataFrame, remedy: str = "Keep one of them.") -> None:
        repeated = keys[keys.duplicated(keep=False)]
        if len(repeated):
            first = repeated.iloc[0]
            rows = self.rows(repeated.index[(repeated == first).all(axis=1)])
            what = ", ".join(f"{key} {value}" for key, value in first.items())
            raise InputError(f"{self.name}, rows {rows}: {what} is repeated. {remedy}")

    def _holds_numbers(self, column: str) -> bool:
        if self.cells[column].dtype.kind in "iuf":
            return bool(self.cells[column].notna().any())
        texts = numbers.bare(self.texts(column).drop_duplicates())
        return bool(texts.str.fullmatch(numbers.NUMBER_LIKE).any())

    def _parse(self, column: str, suffix: str) -> tuple[pd.Series, pd.Series]:
        """The values of a column that holds text, and which cells are unreadable."""
        cells, written = self.column(column), self.texts(column)
        codes, distinct = written.factorize()
        texts = numbers.bare(pd.Series(distinct, dtype=str).str.removesuffix(suffix).str.strip())

        def spread(each: pd.Series) -> pd.Series:
            return pd.Series(each.to_numpy()[codes], index=cells.index)

        # A workbook's true numbers have a point, whatever mark its text cells use.
        typed = _is_text(cells)
        of_text = np.bincount(codes[typed.to_numpy()], minlength=len(texts)) > 0
        currencies = numbers.currencies(pd.Series(distinct, dtype=str))
        if len(currencies) > 1:
            problem = f"is one of amounts in {listing(currencies)}. Use one currency."
            self.refuse(written.str.contains(currencies[1], regex=False), column, problem)
        mark, doubtful, problem = numbers.decimal_mark(
            texts.where(of_text, ""),
            self.source.decimal,
            self.point_is_decimal and "€" not in currencies,
            self._marks_elsewhere,
        )
        self.refuse(spread(doubtful) & typed, column, problem)
        values = spread(numbers.parse(texts, mark))
        if not typed.all():
            values = values.where(typed, spread(numbers.parse(texts, ".")))
        return values, values.isna() & ~spread(texts.str.lower().isin(numbers.MISSING))

    def _marks_elsewhere(self) -> set[str]:
        shown: set[str] = set()
        for column in self.cells.columns.difference([*KEYS, "obs_flag"]):
            cells = self.cells[column].head(_SAMPLE)
            texts = as_texts(cells[_is_text(cells)]).str.removesuffix("%")
            shown |= numbers.marks_shown(numbers.bare(texts))
        return shown


def _is_text(cells: pd.Series) -> pd.Series:
    if cells.dtype == object:
        return pd.Series([isinstance(cell, str) for cell in cells], cells.index, dtype=bool)
    return pd.Series(cells.dtype.kind not in "iuf", index=cells.index)


def _uncoded_ages(texts: pd.Series) -> pd.Series:
    texts = texts.str.replace("^Y_LT1$", "0", regex=True)
    texts = texts.str.replace(r"^Y_GE(\d+)$", r"\1+", regex=True)
    texts = texts.str.replace(r"^Y(\d+)$", r"\1", regex=True)
    texts = texts.str.replace(r"(?i)^(\d+) (?:years?|ann[oi])\b", r"\1", regex=True)
    return texts.str.replace(r"(?i) (?:and over|or over|e oltre|e più)$", "+", regex=True)
