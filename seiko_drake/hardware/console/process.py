"""The console's process, and the control loop's handle on it.

The loop sends `say`, `status`, `readouts`, `restart`, `row`, `reading` and `end`. The console sends
`ready`, `operator` at every frame, the buttons' `engage` and `damp`, and `done`.
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
import signal
import socket
import subprocess
import sys
import time
from typing import Any, Self

from seiko_drake.errors import SeikoError
from seiko_drake.hardware.console.logbook import Ending, Logbook
from seiko_drake.hardware.console.pipe import Pipe
from seiko_drake.hardware.realtime import give_way
from seiko_drake.log.summary import Summary
from seiko_drake.scenario.model import Scenario

_FRAME = 0.01  # s between two looks at the page


@dataclasses.dataclass(frozen=True)
class Options:
    headless: bool = False
    page: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The arguments of `OperatorPage`."""
    log: str | None = None


class Console:
    """Starts the process. If this one dies instead, that one still writes the log."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the control loop
            )
        self.pipe = Pipe(ours)
        self.pipe.send(scenario, options)

    def wait_until_ready(self) -> list[str]:
        """Returns the page's addresses, if there is one."""
        return self._await("ready")

    def finish(self, ending: Ending) -> tuple[Summary, bool]:
        """Waits until the log is complete. Also returns whether there is one."""
        self.pipe.send("end", ending)
        return self._await("done")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pipe.close()
        self.process.wait()

    def _await(self, wanted: str) -> Any:
        while not self.pipe.closed:
            for kind, *content in self.pipe.receive(1.0):
                if kind == "error":
                    raise content[0]
                if kind == wanted:
                    return content[0]
        raise SeikoError("the process of the page and the log has ended early")


def say(text: str) -> None:
    with contextlib.suppress(OSError):  # a terminal that has gone must not end the drive
        print(text, flush=True)


def _attend(pipe: Pipe, scenario: Scenario, options: Options) -> tuple[Summary, bool]:
    book, ending = Logbook(scenario, options.log), Ending(cut_short=True)
    with contextlib.ExitStack() as way_out:
        desk = None
        if not options.headless:
            from seiko_drake.hardware.console.desk import Desk
            from seiko_drake.operator.live.page.page import OperatorPage

            page = way_out.enter_context(OperatorPage(**options.page))
            desk = Desk(scenario, page, say)
        pipe.send("ready", desk.page.urls if desk else [])
        try:
            ending = _follow(pipe, book, desk)
        finally:
            summary = book.finish(ending)
            written = book.keeper.close(summary)
            if options.log and not written:
                say(f"There is no tick to log, so the earlier {options.log} is kept.")
            if desk:
                text = f"The robot fell {ending.fall}." if ending.fall else "The drive has ended."
                desk.page.set_ending(text, {"Log": options.log} if options.log and written else {})
    return summary, written


def _follow(pipe: Pipe, book: Logbook, desk: Any) -> Ending:
    restarts, command, status, failure = 0, None, "", ""
    if desk:
        from seiko_drake.log.takes import TakeButtons

        takes = TakeButtons(desk.page, book.keeper, say)
    while not pipe.closed:
        time.sleep(_FRAME)
        row = reading = None
        # A full disk is no reason to let go of the robot. The rows wait in memory for room.
        if news := failure != book.keeper.failure:
            failure = book.keeper.failure
            say(f"{failure}. Make room, and it goes on." if failure else "The log goes on.")
        for kind, content in pipe.receive():
            if kind == "end":
                return content
            if kind == "row":
                book.add(row := content)
            elif kind == "reading":
                row, reading = None, content
            elif kind == "say":
                say(content)
                book.note(content)
            elif kind == "status":
                status, news = content, True
            elif kind == "readouts" and desk:
                desk.page.set_readouts(content)
            elif kind == "restart":
                restarts, row, command = content, None, None
                book.restart()
                if desk:
                    desk.restart()
        if desk:
            if news:
                desk.page.set_status(f"{status} {failure}".strip())
            if row is not None:
                command = desk.follow(row)
            elif reading is not None:
                desk.pose(reading)
            takes.poll(book.time)
            for label in desk.pressed():
                pipe.send(label.partition(":")[0])
            pipe.send("operator", restarts, command, desk.page._stopped)
    return Ending(failures=("the control loop ended without a word",), cut_short=True)


def _main() -> None:
    give_way()
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(1))  # so that the log is completed
    pipe = Pipe(socket.socket(fileno=int(sys.argv[1])))
    first: list[tuple[Any, ...]] = []
    while not first and not pipe.closed:
        first = pipe.receive(1.0)
    if first:
        try:
            pipe.send("done", _attend(pipe, *first[0]))
        except SeikoError as error:
            pipe.send("error", error)
        while pipe.backlog and not pipe.closed:
            pipe.receive(1.0)


if __name__ == "__main__":
    _main()
