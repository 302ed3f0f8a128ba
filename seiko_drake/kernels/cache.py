"""Compiled kernels on disk: a folder for each compiler, and a file for each version of a kernel.

Numba's own cache overlooks changes to the functions that a kernel calls, trusts damaged files, and
keeps an index that two processes may overwrite.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from seiko_drake.files.cache import cache_folder, code_digest, digest, store
from seiko_drake.kernels.fingerprint import describe, fingerprint

_CHECKSUM = hashlib.sha256().digest_size
_KEPT = 30 * 86400.0  # s for which a version that nobody runs stays on disk


_COMPILER = code_digest("kernels/compile.py", "kernels/pipeline.py", "kernels/struct.py")
_COMPLETE = "complete-" + code_digest("**/*.py")  # any edit may bring a kernel new argument types


@functools.cache
def _version() -> str:
    """Names all that the machine code depends on, but for the kernels themselves."""
    python = sys.implementation.cache_tag
    libraries = python, np.__version__, numba.__version__, llvmlite.__version__
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    processor = cpu_target.target_context.codegen().magic_tuple()
    return digest(_COMPILER, libraries, options, processor)


def folder() -> Path:
    return cache_folder() / "kernels" / _version()


def _write(path: Path, content: bytes) -> None:
    store(path, hashlib.sha256(content).digest() + content)


def _read(path: Path) -> bytes | None:
    """None if the file is absent or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM], stored[_CHECKSUM:]
    return content if hashlib.sha256(content).digest() == checksum else None


def is_whole(path: Path) -> bool:
    return _read(path) is not None


class KernelCache(NullCache):
    """What Numba asks before it compiles a kernel, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _name(self) -> str:
        function = self._function
        return f"{function.__module__}.{function.__qualname__}-{fingerprint(function)}"

    def path(self, signature: Any) -> Path:
        classes = tuple(getattr(kind, "instance_class", None) for kind in signature)
        return folder() / f"{self._name}-{digest(signature, describe(classes))}.bin"

    def files(self) -> list[Path]:
        with contextlib.suppress(OSError):
            return list(folder().glob(f"{self._name}-*.bin"))
        return []

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        context.refresh()
        code = _read(self.path(signature))
        return None if code is None else CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address, which a later process cannot use")
        _write(self.path(signature), dumps(result._reduce()))


def complete_files() -> list[Path]:
    """What `mark_complete` was given for this version, if all of it is still whole."""
    names = _read(folder() / _COMPLETE) or b""
    with contextlib.suppress(OSError):
        os.utime(folder())  # it is in use
    files = [folder() / name for name in names.decode().split()]
    return files if all(map(is_whole, files)) else []


def mark_complete(files: list[Path]) -> None:
    """Notes that these are all the kernels, and removes what is long out of use."""
    _write(folder() / _COMPLETE, " ".join(file.name for file in files).encode())
    with contextlib.suppress(OSError):  # they only take up room
        for other in set(folder().iterdir()) - set(files):
            if _is_old(other):
                other.unlink()
        for other in folder().parent.iterdir():
            if _is_old(other) and re.fullmatch("[0-9a-f]{16,}", other.name):
                shutil.rmtree(other)


def _is_old(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _KEPT
