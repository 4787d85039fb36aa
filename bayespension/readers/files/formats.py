"""A source to a grid. A file's first bytes tell its format; its name is not trusted."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from bayespension.errors import InputError, InputWarning
from bayespension.readers import limits
from bayespension.readers.cells import text_of
from bayespension.readers.files.archive import is_xlsx, unzipped
from bayespension.readers.files.delimited import read_delimited
from bayespension.readers.files.grid import Grid, without_notes
from bayespension.readers.files.sheets import other_sheets, xlsx_sheets
from bayespension.readers.files.text import decode, read_bytes
from bayespension.readers.files.workbook import read_workbook
from bayespension.readers.files.xtbml import read_xtbml
from bayespension.readers.source import Source, with_index_as_columns
from bayespension.readers.vocabulary import KEYS, plain

_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML = re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|!|XTbML|html)", re.IGNORECASE)


def read_grid(source: Source) -> Grid:
    """Parsed once, however many parts of a study read the same cells."""
    mapped = frozenset(plain(header) for key, header in source.columns.items() if key in KEYS)
    if source.file is None or (inputs := source.inputs) is None:
        return _parsed(source, read_bytes(source.file) if source.file else b"", mapped)
    raw = inputs.once(source.file, partial(read_bytes, source.file, inputs.hashes))
    cells = source.origin, source.encoding, source.header_rows, mapped
    return inputs.once(cells, partial(_parsed, source, raw, mapped))


def _parsed(source: Source, raw: bytes, mapped: frozenset[str]) -> Grid:
    name = source.label
    if raw.startswith(_ZIP):
        with _damage(name, "an xlsx workbook or a zip archive"):
            raw = unzipped(raw, name, source.inside)
    elif source.inside:
        raise InputError(f"{name}: is not a zip archive. Remove `inside`.")
    if raw.startswith((_ZIP, _OLD_WORKBOOK)):
        kind = "an xlsx or ods workbook" if raw.startswith(_ZIP) else "xls without a password"
        with _damage(name, kind):
            sheets = (xlsx_sheets if is_xlsx(raw, name) else other_sheets)(raw, name)
            return read_workbook(sheets, source, mapped)
    if source.table is not None or _XML.match(raw) or raw.startswith(b"PAR1"):
        for key in (key for key in ("range", "header_rows") if getattr(source, key) is not None):
            raise InputError(f"{name}: is neither text nor a workbook. Remove `{key}`.")
    if _XML.match(raw):
        with _damage(name, "XTbML"):
            return read_xtbml(raw, name, source.sheet)
    if source.sheet is not None:
        raise InputError(f"{name}: is not a workbook, so has no sheets. Remove `sheet`.")
    if source.table is not None:
        return _from_frame(source.table, name)
    if raw.startswith(b"PAR1"):
        with _damage(name, "Parquet"):
            return _from_frame(_parquet(raw, name), name)
    return read_delimited(decode(raw, name, source.encoding), source, mapped)


@contextmanager
def _damage(name: str, kind: str) -> Iterator[None]:
    """These libraries fail on damaged bytes with errors of almost any class."""
    try:
        yield
    except (InputError, InputWarning, ImportError):
        raise
    except BaseException as error:
        # A panic in a library's Rust code is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name}: cannot be read as {kind} ({type(error).__name__}: {str(error)[:200]}). "
            "Save or download it again."
        ) from error


def _parquet(raw: bytes, name: str) -> pd.DataFrame:
    from pyarrow import parquet  # type: ignore[import-untyped, unused-ignore]

    file = parquet.ParquetFile(io.BytesIO(raw), page_checksum_verification=True)
    about = file.metadata
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    limits.require_shape(name, sum(group.num_rows for group in groups), about.num_columns)
    size = sum(group.total_byte_size for group in groups)
    limits.require_within(name, size, limits.MOST_BYTES, "bytes unpacked")
    limits.require_text(name, _repeated_text(raw, file.schema_arrow))
    table = file.read(use_threads=False)
    table.validate(full=True)
    return with_index_as_columns(table.to_pandas(use_threads=False))


def _repeated_text(raw: bytes, schema: Any) -> int:
    """The length of a Parquet file's texts, found while each is still held only once."""
    from pyarrow import compute, parquet, types

    texts = [f.name for f in schema if types.is_string(f.type) or types.is_large_string(f.type)]
    file = parquet.ParquetFile(io.BytesIO(raw), read_dictionary=texts)
    return sum(
        compute.sum(compute.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        for column in file.read(texts, use_threads=False).columns
        for chunk in column.chunks
    )


def _from_frame(frame: pd.DataFrame, name: str) -> Grid:
    limits.require_shape(name, *frame.shape)
    levels = tuple(
        tuple(map(text_of, header if isinstance(header, tuple) else [header]))
        for header in frame.columns
    )
    headers = [" ".join(each) for each in levels]
    cells = frame.set_axis(range(1, len(frame) + 1)).set_axis(headers, axis=1)
    cells, footnotes = without_notes(cells, name)
    return Grid(cells, levels=levels, footnotes=footnotes)
