"""Time and memory, in this process or a new one."""

import os
import subprocess
import sys
import time
from collections.abc import Callable

from inference.real_data import ROOT


def timed[T](work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The best time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def in_new_process(
    code: str, most: float | None = None, **environment: str
) -> tuple[float, float, str]:
    """The seconds that `code` takes, its peak resident gigabytes, and what it prints.

    It is stopped after `most` seconds.
    """
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-P", "-c", code + report]
    environment = (
        os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": ""} | environment
    )
    try:
        seconds, output = timed(
            lambda: subprocess.check_output(command, text=True, env=environment, timeout=most)
        )
    except subprocess.TimeoutExpired as stopped:
        return stopped.timeout, float("nan"), "Stopped unfinished."
    printed, _, kilobytes = output.strip().rpartition("\n")
    return seconds, int(kilobytes) * 1024 / 1e9, printed
