"""What the commands that write files share: no file is lost to a wrong path, or to Ctrl-C."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Iterator, Mapping

from seiko_drake.errors import InputError
from seiko_drake.files import check_writable


def check_outputs(source: str, what: str, outputs: Mapping[str, str | None]) -> None:
    """Refuses now an output, given by its flag, that is unwritable or is another of the files."""
    taken = {os.path.realpath(os.path.expanduser(source)): what}
    for flag, path in outputs.items():
        if path is not None:
            if (place := os.path.realpath(path)) in taken:
                raise InputError(
                    f"{path}: {flag} would overwrite {taken[place]}; name another file"
                )
            check_writable(path)
            taken[place] = f"the {flag.lstrip('-')}"


@contextlib.contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C sets the event, so that the run ends between two ticks. A second one acts at once."""
    event = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield event
        return

    def note(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
