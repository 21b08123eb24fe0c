"""Threads that run kernels while the calling thread watches the clock."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Self, TypeVar

import numpy as np

from llptl_heuristics.runtime.monitor import Clock

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_WATCH_SECONDS = 0.02


class ThreadPool:
    """A thread pool, and a flag that tells long kernels to return early.

    Python handles Ctrl-C only on the main thread and only between kernels, so even one thread's
    worth of long work is handed over while the caller waits.
    """

    def __init__(self, threads: int, clock: Clock) -> None:
        self.threads = threads
        self.stop = np.zeros(1, dtype=np.bool_)
        self.clock = clock
        self._executor = ThreadPoolExecutor(threads)

    def map(self, function: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
        """Return each job's outcome. If `stop[0]` is then set, they may be unfinished."""
        futures = [self._executor.submit(function, job) for job in jobs]
        while wait(futures, _WATCH_SECONDS).not_done:
            self.stop[0] |= self.clock.expired()
        return [future.result() for future in futures]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = True
        self._executor.shutdown(cancel_futures=True)
