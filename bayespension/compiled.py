"""Numba compilation, the same for every kernel, and the disk cache of what is compiled."""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching
from numba.core.ccallback import CFunc
from numba.extending import is_jitted

_LIBRARIES = {"numba", "numpy", "scipy", *sys.stdlib_module_names}
"""Numba has its own versions of their functions, so their Python code is never compiled."""
_UNUSABLE = (OSError, EOFError, pickle.UnpicklingError)


def compiled[F: Callable[..., object]](function: F, **options: bool) -> F:
    """Compile on first use, without the GIL, so that threads run blocks side by side."""
    chosen = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    kernel = numba.njit(**chosen)(function)
    kernel._cache = _DiskCache(function, chosen)
    return cast(F, kernel)


def in_place[F: Callable[..., object]](function: F) -> F:
    """For a kernel that makes no array. Counting references is then needless, and it is slow."""
    return compiled(function, _nrt=False)


def inner[F: Callable[..., object]](function: F) -> F:
    """The same for one that only kernels call, and that is kept on disk as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def c_function(function: Callable[..., object], signature: Any, settings: object) -> Any:
    """Compile now, to be called by address. `settings` are those of the functions that it calls."""
    made: Any = CFunc(function, (signature.args, signature.return_type), locals={}, options={})
    made._cache = _DiskCache(function, settings)
    made.compile()
    return made


def forgive_failed_saves() -> None:
    """Let PyTensor's graphs, which Numba saves itself, go unsaved if the disk fills."""
    caching.Cache._guard_against_spurious_io_errors = lambda _: suppress(OSError)


def fingerprint(*values: object) -> str:
    """Changes with all that compiled code would freeze of these functions and constants.

    That is a function's own code, and every function and constant that it names, in any module.
    """
    parts = _described((sys.version, numba.__version__, np.__version__, values), (), set())
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


class _DiskCache(caching.NullCache):  # type: ignore[misc]
    """Numba's own cache sees only a kernel's file change, and stops the run if it cannot write.

    Here the fingerprint names the files, so a half-written entry never leads to older code.
    """

    def __init__(self, function: Callable[..., object], settings: object) -> None:
        self._function, self._settings = function, settings

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = self._entry(signature, context.codegen())
        with suppress(*_UNUSABLE):
            return entry.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        entry = self._entry(signature, result.codegen)
        with suppress(*_UNUSABLE):
            entry.flush()  # its index may be damaged
            entry.save_overload(signature, result)

    def _entry(self, signature: Any, codegen: Any) -> Any:
        try:
            entry = caching.FunctionCache(self._function)
        except (RuntimeError, OSError):  # there is no folder that can be written to
            return caching.NullCache()
        key = fingerprint(self._function, self._settings, signature, codegen.magic_tuple())
        name = f"{self._function.__name__}-{key}"
        entry._cache_file = caching.IndexDataCacheFile(entry.cache_path, name, key)
        return entry


def _described(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are those in the code that uses the value, and so all it can take from a module."""
    parts: Any = ()
    if is_jitted(value):
        parts = (value.py_func, value.targetoptions)
    elif isinstance(value, FunctionType):
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen and value.__module__.partition(".")[0] not in _LIBRARIES:
            seen.add(value)
            names = _names_in(value.__code__)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            named = {name: value.__globals__[name] for name in names if name in value.__globals__}
            parts = (value.__code__, value.__defaults__, value.__kwdefaults__, cells, named)
    elif isinstance(value, CodeType):
        parts = (value.co_code, value.co_consts, value.co_names, value.co_varnames)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen and value.__name__.partition(".")[0] not in _LIBRARIES:
            seen.add((value, names))
            parts = [(name, vars(value)[name]) for name in names if name in vars(value)]
    elif isinstance(value, type):  # such as a named tuple or an enumeration
        yield value.__qualname__
        parts = [getattr(value, key, ()) for key in ("_fields", "_field_defaults", "__members__")]
    elif isinstance(value, numba.types.BaseTuple):  # its text omits the order of its fields
        parts = (getattr(value, "instance_class", None), value.types)
    elif isinstance(value, np.ndarray):
        parts = (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, tuple | list):
        parts = (type(value), *value) if hasattr(value, "_fields") else value
    elif isinstance(value, Mapping):
        parts = list(value.items())
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    else:
        yield repr(value)
    yield str(len(parts))
    for part in parts:
        yield from _described(part, names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return (*code.co_names, *(name for each in nested for name in _names_in(each)))
