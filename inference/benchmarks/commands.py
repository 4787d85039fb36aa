"""Whole commands, each in a new process."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import bayespension as bp
from inference.benchmarks.timing import in_new_process, timed

_RUN = """import sys, bayespension
results = bayespension.run({study!r}, {out!r}, paths={paths})
median = results.summary("fund_value")["p50"].iloc[-1]
print(f"median final fund {{median:.4g}}, PyMC imported: {{'pymc' in sys.modules}}")"""


def _run(study: object, folder: str, paths: int, **environment: str) -> str:
    code = _RUN.format(study=str(study), out=f"{folder}/out", paths=paths)
    return "{:.1f} s, {:.2f} GB; {}".format(*in_new_process(code, **environment))


def rerun() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        study, cache = bp.init("cnpadc", Path(folder, "fund")), f"{folder}/cache"
        yield f"first run {_run(study, folder, 20_000, BAYESPENSION_CACHE=cache)}"
        study.write_text(study.read_text("utf-8").replace("0.127", "0.14"), "utf-8")
        yield f"with a changed rate {_run(study, folder, 20_000, BAYESPENSION_CACHE=cache)}"


def many_paths() -> Iterator[str]:
    bp.run("cnpadc", paths=2)  # fills the cache
    with tempfile.TemporaryDirectory() as folder:
        for paths in (20_000, 200_000):
            yield f"{paths:,} paths {_run('cnpadc', folder, paths)}"


def start_up() -> Iterator[str]:
    program = [sys.executable, "-m", "bayespension"]
    for command in (
        [sys.executable, "-c", "import pandas"],
        [*program, "--help"],
        [*program, "examples"],
    ):
        seconds, _ = timed(partial(subprocess.check_output, command), repeats=5)
        yield f"{command[-1]} {seconds:.2f} s"
