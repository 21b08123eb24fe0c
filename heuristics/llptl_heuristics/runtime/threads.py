"""Threads that run kernels while the calling thread watches the clock."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.monitor import Clock

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

CALL_WORK = 2e5
"""The operations that Python spends on starting a kernel and reading its outcome."""

MANY_ENTRIES = 30_000
"""Real work on fewer takes less time than waking a thread."""

_WATCH_SECONDS = 0.01
"""Between two looks at the clock."""
_PARTS = (0.6, 0.3, 0.1)
"""Of each thread's share. Small parts come last, so that the threads finish together."""


class Span(NamedTuple):
    """Some consecutive rows, and the flag that says to leave them unfinished."""

    first: int
    end: int
    stop: BoolArray


class ThreadPool:
    """A thread pool, and a flag that tells long kernels to return early.

    Python handles Ctrl-C only on the main thread and only between kernels, so even one thread's
    worth of long work is handed over while the caller waits.
    """

    def __init__(self, threads: int, clock: Clock) -> None:
        self.threads = threads
        self.stop = np.zeros(1, dtype=np.bool_)
        self.clock = clock
        self._executor = ThreadPoolExecutor(min(threads, os.cpu_count() or 1))

    def map(self, function: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
        """Return each job's outcome. If `stop[0]` is then set, they may be unfinished."""
        futures = [self._executor.submit(function, job) for job in jobs]
        while wait(futures, _WATCH_SECONDS).not_done:
            self.stop[0] |= self.clock.expired()
        return [future.result() for future in futures]

    def share_out(self, start: OffsetArray, work: Callable[[Span], Outcome]) -> list[Outcome]:
        """Call `work` on consecutive ranges of rows, which `start` says how long they are.

        The ranges do not depend on timing, so nor does anything summed over them.
        """
        whole = Span(0, len(start) - 1, self.stop)
        if start[-1] <= MANY_ENTRIES:
            return [work(whole)]
        if self.threads == 1:
            return [work(whole)] if start[-1] <= 16 * MANY_ENTRIES else self.map(work, [whole])
        parts = np.repeat(_PARTS, self.threads) / self.threads
        edges = np.searchsorted(start, start[-1] * np.cumsum([0, *parts])).tolist()
        edges[-1] = len(start) - 1
        return self.map(work, (Span(first, end, self.stop) for first, end in pairwise(edges)))

    def summed(
        self, start: OffsetArray, shape: tuple[int, ...], add: Callable[[Span, FloatArray], object]
    ) -> FloatArray:
        """As `share_out`, for work that adds to an array. Return the sum of those."""

        def work(span: Span) -> FloatArray:
            add(span, part := np.zeros(shape))
            return part

        return reduce(np.add, self.share_out(start, work))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = True
        self._executor.shutdown(cancel_futures=True)
