"""A source to a grid. A file's first bytes tell its format; its name is not trusted."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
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
    name = source.label
    mapped = {plain(header) for key, header in source.columns.items() if key in KEYS}
    raw = read_bytes(source.file) if source.file else b""
    if raw.startswith(_ZIP):
        with _damage(name, "an xlsx workbook or a zip archive"):
            raw = unzipped(raw, name, source.inside)
    elif source.inside:
        raise InputError(f"{name}: is not a zip archive. Remove `inside`.")
    if raw.startswith((_ZIP, _OLD_WORKBOOK)):
        kind = "an xlsx or ods workbook" if raw.startswith(_ZIP) else "xls without a password"
        with _damage(name, kind):
            sheets = (xlsx_sheets if is_xlsx(raw, name) else other_sheets)(raw, name)
            return read_workbook(sheets, name, source.sheet, mapped)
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
    text = decode(raw, name, source.encoding)
    del raw
    return read_delimited(text, name, mapped)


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
    headers = [
        " ".join(map(text_of, header)) if isinstance(header, tuple) else text_of(header)
        for header in frame.columns
    ]
    cells = frame.set_axis(range(1, len(frame) + 1)).set_axis(headers, axis=1)
    return Grid(without_notes(cells, name))
