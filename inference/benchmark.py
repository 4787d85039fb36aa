"""Speed and memory, each a ratio within one run: `python -m inference.benchmark`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import bayespension as bp
from bayespension.calibration.drivers import BLOCK, Driver
from bayespension.projection.ledger import project
from bayespension.projection.simulation import combine, membership_model
from tests.projection.oracle import project_densely


def timed[T](work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The best time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def peak_gigabytes(code: str) -> float:
    """The peak resident memory of a new Python process that runs `code`."""
    report = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, check=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e9


def kernel_against_dense(blocks: int = 4) -> None:
    study = bp.load_study("cnpadc")
    timeline = study.timeline()
    sources = [Driver(fit, timeline.years, 1) for fit in bp.fit(study).values()]
    kernel = dense = 0.0
    for number in range(blocks):
        drivers = combine((source.block(number) for source in sources), BLOCK)
        membership = membership_model(timeline, drivers)
        seconds, fast = timed(partial(project, timeline, membership, drivers), repeats=2)
        kernel += seconds
        seconds, plain = timed(partial(project_densely, timeline, drivers, oldest_active=73))
        dense += seconds
        np.testing.assert_allclose(fast["fund_value"], plain["fund_value"], rtol=1e-9, atol=1)
    print(
        f"Kernel {kernel:.2f} s, dense NumPy {dense:.1f} s on one thread: {dense / kernel:.0f}× "
        f"(median final fund {np.median(plain['fund_value'][-1]):.4g} in both)"
    )


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        peak = peak_gigabytes(f"import bayespension; bayespension.run('cnpadc', {folder!r})")
    print(f"20,000 paths with the report: peak {peak:.2f} GB")


if __name__ == "__main__":
    kernel_against_dense()
    memory()
