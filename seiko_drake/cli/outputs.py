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
    """Ctrl-C sets the event, so that the run ends between two ticks. A second one acts at once.

    SIGTERM sets it too, and so does a closed terminal, unless `nohup` has the run go on.
    """
    event = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield event
        return
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]

    def note(number: int, _: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if number == signal.SIGHUP:  # a print to a closed terminal would raise
            with open(os.devnull, "wb") as nowhere:
                for descriptor in terminals:
                    if not os.isatty(descriptor):
                        os.dup2(nowhere.fileno(), descriptor)

    numbers = [signal.SIGINT, signal.SIGTERM]
    numbers += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
