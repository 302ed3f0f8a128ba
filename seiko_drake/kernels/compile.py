"""The two decorators for compiled functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.experimental import structref
from numba.extending import register_jitable

from seiko_drake.files.cache import locked
from seiko_drake.kernels.cache import KernelCache
from seiko_drake.kernels.pipeline import InlineCompiler, KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Inside a kernel, its fields are attributes."""

# Sums may be reordered, so that loops vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Marks a function that Python calls. It is compiled on first use, and cached on disk."""
    return cast(F, Kernel(function))


def inline(function: F) -> F:
    """Marks a function that is compiled into the kernels that call it. It cannot make arrays.

    Python's own calls to it are not compiled.
    """
    options = {"_nrt": False, "forceinline": True, "pipeline_class": InlineCompiler}
    return register_jitable(**options, **_OPTIONS)(function)


class Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any]) -> None:
        options = {"nopython": True, **_OPTIONS}
        super().__init__(function, targetoptions=options, pipeline_class=KernelCompiler)
        self._cache = KernelCache(function)

    def compile(self, signature: Any) -> Any:
        """If another process is compiling the same, waits for it and loads its result."""
        with global_compiler_lock, locked(self._cache.path(signature)):
            return super().compile(signature)


@structref.register
class _HandleType(numba.types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """A tuple of arrays, passed to kernels as one pointer. Each array would cost 0.2 µs a call."""

    content: Any
    """The tuple. Only kernels can read it."""


structref.define_proxy(Handle, _HandleType, ["content"])


@kernel
def pack(content: Any) -> Handle:
    return Handle(content)
