"""How the kernel is compiled: in one piece.

numba would optimise and assemble each function, and then again inside each of its callers. Here the inner functions are
only translated, and their entry point optimises them all once, which is several times quicker.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import binding, ir
from numba import extending, njit, types
from numba.core import codegen, compiler

from sampler.kernel.cache import KernelCache

intrinsic: Any = extending.intrinsic  # numba's own annotation takes the typing context for an argument of the call


class _Unassembled(codegen.JITCodeLibrary):
    """Code that is only ever linked into its callers."""

    def add_ir_module(self, ir_module: ir.Module) -> None:
        for function in ir_module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Only a function that Python can call has a use for its environment."""


class _Whole(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The loops are vectorised by hand and are short, so unrolling them would only lengthen the wait."""
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
        passes = binding.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


class _InnerCompiler(compiler.Compiler):
    library: type[codegen.JITCodeLibrary] = _Unassembled

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _EntryCompiler(_InnerCompiler):
    library = _Whole


# Kernel functions allocate nothing, so they can do without numba's reference counting.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp"}, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _InnerCompiler, **_OPTIONS}


def _inner(function: Callable[..., Any], *, inline: bool) -> Any:
    dispatcher: Any = njit(forceinline=inline, **_INNER)(function)
    template = dispatcher.get_call_template  # which would compile it anew for each constant argument
    dispatcher.get_call_template = lambda arguments, keywords: template([*map(types.unliteral, arguments)], keywords)
    return dispatcher


compiled: Any = partial(_inner, inline=False)
inlined: Any = partial(_inner, inline=True)


def entry_point(function: Callable[..., Any]) -> Any:
    """A function that Python calls, cached on disk."""
    dispatcher: Any = njit(nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def bound(dispatcher: Any, *arguments: Any) -> Callable[..., Any]:
    """An entry point for arguments of just these types. Calls skip numba's check of them, which is slow for tuples."""
    return dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))
