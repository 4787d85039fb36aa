"""The output folder. New files replace old ones only once all of them are complete."""

import json
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from bayespension.commands.steps.held_signals import signals_held
from bayespension.errors import InputError, listing, writing_to

MANIFEST = "manifest.json"
_SCRATCH = ".bayespension-partial-"
_NEW, _OLD = "new", "old"
_KEPT = "new-results-"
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
        # Not by mkdtemp: on Windows, files would keep its owner-only permissions when moved.
        scratch = self.folder / f"{_SCRATCH}{uuid4().hex[:8]}"
        (scratch / _NEW).mkdir(parents=True)
        try:
            with writing_to(self.folder):
                yield scratch / _NEW
                names = self._write_manifest(manifest, scratch / _NEW)
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        with signals_held():
            self._move_in(scratch, names)

    def _write_manifest(self, manifest: Mapping[str, Any], new: Path) -> list[str]:
        """Gives the names of the other files."""
        written = (path for path in new.rglob("*") if path.is_file())
        names = sorted(path.relative_to(new).as_posix() for path in written)
        self._require_ours(names)
        left = self._earlier_files() - {*names, MANIFEST}
        earlier = sorted(name for name in left if (self.folder / name).exists())
        record = {**manifest, "files": names, "files_of_earlier_runs": earlier}
        (new / MANIFEST).write_text(json.dumps(record, indent=2), "utf-8")
        return names

    def _move_in(self, scratch: Path, names: list[str]) -> None:
        """Move the old files out and then the new ones in, or else move everything back.

        The manifest leaves last and comes first. So at any moment, even that of a power cut, the
        files are of one run, and its manifest lists them.
        """
        old = [name for name in (*names, MANIFEST) if os.path.lexists(self.folder / name)]
        moves = [(self.folder / name, scratch / _OLD / name) for name in old]
        moves += [(scratch / _NEW / name, self.folder / name) for name in (MANIFEST, *names)]
        done: list[tuple[Path, Path]] = []
        try:
            for name in old:  # Windows refuses even this to an open file, and nothing has moved
                (self.folder / name).replace(self.folder / name)
            _move(moves, done)
        except KeyboardInterrupt:  # one that Python had put off, and no longer a signal
            _move(moves[len(done) :], done)
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        except OSError as error:
            raise self._undone(error, scratch, done) from error
        shutil.rmtree(scratch, ignore_errors=True)

    def _undone(self, error: OSError, scratch: Path, done: list[tuple[Path, Path]]) -> OSError:
        """Put the old files back, keep the new ones in sight, and say where they are."""
        kept, earlier = scratch / _NEW, "The earlier results are unchanged"
        try:
            _move([(target, source) for source, target in reversed(done)], [])
        except OSError:
            earlier = f"Some of the earlier results are in {scratch / _OLD}"
        else:
            with suppress(OSError):
                kept = kept.rename(self.folder / scratch.name.replace(_SCRATCH, _KEPT))
                shutil.rmtree(scratch)
        file = Path(error.filename or self.folder)
        for staged in (scratch / _NEW, scratch / _OLD):
            file = self.folder / file.relative_to(staged) if file.is_relative_to(staged) else file
        return type(error)(
            f"{file}: cannot be replaced ({error.strerror or error}). {earlier}, and the new ones "
            f"are in {kept}. Close the file in any program that has it open, such as Excel, or "
            f"check its permissions. Then move the new files into {self.folder}, or run again."
        )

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
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return set()


def _move(moves: list[tuple[Path, Path]], done: list[tuple[Path, Path]]) -> None:
    """Adds each to `done`. One that was made just before an interruption is not made again."""
    for source, target in moves:
        if os.path.lexists(source):
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
        done.append((source, target))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text a spreadsheet will not run as a formula."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    guarded = texts.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
    table.assign(**guarded).to_csv(path, index=False, lineterminator="\n")
