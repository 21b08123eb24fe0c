"""The one way in which kernels are compiled, cached and announced."""

import copy
import gc
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core import compiler, event, types
from numba.core.registry import cpu_target
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox

from llptl_heuristics.runtime.by_reference import pass_by_reference
from llptl_heuristics.runtime.code_cache import PACKAGE, CodeCache, digest, source_digest
from llptl_heuristics.runtime.pipeline import Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_OPTIONS |= {"nopython": True, "no_cfunc_wrapper": True}
_NOTICE = "Compiling the parts of the solver that no run has needed yet. Later runs reuse them."


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL and must not allocate arrays.

    Callers pass in the scratch space, which lets numba skip reference counting. A kernel that
    another calls is compiled as a part of that one.
    """
    return _wrapped(function, shared=False)


def shared_kernel(function: Function) -> Function:
    """As `kernel`, for a large one with several callers, who all use one copy of its code."""
    return _wrapped(function, shared=True)


def _wrapped(function: Function, *, shared: bool) -> Function:
    disabled = vars(numba.config)["DISABLE_JIT"]
    return function if disabled else cast(Function, _Kernel(function, shared))


class _Kernel:
    """Python and other kernels each get a form of their own, compiled only if it is called."""

    def __init__(self, function: Callable[..., Any], shared: bool) -> None:
        self._function, self._shared = function, shared
        self._source = source_digest(function.__module__)  # now, as an upgrade may replace it
        self._forms: dict[tuple[Any, ...], Any] = {}
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if getattr(arguments[0], "interpreted", False):  # it holds functions of plain Python
            return self._function(*arguments)
        for argument in arguments:
            pass_by_reference(argument)
        return self._for_python(*arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    def form(self, arguments: tuple[Any, ...]) -> Any:
        """Return what other kernels call with arguments of these types."""
        if arguments not in self._forms:
            self._forms[arguments] = (self._linked if self._shared else self._translated)(arguments)
        return self._forms[arguments]

    @cached_property
    def _for_python(self) -> Any:
        return self._dispatcher(for_python=True)

    @cached_property
    def _numba_type_(self) -> "_Callee":
        lower_builtin(self, types.VarArg(types.Any))(self._call)
        cpu_target.target_context.refresh()
        function = self._function
        return _Callee(self, f"{function.__module__}.{function.__name__} {self._source}")

    def _dispatcher(self, *, for_python: bool) -> Any:
        options: Any = _OPTIONS | {"pipeline_class": Pipeline, "no_cpython_wrapper": not for_python}
        dispatcher = numba.jit(**options)(self._function)
        if self._source is not None:
            with suppress(Exception):  # with nowhere to write a cache, each process compiles
                vars(dispatcher)["_cache"] = CodeCache(self._function, self._source, for_python)
        return dispatcher

    def _translated(self, arguments: tuple[Any, ...]) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), _OPTIONS)
        flags.no_compile = flags.no_cpython_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(
            *contexts, self._function, arguments, None, flags, {}, pipeline_class=Pipeline
        )

    def _linked(self, arguments: tuple[Any, ...]) -> Any:
        """Give the machine code a name that is the same in every process."""
        dispatcher = self._dispatcher(for_python=False)
        dispatcher.compile(arguments)
        form = dispatcher.overloads[arguments]
        alias = copy.copy(form.fndesc)
        alias.mangled_name = f"{PACKAGE}_{digest(self._numba_type_, arguments)}"
        address = form.library.get_pointer_to_function(form.fndesc.llvm_func_name)
        llvm.add_symbol(alias.mangled_name, address)
        return form._replace(fndesc=alias)

    def _call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        form, caller = self._forms[signature.args], context.active_code_library
        if self._shared:
            caller.needs.append(partial(self.form, signature.args))
        else:
            caller.add_linking_library(form.library)
        return context.call_internal(builder, form.fndesc, signature, arguments)


class _Callee(types.Callable, types.Opaque):
    """The type of a kernel as other kernels see it. It may also be passed to them."""

    def __init__(self, kernel: _Kernel, name: str) -> None:
        super().__init__(name)
        self._kernel = kernel

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        """numba would compile one more copy for each constant that is passed in."""
        return self._kernel.form(tuple(map(types.unliteral, arguments))).signature

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> _Kernel:
        return self._kernel


register_model(_Callee)(models.OpaqueModel)
unbox(_Callee)(lambda kind, value, c: NativeValue(c.context.get_dummy_value()))


def compile_seconds() -> float:
    """Return the time that this process has spent compiling kernels."""
    return _watch.seconds()


class _CompileWatch(event.Listener):
    """Times compilation and says once that it is happening. Loading the cache is no event."""

    _depth, _was_collecting = 0, False
    _times: tuple[float, float | None] = 0.0, None
    """The seconds of finished compilations, and when the present one began."""

    def seconds(self) -> float:
        finished, since = self._times
        return finished + (0.0 if since is None else time.perf_counter() - since)

    def on_start(self, event: event.Event) -> None:
        if self._depth or event.data["dispatcher"].py_func.__module__.startswith(PACKAGE):
            self._depth += 1
        if self._depth == 1:
            if not self._times[0]:
                print(_NOTICE, file=sys.stderr)
            self._times, self._was_collecting = (
                (self._times[0], time.perf_counter()),
                gc.isenabled(),
            )
            gc.disable()  # compiling makes millions of objects, and frees few

    def on_end(self, event: event.Event) -> None:
        if self._depth == 1:
            self._times = self.seconds(), None
            (gc.enable if self._was_collecting else gc.disable)()
        self._depth = max(0, self._depth - 1)


_watch = _CompileWatch()
event.register("numba:compile", _watch)
