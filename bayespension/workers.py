"""Run independent tasks on threads, helper processes or a Dask cluster, with the same results."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from operator import call
from typing import Any

from threadpoolctl import threadpool_limits

from bayespension.errors import InputError
from bayespension.helpers import Helper

_MOST_DEFAULT_THREADS = 8
_MOST_PENDING = 16
_MOST_IN_HAND = 3
_CONNECT_SECONDS = 10
SAMPLER_CORES: ContextVar[int | None] = ContextVar("sampler_cores", default=None)
"""How many chains run at once. It changes no draw, so it is no part of a fit's settings."""


@dataclass(frozen=True)
class Workers:
    threads: int | None = None
    scheduler: str | None = None
    """The address of a Dask scheduler, in place of threads."""
    helpers: tuple[Helper, ...] = ()

    @property
    def cores(self) -> int:
        """How many to use on this machine."""
        return self.threads or min(os.cpu_count() or 1, _MOST_DEFAULT_THREADS)

    @contextmanager
    def sampling(self) -> Iterator[None]:
        """Hold any sampler that runs inside to these workers."""
        token = SAMPLER_CORES.set(self.threads)
        try:
            yield
        finally:
            SAMPLER_CORES.reset(token)

    @contextmanager
    def helped(self, *modules: str) -> Iterator["Workers"]:
        """With a process for each further core, which begins by importing `modules`."""
        helpers: list[Helper] = []
        try:
            with suppress(OSError, NotImplementedError):  # no semaphores here: threads will do
                for _ in range(0 if self.scheduler else self.cores - 1):
                    helpers.append(Helper(modules))
            yield replace(self, helpers=tuple(helpers))
        finally:
            for helper in helpers:
                helper.stop()

    def aside[T](self, task: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Begin a task on a helper, if there is one. Call what this gives for its result."""
        work = partial(task, *arguments)
        if not self.helpers:
            return work
        future = min(self.helpers, key=lambda helper: helper.waiting).submit(work)
        return lambda: work() if future.exception() else future.result()

    def map[C, T](
        self, task: Callable[..., T], shared: C, arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[T]:
        """`task(shared, *each)` for each of `arguments`, in order, holding few at a time."""
        if self.helpers:
            yield from self._map_with_helpers(task, shared, deque(arguments))
            return
        pending: deque[Any] = deque()
        with self._pool(shared) as (submit, handle, window):
            for each in arguments:
                pending.append(submit(task, handle, *each))
                if len(pending) > window:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def _map_with_helpers[T](
        self, task: Callable[..., T], shared: object, left: deque[tuple[Any, ...]]
    ) -> Iterator[T]:
        """This process takes a task whenever the helpers are busy, or still starting."""
        import cloudpickle

        pending: deque[tuple[Future[T], tuple[Any, ...]]] = deque()
        pickled = cache(lambda: cloudpickle.dumps(shared))
        in_hand: dict[Helper, list[Future[T]]] = {}
        with threadpool_limits(1):
            while left or pending:
                for helper in self.helpers:
                    if helper not in in_hand and not helper.waiting and len(left) > 1:
                        helper.hold(pickled())
                        in_hand[helper] = []
                for own in in_hand.values():
                    own[:] = [each for each in own if not each.done()]
                # Each has its next tasks in hand, but no more than its share of what remains.
                share = (len(left) + sum(map(len, in_hand.values()))) // (len(in_hand) + 1)
                for helper, own in in_hand.items():
                    while left and len(own) < min(_MOST_IN_HAND, share):
                        own.append(helper.submit_on_held(task, *left[0]))
                        pending.append((own[-1], left.popleft()))
                if left and len(pending) < _MOST_PENDING * self.cores:
                    pending.append((Future(), left.popleft()))
                    pending[-1][0].set_result(task(shared, *pending[-1][1]))
                else:
                    wait([pending[0][0]])
                while pending and pending[0][0].done():
                    future, each = pending.popleft()
                    yield task(shared, *each) if future.exception() else future.result()

    def map_fits[A, T](self, task: Callable[[A], T], items: Iterable[A]) -> Iterator[T]:
        """`task(each)` for tasks that sample: in turn here, since their chains fill the cores."""
        if self.scheduler is None:
            return map(self.sampling()(task), items)
        return self.map(call, task, ((each,) for each in items))

    @contextmanager
    def _pool(self, shared: object) -> Iterator[tuple[Callable[..., Any], object, int]]:
        if self.scheduler is None:
            with threadpool_limits(1), ThreadPoolExecutor(self.cores) as pool:
                yield pool.submit, shared, self.cores
            return
        import cloudpickle

        with self._client() as client:
            # A task, not scattered data: the scheduler can then remake it if a worker dies.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                handle = client.submit(cloudpickle.loads, cloudpickle.dumps(shared), pure=False)
            window = 2 * max(sum(client.nthreads().values()), 1)
            yield (partial(client.submit, pure=False)), handle, window

    def _client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install the extra: pip install ".[cluster]".'
            ) from None
        try:
            client = Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"{self.scheduler}: no Dask scheduler answers. Check the address."
            ) from None
        try:
            found = set(client.run(version, "bayespension").values())
        except ImportError:
            found = {"none"}
        if found != {version("bayespension")}:
            client.close()
            raise InputError(
                f"{self.scheduler}: needs workers with bayespension {version('bayespension')}; "
                f"it has {', '.join(sorted(found)) or 'no workers'}. Start or upgrade them."
            )
        return client
