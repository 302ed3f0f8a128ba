"""A name for all that a kernel's machine code is made from, and for nothing else."""

from __future__ import annotations

import enum
import functools
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from seiko_drake.files.cache import digest


def fingerprint(function: Any) -> str:
    """Covers the function's bytecode, the functions that it calls, and the constants they read.

    It is taken from what is loaded, so it stays true if a file is edited meanwhile.
    """
    parts, seen, waiting = [], {function}, [function]
    while waiting:
        own, called = _read(waiting.pop())
        parts.append(own)
        waiting += [other for other in called if other not in seen]
        seen.update(called)
    return digest(parts)


def describe(value: Any) -> Any:
    """Like `repr`, but whole, and the same in every process."""
    if isinstance(value, types.CodeType):
        arguments = value.co_argcount, value.co_varnames
        return value.co_code, value.co_names, arguments, describe(value.co_consts)
    if isinstance(value, types.FunctionType):
        return value.__module__, value.__qualname__
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.tobytes()
    if isinstance(value, enum.EnumMeta):
        return list(value.__members__.items())
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [describe(item) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return repr(value), getattr(value, "_fields", ())


@functools.cache
def _read(function: Any) -> tuple[str, list[types.FunctionType]]:
    """The function's own part, and the functions that it names."""
    names = list(dict.fromkeys(_names(function.__code__)))
    values, spaces = [], [function.__globals__]
    for space in spaces:
        for name in filter(space.__contains__, names):
            if not isinstance(value := space[name], types.ModuleType):
                values.append(getattr(value, "py_func", value))
            elif _is_beside(value.__name__, function) and vars(value) not in spaces:
                spaces.append(vars(value))
    own = digest(describe((function, function.__code__, function.__defaults__, *values)))
    called = [value for value in values if isinstance(value, types.FunctionType)]
    return own, [other for other in called if _is_beside(other.__module__, function)]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _is_beside(module: str, function: Any) -> bool:
    """False for a library, whose version stands for its code."""
    return module.partition(".")[0] in (function.__module__.partition(".")[0], "seiko_drake")
