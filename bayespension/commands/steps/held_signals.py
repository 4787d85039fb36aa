"""A short stretch of work that Ctrl-C and a request to terminate must wait for."""

import faulthandler
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_STOPS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
_one_at_a_time = threading.Lock()


@contextmanager
def signals_held() -> Iterator[None]:
    """Deliver afterwards any signal to stop that arrives inside.

    Blocking the signals would not do, since the system would hand them to another thread.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    hold = _by_handler if on_main_thread else _by_faulthandler
    arrived: list[int] = []
    try:
        with _one_at_a_time, ExitStack() as holds:
            for number in _STOPS:
                holds.enter_context(hold(number, arrived))
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextmanager
def _by_handler(number: int, arrived: list[int]) -> Iterator[None]:
    if signal.getsignal(number) is None:  # a program that embeds Python handles it
        yield
        return
    before = signal.signal(number, lambda *_: arrived.append(number))
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def _by_faulthandler(number: int, arrived: list[int]) -> Iterator[None]:
    """Python lets no other thread set a handler, except the one that writes a traceback."""
    if not hasattr(faulthandler, "register"):  # Windows, where only the main thread is interrupted
        yield
        return
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    faulthandler.register(number, writing, all_threads=False)
    try:
        yield
    finally:
        faulthandler.unregister(number)
        os.close(writing)
        if os.read(reading, 1):
            arrived.append(number)
        os.close(reading)
