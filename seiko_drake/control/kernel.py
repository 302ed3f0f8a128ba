"""The decorator for compiled functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Inside a kernel, its fields are attributes."""


def kernel(function: F) -> F:
    """Compiles `function` on first use, and keeps the result on disk.

    Sums may be reordered, so that loops vectorise, but NaN and infinity keep their meaning.
    """
    options = {"cache": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    return numba.njit(**options)(function)
