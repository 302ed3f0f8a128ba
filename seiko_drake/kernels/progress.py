"""Says that kernels are being compiled, and keeps the time that it takes."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Iterator

_LINE_PERIOD = 3.0  # s between two lines, without a terminal

seconds = 0.0
"""The time that this process has spent compiling."""

_busy, _shown = False, -math.inf


@contextlib.contextmanager
def compiling(done: int, total: int) -> Iterator[None]:
    """Writes to standard error: on a terminal, a line that is erased afterwards."""
    global seconds, _busy, _shown
    if _busy:  # one kernel calls another
        yield
        return
    text = f"Compiling the controllers (first use only): {done} of {total} kernels done"
    live, began = sys.stderr is not None and sys.stderr.isatty(), time.perf_counter()
    if live or began - _shown >= _LINE_PERIOD:
        print(text, end="" if live else "\n", file=sys.stderr, flush=True)
        _shown = began
    _busy = True
    try:
        yield
    finally:
        _busy, seconds = False, seconds + time.perf_counter() - began
        if live:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
