"""A table's cells by the names of their columns, with errors that name file, row and column."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from bayespension.errors import InputError, Problems, listing, note
from bayespension.readers import vocabulary
from bayespension.readers.cells import Doubtful, as_texts, text_of
from bayespension.readers.files.header_rows import Levels
from bayespension.readers.source import Source
from bayespension.readers.vocabulary import AMOUNTS, KEYS, known_name, plain

STRIDE = 10**9
"""A row of a wide table becomes several, labelled row + STRIDE × (1, 2, …) to stay distinct."""
PART = STRIDE * 10**4
"""The rows of a table's later files are labelled from PART × (1, 2, …)."""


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
class NamedCells:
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
    parts: tuple[Self, ...] = ()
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
        texts = (self.title, self.sheet, self.footnotes)
        return vocabulary.without_quantities(" ; ".join(filter(None, texts)))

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

    @property
    def described(self) -> str:
        """The words of the columns that say the same of every row, such as Type or Unit."""
        texts = (self.peek(column).unique() for column in self.cells if column not in KEYS)
        return " ; ".join(each[0] for each in texts if len(each) == 1)

    def texts(self, column: str) -> pd.Series:
        return as_texts(self.column(column))

    def peek(self, column: str) -> pd.Series:
        """Its texts, without counting it as used."""
        return as_texts(self.cells[self.find(column)])

    def keep(self, rows: pd.Series) -> Self:
        return replace(self, cells=self.cells[rows])

    def with_column(self, name: str, cells: pd.Series) -> Self:
        return replace(self, cells=self.cells.assign(**{name: cells}))

    def renamed(self, old: str, new: str) -> Self:
        def moved[T](by_name: dict[str, T]) -> dict[str, T]:
            return {new if name == old else name: each for name, each in by_name.items()}

        cells = self.cells.rename(columns={old: new})
        return replace(self, cells=cells, headers=moved(self.headers), levels=moved(self.levels))

    def by_file(self, column: str, read: Callable[[Self], pd.Series]) -> pd.Series:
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
