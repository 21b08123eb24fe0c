"""Bringing each scenario's report, workbook and tables up to date, once its changes pause."""

import threading
import time
from collections.abc import Callable
from typing import Any

from llptl_oss.app.work import tasks
from llptl_oss.app.work.worker import Worker
from llptl_oss.errors import InputError

_PAUSE = 1.5


class Writer:
    def __init__(
        self, arguments: Callable[[str], tuple[Any, ...] | None], changed: Callable[[], None]
    ) -> None:
        """`arguments` gives those of `tasks.write` for a scenario, if it can be written now."""
        self._arguments, self._changed, self._worker = arguments, changed, Worker(is_urgent=False)
        self._due: dict[str, float] = {}
        self._closing = threading.Event()
        self.lock = threading.Lock()
        """Held while files are written. It is taken before the workspace's."""
        self.failures: dict[str, str | None] = {}
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def want(self, key: str) -> None:
        self._due[key] = time.monotonic() + _PAUSE

    def close(self) -> None:
        """Write what is due first."""
        self._closing.set()
        self._thread.join()
        self._worker.close()

    def _run(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.wait(_PAUSE / 5)
            for key, due in [*self._due.items()]:
                if is_last or due <= time.monotonic():
                    del self._due[key]
                    self._write(key)

    def _write(self, key: str) -> None:
        with self.lock:
            if (arguments := self._arguments(key)) is None:
                return
            try:
                failure = self._worker.submit(
                    tasks.write, *arguments, report=lambda _: None
                ).result()
            except InputError as error:
                failure = str(error)
        if failure != self.failures.get(key):
            self.failures[key] = failure
            self._changed()
