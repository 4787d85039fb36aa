"""A delimited text file to a grid of strings, indexed by line number."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from bayespension.errors import InputError, listing

_MOST_TITLE_LINES = 30
_WHITESPACE = " "


def plain(name: object) -> str:
    """A header without its case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", str(name))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", unaccented.lower().replace("%", " percent ")).strip("_")


def read_text(path: Path) -> str:
    """A file's text, with `\\n` line ends: UTF-8, marked UTF-16 or Windows-1252; gzip or not."""
    try:
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.decompress(raw)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Paths are relative to the study file's folder."
        ) from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the file.") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if wide else ("utf-8-sig", "cp1252"):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path.name}: not a text file in a known encoding. Save it as CSV UTF-8.")


def read_grid(path: Path, keys: Collection[str]) -> tuple[pd.DataFrame, str, str]:
    """The cells under the first line that names one of `keys`, the title above, the delimiter."""
    lines = read_text(path).split("\n")
    start, delimiter = _find_header(lines, keys, path.name)
    body = lines[start:]
    if delimiter == _WHITESPACE:
        body = [" ".join(line.split()) for line in body]
    reader = csv.reader(
        io.StringIO("\n".join(body)), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows: dict[int, list[str]] = {}
    try:
        header = [name.strip() for name in next(reader)]
        named = max(position for position, name in enumerate(header) if name) + 1
        for row in reader:
            line = start + reader.line_num
            cells = [cell.strip() for cell in row]
            if not any(cells):
                continue
            if len(cells) < named or any(cells[named:]):
                raise InputError(
                    f"{path.name}, row {line}: has {len(cells)} cells under {named} headers. "
                    "Remove notes, and quote numbers that contain the delimiter."
                )
            rows[line] = cells[:named]
    except csv.Error as error:
        raise InputError(
            f"{path.name}, row {start + reader.line_num}: {error}. Check its quotation marks."
        ) from None
    grid = pd.DataFrame(list(rows.values()), index=list(rows), columns=header[:named], dtype=str)
    return grid, " ".join(lines[:start]).strip(), delimiter


def _find_header(lines: list[str], keys: Collection[str], name: str) -> tuple[int, str]:
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in "\t;,|":
            names = [plain(cell) for cell in line.split(delimiter) if plain(cell)]
            if len(names) > 1 and any(cell in keys for cell in names):
                return number, delimiter
        words = line.split()
        if len(words) > 1 and plain(words[0]) in keys and not re.search("[;,|]", line):
            following = next((other for other in lines[number + 1 :] if other.strip()), "")
            if len(following.split()) == len(words):
                return number, _WHITESPACE
    raise InputError(
        f"{name}: found no header row with two or more columns, one of them {listing(keys)}. "
        'Add one, or map its names: columns = { year = "Period" }.'
    )
