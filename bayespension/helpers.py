"""Processes that share this one's work, since its threads must share Python's lock.

A helper is only ever a head start: what fails there is done again here, and reported from here.
"""

import gc
import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any

from threadpoolctl import ThreadpoolController

_WITHOUT_PROGRESS_BARS = {"TTY_COMPATIBLE": "0"}
_NEVER_RESTARTED = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
"""Or one that grew by 300 MB would be taken to leak, and lose all that it holds."""
_held: list[Any] = []
"""In a helper, what its present tasks share."""


class Helper:
    def __init__(self, modules: Sequence[str] = ()) -> None:
        """Starts at once, and imports `modules` while this process gets on."""
        from loky import ProcessPoolExecutor  # unlike multiprocessing, it reruns no user's script

        self._pool = ProcessPoolExecutor(1, env=_WITHOUT_PROGRESS_BARS | _NEVER_RESTARTED)
        self._tasks: list[Future[Any]] = []
        with _unheard_interrupts():
            self.submit(_start, modules)

    @property
    def waiting(self) -> int:
        """How many tasks it has yet to finish."""
        self._tasks = [each for each in self._tasks if not each.done()]
        return len(self._tasks)

    def submit[T](self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        try:
            future: Future[T] = self._pool.submit(task, *arguments)
        except (RuntimeError, OSError, AssertionError) as error:  # it died, or cannot be started
            future = Future()
            future.set_exception(error)
        self._tasks.append(future)
        return future

    def hold(self, pickled: bytes) -> None:
        """Give it the first argument of the tasks that `submit_on_held` sends from now on."""
        self.submit(_hold, pickled)

    def submit_on_held[T](self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        return self.submit(_on_held, task, *arguments)

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


@contextmanager
def _unheard_interrupts() -> Iterator[None]:
    """A process that starts inside hears no Ctrl-C, even before it can choose to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(modules: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops it
    warnings.simplefilter("ignore")  # the check has reported those about the input
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    for name in modules:
        import_module(name)
    gc.freeze()  # modules are no garbage, and looking through them is slow


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _hold(pickled: bytes) -> None:
    _held.clear()
    _held.append(pickle.loads(pickled))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _on_held[T](task: Callable[..., T], *arguments: Any) -> T:
    with _libraries().limit(limits=1):
        return task(_held[0], *arguments)
