"""Keeping the rows of a run, wherever they go."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable

from seiko_drake.errors import InputError, SeikoError
from seiko_drake.log.file import Log, describe_run
from seiko_drake.log.journal import Journal, journal_folder
from seiko_drake.log.spool import Arrays, Spool
from seiko_drake.log.summary import Summary, Take
from seiko_drake.scenario.model import Scenario


class Keeper:
    """`where` is a path, which is written as the run goes; True for no file; False for no rows.

    Times are given by the run's clock, which `restart` sets back. Summaries are `whole` ones.
    """

    def __init__(self, scenario: Scenario, where: bool | str | os.PathLike[str] | None) -> None:
        self._scenario, self._keeps = scenario, bool(where)
        self._rows: Journal | Spool = Spool()
        if where and isinstance(where, str | os.PathLike):
            self._rows = Journal(where, describe_run(scenario, Summary()))
        self._started = self._closed = False
        self._last: Arrays = {}
        self._earlier: Summary | None = None
        self._takes: list[Take] = []
        self._take_start: float | None = None

    @property
    def keeps_rows(self) -> bool:
        return self._keeps

    @property
    def takes(self) -> list[Take]:
        """Those that have ended."""
        return list(self._takes)

    @property
    def in_take(self) -> bool:
        return self._take_start is not None

    def start_take(self, t: float) -> None:
        # The row at a restart's time 0 is the last of the scene before.
        self._take_start = self._offset + max(t, self._scenario.settings.retargeting_period)

    def end_take(self, t: float, outcome: str) -> None:
        if self._take_start is not None:
            self._takes.append(Take(self._take_start, self._offset + t, outcome))
            self._take_start = None

    def restart(self, summary: Summary) -> None:
        """The run's clock and figures start again. The log's go on from `summary`."""
        self._earlier, self._takes, self._take_start = summary, list(summary.takes), None

    def whole(self, summary: Summary) -> Summary:
        """Of the whole run, from that of its part since the last restart."""
        summary = summary if self._earlier is None else self._earlier.followed_by(summary)
        takes = self.takes
        if self._take_start is not None:
            takes.append(Take(self._take_start, summary.duration, "unfinished"))
        return dataclasses.replace(summary, takes=takes)

    @property
    def _offset(self) -> float:
        return 0.0 if self._earlier is None else self._earlier.duration

    @property
    def failure(self) -> str:
        """Why rows cannot be written at present, or ""."""
        return self._rows.failure

    def append(self, arrays: Arrays, summary: Callable[[], Summary]) -> None:
        """`summary()` is that of the run up to these rows."""
        arrays = arrays | {"t": self._offset + arrays["t"]}
        if self._closed:
            if len(arrays["t"]):
                raise InputError("the log was closed, so the run cannot go on")
        elif isinstance(self._rows, Journal):
            self._rows.append(arrays, dataclasses.replace(summary(), cut_short=True))
        elif self._keeps:
            self._rows.append(arrays)
        elif not self._started:
            self._rows.append({name: array[:0] for name, array in arrays.items()})
        self._started = True

    def log(self, summary: Summary) -> Log:
        arrays = self._last if self._closed else self._rows.arrays()
        return Log(describe_run(self._scenario, summary), arrays)

    def close(self, summary: Summary) -> bool:
        """Writes the file, if there is a path. Returns whether it did.

        A run with no rows does not replace an earlier log.
        """
        journal = self._rows
        if not isinstance(journal, Journal) or self._closed:
            return False
        journal.note(summary)  # in case there is no room for the file beside the journal
        log, path = self.log(summary), journal.path
        self._last, self._closed = log.arrays, True
        journal.release()
        if journal.failure:
            raise SeikoError(journal.failure)
        if not len(log.t) and (os.path.exists(path) or journal_folder(path).exists()):
            return False
        try:
            log.save(path)
        except InputError as error:
            kept = f". Its rows are in {journal_folder(path)}, and open under the log's name"
            raise SeikoError(str(error).rpartition(";")[0] + (kept if len(log.t) else "")) from None
        return True
