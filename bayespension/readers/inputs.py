"""What one study's tables share while they are read."""

import json
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

from bayespension.errors import Problems, listing, note
from bayespension.readers.money import Denomination

type Unused = Mapping[str, str | None]
"""A table's unused headers. Beside one that may change its meaning, what it seems to hold."""

_MOST_REASONS = 5


class Inputs:
    """Each file is opened once, and a column that any part of the study reads counts as used."""

    def __init__(self, currency: str = "") -> None:
        self.is_open = True
        self.hashes: dict[Path, str] = {}
        """Of each file as it was read."""
        self.denomination = Denomination(currency)
        self._contents: dict[Hashable, Any] = {}
        self._unused: dict[tuple[str, str], Unused] = {}

    def once[T](self, key: Hashable, make: Callable[[], T]) -> T:
        """A file's bytes or cells, which callers share and must not change."""
        if key not in self._contents:
            self._contents[key] = make()
        content: T = self._contents[key]
        return content

    def leave_unused(self, origin: str, name: str, unused: Unused) -> None:
        before = self._unused.get((origin, name), unused)
        self._unused[origin, name] = {
            header: before[header] or concern
            for header, concern in unused.items()
            if header in before
        }

    def close(self) -> None:
        """Let the files' contents go, and account for the columns that nothing has read."""
        self.is_open, self._contents = False, {}
        problems = Problems()
        for (_, name), unused in self._unused.items():
            note_unused(name, [header for header, concern in unused.items() if not concern])
            if refused := {header: concern for header, concern in unused.items() if concern}:
                problems.add(_refusal(name, refused))
        with problems.at(""):
            self.denomination.require_one_currency()
        problems.raise_any()


def note_unused(name: str, headers: list[str]) -> None:
    """All are named, however many, since any one of them may be the one that matters."""
    if quoted := [f"'{header}'" for header in headers]:
        verb = "column {} is" if len(quoted) == 1 else "columns {} are"
        note(f"{name}: the {verb.format(listing(quoted, len(quoted)))} not used.")


def _refusal(name: str, refused: Mapping[str, str]) -> str:
    reasons = [f"'{header}' {concern}" for header, concern in refused.items()][:_MOST_REASONS]
    if others := len(refused) - len(reasons):
        reasons.append(f"The {others} others are in the list that follows.")
    return (
        f"{name}: has columns that are not used, and may change what its rows mean. "
        f"{' '.join(reasons)} To leave them out, set "
        f"ignore = {json.dumps(list(refused), ensure_ascii=False)}."
    )
