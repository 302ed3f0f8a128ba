"""Compiles every kernel ahead of time, on two cores, by running the controllers briefly.

A kernel's types do not depend on the robot, so one small robot serves for all.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from seiko_drake.control.contact.terrain import nearest_surface
from seiko_drake.control.estimate.estimator import Estimator
from seiko_drake.control.retargeter import Retargeter
from seiko_drake.control.seiko.extension import RetargetingProgram
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Status
from seiko_drake.control.track.tracker import Tracker
from seiko_drake.control.walk.walker import Walker
from seiko_drake.files.cache import is_writable
from seiko_drake.files.cores import usable_cores
from seiko_drake.kernels import cache
from seiko_drake.kernels.compile import KERNELS
from seiko_drake.robot import load_robot
from seiko_drake.scenario.file import scenario_from_data
from seiko_drake.simulation.run import Simulation

_ROBOT = "go2"

_SCENARIOS: list[dict[str, Any]] = [
    {
        "duration": 0.1,
        "terrain": [{"name": "wall", "size": [0.1, 0.2, 1.0], "position": [1.0, 0.0, 0.5]}],
        "commands": [{"walk_to": [2.0, 0.0]}],
    },
    {
        "duration": 0.2,
        "disturbances": [{"at": 0.02, "body": "base", "force": [0, 300, 0], "over": 0.1}],
    },
    {"duration": 0.02, "hardware": "realistic"},
]
"""The start of a walk round a wall, a step to catch a push, and onboard sensing."""


@contextlib.contextmanager
def warming_up() -> Iterator[None]:
    """Every kernel is compiled when the block ends. The second core starts on them at once."""
    if cache.complete_files():
        yield
        return
    with _second_process():
        yield
        _rehearse()
    cache.mark_complete([own.cache.path(types) for own in KERNELS for types in own.overloads])


def warm_up() -> None:
    """Returns at once if the cache already holds every kernel."""
    with warming_up():
        pass


def load_kernels() -> None:
    """Also loads each into this process, for a loop that cannot wait for the disk."""
    warm_up()
    _rehearse()


@functools.cache
def _rehearse() -> None:
    """Calls every kernel. A test names any that this misses."""

    def add_linear_cost(qp: RetargetingProgram) -> None:
        qp.program.AddLinearCost(qp.velocity[0])

    Retargeter(load_robot(_ROBOT), extensions=[add_linear_cost]).step()
    nearest_surface((), (0.0, 0.0, 0.0))
    _simulate(_SCENARIOS)


def _simulate(scenarios: list[dict[str, Any]]) -> None:
    for keys in scenarios:
        Simulation(scenario_from_data({"robot": _ROBOT, **keys}, "rehearsal"), log=False).run()


def _work_ahead() -> None:
    """The second process: first what runs without SEIKO, then the scenarios from the far end."""
    resolved = resolve(load_robot(_ROBOT), None)
    robot = resolved.robot

    tracker = Tracker(resolved)
    tracker.state[: len(robot.q_nominal)] = tracker.desired.q[:] = robot.q_nominal
    tracker.step()

    signals = Command(robot), Desired(robot), Estimate(robot), Plan(robot), Status(robot)
    Walker(resolved, (), signals).step()

    estimator = Estimator(resolved)
    estimator.inputs.imu[0] = 1
    estimator.step(has_torque=False, has_command=False)

    _simulate(_SCENARIOS[::-1])


@contextlib.contextmanager
def _second_process() -> Iterator[subprocess.Popen[str] | None]:
    """It hands its work over through the cache. Whatever it leaves undone, this process does."""
    if usable_cores() < 2 or not is_writable(cache.folder()):
        yield None
        return
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            failed = process.poll()
            process.kill()
        if failed:
            output = process.communicate()[0]
            logging.getLogger("seiko_drake").warning("A second compiler failed:\n%s", output)


if __name__ == "__main__":
    _work_ahead()
