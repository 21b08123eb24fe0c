"""Running SCIP on a thread of its own, so that the caller still sees Ctrl-C and the clock."""

import threading
import warnings
from collections.abc import Callable

from pyscipopt import Model

from llptl_heuristics.runtime.monitor import Monitor

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5


class Background:
    """Only one of the two threads works at a time, if SCIP's callbacks `pause`."""

    def __init__(self, model: Model, monitor: Monitor) -> None:
        self._model, self._monitor = model, monitor
        self._failures: list[Exception] = []
        self._may_go, self._is_waiting = threading.Semaphore(0), threading.Event()
        self._is_closing = self.has_ended = False
        self._worker = threading.Thread(target=self._work, name="SCIP", daemon=True)
        self._worker.start()

    def advance(self, poll: Callable[[], None]) -> None:
        """Solve until SCIP pauses or ends, or the monitor is done, calling `poll` meanwhile."""
        seconds = self._model.getSolvingTime() + self._monitor.clock.remaining()
        self._model.setParam("limits/time", min(seconds, 1e20))
        self._is_waiting.clear()
        self._may_go.release()
        while not (self._is_waiting.is_set() or self._monitor.done()):
            self._is_waiting.wait(_POLL_SECONDS)
            poll()

    def pause(self) -> None:
        """On SCIP's thread: wait for the next `advance`."""
        if not self._is_closing:
            self._is_waiting.set()
            self._may_go.acquire()

    def close(self) -> bool:
        """Return whether SCIP has come to rest without an error, so that the model may be read."""
        self._is_closing = True
        self._model.setParam("limits/time", 0.0)  # unlike interruptSolve, allowed at every stage
        self._may_go.release()
        self._worker.join(_GRACE_SECONDS)
        if self._failures:
            warnings.warn(f"SCIP gave up ({self._failures[0]})", RuntimeWarning, stacklevel=2)
        # One still inside an LP solve stops at its next check. The caller need not wait for that.
        return not self._worker.is_alive() and not self._failures

    def _work(self) -> None:
        self._may_go.acquire()
        try:
            self._model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises nothing more specific
            self._failures.append(error)
        self.has_ended = True
        self._is_waiting.set()


def optimize(model: Model, monitor: Monitor, poll: Callable[[], None]) -> bool:
    """Solve until the monitor is done. Return whether the model may then be read."""
    scip = Background(model, monitor)
    try:
        scip.advance(poll)
    finally:
        at_rest = scip.close()
    return at_rest
