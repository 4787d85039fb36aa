"""A source is parsed once, however many tiers, scenarios and valuations read it."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate

from bayespension.errors import InputError, collecting, note
from bayespension.readers.source import Source
from bayespension.readers.unused import Tally, carry, tallying

_READ: dict[int, dict[str, tuple[Any, list[str], Tally]]] = {}


def remembered[**Options, Tidy](
    read: Callable[Concatenate[Source, Options], Tidy],
) -> Callable[Concatenate[Source, Options], Tidy]:
    """For as long as the source lives and its file is unchanged. Its notes are given each time.

    Callers share the result, so they must not change it.
    """

    @wraps(read)
    def once(source: Source, /, *options: Options.args, **named: Options.kwargs) -> Tidy:
        files = [each.file for each in (*source.parts, *source.grids.values()) if each.file]
        if not all(file.is_file() for file in files):
            return read(source, *options, **named)
        if id(source) not in _READ:
            _READ[id(source)] = {}
            weakref.finalize(source, _READ.pop, id(source))
        known = _READ[id(source)]
        key = repr((read.__name__, options, named, files and source.content_hash()))
        if key not in known:
            notes: list[str] = []
            try:
                with collecting(notes), tallying() as unused:
                    known[key] = read(source, *options, **named), notes, unused
            except InputError:
                carry(unused)  # so that one round names those too
                raise
        tidy: Tidy = known[key][0]
        for message in known[key][1]:
            note(message)
        carry(known[key][2])
        return tidy

    return once
