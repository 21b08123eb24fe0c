"""A process that runs one task at a time, reports how it goes, and can be interrupted."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import psutil

from llptl_oss.app.work.packing import Packer
from llptl_oss.errors import InputError, InputWarning

Report = Callable[[Any], None]

_TICK = 0.1
"""Seconds between looks for a stop, and between reports. Only the latest report is sent."""
_GRACE = 10.0
"""Seconds that a task has to end in, once the app has gone."""
_DIED = "The solver's process ended, perhaps for lack of memory. Your work is saved. Try again."


class Worker:
    def __init__(self, *, is_urgent: bool = True) -> None:
        self._thread, self._sending = ThreadPoolExecutor(1), threading.Lock()
        self._is_urgent = is_urgent
        self._running: Future[Any] | None = None
        self._start()

    def submit(self, task: Callable[..., Any], *arguments: Any, report: Report) -> "Future[Any]":
        """Call `task(report, *arguments)`. If it is stopped with no result, that is None."""
        future: Future[Any] = Future()
        self._thread.submit(self._run, future, (task, arguments), report)
        return future

    def stop(self, future: "Future[Any]") -> None:
        """Press Ctrl-C for a task, or take it off the queue."""
        if not future.cancel():
            with self._sending, suppress(OSError):
                if self._running is future:
                    self._pipe.send_bytes(b"")

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._process.terminate()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        self._packer = Packer()
        theirs.close()
        if not self._is_urgent:
            psutil.Process(self._process.pid).nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))

    def _run(self, future: "Future[Any]", task: object, report: Report) -> None:
        try:
            with self._sending:
                if not future.set_running_or_notify_cancel():
                    return
                if not self._process.is_alive():
                    self._start()
                self._running = future
                for part in self._packer.pack(task):
                    self._pipe.send_bytes(part)
            while (message := self._pipe.recv())[0] == "report":
                report(message[1])
        except (EOFError, OSError):
            message = "error", InputError(_DIED)
        (future.set_exception if message[0] == "error" else future.set_result)(message[1])


class _Child:
    def __init__(self, pipe: Any) -> None:
        self._pipe, self._tasks, self._lock = pipe, SimpleQueue[Any](), threading.Lock()
        self._is_running = self._is_to_stop = False
        self._latest: Any = None

    def run(self) -> None:
        for loop in (self._listen, self._tick):
            threading.Thread(target=loop, daemon=True).start()
        for task, arguments in iter(self._tasks.get, None):
            try:
                try:
                    self._set_running(True)
                    reply = "result", task(self._report, *arguments)
                finally:
                    self._set_running(False)
            except KeyboardInterrupt:
                self._set_running(False)
                reply = "result", None
            except (InputError, OSError, MemoryError) as error:
                reply = "error", InputError(str(error) or "The machine ran out of memory.")
            except Exception as error:
                traceback.print_exc()
                reply = (
                    "error",
                    InputError(f"This is a fault in llptl-oss; please report it: {error!r}"),
                )
            with suppress(OSError):
                self._pipe.send(reply)

    def _set_running(self, is_running: bool) -> None:
        with self._lock:
            self._is_running, self._latest = is_running, None
            signal.signal(
                signal.SIGINT, signal.default_int_handler if is_running else signal.SIG_IGN
            )

    def _report(self, news: Any) -> None:
        self._latest = news

    def _listen(self) -> None:
        packer = Packer()
        with suppress(EOFError, OSError):
            while True:
                self._is_to_stop = not (task := self._pipe.recv_bytes())
                if task:
                    self._tasks.put(packer.unpack(task, iter(self._pipe.recv_bytes, None)))
        self._is_to_stop = True
        self._tasks.put(None)
        time.sleep(_GRACE)
        os._exit(1)

    def _tick(self) -> None:
        sent = None
        while True:
            time.sleep(_TICK)
            with self._lock, suppress(OSError):
                if self._is_running and self._is_to_stop:
                    self._is_to_stop = False
                    signal.raise_signal(signal.SIGINT)
                if self._latest is not None and self._latest is not sent:
                    self._pipe.send(("report", sent := self._latest))


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", InputWarning)  # the page has shown them
    _Child(pipe).run()
