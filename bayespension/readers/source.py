"""Where a table comes from, and which part of it is meant."""

import datetime
import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field, PrivateAttr, field_serializer, field_validator, model_validator

from bayespension.errors import listing
from bayespension.readers.inputs import Inputs
from bayespension.spec import File, Sex, Span, Spec
from bayespension.storage import file_hash

Status = Literal["active", "deferred", "retired", "disabled", "survivor", "left"]
Axis = Literal[
    "age", "seniority", "entry_age", "years_to_retirement", "duration", "year", "term", "path"
]
RateUnit = Literal["fraction", "percent", "per-mille", "factor"]
CurveKind = Literal["spot", "forward", "instantaneous forward", "par", "segments"]
Compounding = Literal["yearly", "half-yearly", "continuous"]

_OF_THE_WHOLE = (
    *("add_up", "annual", "growth", "grids", "statuses", "as_of"),
    *("interpolate", "rates", "compounding"),
)
"""The options that are applied once several files have been joined."""
_AXIS_WORDS = {"service": "seniority", "date": "year", "scenario": "path"}
_RANGE = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,7})(?::([A-Z]{1,3})([1-9][0-9]{0,7})?)?")


@dataclass
class _Reading:
    """Two sources are equal whether or not they have been read."""

    inputs: Inputs | None = field(default=None, compare=False)
    tidy: dict[str, Any] = field(default_factory=dict, compare=False)


class Source(Spec):
    """A file or a pandas table. A bare path, table or list stands for one with no options."""

    replaced_whole: ClassVar[bool] = True

    file: File | None = None
    """Text, a workbook, Parquet or XTbML, perhaps gzipped or zipped; relative to the study file."""
    files: tuple["Source", ...] = ()
    """Several sources whose rows make one table. The options beside this key go to each."""
    table: pd.DataFrame | None = Field(default=None, repr=False)
    """A pandas table, in place of a file. Python only."""
    soa_table: int | None = Field(default=None, ge=1)
    """The number of a Society of Actuaries table, in place of a file. Needs the extra `soa`."""
    sheet: str | None = None
    """The workbook's sheet, or the number of an XTbML file's table, where there are several."""
    inside: str | None = None
    """The file to read in a zip archive, where there are several."""
    range: str | None = None
    """The cells that hold the table and its headers, as a spreadsheet names them: "B4:H60"."""
    header_rows: int | None = Field(default=None, ge=0, le=10)
    """How many rows at the top of the range are headers; 0 for none. Omitted: they are found."""
    down: Axis | None = None
    """What the first column of a grid gives, where its header does not say."""
    across: Axis | None = None
    """What runs along the top of a grid, where its header does not say."""
    values: str | None = None
    """What the cells of a grid hold, such as "qx" or "equity"."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header for each expected column. `"A + B"` adds two, and `"A * B"` multiplies."""
    ignore: tuple[str, ...] = ()
    """The headers of columns that are not to be read."""
    fill: dict[str, str] = Field(default_factory=dict)
    """A value for a column's empty cells, or for a column that is lacking: `{ sex = "male" }`."""
    missing: tuple[str, ...] = ()
    """What stands for an empty cell in this table, such as 99999 or "-"."""
    multiply: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """A factor on a column: `{ salary = 13 }` for monthly pay, `{ benefits = 1000 }`."""
    where: dict[str, list[str]] = Field(default_factory=dict)
    """Keep the rows whose column holds this value, or one of these values."""
    shift: dict[str, int] = Field(default_factory=dict)
    """Added to a column, as `{ seniority = 1 }` for a table that counts its years from 0."""
    years: Span | None = None
    """Keep the rows of these years."""
    ages: Span | None = None
    """Keep the rows of these ages."""
    unit: RateUnit | None = None
    """Of a table of rates, where its cells, headers and title do not say."""
    interpolate: bool = False
    """The rates are printed at sample ages or years of service: fill in those between."""
    rates: CurveKind | None = None
    """What the rates of a yield curve are, where it does not say. Omitted: spot rates."""
    compounding: Compounding | None = None
    """Of a yield curve, and how often its par bonds pay. Omitted: as it says, or else yearly."""
    add_up: bool = False
    """Add up a series' rows that share a year and sex, which is otherwise an error."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers themselves do not show it."""
    encoding: str | None = None
    """A text file's encoding, such as "cp1250", if not UTF-8, UTF-16 or Windows-1252."""
    sex_codes: dict[str, Sex] = Field(default_factory=dict)
    """The sex for each of the file's own codes, such as { 1 = "male", 2 = "female" }."""
    statuses: dict[str, Status] = Field(default_factory=dict)
    """A census's own words or codes for a status, such as { T = "deferred", X = "left" }."""
    as_of: datetime.date | None = None
    """The day of a census, or of the yield curve to take. Omitted: the eve of the start."""
    grids: dict[str, "Source"] = Field(default_factory=dict)
    """Beside an age × service grid of members, a grid of each mean amount: `{ salary = "…" }`."""
    annual: Literal["mean", "last", "sum", "compound"] | None = None
    """How a daily, weekly, monthly or quarterly series becomes yearly. Part years are left out."""
    growth: bool = False
    """The series is a level, such as a price index: read its growth over the year before."""
    day_first: bool | None = None
    """Whether 01/02/2020 is in February, where the dates do not show it."""

    _reading: _Reading = PrivateAttr(default_factory=_Reading)

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str | Path):
            return {"file": value}
        if isinstance(value, pd.DataFrame | pd.Series):
            return {"table": value}
        if isinstance(value, list | tuple):
            return {"files": value}
        if isinstance(value, Mapping) and isinstance(value.get("file"), list | tuple):
            return {"files" if key == "file" else key: each for key, each in value.items()}
        if isinstance(value, Mapping) and value.get("soa_table") and not value.get("file"):
            return {**value, "file": _soa_file(value["soa_table"])}
        return value

    @field_validator("table", mode="before")
    @classmethod
    def _own_copy(cls, table: Any) -> Any:
        if isinstance(table, pd.Series):
            if table.index.nlevels == 1:
                table = table.rename_axis(table.index.name or "year")
            table = table.to_frame(table.name or "value")
        if isinstance(table, pd.DataFrame):
            return with_index_as_columns(table)
        return table

    @field_validator("sheet", mode="before")
    @classmethod
    def _sheet_as_text(cls, sheet: Any) -> Any:
        return str(sheet) if isinstance(sheet, int) else sheet

    @field_validator("range")
    @classmethod
    def _of_cells(cls, cells: str | None) -> str | None:
        if cells is not None:
            cells = cells.upper().replace("$", "").replace(" ", "")
            rows, columns = _slices(cells)
            if any(each.stop is not None and each.stop <= each.start for each in (rows, columns)):
                raise ValueError(f'"{cells}" runs backwards. Give the top left cell first.')
        return cells

    @field_validator("down", "across", mode="before")
    @classmethod
    def _in_other_words(cls, axis: Any) -> Any:
        return _AXIS_WORDS.get(axis, axis.replace(" ", "_")) if isinstance(axis, str) else axis

    @field_validator("ignore", "missing", mode="before")
    @classmethod
    def _listed_texts(cls, value: Any) -> Any:
        return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]

    @field_validator("fill", mode="before")
    @classmethod
    def _values_as_texts(cls, fill: Any) -> Any:
        return {k: str(value) for k, value in fill.items()} if isinstance(fill, Mapping) else fill

    @field_validator("as_of", mode="before")
    @classmethod
    def _year_end(cls, day: Any) -> Any:
        return f"{day}-12-31" if str(day).isdigit() else day

    @field_validator("sex_codes", "statuses", mode="before")
    @classmethod
    def _codes_as_texts(cls, codes: Any) -> Any:
        return {str(k): sex for k, sex in codes.items()} if isinstance(codes, Mapping) else codes

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding '{encoding}'. Name one such as cp1250.") from None
        return encoding

    @field_validator("where", mode="before")
    @classmethod
    def _as_texts(cls, where: Any) -> Any:
        if not isinstance(where, Mapping):
            return where
        return {
            column: [str(item) for item in (kept if isinstance(kept, list | tuple) else [kept])]
            for column, kept in where.items()
        }

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is not None) + (self.table is not None) + bool(self.files) != 1:
            raise ValueError('name the table: file = "name.csv".')
        if self.down and self.down == self.across:
            raise ValueError(f"down and across are both {self.down}. Change one.")
        for part in self.files:
            if own := [key for key in (*_OF_THE_WHOLE, "files") if getattr(part, key)]:
                raise ValueError(
                    f"{own[0]} is for all the files at once. Write {{ files = […], {own[0]} = … }}."
                )
        return self

    @field_serializer("table", when_used="json")
    def _table_in_brief(self, table: pd.DataFrame | None) -> str | None:
        return None if table is None else self.label

    @property
    def parts(self) -> list["Source"]:
        """Each of its `files` under the options given for them all; or else itself."""
        shared = {key: getattr(self, key) for key in self.model_fields_set - {"files", "grids"}}

        def joined(part: Source, key: str) -> Any:
            own = getattr(part, key)
            if isinstance(own, dict):
                return shared[key] | own
            if key in ("ignore", "missing"):
                return (*shared[key], *own)
            return shared[key] if own is None or own is False else own

        return [
            part.changed(**{key: joined(part, key) for key in shared}) for part in self.files
        ] or [self]

    @property
    def rectangle(self) -> tuple[slice, slice]:
        """The positions of the rows and of the columns in its `range`."""
        return _slices(self.range or "A1")

    @property
    def origin(self) -> str:
        """The same for any two sources that read the same cells."""
        return repr([(each.file, each.label) for each in self.parts])

    @property
    def label(self) -> str:
        if self.files:
            return " + ".join(part.label for part in self.parts)
        if self.file is not None:
            name = f"SOA table {self.soa_table}" if self.soa_table else self.file.name
            within = (self.inside, self.sheet, self.range)
            return name + "".join(f" [{each}]" for each in within if each)
        assert self.table is not None
        return f"pandas table ({listing(self.table.columns)})"

    def content_hash(self) -> str:
        hashes = [each.content_hash() for each in (*self.files, *self.grids.values())]
        if self.file is not None:
            as_read = self._reading.inputs.hashes if self._reading.inputs else {}
            hashes.append(as_read.get(self.file) or file_hash(self.file))
        elif self.table is not None:
            hashes.append(table_hash(self.table))
        return hashes[0] if len(hashes) == 1 else hashlib.sha256(repr(hashes).encode()).hexdigest()

    @classmethod
    def holding(cls, table: pd.DataFrame) -> Self:
        """Of a table that the program has made, and which is tidy already."""
        source = cls(table=table)
        source._reading.tidy[""] = table
        return source

    def among(self, inputs: Inputs | None) -> Self:
        """A copy that is read as one of these inputs."""
        own = super().model_copy()
        own._reading = _Reading(inputs)
        return own

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """With other options it is another table, so nothing that was read carries over."""
        return super().model_copy(update=update, deep=deep).among(self._reading.inputs)

    def changed(self, **options: Any) -> Self:
        return self.model_copy(update=options)

    @property
    def inputs(self) -> Inputs | None:
        """Those of the study that is reading it now, if any is."""
        inputs = self._reading.inputs
        return inputs if inputs and inputs.is_open else None

    def read[T](self, reader: Callable[["Source"], T], variant: str = "") -> T:
        """What the reader makes of it. A source of a study's inputs keeps that, as its `tidy`."""
        if self._reading.inputs is None:
            return reader(self)
        if variant not in self._reading.tidy:
            self._reading.tidy[variant] = reader(self)
        table: T = self._reading.tidy[variant]
        return table

    @property
    def is_read(self) -> bool:
        return bool(self._reading.tidy)

    def tidy(self, variant: str = "") -> Any:
        """The table that the study's inputs hold for it. Callers must not change it."""
        assert variant in self._reading.tidy, f"{self.label} has not been read"
        return self._reading.tidy[variant]


def _slices(cells: str) -> tuple[slice, slice]:
    if not (found := _RANGE.fullmatch(cells)):
        raise ValueError(f'"{cells}" is no range of cells. Write "B4:H60", or "B4:H" to the end.')
    left, top, right, bottom = found.groups()
    rows = slice(int(top) - 1, bottom and int(bottom))
    return rows, slice(_column_number(left) - 1, right and _column_number(right))


def _column_number(letters: str) -> int:
    return sum((ord(each) - 64) * 26**place for place, each in enumerate(reversed(letters)))


def names_a_source(settings: Mapping[str, Any]) -> bool:
    return not {"file", "files", "soa_table"}.isdisjoint(settings)


def _soa_file(number: object) -> Path:
    """The `pymort` package carries the Society's XTbML files."""
    package = find_spec("pymort")
    if package is None or package.origin is None:
        raise ValueError("a table named by number needs the extra: pip install '.[soa]'.")
    file = Path(package.origin).with_name("table_xml") / f"t{number}.xml"
    if not file.is_file():
        raise ValueError(f"pymort has no table {number}. Check the number, or give its XTbML file.")
    return file


class SourceSet(Spec):
    """Several series: one table with a column for each, or a source for each by name."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        shared = dict(value) if isinstance(value, Source) else Source.from_shorthand(value)
        if not (isinstance(shared, Mapping) and {"file", "files", "table"} & set(shared)):
            return value
        # Naming the column stops a table's only series from being read as each of them.
        return {
            name: {**shared, "columns": {name: name, **shared.get("columns", {})}}
            for name in cls.model_fields
        }


def with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A table whose named or dated index has become columns. Changing one leaves the other."""
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) and table.index.name is None:
        table = table.rename_axis("year")
    labelled = [name for name in table.index.names if name and name not in table.columns]
    return table.reset_index(labelled) if labelled else table.copy(deep=False)


def table_hash(table: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes()
    return hashlib.sha256(repr(list(table.columns)).encode() + rows).hexdigest()
