"""The one error that bad input raises, and the wording its messages share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """A study, table or stored file cannot be used. The message names the place and remedy."""


class InputWarning(UserWarning):
    """An input is implausible, or part of it was left out. Studies collect these as notes."""


def note(message: str) -> None:
    """Tell the user of something doubtful in the input, or left out of it."""
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Name `path` in a system error that names none, as that of a full disk does not."""
    try:
        yield
    except OSError as error:
        if error.errno is not None and error.filename is None:
            error.filename = str(path)
        raise


@contextmanager
def collecting(messages: list[str]) -> Iterator[None]:
    """Add each distinct input warning raised inside to `messages`, instead of showing it."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, InputWarning):
                show(message, category, *place)
            elif str(message) not in messages:
                messages.append(str(message))

        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield


class Problems:
    """Collects input errors, so that one message can report them all."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, message: str) -> None:
        """Each line once, however many tiers or scenarios meet it."""
        for line in message.split("\n  "):
            if not any(_repeats(line, each) or _repeats(each, line) for each in self._messages):
                self._messages.append(line)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(f"{place}: {error}" if place else str(error))

    def raise_any(self) -> None:
        if self._messages:
            raise InputError("\n  ".join(self._messages))


def _repeats(line: str, earlier: str) -> bool:
    """Perhaps with a place in front."""
    return line == earlier or line.endswith(f": {earlier}")


def listing(items: Iterable[object], most: int = 12) -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, name: object, options: Iterable[str]) -> str:
    """Say that `name` is not one of `options`, and suggest the nearest."""
    options = list(options)
    nearest = get_close_matches(str(name), options, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    choice = f" Choose from: {listing(options, 30)}." if options else " There are none here."
    return f"unknown {kind} '{name}'.{hint}{choice}"
