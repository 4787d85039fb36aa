"""Fill the cache from several processes, since compiling a model keeps only one core busy."""

import sys
import warnings
from collections.abc import Iterable
from concurrent.futures import as_completed

import pandas as pd

from bayespension.calibration.cache import cached_sample, sample_path
from bayespension.calibration.sampling import Sampling
from bayespension.components.base import Component
from bayespension.progress import progress_bar
from bayespension.workers import Workers

_MOST_PROCESSES = 4
_WITHOUT_PROGRESS_BARS = {"TTY_COMPATIBLE": "0"}

type Job = list[tuple[Component, pd.DataFrame]]
"""The models of one component, each with its table."""


def sample_side_by_side(jobs: Iterable[Job], sampling: Sampling, workers: Workers) -> None:
    """Only ever a head start: what fails here is fitted again by the caller, who reports why."""
    if "pymc" in sys.modules:  # this process may hold compiled models, which is faster still
        return
    wanted = [job for job in jobs if any(_absent(*each, sampling) for each in job)]
    if (processes := min(workers.cores, len(wanted), _MOST_PROCESSES)) < 2:
        return
    from loky import ProcessPoolExecutor  # unlike multiprocessing, it reruns no user's script

    share = Workers(workers.threads and workers.threads // processes)
    pool = ProcessPoolExecutor(processes, env=_WITHOUT_PROGRESS_BARS)
    try:
        with progress_bar("Fitting the components", len(wanted)) as show:
            pending = [pool.submit(_sample_all, job, sampling, share) for job in wanted]
            for done, _ in enumerate(as_completed(pending), start=1):
                show(done)
    finally:
        pool.shutdown(kill_workers=True)


def _absent(component: Component, table: pd.DataFrame, sampling: Sampling) -> bool:
    path = sample_path(component, table, sampling)
    return path is not None and not path.exists()


def _sample_all(job: Job, sampling: Sampling, workers: Workers) -> None:
    warnings.simplefilter("ignore")  # the check has reported those about the input
    with workers.sampling():
        for component, table in job:
            cached_sample(component, table, sampling)
