"""A table's columns as numbers, years, ages and sexes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, listing, note
from bayespension.readers import limits, money, numbers, periods, vocabulary
from bayespension.readers.band_labels import single_ages
from bayespension.readers.cells import Money, as_texts, per_distinct, text_of
from bayespension.readers.named_cells import NamedCells
from bayespension.readers.vocabulary import KEYS, NO_HEADER, SEXES, plain
from bayespension.spec import OLDEST_AGE

_SAMPLE = 20_000
_TOO_LARGE = "is too large to calculate with. Correct it."


class Table(NamedCells):
    def numbers(
        self, column: str, *, optional: bool = False, signed: bool = False, suffix: str = ""
    ) -> pd.Series:
        """A column as floats. Only `optional` ones may be missing, and `signed` ones negative."""
        if self.parts:
            return self.by_file(
                column,
                lambda own: own.numbers(column, optional=optional, signed=signed, suffix=suffix),
            )
        cells = self.column(column)
        if cells.dtype.kind in "iuf":
            values = cells.astype(float)
            unreadable = pd.Series(False, index=cells.index)
        else:
            values, unreadable = self._parse(column, suffix)
        checks = [
            (unreadable, "is not a number. Correct it, or remove the row."),
            (np.isinf(values), "is not finite. Correct it."),
            (np.isfinite(values) & (values.abs() > limits.LARGEST_NUMBER), _TOO_LARGE),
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
        if (codes := numbers.likely_codes(values)).any():
            code = f"{values[codes].iloc[0]:.12g}"
            remedy = f"If it stands for a missing value, say so: missing = [{code}]."
            self.remark(codes, column, f"is read as a number. {remedy}")
        return values * (self.factor(column) or 1)

    def people(self, column: str, optional: bool = False) -> pd.Series:
        """A column of head counts."""
        counts = self.numbers(column, optional=optional)
        problem = f"makes more than {limits.MOST_PEOPLE:,} people. Correct it."
        self.refuse(counts > limits.MOST_PEOPLE, column, problem)
        return counts

    def factor(self, column: str) -> float | None:
        """What `multiply` gives for it."""
        given = self.source.multiply
        return next((given[key] for key in given if self.named(key) == self.find(column)), None)

    def integers(self, column: str, lowest: int, highest: int, suffix: str = "") -> pd.Series:
        values = self.numbers(column, signed=True, suffix=suffix)
        bad = (values % 1 != 0) | ~values.between(lowest, highest)
        self.refuse(bad, column, f"is not a whole number from {lowest} to {highest}. Correct it.")
        return values.astype("int64")

    def years(self) -> pd.Series:
        """Years, from 2020, 2020.0, a date, a month, a quarter or 2020/21 (which is 2020)."""
        cells = self.column("year")
        if cells.dtype.kind in "iuf" and not (cells > 9999).any():
            return self.integers("year", 0, 9999)
        texts = self.texts("year")
        years = per_distinct(texts, lambda each: each.map(periods.year_of).astype(float))
        distinct = texts.unique()
        if len(distinct) and all(map(periods.split_year, distinct)):
            first = distinct[0]
            note(f"{self.name}: years such as {first} are read as {periods.split_year(first)}.")
        if years.isna().any():
            others = self.keep(years.isna())
            short = others.texts("year").map(periods.has_short_year)
            others.refuse(short, "year", "has a year of two digits. Write all four, as in 2020.")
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
            ages = per_distinct(self.texts("age"), single_ages)
            table = replace(self, cells=self.cells.assign(**{self.find("age") or "age": ages}))
        return table.integers("age", 0, OLDEST_AGE, suffix="+" if open_group else "")

    def open_ages(self) -> pd.Series:
        """Whether each row's age stands for all older ones too, as `85+` does."""
        return per_distinct(self.texts("age"), single_ages).str.endswith("+")

    def sexes(self) -> pd.Series:
        """`female`, `male` or `total`; a table without the column is all `total`."""
        if not self.has("sex"):
            return pd.Series("total", index=self.cells.index)
        if self.parts:
            return self.by_file("sex", Table.sexes)
        sexes = per_distinct(self.texts("sex"), self.sexes_of)
        self.refuse(self.texts("sex") == "", "sex", "is missing. Fill it in, in every row.")
        self.refuse(
            sexes.isna(),
            "sex",
            'is not a sex. Write female or male, F or M; or set sex_codes = { 1 = "male", … }; or '
            'leave such rows out: where = { sex = ["female", "male"] }.',
        )
        return sexes

    def sexes_of(self, written: pd.Series) -> pd.Series:
        """Of a column's distinct texts, which together show their language."""
        words = SEXES | vocabulary.sex_letters(self.header("sex"), written.tolist())
        codes = self.source.sex_codes
        return written.map(lambda text: codes.get(text) or words.get(plain(text))).astype(str)

    def other_numeric_columns(self, known: Sequence[str]) -> list[str]:
        """The columns that hold some number, apart from those known, mapped or filtered on."""
        mapped = [
            part for header in self.source.columns.values() for part in re.split(r" [+*] ", header)
        ]
        used = {self.find(c) for c in (*known, *mapped, *self.source.where)}
        headed = (c for c in self.cells if not self.headers.get(c, "").startswith(NO_HEADER))
        return [c for c in headed if c not in used and self.holds_numbers(c)]

    def require_unique(self, keys: pd.DataFrame, remedy: str = "Keep one of them.") -> None:
        repeated = keys[keys.duplicated(keep=False)]
        if len(repeated):
            first = repeated.iloc[0]
            rows = self.rows(repeated.index[(repeated == first).all(axis=1)])
            shown = first if self.has("sex") else first.drop("sex", errors="ignore")
            what = ", ".join(f"{key} {text_of(value)}" for key, value in shown.items())
            raise InputError(f"{self.name}, rows {rows}: {what} is repeated. {remedy}")

    def holds_numbers(self, column: str) -> bool:
        if self.cells[column].dtype.kind in "iuf":
            return bool(self.cells[column].notna().any())
        texts = numbers.bare(self.peek(column).drop_duplicates())
        return bool(texts.str.fullmatch(numbers.NUMBER_LIKE).any())

    def currencies(self, column: str) -> list[str]:
        """Those that its cells name, in their text or by their format."""
        cells = self.cells[self.find(column)]
        if cells.dtype.kind in "iuf":
            return []
        if cells.dtype == object:
            texts = (c.currency if isinstance(c, Money) else c for c in cells)
            cells = pd.Series([text for text in texts if isinstance(text, str)], dtype=str)
        texts = as_texts(cells)
        signs = texts[texts.str.contains(money.CURRENCY)].str.replace("[0-9.,]+", " ", regex=True)
        return money.currencies_in(" ".join(signs.unique()))

    def _parse(self, column: str, suffix: str) -> tuple[pd.Series, pd.Series]:
        """The values of a column that holds text, and which cells are unreadable."""
        cells, written = self.column(column), self.texts(column)
        codes, distinct = written.factorize()
        texts = pd.Series(distinct, dtype=str)
        if suffix:  # it may stand inside brackets, as in (3.2%)
            texts = texts.str.replace(rf" *{re.escape(suffix)}(\)?)$", r"\1", regex=True)
        texts = numbers.bare(texts)

        def spread(each: pd.Series) -> pd.Series:
            return pd.Series(each.to_numpy()[codes], index=cells.index)

        # A workbook's true numbers have a point, whatever mark its text cells use.
        typed = _is_text(cells)
        of_text = np.bincount(codes[typed.to_numpy()], minlength=len(texts)) > 0
        if len(currencies := self.currencies(column)) > 1:
            shown = cells.map(lambda cell: cell.currency if isinstance(cell, Money) else str(cell))
            problem = f"is one of amounts in {listing(currencies)}. Use one currency."
            self.refuse(shown.str.contains(currencies[1], regex=False), column, problem)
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
        for column in self.cells.columns.difference([*KEYS, "hire_date", "obs_flag"]):
            cells = self.cells[column].head(_SAMPLE)
            texts = as_texts(cells[_is_text(cells)]).str.replace("%", "")
            shown |= numbers.marks_shown(numbers.bare(texts))
        return shown


def _is_text(cells: pd.Series) -> pd.Series:
    if cells.dtype == object:
        return pd.Series([isinstance(cell, str) for cell in cells], cells.index, dtype=bool)
    return pd.Series(cells.dtype.kind not in "iuf", index=cells.index)
