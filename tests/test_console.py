"""What is printed keeps its meaning in an encoding that lacks some of its characters."""

import errno
import io
from tempfile import gettempdir

import pytest

import bayespension as bp
from bayespension.cli import main


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [
        ("cp1252", "-5.03 ± 2 × 3 ÷ 4 >= 1–2 m² <U+20B9>7 <U+0141>ód<U+017A>"),
        ("cp437", "-5.03 ± 2 x 3 ÷ 4 ≥ 1-2 m² <U+20B9>7 <U+0141>ód<U+017A>"),
        ("cp866", "-5.03 +/- 2 x 3 / 4 >= 1-2 m^2 <U+20B9>7 <U+0141><U+00F3>d<U+017A>"),
        ("utf-8", "−5.03 ± 2 × 3 ÷ 4 ≥ 1–2 m² ₹7 Łódź"),
    ],
)
def test_no_character_is_lost_on_either_stream(monkeypatch, encoding, printed):
    text = "−5.03 ± 2 × 3 ÷ 4 ≥ 1–2 m² ₹7 Łódź"

    class Examples:
        def items(self):
            yield "name", text
            raise bp.InputError(text)

    streams = [io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2)]
    monkeypatch.setitem(vars(bp), "examples", Examples)
    monkeypatch.setattr("sys.argv", ["bayespension", "examples"])
    monkeypatch.setattr("sys.stdout", streams[0])
    monkeypatch.setattr("sys.stderr", streams[1])
    with pytest.raises(SystemExit):
        main()
    for stream in streams:
        assert stream.buffer.getvalue().decode(encoding).strip().endswith(printed)


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (OSError(errno.EROFS, "Read-only file system", "a/b"), "a/b: Read-only file system."),
        (OSError(errno.ENOSPC, "No space left"), f"temporary folder {gettempdir()}"),
        (MemoryError(), "not enough memory"),
    ],
)
def test_a_failure_of_the_system_is_one_line_that_names_a_place(cli, monkeypatch, error, said):
    def fail():
        raise error

    monkeypatch.setitem(vars(bp), "examples", fail)
    code, _, errors = cli("examples")
    assert (code, errors.count("\n")) == (2, 1)
    assert said in errors
