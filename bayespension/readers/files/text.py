"""A file's bytes and text, whatever its encoding, line ends and compression."""

import codecs
import gzip
import zlib
from pathlib import Path

from bayespension.errors import InputError
from bayespension.readers import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        limits.require_within(path.name, path.stat().st_size, limits.MOST_BYTES, "bytes")
        if not path.is_file():
            raise InputError(f"{path}: is not an ordinary file. Name the file that holds the data.")
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
        if not packed:
            return path.read_bytes()
        with gzip.open(path) as stream:
            # The size that gzip records wraps at 4 GB, so count without keeping anything.
            size = 0
            while block := stream.read(1 << 22):
                size += len(block)
                limits.require_within(path.name, size, limits.MOST_BYTES, "bytes unpacked")
            stream.seek(0)
            return stream.read(size)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Paths are relative to the study file's folder."
        ) from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the file.") from None


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends."""
    for candidate in (encoding,) if encoding else _likely_encodings(raw):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        if "\0" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        f"{name}: not a text file in {encoding or 'a known encoding'}. Save it as UTF-8."
    )


def read_text(path: Path) -> str:
    """A file's text, with `\\n` line ends: UTF-8, UTF-16 or Windows-1252; gzip or not."""
    return decode(read_bytes(path), path.name)


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return (encoding,)
    # Unmarked UTF-16 of Latin text has a zero in every other byte.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        alternate = raw[offset:400:2]
        if alternate.count(0) > 0.8 * len(alternate):
            return (encoding,)
    return ("utf-8", "cp1252")
