"""Where a table comes from, and which part of it is meant."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, field_serializer, field_validator, model_validator

from bayespension.spec import File, Span, Spec
from bayespension.storage import file_hash


class Source(Spec):
    """A file or a pandas table. A bare path or table stands for one with no options."""

    file: File | None = None
    table: pd.DataFrame | None = Field(default=None, repr=False)
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header for each expected column that is named otherwise."""
    where: dict[str, list[str]] = Field(default_factory=dict)
    """Keep the rows whose column holds this value, or one of these values."""
    years: Span | None = None
    """Keep the rows of these years."""
    add_up: bool = False
    """Add up a series' rows that share a year and sex, which is otherwise an error."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers themselves do not show it."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str | Path):
            return {"file": value}
        if isinstance(value, pd.DataFrame | pd.Series):
            return {"table": value}
        return value

    @field_validator("table", mode="before")
    @classmethod
    def _own_copy(cls, table: Any) -> Any:
        if isinstance(table, pd.Series):
            table = table.rename_axis(table.index.name or "year").to_frame(table.name or "value")
        if isinstance(table, pd.DataFrame):
            labelled = [name for name in table.index.names if name and name not in table.columns]
            return table.reset_index(labelled) if labelled else table.copy()
        return table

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
        if (self.file is None) == (self.table is None):
            raise ValueError('name the table: file = "name.csv".')
        return self

    @field_serializer("table", when_used="json")
    def _table_in_brief(self, table: pd.DataFrame | None) -> str | None:
        return None if table is None else self.label

    @property
    def label(self) -> str:
        if self.file is not None:
            return self.file.name
        assert self.table is not None
        return f"pandas table ({', '.join(map(str, self.table.columns))})"

    def content_hash(self) -> str:
        return file_hash(self.file) if self.file is not None else table_hash(self.table)


class SourceSet(Spec):
    """Several series: one table with a column for each, or a source for each by name."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        shared = dict(value) if isinstance(value, Source) else Source.from_shorthand(value)
        if not (isinstance(shared, Mapping) and {"file", "table"} & set(shared)):
            return value
        # Naming the column stops a table's only series from being read as each of them.
        return {
            name: {**shared, "columns": {name: name, **shared.get("columns", {})}}
            for name in cls.model_fields
        }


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
