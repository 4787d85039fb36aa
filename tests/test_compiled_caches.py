"""Compiled code on disk is never stale, and a cache that cannot be used costs only time."""

import errno
import os
import shlex
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from bayespension.compiled import fingerprint, forgive_failed_saves
from bayespension.components.compile_folder import ensure_compile_folder

RULES = """
from typing import NamedTuple
import numpy as np
from bayespension.compiled import inner
RATE, SHIFT, TABLE, UNUSED = 2.0, 3.0, np.array([5.0]), 0.5
class Pair(NamedTuple):
    first: float
    second: float
@inner
def doubled(value):
    return value + value
"""
KERNEL = """
import rules
from bayespension.compiled import compiled
from rules import RATE, TABLE, doubled
@compiled
def kernel(pair):
    return doubled(pair.first) * RATE + rules.SHIFT + TABLE[0]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel as a new process would, after one edit of the other module."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in ("rules", "kernels"):
            sys.modules.pop(name, None)

    def load(old="", new=""):
        forget()
        (tmp_path / "rules.py").write_text(RULES.replace(old, new))
        return import_module("kernels").kernel

    (tmp_path / "kernels.py").write_text(KERNEL)
    (tmp_path / "rules.py").touch()
    yield load
    forget()


def called(kernel):
    return kernel(sys.modules["rules"].Pair(first=10.0, second=1.0))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("2.0", "4.0", 20 * 4 + 3 + 5),
        ("3.0", "4.0", 20 * 2 + 4 + 5),
        ("[5.0]", "[6.0]", 20 * 2 + 3 + 6),
        ("value + value", "value * value", 100 * 2 + 3 + 5),
        ("first: float\n    second", "second: float\n    first", 20 * 2 + 3 + 5),
    ],
    ids=["imported constant", "module's attribute", "array", "inner function", "order of fields"],
)
def test_an_edit_in_another_module_is_compiled_in(load, old, new, expected):
    assert called(load()) == 48
    assert called(load(old, new)) == expected


def test_an_unrelated_edit_compiles_nothing(load):
    called(load())
    kernel = load("0.5", "0.25  # a remark\n\n")
    assert (called(kernel), len(kernel.stats.cache_hits)) == (48, 1)


def test_a_damaged_entry_is_replaced(load, tmp_path):
    called(load())
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(b"")
    assert called(load()) == 48
    assert (called(kernel := load()), len(kernel.stats.cache_hits)) == (48, 1)


def test_a_full_disk_stops_no_kernel_and_leaves_no_stale_code(load, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    called(load())
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)  # its index still fits
    assert [called(load("2.0", "4.0")) for _ in range(2)] == [88, 88]
    forgive_failed_saves()
    assert numba.njit(cache=True)(lambda: 1)() == 1


def test_a_written_gradient_is_kept_under_the_constants_that_it_imports(monkeypatch):
    from bayespension.components.series.joint import likelihood

    before = fingerprint(likelihood.evaluate)
    monkeypatch.setattr(likelihood, "CRISIS_CHANCE", np.nextafter(likelihood.CRISIS_CHANCE, 1))
    assert fingerprint(likelihood.evaluate) != before


@pytest.mark.parametrize("state", ["usable", "unwritable", "full"])
def test_pytensor_gets_another_folder_only_if_it_needs_one(tmp_path, monkeypatch, state):
    home = tmp_path / "home"
    home.touch() if state == "unwritable" else home.mkdir()
    free = 0 if state == "full" else 10**10
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=free))
    monkeypatch.delitem(sys.modules, "pytensor", raising=False)
    flags = f"cxx=,base_compiledir={shlex.quote(str(home / 'pytensor'))}"
    monkeypatch.setenv("PYTENSOR_FLAGS", flags)
    ensure_compile_folder()
    added = os.environ["PYTENSOR_FLAGS"].removeprefix(flags)
    if state == "usable":
        assert not added
    else:
        spare = Path(shlex.split(added.split(",")[1])[0].removeprefix("base_compiledir="))
        assert spare.is_dir()
        assert not spare.is_relative_to(home)
