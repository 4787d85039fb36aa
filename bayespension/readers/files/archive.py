"""Zip archives, of which workbooks are one kind."""

import io
import zipfile
from pathlib import PurePosixPath

from bayespension.errors import InputError, listing, note, unknown
from bayespension.readers import limits

_OF_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ABOUT_THE_DATA = ("metadata_", "readme", "licen")


def unzipped(raw: bytes, name: str, inside: str | None) -> bytes:
    """The file that the archive holds. A workbook is given back as it is."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if _OF_WORKBOOKS & set(archive.namelist()):
            if inside:
                raise InputError(f"{name}: is a workbook. Write `sheet` in place of `inside`.")
            return raw
        files = {
            each.filename: each
            for each in archive.infolist()
            if not each.is_dir() and not PurePosixPath(each.filename).name.startswith(".")
        }
        chosen = files[_chosen(list(files), name, inside)]
        limits.require_within(name, chosen.file_size, limits.MOST_BYTES, "bytes unpacked")
        return archive.read(chosen)


def is_xlsx(raw: bytes, name: str) -> bool:
    if not raw.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require_within(name, size, limits.MOST_WORKBOOK_BYTES, "bytes unpacked")
        return "xl/workbook.xml" in archive.namelist()


def _chosen(files: list[str], name: str, inside: str | None) -> str:
    if inside is not None:
        if inside not in files:
            raise InputError(f"{name}: {unknown('file', inside, files)}")
        return inside
    tables = [f for f in files if not PurePosixPath(f).name.lower().startswith(_ABOUT_THE_DATA)]
    if len(tables) != 1:
        remedy = f'Say which: inside = "{(tables or files)[0]}".' if files else "Check it."
        raise InputError(f"{name}: holds {listing(files, 30) or 'no file'}. {remedy}")
    if len(files) > 1:
        note(f"{name}: read {tables[0]}, and not the files that describe it.")
    return tables[0]
