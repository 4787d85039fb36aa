"""A table's typed columns, with errors that name file, row and column."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, listing, note
from bayespension.readers import limits, money, numbers, periods, vocabulary
from bayespension.readers.band_labels import single_ages
from bayespension.readers.cells import Doubtful, Money, as_texts, per_distinct, text_of
from bayespension.readers.files.header_rows import Levels
from bayespension.readers.source import Source
from bayespension.readers.vocabulary import AMOUNTS, KEYS, NO_HEADER, SEXES, known_name, plain
from bayespension.spec import OLDEST_AGE

STRIDE = 10**9
"""A row of a wide table becomes several, labelled row + STRIDE × (1, 2, …) to stay distinct."""
PART = STRIDE * 10**4
"""The rows of a table's later files are labelled from PART × (1, 2, …)."""
_SAMPLE = 20_000
_TOO_LARGE = "is too large to calculate with. Correct it."


@dataclass(frozen=True)
class Origins:
    """Where the cells of a reshaped table stand in the file."""

    headers: dict[tuple[int, str], str] = field(default_factory=dict)
    """The file's header, by label // STRIDE and column."""
    rows: dict[str, int] = field(default_factory=dict)
    """The file's row for each column of a table that was turned on its side."""
    is_grid: bool = False
    """Whether it had ages or service across."""


def quoted(text: str) -> str:
    """As a study file would have it."""
    return json.dumps(text, ensure_ascii=False)


def as_key(header: str) -> str:
    return header if re.fullmatch("[A-Za-z0-9_]+", header) else quoted(header)


@dataclass(frozen=True)
class Table:
    """Cells under normalised headers. `rows` turns their index into the file's row numbers."""

    source: Source
    cells: pd.DataFrame
    title: str = ""
    point_is_decimal: bool = True
    headers: dict[str, str] = field(default_factory=dict)
    """The file's own header for each column."""
    levels: dict[str, Levels] = field(default_factory=dict)
    """All that stands over each column, in a header of several rows."""
    file_headers: tuple[str, ...] = ()
    """As they were before the table was reshaped."""
    sheet: str = ""
    footnotes: str = ""
    origins: Origins = field(default_factory=Origins)
    has_doubts: bool = False
    """Whether any cell is `Doubtful`."""
    parts: tuple["Table", ...] = ()
    """Of a table in several files."""
    calculated: tuple[str, ...] = ()
    """The columns that are sums of others, and so already yearly and in units."""
    used: set[str] = field(default_factory=set)
    """The columns that have been read so far, in this table or any selection of its rows."""

    @property
    def name(self) -> str:
        return self.source.label

    @property
    def heading(self) -> str:
        """Its title, its sheet's name and its footnotes, any of which may state its units."""
        # "Excludes 3 million of transfers" states none.
        footnotes = re.sub(rf"(?i)[0-9] ?(?:{vocabulary.MULTIPLES}|[km]|bn)\b", "", self.footnotes)
        return " ; ".join(filter(None, (self.title, self.sheet, footnotes)))

    @property
    def titled_sex(self) -> str:
        """The one sex that its title or the chosen sheet names, or else `total`."""
        return vocabulary.sex_in(f"{self.title} {self.source.sheet or ''}")

    def find(self, column: str) -> str | None:
        """The name under which a column is held, given that name or the file's header."""
        words = plain(column)
        exact = (name for name, header in self.headers.items() if header == column != words)
        written = (name for name, header in self.headers.items() if plain(header) == words)
        # "lx" must not find the header "Lx".
        written = (name for name in written if name != "years_lived")
        candidates = (*exact, column, words, *written, known_name(column))
        found = next((name for name in candidates if name in self.cells.columns), None)
        return found or (self._only_amount(words) if words in AMOUNTS else None)

    def named(self, header: str) -> str | None:
        """The column that a user means by a header, which may be any one row of the file's."""
        if found := self.find(header):
            return found
        under = [
            column
            for column in self.cells.columns
            if plain(header) in map(plain, self.levels.get(column, ()))
        ]
        return under[0] if len(under) == 1 else None

    def _only_amount(self, name: str) -> str | None:
        """Of several candidates, only a yearly one among monthly ones is preferred."""
        headers = {column: self.headers.get(column, column) for column in self.cells.columns}
        found = [c for c, header in headers.items() if vocabulary.holds_amount(header, name)]
        found = [c for c in found if not vocabulary.payments_in(headers[c])] or found
        return found[0] if len(found) == 1 else None

    def has(self, column: str) -> bool:
        return self.find(column) is not None

    def lacking(self, what: str, remedy: str) -> InputError:
        headers = listing(dict.fromkeys(filter(None, self.file_headers)), 30)
        return InputError(f"{self.name}: has no {what}; its headers are {headers}. {remedy}")

    def lacking_column(self, column: str, otherwise: str = "") -> InputError:
        """`otherwise` ends the remedy with another way."""
        headers = [self.header(each) for each in self.cells.columns]
        if len(alike := [header for header in headers if known_name(header) == column]) > 1:
            in_years = min(alike, key=lambda header: "month" in plain(header))
            return InputError(
                f"{self.name}: {listing(map(repr, alike))} could each be the {column}. Say which: "
                f"columns = {{ {column} = {quoted(in_years)} }}."
            )
        # Such as the employer's and the members' contributions.
        kin = [self.header(c) for c in self.cells if column in AMOUNTS and column[:-1] in c]
        header = " + ".join(kin) if len(kin) > 1 and column.endswith("s") else "its header"
        remedy = f"Rename one, or map it: columns = {{ {column} = {quoted(header)} }}{otherwise}."
        if self.has_unnamed_values and column not in KEYS:
            remedy = f'If that is what its cells hold, set values = "{column}"{otherwise}.'
        return self.lacking(f"column '{column}'", remedy)

    @property
    def has_unnamed_values(self) -> bool:
        """Whether it was a grid, none of whose headers names what is in the cells."""
        return "value" in self.cells.columns and "value" not in map(known_name, self.file_headers)

    def column(self, column: str) -> pd.Series:
        if (found := self.find(column)) is None:
            raise self.lacking_column(column)
        self.used.add(found)
        cells = self.cells[found]
        if self.has_doubts and cells.dtype == object:
            for row, cell in cells.items():
                if isinstance(cell, Doubtful):
                    self.fail(row, found, f"'{cell[:60]}' {cell.problem}")
        return cells

    def header(self, column: str) -> str:
        return self.headers.get(self.find(column) or "", column)

    def whole_header(self, column: str) -> str:
        """With all that stands over it."""
        return " ".join(self.levels.get(self.find(column) or "") or [self.header(column)])

    def shown(self, column: str) -> str:
        """Its header, or the name above that if it has one to itself, as a code has its country."""
        top, *lower = self.levels.get(column) or [""]
        is_own = lower == [self.header(column)] and self.named(top) == column
        return top if is_own else self.header(column)

    def texts(self, column: str) -> pd.Series:
        return as_texts(self.column(column))

    def peek(self, column: str) -> pd.Series:
        """Its texts, without counting it as used."""
        return as_texts(self.cells[self.find(column)])

    def keep(self, rows: pd.Series) -> "Table":
        return replace(self, cells=self.cells[rows])

    def with_column(self, name: str, cells: pd.Series) -> "Table":
        return replace(self, cells=self.cells.assign(**{name: cells}))

    def renamed(self, old: str, new: str) -> "Table":
        def moved[T](by_name: dict[str, T]) -> dict[str, T]:
            return {new if name == old else name: each for name, each in by_name.items()}

        cells = self.cells.rename(columns={old: new})
        return replace(self, cells=cells, headers=moved(self.headers), levels=moved(self.levels))

    def by_file(self, column: str, read: Callable[["Table"], pd.Series]) -> pd.Series:
        """Each file has its own headers, decimal mark and order of dates."""
        index = self.column(column).index
        if not self.parts or index.empty:
            return read(replace(self, parts=()))
        files = self.cells.groupby(index // PART)
        found = [read(replace(self.parts[number], cells=own)) for number, own in files]
        return pd.concat(found).reindex(index)

    def rows(self, labels: Iterable[int]) -> str:
        """The file's row numbers for these index labels, as a short list."""
        labels = np.asarray(labels)
        rows = pd.unique(labels // PART * PART + labels % STRIDE)
        shown = [
            f"{row % PART}" + (f" of {self.parts[row // PART].name}" if self.parts else "")
            for row in rows[:5]
        ]
        return listing(shown) + (f" and {len(rows) - 5} more" if len(rows) > 5 else "")

    def refuse(self, bad: pd.Series, column: str, problem: str) -> None:
        """Raise an error for the rows marked `bad`, if there are any."""
        if bad.any():
            raise InputError(self._about(bad, column, problem))

    def remark(self, odd: pd.Series, column: str, problem: str) -> None:
        """The same as a note."""
        if odd.any():
            note(self._about(odd, column, problem))

    def fail(self, row: int, column: str, problem: str) -> NoReturn:
        raise InputError(f"{self._place(row, column)}: {problem}")

    def _about(self, marked: pd.Series, column: str, problem: str) -> str:
        labels = marked.index[marked]
        same = (labels - labels[0]) % STRIDE == 0
        rest = labels[~same | (labels // PART != labels[0] // PART)]
        others = f" Also rows {self.rows(rest)}." if len(rest) else ""
        cell = text_of(self.cells[self.find(column)][labels[0]])[:60].replace("\n", " ")
        return f"{self._place(labels[0], column)}: '{cell}' {problem}{others}"

    def _place(self, row: int, column: str) -> str:
        if self.parts:
            return self.parts[row // PART]._place(row, column)
        found = self.find(self.source.columns.get(column, column)) or column
        block, row = divmod(row % PART, STRIDE)
        header = self.origins.headers.get((block, found), self.header(column))
        return f"{self.name}, row {self.origins.rows.get(found, row)}, column '{header}'"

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
