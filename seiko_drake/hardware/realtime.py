"""Putting the control loop before other programs, or on a core of its own, on Linux."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator

from seiko_drake.errors import InputError

_PRIORITY = 10  # above every ordinary process, and below the kernel's interrupt threads
NO_PRIORITY = (
    "Warning: other programs can interrupt the control loop. For real-time priority, use Linux "
    f"and raise this user's rtprio limit (ulimit -r) to {_PRIORITY}."
)
_MOST_SHARE = 0.92  # of the core. Linux stops a real-time process that takes 95% of a second
_MOST_EXCESS = 0.01  # s of work over that share, so that a few slow cycles need no rest
_SPIN = "import os, sys\nwhile os.getppid() == int(sys.argv[1]): sum(range(1000))"


def vacate(core: int) -> None:
    """Keeps this thread, and the threads and processes that it starts, off the core."""
    if not hasattr(os, "sched_setaffinity"):
        raise InputError("--core needs Linux; leave it out")
    allowed = os.sched_getaffinity(0)
    if len(allowed) < 2:
        raise InputError("--core needs a second core for the page and the log; leave it out")
    if core not in allowed:
        raise InputError(f"--core is {core}; give one of {', '.join(map(str, sorted(allowed)))}")
    os.sched_setaffinity(0, allowed - {core})


def occupy(core: int) -> None:
    """Moves all this process's threads there."""
    for thread in _threads():
        os.sched_setaffinity(thread, {core})


@contextlib.contextmanager
def priority() -> Iterator[bool]:
    """Real-time priority for all this process's threads. Gives whether the user may have it."""
    before = {}
    try:
        with contextlib.suppress(PermissionError):
            for thread in _threads():
                with contextlib.suppress(ProcessLookupError):
                    was = os.sched_getscheduler(thread), os.sched_getparam(thread)
                    os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(_PRIORITY))
                    before[thread] = was
        yield bool(before)
    finally:
        for thread, was in before.items():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(thread, *was)


def give_way() -> None:
    """For a process beside the loop: it keeps a share of the time, but never cuts into a cycle."""
    os.nice(5)
    if sys.platform == "linux":
        with contextlib.suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _threads() -> list[int]:
    return [int(name) for name in os.listdir("/proc/self/task")] if sys.platform == "linux" else []


@contextlib.contextmanager
def kept_awake(core: int) -> Iterator[None]:
    """Fills the core's idle time. One that sleeps between cycles wakes late, with cold caches."""
    words = [sys.executable, "-I", "-S", "-c", _SPIN, str(os.getpid())]
    with subprocess.Popen(words, process_group=0) as process:  # Ctrl-C is for the control loop
        try:
            os.sched_setscheduler(process.pid, os.SCHED_IDLE, os.sched_param(0))
            os.sched_setaffinity(process.pid, {core})
            yield
        finally:
            process.kill()
            # To end, it needs time on a core, which a busy one may not give it for minutes.
            with contextlib.suppress(OSError):
                os.sched_setaffinity(process.pid, range(os.cpu_count() or 1))
                os.sched_setscheduler(process.pid, os.SCHED_OTHER, os.sched_param(0))


class Throttle:
    """Makes an overloaded real-time loop rest a little in each cycle, and not 50 ms at once."""

    def __init__(self) -> None:
        policy = os.sched_getscheduler(0) if hasattr(os, "sched_getscheduler") else None
        self._real_time = policy is not None and policy in (os.SCHED_FIFO, os.SCHED_RR)
        self._excess, self._before = 0.0, _overuse()

    def rest(self) -> None:
        if self._real_time:
            now = _overuse()
            self._excess, self._before = max(self._excess + now - self._before, 0.0), now
            if self._excess > _MOST_EXCESS:
                time.sleep(self._excess - _MOST_EXCESS)


def _overuse() -> float:
    return time.process_time() - _MOST_SHARE * time.monotonic()
