"""Keeping a drive's recording on the disk while it grows."""

from __future__ import annotations

import os
from concurrent.futures import Future, ThreadPoolExecutor
from operator import itemgetter
from typing import Any

from seiko_drake.errors import InputError
from seiko_drake.files import Node, atomic_write, check_writable
from seiko_drake.files.yaml_writer import flow
from seiko_drake.operator.live.record import CommandRecorder, Entry


class RecordingFile:
    """Replaces the file by ever longer scenarios, each whole. A thread of its own writes them."""

    def __init__(self, path: str | os.PathLike[str], world: dict[str, Any]) -> None:
        """`world` is the scenario without its duration and its commands."""
        check_writable(path)
        self.path = path
        self.failure = ""
        """Why the last update was not written, or ""."""
        self._head = "".join(flow({k: v})[1:-1] + "\n" for k, v in Node(world).plain().items())
        self._lines: list[tuple[float, str]] = []
        self._taken, self._end = 0, 0.0
        self._thread = ThreadPoolExecutor(1, "recording")
        self._writing: Future[None] | None = None

    def update(self, recorder: CommandRecorder, end: float) -> None:
        """Returns at once. While the disk is busy with an update, it takes no other."""
        if self._writing is None or self._writing.done():
            new, self._taken = recorder.entries[self._taken :], len(recorder.entries)
            self._writing = self._thread.submit(self._write, new, recorder.unfinished(end), end)

    def wait(self) -> None:
        if self._writing is not None:
            self._writing.result()

    def _write(self, new: list[Entry], unfinished: list[Entry], end: float) -> None:
        self._lines += map(_line, new)
        self._lines.sort(key=itemgetter(0))
        lines = sorted([*self._lines, *map(_line, unfinished)], key=itemgetter(0))
        try:
            with atomic_write(self.path, "w") as file:
                file.write(f"{self._head}{flow({'duration': end})[1:-1]}\ncommands:\n")
                file.write("".join(map(itemgetter(1), lines)))
            self.failure, self._end = "", end
        except InputError as error:
            kept = f"; it replays the first {self._end:.1f} s" if self._end else ""
            self.failure = str(error).rpartition(";")[0] + kept


def _line(entry: Entry) -> tuple[float, str]:
    return entry["at"], f"  - {flow(Node(entry).plain())}\n"
