"""numba's compiler, less the work that it would repeat.

Left to itself, it optimises each function three times and makes its machine code, and does so again
inside every caller. Here a kernel that others call is only translated. It is optimised once, as a
part of the kernel that Python calls.
"""

# ruff: noqa: SLF001

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler

_IDLE_PASSES = ("Inline", "WithLifting", "NopythonRewrites", "FindLiterally", "LiteralUnroll")
"""For closures, array expressions and other things that no kernel has."""


class Pipeline(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        kind = _Part if state.flags.no_compile else _Whole
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        result = super().compile_extra(function)
        for part in _parts(state.library):
            result.reload_init.extend(getattr(part, "needs", ()))
        return result

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        passes = manager.passes
        passes[:] = [p for p in passes if not p[0].__name__.startswith(_IDLE_PASSES)]
        return [manager]


@cache
class _Typing:
    """A typing context that works out each call's signature once."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._resolve = cache(lambda call, types: context.resolve_function_type(call, types, {}))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(function, arguments, keywords)
        return self._resolve(function, tuple(arguments))


class _Part(codegen.JITCodeLibrary):
    """One function in LLVM's language, with no machine code."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.needs: list[Callable[[], object]] = []
        """To be called before its machine code is loaded."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _Whole(_Part):
    """A function with all that it calls, as machine code."""

    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        for part in _parts(self)[1:]:
            module.link_in(part._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if function.name in own:  # the wrapper writes what the kernel reads as unchanging
                function.add_function_attribute("noinline")
                if "cpython" in function.name:
                    function.add_function_attribute("optnone")
            elif not function.is_declaration:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = tuning.loop_interleaving = False  # our loops are short
        passes = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(module, passes)
        self._finalize_final_module()


def _parts(library: Any) -> list[Any]:
    """Return a library and all that it calls. numba's own come last, as they link on demand."""
    found = [library]
    for part in found:
        called = part._linking_libraries if isinstance(part, _Part) else []
        found += [other for other in dict.fromkeys(called) if other not in found]
    return sorted(found, key=lambda part: not isinstance(part, _Part))
