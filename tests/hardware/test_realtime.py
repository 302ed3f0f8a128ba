"""A core for the control loop. Each case has a process of its own, whose scheduling it changes."""

import os
import subprocess
import sys

import numpy as np
import pytest

from seiko_drake import InputError
from seiko_drake.hardware import realtime

PROGRAM = """
import os, subprocess, sys, threading
from seiko_drake.hardware import realtime

os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))  # an earlier test may have given way
core = max(os.sched_getaffinity(0))
realtime.vacate(core)
assert core not in os.sched_getaffinity(0)
earlier = threading.Thread(target=threading.Event().wait, daemon=True)
earlier.start()
started, popen = [], subprocess.Popen
subprocess.Popen = lambda *args, **keys: started.append(popen(*args, **keys)) or started[-1]
with realtime.kept_awake(core), realtime.priority() as granted:
    _, (spinner,) = realtime.occupy(core), started
    for thread in (0, earlier.native_id):
        assert os.sched_getaffinity(thread) == {core}
        assert (os.sched_getscheduler(thread) == os.SCHED_FIFO) == granted
    assert os.sched_getaffinity(spinner.pid) == {core}
    assert os.sched_getscheduler(spinner.pid) == os.SCHED_IDLE and spinner.poll() is None
assert spinner.poll() is not None and os.sched_getscheduler(earlier.native_id) == os.SCHED_OTHER
realtime.give_way()
assert os.sched_getscheduler(0) == os.SCHED_BATCH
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


def test_without_the_right_to_a_priority_it_goes_on(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    with realtime.priority() as granted:
        assert not granted


class Clock:
    """Stands in for the module `time`."""

    def __init__(self):
        self.now = self.worked = self.longest_rest = 0.0

    def monotonic(self):
        return self.now

    def process_time(self):
        return self.worked

    def sleep(self, seconds):
        self.now, self.longest_rest = self.now + seconds, max(self.longest_rest, seconds)


def throttled(monkeypatch, policy, cycles):
    """The longest rest and the largest share of any second, when the cycles take so long."""
    clock = Clock()
    monkeypatch.setattr(realtime, "time", clock)
    monkeypatch.setattr(os, "sched_getscheduler", lambda _: policy)
    throttle, marks = realtime.Throttle(), []
    for work in cycles:
        clock.now, clock.worked = clock.now + max(work, 0.002), clock.worked + work
        throttle.rest()
        marks.append((clock.now, clock.worked))
    now, worked = np.transpose(marks)
    return clock.longest_rest, (np.interp(now + 1, now, worked) - worked).max()


def test_an_overloaded_loop_rests_briefly_so_that_linux_need_not_stop_it(monkeypatch):
    overload = np.r_[np.full(2000, 0.001), np.random.default_rng(0).uniform(0.002, 0.003, 2000)]
    rest, share = throttled(monkeypatch, os.SCHED_FIFO, overload)
    assert 0 < rest < 0.0003 and 0.9 < share < 0.95
    assert throttled(monkeypatch, os.SCHED_OTHER, overload)[0] == 0


def test_a_few_slow_cycles_cost_no_rest(monkeypatch):
    cycles = np.tile(np.r_[np.full(480, 0.0015), np.full(20, 0.004)], 4)
    assert throttled(monkeypatch, os.SCHED_FIFO, cycles)[0] == 0
