"""Running SCIP on a thread of its own, so that the caller still sees Ctrl-C and the clock."""

import threading
import warnings
from collections.abc import Callable

from pyscipopt import Model

from llptl_heuristics.runtime.monitor import Monitor

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5


def optimize(model: Model, monitor: Monitor, poll: Callable[[], None], reserve: float = 0) -> bool:
    """Solve until the monitor is done, less `reserve` seconds, calling `poll` meanwhile.

    Returns whether SCIP has come to rest without an error, so that the model may be read.
    """
    failures: list[Exception] = []

    def work() -> None:
        try:
            model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises nothing more specific
            failures.append(error)

    model.setParam("limits/time", min(max(monitor.clock.remaining() - reserve, 0.0), 1e20))
    worker = threading.Thread(target=work, name="SCIP", daemon=True)
    worker.start()
    try:
        while worker.is_alive() and not monitor.done():
            worker.join(_POLL_SECONDS)
            poll()
    finally:
        model.setParam("limits/time", 0.0)  # unlike interruptSolve, allowed at every stage
        worker.join(_GRACE_SECONDS)
    if failures:
        warnings.warn(f"SCIP gave up ({failures[0]})", RuntimeWarning, stacklevel=2)
    # One still inside an LP solve stops at its next check. The caller need not wait for that.
    return not worker.is_alive() and not failures
