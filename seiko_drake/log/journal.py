"""A log while it is being written: the folder `F.npz.part`, which outlives a killed process.

It has `start.json` (the log's `meta` and the arrays' types), a file of raw rows for each array,
and `state.json` (how many rows are whole, and the summary up to there).
"""

from __future__ import annotations

import contextlib
import dataclasses
import fcntl
import json
import os
import time
import weakref
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import check_writable
from seiko_drake.log.spool import Arrays, Columns
from seiko_drake.log.summary import Summary

_START, _STATE, _DRAFT, _ROWS = "start.json", "state.json", "state.new", ".rows"
_SYNC_PERIOD = 1.0  # s of wall time that a power cut may lose
_MOST_WAITING = 512 * 2**20  # bytes that wait in memory for room on the disk


def journal_folder(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(path) + ".part")


class Journal:
    """Writes on a thread of its own, so that a slow or full disk holds up no tick.

    Nothing on the disk changes before the first row. The file at `path` is never touched.
    """

    def __init__(self, path: str | os.PathLike[str], meta: dict[str, Any]) -> None:
        check_writable(path)
        self.path, self._folder, self._meta = path, journal_folder(path), meta
        if self._folder.exists() and not _is_journal(self._folder):
            raise InputError(f"{path}: {self._folder} is in the way; move it, or name another log")
        if _in_use(self._folder):
            raise InputError(f"{path}: another run is writing this log; name another file")
        self._columns = Columns(lambda name: open(self._folder / (name + _ROWS), "w+b", 0))  # noqa: SIM115
        self._thread = ThreadPoolExecutor(1, "log")
        self._lock: IO[bytes] | None = None
        self._summary = Summary()
        self._cause, self._gave_up = "", False
        self._synced = time.monotonic()

    @property
    def failure(self) -> str:
        """Why rows are missing from the disk, or "". It clears if room is made in time."""
        if not self._cause:
            return ""
        kept = "none of it is written"
        if rows := self._columns.rows:
            kept = f"its first {rows} rows are in {self._folder}, and open under the log's name"
        return f"{self.path}: the log cannot be written ({self._cause}); {kept}"

    def append(self, arrays: Arrays, summary: Summary) -> None:
        """`summary` is that of the whole run so far."""
        if self._columns.waiting_bytes > _MOST_WAITING:
            self._cause, self._gave_up = self._cause or "the disk is too slow", True
        if not self._gave_up:
            self._columns.add(arrays)
        self.note(summary)

    def note(self, summary: Summary) -> None:
        if not self._gave_up:
            self._summary = summary
            self._thread.submit(self._write)

    def arrays(self) -> Arrays:
        """Waits for the disk, and gives the rows that are on it."""
        self._thread.submit(self._write).result()
        return self._columns.written()

    def release(self) -> None:
        """Lets `discard_journal`, or another run, have the folder."""
        self._thread.shutdown()
        if self._lock is not None:
            self._lock.close()

    def _write(self) -> None:
        columns, summary = self._columns, self._summary
        if not columns.rows and not columns.waiting:
            return
        try:
            if self._lock is None:
                self._begin()
            before = columns.rows
            try:
                columns.flush()
            except OSError:
                if columns.rows > before:  # several batches had waited, and the first ones fit
                    self._write_state(dataclasses.replace(summary, cut_short=True))
                raise
            self._write_state(summary)
            if time.monotonic() > self._synced + _SYNC_PERIOD:
                self._synced = time.monotonic()
                columns.sync()
            self._cause = self._cause if self._gave_up else ""
        except OSError as error:
            self._cause = error.strerror or str(error)

    def _write_state(self, summary: Summary) -> None:
        with open(self._folder / _DRAFT, "w") as file:
            file.write(json.dumps({"rows": self._columns.rows, "summary": summary}, default=_plain))
        os.replace(self._folder / _DRAFT, self._folder / _STATE)

    def _begin(self) -> None:
        types = {name: (a.dtype.str, a.shape[1:]) for name, a in self._columns.empty.items()}
        start = {"meta": self._meta, "arrays": types, "replaces": _fingerprint(self.path)}
        discard_journal(self.path)
        self._folder.mkdir()
        with contextlib.ExitStack() as on_error:
            file = on_error.enter_context(open(self._folder / _START, "wb"))
            with contextlib.suppress(OSError):  # not every file system has locks
                fcntl.flock(file, fcntl.LOCK_EX)
            file.write(json.dumps(start).encode())
            file.flush()
            os.fsync(file.fileno())
            on_error.pop_all()
        self._lock = file
        weakref.finalize(self, file.close)


def read_journal(
    path: str | os.PathLike[str], most_bytes: int
) -> tuple[dict[str, Any], Arrays] | None:
    """The `meta` and rows of the run that was writing `path`, unless that file is newer."""
    folder = journal_folder(path)
    if not os.path.isfile(folder / _STATE):
        return None
    try:
        start, state = (json.loads((folder / name).read_bytes()) for name in (_START, _STATE))
        if _fingerprint(path) not in (None, start["replaces"]):
            return None
        types = {
            name: np.dtype((kind, tuple(shape))) for name, (kind, shape) in start["arrays"].items()
        }
        if not all(name.isidentifier() and not kind.hasobject for name, kind in types.items()):
            raise ValueError
        files = {name: folder / (name + _ROWS) for name, kind in types.items() if kind.itemsize}
        # After a power cut, the count may be ahead of the files.
        rows = min(
            state["rows"], *(f.stat().st_size // types[n].itemsize for n, f in files.items())
        )
        if rows * sum(kind.itemsize for kind in types.values()) > most_bytes:
            raise InputError(f"{folder}: holds more than the limit of {most_bytes >> 30} GB")
        arrays = {
            name: np.asarray(np.memmap(files[name], kind.base, "c", 0, (rows, *kind.shape)))
            if rows and name in files
            else np.empty((rows, *kind.shape), kind.base)
            for name, kind in types.items()
        }
        summary = state["summary"] | ({"cut_short": True} if rows < state["rows"] else {})
        return start["meta"] | {"summary": summary, "events": summary["events"]}, arrays
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        if not folder.exists():  # the run has just ended
            return None
        raise InputError(
            f"{folder}: this unfinished log is damaged; move it away to open {path} itself"
        ) from None


def discard_journal(path: str | os.PathLike[str]) -> None:
    """Removes the unfinished log of `path`, if there is one that no run is writing."""
    folder = journal_folder(path)
    if _is_journal(folder) and not _in_use(folder):
        (folder / _STATE).unlink(missing_ok=True)  # first, so that a rest is never read
        for file in folder.iterdir():
            file.unlink()
        folder.rmdir()


def _is_journal(folder: Path) -> bool:
    return os.path.isdir(folder) and all(
        file.name in (_START, _STATE, _DRAFT, ".DS_Store") or file.suffix == _ROWS
        for file in folder.iterdir()
    )


def _in_use(folder: Path) -> bool:
    try:
        with open(folder / _START, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _fingerprint(path: str | os.PathLike[str]) -> int | None:
    """Tells logs apart, however they were copied: an archive ends with its members' checksums."""
    try:
        with open(path, "rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 2**14, 0))
            return zlib.crc32(file.read())
    except OSError:
        return None


def _plain(value: Any) -> Any:
    return vars(value) if dataclasses.is_dataclass(value) else value.item()
