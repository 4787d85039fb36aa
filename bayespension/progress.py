"""Progress bars, shown only on a terminal."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn


@contextmanager
def progress_bar(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a bar, and give a function that takes the amount done so far."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as bars:
        task = bars.add_task(label, total=total)
        yield lambda done: bars.update(task, completed=done)
        bars.update(task, total=total or 1, completed=total or 1)


def counted[T](items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """The items, under a bar."""
    with progress_bar(label, total) as show:
        for done, item in enumerate(items, start=1):
            yield item
            show(done)
