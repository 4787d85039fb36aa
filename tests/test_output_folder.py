"""The output folder holds one run's files, whatever happens as they are moved in."""

import errno
import json
import os
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from bayespension.commands.steps.output_folder import Output

NAMES = ["a.csv", "b.csv", "posterior/c.nc"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and permissions")


def write_run(folder, run):
    with Output(folder, NAMES).staging({"run": run}) as scratch:
        (scratch / "posterior").mkdir()
        for name in NAMES:
            (scratch / name).write_text(json.dumps({"run": run}))


def runs_in(folder):
    files = [folder / name for name in (*NAMES, "manifest.json")]
    return [json.loads(file.read_text())["run"] for file in files if file.exists()]


def before_each_rename(monkeypatch, act):
    replace, numbers = Path.replace, count()

    def replaced(source, target):
        act(next(numbers), source, target)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replaced)


# Each of the four files is tried in place, moved out and moved in.
@pytest.mark.parametrize("failing", range(12))
def test_a_failure_at_any_rename_keeps_both_runs_whole(tmp_path, monkeypatch, failing):
    def fail(number, source, target):
        assert len(set(runs_in(tmp_path))) <= 1  # what a power cut would leave
        if number == failing:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))

    write_run(tmp_path, "old")
    before_each_rename(monkeypatch, fail)
    with pytest.raises(PermissionError) as raised:
        write_run(tmp_path, "new")
    [kept] = tmp_path.glob("new-results-*")
    assert (runs_in(tmp_path), runs_in(kept)) == (["old"] * 4, ["new"] * 4)
    named = str(raised.value).partition(": cannot be replaced")[0]
    assert Path(named).relative_to(tmp_path).as_posix() in [*NAMES, "manifest.json"]
    assert f"the new ones are in {kept}. Close the file" in str(raised.value)
    assert not list(tmp_path.glob(".*"))


@posix
@pytest.mark.parametrize("on_a_thread", [False, True])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_waits_for_the_last_rename(tmp_path, monkeypatch, name, on_a_thread):
    def stop(number, source, target):
        if number == 6:
            os.kill(os.getpid(), signal.Signals[name])
            time.sleep(0.05)

    write_run(tmp_path, "old")
    before_each_rename(monkeypatch, stop)
    seen = []
    before = signal.signal(signal.Signals[name], lambda *_: seen.append(runs_in(tmp_path)))
    try:
        if on_a_thread:
            with ThreadPoolExecutor() as pool:
                pool.submit(write_run, tmp_path, "new").result()
            time.sleep(0.01)  # the main thread runs the handler when it next wakes
        else:
            write_run(tmp_path, "new")
    finally:
        signal.signal(signal.Signals[name], before)
    assert seen == [["new"] * 4]


@posix
def test_a_held_signal_still_ends_the_process():
    script = """
import os, threading, time
from bayespension.commands.steps.held_signals import signals_held
def work():
    with signals_held():
        os.kill(os.getpid(), 15)
        time.sleep(0.05)
        print("inside", flush=True)
    print("after", flush=True)
threading.Thread(target=work).start()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (-signal.SIGTERM, "inside\n", "")


@posix
def test_files_are_staged_under_the_folders_usual_permissions(tmp_path):
    """On Windows a file keeps the permissions of the folder in which it was made."""
    before = os.umask(0o022)
    try:
        with Output(tmp_path, []).staging({}) as scratch:
            assert {stat.S_IMODE(p.stat().st_mode) for p in (scratch, scratch.parent)} == {0o755}
    finally:
        os.umask(before)


def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(OSError, match="No space") as raised, Output(tmp_path, []).staging({}):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert (raised.value.filename, list(tmp_path.iterdir())) == (str(tmp_path), [])
