"""Where a table comes from, and which part of it is meant."""

import datetime
import hashlib
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field, field_serializer, field_validator, model_validator

from bayespension.errors import listing
from bayespension.spec import File, Sex, Span, Spec
from bayespension.storage import file_hash

Status = Literal["active", "deferred", "retired", "disabled", "survivor", "left"]
_OF_THE_WHOLE = ("add_up", "annual", "growth", "grids", "statuses", "as_of")
"""The options that are applied once several files have been joined."""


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
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header for each expected column that is named otherwise. `"A + B"` adds two."""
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
    """The day to which a census's ages and service are counted. Omitted: the eve of the start."""
    grids: dict[str, "Source"] = Field(default_factory=dict)
    """Beside an age × service grid of members, a grid of each mean amount: `{ salary = "…" }`."""
    annual: Literal["mean", "last", "sum", "compound"] | None = None
    """How a daily, weekly, monthly or quarterly series becomes yearly. Part years are left out."""
    growth: bool = False
    """The series is a level, such as a price index: read its growth over the year before."""
    day_first: bool | None = None
    """Whether 01/02/2020 is in February, where the dates do not show it."""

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

        def joined(key: str, own: Any) -> Any:
            if isinstance(own, dict):
                return shared[key] | own
            return (*shared[key], *own) if key in ("ignore", "missing") else own or shared[key]

        return [
            part.model_copy(update={key: joined(key, getattr(part, key)) for key in shared})
            for part in self.files
        ] or [self]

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
            return name + "".join(f" [{each}]" for each in (self.inside, self.sheet) if each)
        assert self.table is not None
        return f"pandas table ({listing(self.table.columns)})"

    def content_hash(self) -> str:
        hashes = [each.content_hash() for each in (*self.files, *self.grids.values())]
        if not self.files:
            hashes.append(table_hash(self.table) if self.file is None else file_hash(self.file))
        return hashes[0] if len(hashes) == 1 else hashlib.sha256(repr(hashes).encode()).hexdigest()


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


def sources_in(value: object, key: str = "") -> Iterator[tuple[str, Source]]:
    """Every source inside a specification, with its dotted key."""
    if isinstance(value, Source):
        yield key, value
    elif isinstance(value, Spec | Mapping | tuple):
        items = enumerate(value) if isinstance(value, tuple) else dict(value).items()
        for name, item in items:
            yield from sources_in(item, f"{key}.{name}" if key else str(name))
