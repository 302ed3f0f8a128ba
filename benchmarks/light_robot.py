"""A robot behind Unitree's protocol that leaves the computer to `connect`, as a real one does.

It is the MuJoCo robot of diagrams/mujoco_loop.py, which takes a third of the time of `serve`.
It never waits for a command. benchmarks/link.py runs it.
"""

from __future__ import annotations

import runpy
import sys
import time
from pathlib import Path

import numpy as np

from seiko_drake import Scenario
from seiko_drake.cli.outputs import deferred_interrupt
from seiko_drake.hardware.reading import PERIOD, Reading
from seiko_drake.hardware.realtime import NO_PRIORITY, priority
from seiko_drake.hardware.simulated import stiff_servos
from seiko_drake.hardware.unitree.server import RobotEnd, Server
from seiko_drake.operator.live.messages import print_now
from seiko_drake.scenario.file import with_hardware
from seiko_drake.simulation.drive import load_stage

EXAMPLE = Path(__file__).parents[1] / "diagrams" / "mujoco_loop.py"


class LightRobot:
    """What `Server` needs of a `SimulatedRobot`."""

    def __init__(self, stage: Scenario) -> None:
        self._machine = runpy.run_path(str(EXAMPLE))["MujocoRobot"](stage.robot, delay=2)
        self._command = stiff_servos(
            with_hardware(stage, "realistic"), self._machine.model.opt.timestep
        )
        self.cycles, self.limp = 0, np.zeros_like(self._command)

    def read(self) -> Reading:
        return Reading(**self._machine.read())

    def command(self, motor_command: np.ndarray) -> None:
        self._command = motor_command

    def advance(self) -> None:
        self.cycles += 1
        for _ in range(round(PERIOD / self._machine.model.opt.timestep)):
            self._machine.step(self._command)


def main(name: str, domain: str) -> None:
    stage = load_stage(name)
    robot = LightRobot(stage)
    server = Server(robot, RobotEnd(stage.robot, "lo", int(domain), print_now), 0.0, print_now)
    with deferred_interrupt() as interrupt, priority() as granted:  # or the page upsets its clock
        if not granted:
            print(NO_PRIORITY, file=sys.stderr)
        print_now(f"A simulated {name} is on lo.")
        began = time.monotonic()
        while not interrupt.is_set():
            server.cycle()
    print(f"{robot.cycles * PERIOD:.2f} s simulated in {time.monotonic() - began:.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
