"""Keep BLAS to one thread during a run.

Its threads wake for any long dot product and then spin for a while, which takes a core from ours.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found
from threadpoolctl import ThreadpoolController

_lock, _limit, _runs = threading.Lock(), ExitStack(), set[object]()
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Runs may overlap in any order. The last to end restores the caller's setting."""
    with _lock:
        if not _runs:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _runs.add(run := object())
    try:
        yield
    finally:
        with _lock:
            _runs.remove(run)
            if not _runs:
                _limit.close()
