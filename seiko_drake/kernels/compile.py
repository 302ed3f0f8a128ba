"""The two decorators for compiled functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from seiko_drake.files.cache import locked
from seiko_drake.kernels import progress
from seiko_drake.kernels.cache import KernelCache, is_whole
from seiko_drake.kernels.pipeline import InlineCompiler, KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Inside a kernel, its fields are attributes."""

KERNELS: list[Kernel] = []
"""Those of the modules that have been imported."""

# Sums may be reordered, so that loops vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Marks a function that Python calls. It is compiled once for each set of argument types."""
    KERNELS.append(Kernel(function))
    return cast(F, KERNELS[-1])


def load(function: Any, *arguments: Any) -> None:
    """Readies a kernel for arguments like these, without running it."""
    function.compile(tuple(map(numba.typeof, arguments)))


def inline(function: F) -> F:
    """Marks a function that is compiled into the kernels that call it. It cannot make arrays.

    Python's own calls to it are not compiled.
    """
    options = {"_nrt": False, "forceinline": True, "pipeline_class": InlineCompiler}
    return register_jitable(**options, **_OPTIONS)(function)


class Kernel(CPUDispatcher):
    """What `numba.njit` makes, with this package's compiler and cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        options = {"nopython": True, **_OPTIONS}
        super().__init__(function, targetoptions=options, pipeline_class=KernelCompiler)
        self.cache = self._cache = KernelCache(function)  # Numba asks `_cache`

    def compile(self, signature: Any) -> Any:
        """Loads the kernel if it is cached. If another process is compiling it, waits for that."""
        path = self.cache.path(signature)
        if signature in self.overloads or is_whole(path):
            return super().compile(signature)
        done = sum(bool(other.overloads or other.cache.files()) for other in KERNELS)
        with global_compiler_lock, progress.compiling(done, len(KERNELS)), locked(path):
            return super().compile(signature)
