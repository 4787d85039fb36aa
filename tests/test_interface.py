"""The public functions, commands, study keys and output names, which may only grow.

interface.txt lists today's. Each release has a frozen list in formats/, which that must contain.
"""

from pathlib import Path

import pytest

import bayespension as bp
from inference.release import outputs
from inference.release.interface import CURRENT, RELEASES, declared, promises

PINNED = CURRENT.read_text("utf-8").splitlines()
OUTPUTS = [line for line in PINNED if line.startswith(outputs.PREFIX)]


def dropped(earlier, later):
    return sorted(promises(earlier) - promises(later))


def test_the_interface_is_the_pinned_one():
    assert [*declared(), *OUTPUTS] == PINNED, "Run `python -m inference.release.interface`."


@pytest.mark.long
def test_the_commands_write_every_pinned_name():
    assert OUTPUTS
    assert dropped(OUTPUTS, outputs.written()) == []


def test_nothing_that_a_release_promised_is_dropped():
    frozen = list(RELEASES.glob("*/interface.txt"))
    assert frozen
    for file in frozen:
        assert dropped(file.read_text("utf-8").splitlines(), PINNED) == [], file.parent.name


@pytest.mark.parametrize(
    ("earlier", "kept", "broken"),
    [
        ("f(a, b=1)", "f(a, b=1, c=2)", "f(a, c=2, b=1)"),
        ("f(a, b=1)", "f(a, b=1, *, c=2)", "f(a, *, b=1)"),
        ("f(a, *, b=1)", "f(a, *, c=2, b=1)", "f(a, *, b=1, c)"),
        ("f(a, b=1)", "f(a, b=1, **more)", "f(a, b=2)"),
        ("f()", "f(a=1)", "g()"),
        ("Fit: plot save", "Fit: draws plot save", "Fit: plot"),
        ("bayespension run --out", "bayespension run --in --out", "bayespension fit --out"),
        ("study: end paths=9", "study: end=0 paths=9 seed=1", "study: end paths=10"),
        ('study: level="pay" level~"flat"', 'study: level="pay" level~"flat" x=1', "study: level"),
        ("output a.csv: p5 p95", "output a.csv: p5 p50 p95", "output a.csv: p05 p95"),
    ],
)
def test_an_addition_keeps_a_promise_and_a_change_breaks_it(earlier, kept, broken):
    assert not dropped([earlier], [kept])
    assert dropped([earlier], [broken])


def test_the_type_stub_lists_every_public_name():
    stub = Path(bp.__file__).with_suffix(".pyi").read_text("utf-8")
    assert [name for name in bp.__all__ if f"{name} as {name}" not in stub] == []
    assert Path(bp.__file__).with_name("py.typed").exists()
