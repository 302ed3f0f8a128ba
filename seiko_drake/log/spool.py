"""A log's rows while they are gathered: one file an array, so that memory stays flat."""

from __future__ import annotations

import math
import os
import tempfile
import weakref
from collections import deque
from collections.abc import Callable
from typing import IO

import numpy as np

Arrays = dict[str, np.ndarray]

_IN_MEMORY = 32 * 2**20  # bytes of a log that needs no temporary file


class Columns:
    """Appends to the arrays' files. A chunk that cannot be written waits for the next `flush`.

    One thread may `add` while another flushes.
    """

    def __init__(self, open_file: Callable[[str], IO[bytes]]) -> None:
        self.empty: Arrays = {}
        """Each array with no rows."""
        self.rows = 0
        """That are in the files."""
        self.waiting: deque[Arrays] = deque()
        self._added = self._row_bytes = 0
        self._open = open_file
        self._files: dict[str, IO[bytes]] = {}

    @property
    def waiting_bytes(self) -> int:
        return (self._added - self.rows) * self._row_bytes

    def add(self, arrays: Arrays) -> None:
        if not self.empty:
            self.empty = {name: array[:0].copy() for name, array in arrays.items()}
            self._row_bytes = sum(map(row_bytes, arrays.values()))
        if count := len(arrays["t"]):
            self._added += count
            self.waiting.append({name: np.ascontiguousarray(a) for name, a in arrays.items()})

    def flush(self) -> None:
        while self.waiting:
            for name, array in self.waiting[0].items():
                if name not in self._files:
                    self._files[name] = self._open(name)
                    weakref.finalize(self, self._files[name].close)
                data, place = array.reshape(-1).view(np.uint8).data, self.rows * row_bytes(array)
                while data:
                    done = os.pwrite(self._files[name].fileno(), data, place)
                    data, place = data[done:], place + done
            self.rows += len(self.waiting.popleft()["t"])

    def sync(self) -> None:
        for file in self._files.values():
            os.fsync(file.fileno())

    def written(self) -> Arrays:
        """The rows in the files, mapped."""
        if not self.rows:
            return dict(self.empty)
        return {
            name: np.asarray(
                np.memmap(self._files[name], a.dtype, "c", 0, (self.rows, *a.shape[1:]))
            )
            if row_bytes(a)
            else np.empty((self.rows, *a.shape[1:]), a.dtype)
            for name, a in self.empty.items()
        }


def row_bytes(array: np.ndarray) -> int:
    return math.prod(array.shape[1:]) * array.itemsize


class Spool:
    """The rows of a log that has no path: in memory, and then in temporary files."""

    def __init__(self) -> None:
        self.failure = ""
        """Why the last rows could not be written. They are still in memory."""
        self._columns = Columns(lambda _: tempfile.TemporaryFile(buffering=0))  # noqa: SIM115

    def append(self, arrays: Arrays) -> None:
        self._columns.add(arrays)
        if self._columns.rows or self._columns.waiting_bytes > _IN_MEMORY:
            try:
                self._columns.flush()
                self.failure = ""
            except OSError as error:
                self.failure = (
                    f"the log cannot be kept in the temporary folder ({error.strerror}); "
                    "make room there, set TMPDIR, or give the log a path"
                )

    def arrays(self) -> Arrays:
        """All rows so far."""
        arrays, waiting = self._columns.written(), self._columns.waiting
        if not waiting:
            return arrays
        return {
            name: np.concatenate([array, *(chunk[name] for chunk in waiting)])
            for name, array in arrays.items()
        }
