"""The one way in which kernels are compiled, cached and announced."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from llptl_heuristics.runtime.code_cache import PACKAGE, CodeCache, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL and must not allocate arrays.

    Callers pass in the scratch space. That lets numba skip reference counting, which would
    otherwise cost more than the arithmetic each time that a tuple of arrays is passed on.
    """
    return function if vars(numba.config)["DISABLE_JIT"] else cast(Function, _Kernel(function))


class _Kernel:
    """Python and other kernels each get a form of their own, compiled only if it is called.

    Unpacking Python's arguments takes more compiling than most kernels do, and most never need it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source = source_digest(function.__module__)  # now, as an upgrade may replace it
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)

    @cached_property
    def _for_python(self) -> Any:
        return _dispatcher(self._function, self._source, for_python=True)

    @cached_property
    def _numba_type_(self) -> Any:
        dispatcher = _dispatcher(self._function, self._source, for_python=False)
        # numba would compile one more copy for each constant that another kernel passes in.
        resolve = dispatcher.get_call_template
        vars(dispatcher)["get_call_template"] = lambda args, keywords: resolve(
            tuple(map(types.unliteral, args)), keywords
        )
        self._for_kernels = dispatcher  # the type holds it only weakly
        return types.Dispatcher(dispatcher)


def _dispatcher(function: Callable[..., Any], source: str | None, *, for_python: bool) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
    options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": not for_python}
    dispatcher = numba.njit(**options)(function)
    if source is not None:
        with suppress(Exception):  # with nowhere to write a cache, each process compiles
            vars(dispatcher)["_cache"] = CodeCache(function, source, for_python)
    return dispatcher


def compile_seconds() -> float:
    """Return the time that this process has spent compiling kernels."""
    return _watch.seconds()


class _CompileWatch(event.Listener):
    """Times compilation and says once that it is happening. Loading the cache is no event."""

    def __init__(self) -> None:
        self._depth = 0
        self._finished = 0.0
        self._since: float | None = None

    def seconds(self) -> float:
        since = self._since
        return self._finished + (0.0 if since is None else time.perf_counter() - since)

    def on_start(self, event: event.Event) -> None:
        if not self._is_ours(event):
            return
        self._depth += 1
        if self._depth == 1:
            if not self._finished:
                print("Compiling the solver for this machine (first run only)...", file=sys.stderr)
            self._since = time.perf_counter()

    def on_end(self, event: event.Event) -> None:
        if not self._is_ours(event):
            return
        self._depth -= 1
        if self._depth == 0:
            self._finished, self._since = self.seconds(), None

    @staticmethod
    def _is_ours(event: event.Event) -> bool:
        return bool(event.data["dispatcher"].py_func.__module__.startswith(PACKAGE))


_watch = _CompileWatch()
event.register("numba:compile", _watch)
