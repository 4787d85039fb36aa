"""Earlier results stay whole, and finished fits are reused, whatever stops a run."""

import inspect
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

import bayespension as bp
from bayespension.calibration import sampling
from bayespension.commands.steps.output_folder import Output
from tests.study.small import FITTED, FIXED, contents

pytestmark = pytest.mark.long

# The process stops once a NetCDF file of this name is half written.
HALF_WRITTEN = """
import pathlib, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
write = pathlib.Path.write_bytes
def write_bytes(path, content):
    if {name!r} in path.name:
        write(path, content[: len(content) // 2])
        signal.raise_signal({stop})
    return write(path, content)
pathlib.Path.write_bytes = write_bytes
"""
IN_A_FINALISER = """
import pathlib, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupted:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
write = pathlib.Path.write_bytes
def write_bytes(path, content):
    if "results" in path.name:
        Interrupted()
    return write(path, content)
pathlib.Path.write_bytes = write_bytes
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))"


def start(*arguments, before=""):
    script = f"{before}\nfrom bayespension.cli import main\nmain()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


def visible(folder):
    return {path: data for path, data in contents(folder).items() if "partial" not in str(path)}


def forbid_sampling(monkeypatch):
    monkeypatch.setattr("bayespension.calibration.sampling._run", pytest.fail)


@pytest.mark.parametrize(
    ("before", "code"),
    [
        (HALF_WRITTEN.format(name="results", stop=signal.SIGKILL.value), -signal.SIGKILL),
        (HALF_WRITTEN.format(name="results", stop=signal.SIGINT.value), 130),
        (IN_A_FINALISER, 130),
        (FULL_DISK, 2),
    ],
    ids=["kill", "ctrl-c", "ctrl-c in a finaliser", "full disk"],
)
def test_a_run_stopped_in_mid_write(study, tmp_path, monkeypatch, before, code):
    file, out = study(FIXED, FITTED), tmp_path / "out"
    bp.run(file, out)
    earlier = contents(out)
    process = start("run", file, "--out", out, "--seed", 2, "--paths", 10, before=before)
    errors = process.communicate()[1]
    assert (process.returncode, "Traceback" in errors) == (code, False), errors
    assert visible(out) == earlier
    for leftover in out.glob(".*"):
        os.utime(leftover, (0, 0))
    forbid_sampling(monkeypatch)
    assert bp.run(file, out, seed=2).manifest["seed"] == 2
    assert not list(out.glob(".*"))


def test_ctrl_c_as_the_files_are_moved_in_mixes_no_runs(tmp_path, monkeypatch):
    replace = Path.replace

    def interrupted(path, target):
        replace(path, target)
        if path.name == "a.csv":
            raise KeyboardInterrupt

    def write():
        with Output(tmp_path, ["a.csv", "b.csv"]).staging({}) as folder:
            (folder / "a.csv").touch()
            (folder / "b.csv").touch()

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write()
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "b.csv", "manifest.json"}


def test_a_forecast_that_would_fill_the_disk_is_refused(study, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1000))
    with pytest.raises(bp.InputError, match="returns.nc: needs .* Use fewer paths"):
        bp.forecast(study(), tmp_path / "out")


def test_two_runs_share_a_cache_while_a_third_is_killed_writing_to_it(study, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESPENSION_CACHE", str(tmp_path / "cache"))
    file = study(FIXED, FITTED)
    killing = HALF_WRITTEN.format(name="returns-", stop=signal.SIGKILL.value)
    killed = start("fit", file, "--out", tmp_path / "killed", before=killing)
    killed.communicate()
    assert killed.returncode == -signal.SIGKILL
    runs = [start("fit", file, "--out", tmp_path / name) for name in "ab"]
    errors = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], errors
    first, second = ((tmp_path / name / "parameters.csv").read_text() for name in "ab")
    assert first == second
    forbid_sampling(monkeypatch)
    assert not bp.fit(file)["returns"].failures


def test_components_fitted_side_by_side_equal_those_fitted_in_turn(study, tmp_path, monkeypatch):
    file = study(FIXED, f"{FITTED}\n[components.unemployment]\n{FITTED}")
    # The other processes know nothing of --sampler-seed.
    monkeypatch.setattr(sampling, "_run", inspect.unwrap(sampling._run))
    monkeypatch.setenv("BAYESPENSION_CACHE", str(tmp_path / "in turn"))
    expected = bp.fit(file, workers=1)
    monkeypatch.setenv("BAYESPENSION_CACHE", str(tmp_path / "cache"))
    script = (
        "import sys, bayespension as bp; from bayespension.calibration import sampling\n"
        "run, here = sampling._run, set()\n"
        "sampling._run = lambda *a, **k: here.add(a[2].split()[0]) or run(*a, **k)\n"
        "bp.fit(sys.argv[1], workers=2); print(*here)"
    )
    fitted_here = subprocess.check_output([sys.executable, "-c", script, file]).split()
    assert fitted_here == [b"unemployment"]
    forbid_sampling(monkeypatch)
    for role, fit in bp.fit(file).items():
        xr.testing.assert_allclose(fit.posterior, expected[role].posterior)
