"""The decorators for compiled functions, and their cache on disk."""

from __future__ import annotations

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.experimental import structref
from numba.extending import register_jitable

from seiko_drake.files.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Inside a kernel, its fields are attributes."""

# Sums may be reordered, so that loops vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    r"^from seiko_drake\.((?:control|kernels|qp|robot\.model)[\w.]*) import ([\w, ]*)", re.M
)


def kernel(function: F) -> F:
    """Compiles `function` on first use, and keeps the result in the user's cache folder."""
    # Numba would notice a change in the function's own file, but not in those that it calls.
    sources = sorted(_sources(Path(function.__code__.co_filename)))
    version = hashlib.sha256(b"".join(_text(path).encode() for path in sources)).hexdigest()[:16]
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / version)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = theirs


def inline(function: F) -> F:
    """Marks a function that kernels call. Python's own calls to it are not compiled.

    It is inlined, and it cannot make arrays, so it need not count references: passing its
    arguments, or counting them, would cost more than its work.
    """
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _sources(path: Path) -> frozenset[Path]:
    """The file, and all that it imports from where compiled code and its constants are."""
    found = {path}
    for module, names in _IMPORT.findall(_text(path)):
        base = _PACKAGE.joinpath(*module.split("."))
        for stem in (base, *(base / name for name in names.replace(",", " ").split())):
            if stem.with_suffix(".py").is_file():
                found |= _sources(stem.with_suffix(".py"))
    return frozenset(found)


class _Announcer(event.Listener):
    """Says, once, why the first run is slow."""

    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said and happening.data["dispatcher"].__module__.startswith("seiko_drake"):
            self.said = True
            logging.getLogger("seiko_drake").warning(
                "Compiling the controllers. This takes about a minute, on the first run only."
            )

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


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
