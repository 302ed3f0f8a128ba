"""Compiled kernels on disk: a folder for each version of the code, and a file for each kernel.

Numba's own cache overlooks changes to the functions that a kernel calls, trusts damaged files, and
keeps an index that two processes may overwrite.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import os
import pickle
import re
import sys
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

from seiko_drake.files.cache import cache_folder, digest, file_digest, store

_CHECKSUM = hashlib.sha256().digest_size
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    r"^from seiko_drake\.((?:control|kernels|qp|robot\.model)[\w.]*) import (\([^)]*|[\w, ]*)", re.M
)


@functools.cache
def _sources(path: Path) -> frozenset[Path]:
    """The file, and all that it imports from where compiled code and its constants are."""
    found = {path}
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split("."))
        for stem in (base, *(base / name for name in re.findall(r"\w+", names))):
            if stem.with_suffix(".py").is_file():
                found |= _sources(stem.with_suffix(".py"))
    return frozenset(found)


def _version(path: Path) -> str:
    """Names all that the machine code depends on."""
    libraries = sys.version, np.__version__, numba.__version__, llvmlite.__version__
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    processor = cpu_target.target_context.codegen().magic_tuple()
    return digest(sorted(map(file_digest, _sources(path))), libraries, options, processor)


class KernelCache(NullCache):
    """What Numba asks before it compiles a kernel, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._version = _version(Path(function.__code__.co_filename))

    def path(self, signature: Any) -> Path:
        return cache_folder() / "kernels" / self._version / f"{self._name}-{digest(signature)}"

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        """None if the file is absent or damaged."""
        context.refresh()
        try:
            content = self.path(signature).read_bytes()
        except OSError:
            content = b""
        checksum, code = content[:_CHECKSUM], content[_CHECKSUM:]
        if hashlib.sha256(code).digest() != checksum:
            _announce()
            return None
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address, which a later process cannot use")
        code = dumps(result._reduce())
        store(self.path(signature), hashlib.sha256(code).digest() + code)


@functools.cache
def _announce() -> None:
    logging.getLogger("seiko_drake").warning("Compiling the controllers (first use only)...")
