"""Numba compilation, the same for every kernel."""

from collections.abc import Callable
from typing import cast

import numba


def compiled[F: Callable[..., object]](function: F, **options: bool) -> F:
    """Compile on first use, without the GIL, so that threads run blocks side by side."""
    chosen = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return cast(F, numba.njit(cache=True, **chosen)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(F, numba.njit(**chosen)(function))


def in_place[F: Callable[..., object]](function: F) -> F:
    """For a kernel that makes no array. Counting references is then needless, and it is slow."""
    return compiled(function, _nrt=False)


def inner[F: Callable[..., object]](function: F) -> F:
    """The same for one that only kernels call, and that is kept on disk as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))
