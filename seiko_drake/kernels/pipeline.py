"""Numba's compiler, without the work that kernels do not need.

Left alone, Numba optimises each function and makes machine code of it, then does both again inside
every caller. Here that happens once, in the kernel. These classes override Numba's private hooks:
a release that drops one compiles more slowly, to the same result.
"""

from __future__ import annotations

import gc
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class _InlineLibrary(_Library):
    """Keeps the function as LLVM's intermediate code, for its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        code = self._get_module_for_linking()
        # All that is loaded is the variable through which Numba gives a function its globals.
        variables = [str(item) for item in code.global_variables if "NumbaEnv" in item.name]
        self._final_module = llvm.parse_assembly("\n".join(variables))
        super()._finalize_final_module()


class _KernelLibrary(_Library):
    """Optimises the kernel together with all that it calls."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal  # so that it is dropped once inlined
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.loop_unrolling = True
        tuning.loop_interleaving = False  # it pays only in loops longer than a robot's
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class InlineCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InlineLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # the collector would search the compiler's many objects over and over
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()
