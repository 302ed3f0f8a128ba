"""A core for the control loop. Each case has a process of its own, whose scheduling it changes."""

import os
import subprocess
import sys

import pytest

from seiko_drake import InputError
from seiko_drake.hardware import realtime

PROGRAM = """
import os, subprocess, sys, threading
from seiko_drake.hardware import realtime

core = max(os.sched_getaffinity(0))
realtime.vacate(core)
assert core not in os.sched_getaffinity(0)
earlier = threading.Thread(target=threading.Event().wait, daemon=True)
earlier.start()
started, popen = [], subprocess.Popen
subprocess.Popen = lambda *args, **keys: started.append(popen(*args, **keys)) or started[-1]
with realtime.kept_awake(core):
    warning, (spinner,) = realtime.occupy(core), started
    for thread in (0, earlier.native_id):
        assert os.sched_getaffinity(thread) == {core}
        assert (os.sched_getscheduler(thread) == os.SCHED_FIFO) == (not warning)
    assert os.sched_getaffinity(spinner.pid) == {core}
    assert os.sched_getscheduler(spinner.pid) == os.SCHED_IDLE and spinner.poll() is None
assert spinner.poll() is not None
"""

pytestmark = pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2,
    reason="needs Linux and two cores",
)


def test_every_thread_moves_to_the_core_which_never_sleeps():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)


def test_a_core_that_cannot_be_had_is_refused(monkeypatch):
    with pytest.raises(InputError, match="--core is -1; give one of"):
        realtime.vacate(-1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3})
    with pytest.raises(InputError, match="second core"):
        realtime.vacate(3)


def test_without_the_right_to_a_priority_it_says_how_to_get_it(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setaffinity", lambda *_: None)
    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    assert "ulimit -r" in realtime.occupy(0)
