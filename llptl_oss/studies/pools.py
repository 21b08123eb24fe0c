"""Running many calls that share one large argument: here, on local processes, or on Dask."""

import inspect
import logging
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from queue import Empty, SimpleQueue
from typing import Any

from llptl_oss.errors import InputError, warn
from llptl_oss.studies import version_check

Task = Callable[[Any], Any]
"""A picklable call that takes the shared argument."""

Submit = Callable[[Task], Future[Any]]

_WAKE_SECONDS = 0.1

_shared: Any = None  # in a local worker process


def run_tasks(
    tasks: Mapping[int, Task],
    shared: Any,
    finish: Callable[[int, Any], None],
    workers: int,
    scheduler: str | None,
) -> None:
    """Run the tasks, and call `finish` here with the key and value of each as it ends.

    Whatever stops the run, every task that had ended is passed on first, perhaps twice.
    """
    if not tasks:
        return
    workers = min(workers, len(tasks))
    if scheduler is None and workers == 1:
        for key, task in tasks.items():
            finish(key, task(shared))
        return
    packed = pickle.dumps(shared)
    with _local(packed, workers) if scheduler is None else _dask(packed, scheduler) as submit:
        waiting: dict[Future[Any], int] = {}
        try:
            for key, task in tasks.items():
                waiting[submit(task)] = key
            for future in _as_completed(list(waiting)):
                finish(waiting[future], future.result())
                del waiting[future]
        finally:
            for future, key in waiting.items():
                if future.done() and not future.cancelled() and future.exception() is None:
                    finish(key, future.result())


def _as_completed(futures: Collection[Future[Any]]) -> Iterator[Future[Any]]:
    """Yield futures as they end. Waits are short, as on Windows Ctrl-C cannot break into one."""
    ended: SimpleQueue[Future[Any]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield ended.get(timeout=_WAKE_SECONDS)
            left -= 1


@contextmanager
def _local(packed: bytes, workers: int) -> Iterator[Submit]:
    # Unlike multiprocessing, loky neither forks a threaded parent nor runs the caller's script
    # again, so scripts need no __main__ guard and notebooks work.
    import loky

    pool = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(packed, os.getpid())
    )
    try:
        with _ctrl_c_held_back():
            pool.submit(int)  # the first call starts the workers
        yield partial(pool.submit, _run_locally)
    except BrokenExecutor as error:
        raise ChildProcessError(
            "A worker process died, perhaps for lack of memory. Try fewer workers."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Put off Ctrl-C, here and in processes started meanwhile, which inherit the block.

    A worker whose start was cut short would be unknown to the pool, and be waited for at exit.
    """
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            pressed = threading.Event()
            handler = signal.signal(signal.SIGINT, lambda *_: pressed.set())
            undo.callback(lambda: signal.raise_signal(signal.SIGINT) if pressed.is_set() else None)
            undo.callback(signal.signal, signal.SIGINT, handler or signal.SIG_DFL)
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # starting it later would lift the block
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _start_worker(packed: bytes, parent: int) -> None:
    global _shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    _shared = pickle.loads(packed)


def _exit_with(parent: int) -> None:
    """End this process once its parent is gone, as a killed parent cannot see to that."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    os._exit(1)


def _run_locally(task: Task) -> Any:
    return task(_shared)


@contextmanager
def _dask(packed: bytes, address: str) -> Iterator[Submit]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs the dask extra: pip install ".[dask]" in the project\'s folder.'
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {address!r}.")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        if not client.nthreads():
            message = f"The scheduler has no worker yet; waiting for `dask worker {address}`."
            warn(message)
        # Scattered data dies with the workers that hold it. As a task it stays with the
        # scheduler, which can hand it out again. It stays pickled, or Dask would unpickle it on
        # each worker that it is copied to, ahead of the check.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(bytes, packed, pure=False)
        source = client.submit(str, inspect.getsource(version_check), pure=False)
        names = {"source": source, "wanted": version_check.running_version(), "shared": shared}
        # Every task checks for itself, since workers can join at any time.
        call = "exec(source) or run_checked(wanted, task, shared)"
        executor = client.get_executor(pure=False)
        yield lambda task: executor.submit(eval, call, names | {"task": pickle.dumps(task)})
    except ImportError as error:
        if error.name != version_check.DISTRIBUTION:
            raise
        raise InputError(str(error)) from None
    except distributed.KilledWorker as error:
        raise ChildProcessError(
            "Every Dask worker that tried one of the cases died, perhaps for lack of memory."
        ) from error
    except CancelledError as error:
        raise ConnectionError(f"Lost the Dask scheduler at {address}.") from error
    finally:
        with _muted("distributed.client"):  # it logs a traceback if closed while reconnecting
            client.close()


@contextmanager
def _muted(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
