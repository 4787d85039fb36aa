"""Fill the cache from several processes, since compiling a model keeps only one core busy."""

import os
import sys
from collections.abc import Iterable
from concurrent.futures import wait
from contextlib import ExitStack, suppress

import pandas as pd

from bayespension.calibration.cache import cached_sample, sample_path
from bayespension.calibration.sampling import Sampling
from bayespension.components.base import Component
from bayespension.errors import InputError
from bayespension.progress import progress_bar
from bayespension.workers import Workers

_MOST_PROCESSES = 4

type Job = tuple[Component, pd.DataFrame]


def sample_side_by_side(jobs: Iterable[Job], sampling: Sampling, workers: Workers) -> None:
    """Only ever a head start: what fails here is fitted again by the caller, who reports why."""
    if "pymc" in sys.modules:  # this process may hold compiled models, which is faster still
        return
    # Lists of models tend to end with the slowest, and this process is the first that is ready.
    wanted = [job for job in jobs if _absent(*job, sampling)][::-1]
    if (processes := min(workers.cores, len(wanted), _MOST_PROCESSES)) < 2:
        return
    share = Workers(workers.threads and workers.threads // processes)
    with ExitStack() as stack:
        pool = workers if workers.helpers else stack.enter_context(Workers(processes).helped())
        others = [
            helper.submit(_sample_all, wanted[first::processes], sampling, share)
            for first, helper in zip(range(1, processes), pool.helpers, strict=False)
        ]
        with suppress(InputError):
            _sample_all(wanted[::processes], sampling, share)
        with progress_bar("Fitting the other models"):
            wait(others)


def _absent(component: Component, table: pd.DataFrame, sampling: Sampling) -> bool:
    path = sample_path(component, table, sampling)
    return path is not None and not os.path.exists(path)  # noqa: PTH110, as Path's own can raise


def _sample_all(jobs: list[Job], sampling: Sampling, workers: Workers) -> None:
    with workers.sampling():
        for component, table in jobs:
            cached_sample(component, table, sampling)
