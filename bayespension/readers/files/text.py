"""A file's bytes and text, whatever its encoding, line ends and compression."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from bayespension.errors import InputError, note
from bayespension.readers import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# UTF-8's accents, quotes, dashes and currency signs, which are no words in Windows-1252.
_OF_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")
# Western languages have no four accented letters in a row, where other scripts have little else.
_OF_ANOTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{4,20}")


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
            if candidate == "cp1252" and not encoding:
                _doubt_windows_1252(raw, name)
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        f"{name}: not a text file in {encoding or 'a known encoding'}. Save it as UTF-8."
    )


def read_text(path: Path) -> str:
    """A file's text, with `\\n` line ends: UTF-8, UTF-16 or Windows-1252; gzip or not."""
    return decode(read_bytes(path), path.name)


def _doubt_windows_1252(raw: bytes, name: str) -> None:
    """Nearly any bytes can be read as it, so that reading them proves nothing."""
    remedy = "Save it as UTF-8, or give the table's `encoding`."
    if _OF_UTF8.search(raw):
        lines = raw.decode("utf-8", "replace").splitlines()
        number = next(n for n, line in enumerate(lines, 1) if "\ufffd" in line)
        raise InputError(
            f"{name}, line {number}: is not UTF-8, although other text in the file is, so one "
            f"label could be read as two. Retype its accents and symbols. {remedy}"
        )
    if found := _OF_ANOTHER_SCRIPT.search(raw):
        note(
            f"{name}: is read as Windows-1252, in which it has '{found[0].decode('cp1252')}'. "
            f"It may be in another code page. {remedy}"
        )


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
