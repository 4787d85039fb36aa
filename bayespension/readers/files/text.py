"""A file's bytes and text, whatever its encoding, line ends and compression."""

import codecs
import gzip
import hashlib
import io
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
_OF_ANOTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{4}")
_UNUSED_IN_1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_ANY_BYTES = "latin-1"
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]


def read_bytes(path: Path, hashes: dict[Path, str] | None = None) -> bytes:
    """A file's content, unpacked if it is gzip. `hashes` gets the hash of the file as it is."""
    try:
        limits.require_within(path.name, path.stat().st_size, limits.MOST_BYTES, "bytes")
        if not path.is_file():
            raise InputError(f"{path}: is not an ordinary file. Name the file that holds the data.")
        raw = path.read_bytes()
        if hashes is not None:
            hashes[path] = hashlib.sha256(raw).hexdigest()
        if not raw.startswith(b"\x1f\x8b"):
            return raw
        with gzip.open(io.BytesIO(raw)) as stream:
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
            if candidate == _ANY_BYTES and not encoding:
                text = _in_guessed_code_page(raw, name)
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        f"{name}: not a text file in {encoding or 'a known encoding'}. Save it as UTF-8."
    )


def read_text(path: Path) -> str:
    """A file's text, with `\\n` line ends: UTF-8, UTF-16 or a guessed code page; gzip or not."""
    return decode(read_bytes(path), path.name)


def _in_guessed_code_page(raw: bytes, name: str) -> str:
    """Nearly any bytes can be read in any of them, so that reading them proves nothing."""
    remedy = "Save it as UTF-8, or give the table's `encoding`."
    if _OF_UTF8.search(raw):
        lines = raw.decode("utf-8", "replace").splitlines()
        number = next(n for n, line in enumerate(lines, 1) if "\ufffd" in line)
        raise InputError(
            f"{name}, line {number}: is not UTF-8, although other text in the file is, so one "
            f"label could be read as two. Retype its accents and symbols. {remedy}"
        )
    words = list(
        dict.fromkeys(re.findall(rb"[A-Za-z ]{0,30}[\x80-\xff][ A-Za-z\x80-\xff]*", raw[: 10**6]))
    )
    page = "cp1252"
    if _OF_ANOTHER_SCRIPT.search(raw) or _UNUSED_IN_1252.search(raw):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words[:500]), cp_isolation=_CODE_PAGES).best()
        page = best.encoding if best else page
    try:
        text = raw.decode(page)
    except UnicodeError:
        raise InputError(f"{name}: not a text file in a known encoding. {remedy}") from None
    at = next(place for place, letter in enumerate(text) if not letter.isascii())
    sample = re.split("[\r\n]", text[at : at + 20])[0]
    note(
        f"{name}: is not UTF-8, and its code page is guessed to be {page}, in which it has "
        f"'{sample}'. If that is wrong, give the table's `encoding`, or save it as UTF-8."
    )
    return text


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return (encoding,)
    # Unmarked UTF-16 of Latin text has a zero in every other byte.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        alternate = raw[offset:400:2]
        if alternate.count(0) > 0.8 * len(alternate):
            return (encoding,)
    return ("utf-8", _ANY_BYTES)
