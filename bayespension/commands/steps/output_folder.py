"""The output folder. New files replace old ones only once all of them are complete."""

import json
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import pandas as pd

from bayespension.errors import InputError, listing

MANIFEST = "manifest.json"
_SCRATCH = ".bayespension-partial-"
_ABANDONED_SECONDS = 24 * 3600

type Folder = str | Path | None


class Output:
    """Collects a command's files, then moves them into the folder together."""

    def __init__(self, folder: str | Path, names: list[str]) -> None:
        """Refuses at once if writing `names` would replace a file that is not ours."""
        self.folder = Path(folder)
        nearest = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is a file. Choose a folder for the output.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest}: cannot be written to. Choose another folder.")
        self._require_ours(names)

    @contextmanager
    def staging(self, manifest: Mapping[str, Any]) -> Iterator[Path]:
        """Give a scratch folder in which to write the files."""
        self.folder.mkdir(parents=True, exist_ok=True)
        self._clear_abandoned()
        scratch = Path(mkdtemp(prefix=_SCRATCH, dir=self.folder))
        try:
            yield scratch
            written = (path for path in scratch.rglob("*") if path.is_file())
            names = sorted(path.relative_to(scratch).as_posix() for path in written)
            self._require_ours(names)
            left = self._earlier_files() - {*names, MANIFEST}
            earlier = sorted(name for name in left if (self.folder / name).exists())
            record = {**manifest, "files": names, "files_of_earlier_runs": earlier}
            (scratch / MANIFEST).write_text(json.dumps(record, indent=2), "utf-8")
            # The manifest goes first, so that no file of ours is ever there unlisted.
            try:
                self._move_in(scratch, MANIFEST, *names)
            except KeyboardInterrupt:  # or the folder would mix two runs
                self._move_in(scratch, *(n for n in (MANIFEST, *names) if (scratch / n).exists()))
                raise
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _move_in(self, scratch: Path, *names: str) -> None:
        for name in names:
            (self.folder / name).parent.mkdir(exist_ok=True)
            (scratch / name).replace(self.folder / name)

    def _clear_abandoned(self) -> None:
        """What a killed run left. A younger scratch folder may belong to one that still runs."""
        for scratch in self.folder.glob(f"{_SCRATCH}*"):
            with suppress(OSError):
                if time.time() - scratch.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(scratch)

    def _require_ours(self, names: list[str]) -> None:
        earlier, foreign = self._earlier_files(), set()
        for name in (*names, MANIFEST):
            path = self.folder / name
            if path.is_dir() or (os.path.lexists(path) and name not in earlier):
                foreign.add(name)
            elif "/" in name and os.path.lexists(path.parent) and not path.parent.is_dir():
                foreign.add(path.parent.name)
        if foreign:
            raise InputError(
                f"{self.folder}: holds {listing(sorted(foreign))}, which bayespension did not "
                "write. Move them, or choose another folder."
            )

    def _earlier_files(self) -> set[str]:
        try:
            earlier = json.loads((self.folder / MANIFEST).read_text("utf-8"))
            return {MANIFEST, *earlier["files"], *earlier["files_of_earlier_runs"]}
        except (OSError, ValueError, KeyError, TypeError):
            return set()


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text a spreadsheet will not run as a formula."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    guarded = texts.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
    table.assign(**guarded).to_csv(path, index=False, lineterminator="\n")
