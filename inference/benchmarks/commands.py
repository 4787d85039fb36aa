"""Whole commands, each in a new process."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import bayespension as bp
from inference.timing import in_new_process, timed

_KEEPING_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "300000000", "MALLOC_MMAP_THRESHOLD_": "30000000"}
"""As the manual starts its workers."""


def solve() -> Iterator[str]:
    bp.run("funded", paths=2)  # compiles
    run, *_ = in_new_process("import bayespension as bp; bp.run('funded')")
    search, _, found = in_new_process("import bayespension as bp; print(bp.solve('funded'))")
    yield f"{search:.0f} s against one run's {run:.0f} s, {search / run:.2f}×. {found}"


def cluster() -> Iterator[str]:
    """A million paths of `cnpadc`, `base` and `plug_in`, on two workers of this machine."""
    from distributed import LocalCluster

    bp.run("cnpadc", paths=2)  # fills the cache
    with (
        patch.dict(os.environ, _KEEPING_MEMORY),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as local,
    ):
        seconds, peak, median = in_new_process(
            f"import bayespension as bp; address = {local.scheduler_address!r}\n"
            "study = bp.load_study('cnpadc').model_copy(update={'scenarios': {}})\n"
            "found = bp.run(study, paths=10**6, scheduler=address)\n"
            "print(found.summary('fund_value')['p50'].iloc[-1])"
        )
    yield f"{seconds:.0f} s; {peak:.2f} GB where the command runs; median fund {float(median):.4g}"


def start_up() -> Iterator[str]:
    program = [sys.executable, "-m", "bayespension"]
    for command in (
        [sys.executable, "-c", "import pandas"],
        [*program, "--help"],
        [*program, "examples"],
    ):
        seconds, _ = timed(partial(subprocess.check_output, command), repeats=5)
        yield f"{command[-1]} {seconds:.2f} s"
