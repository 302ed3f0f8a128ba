"""An operator of a simulated drive, and a browser with no GPU."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.simulation.drive import Drive


class Operator:
    """Drives in simulated time, so that a busy machine changes nothing."""

    def __init__(self, stage, page, **options):
        self.page, self.said = page, []
        self.drive = Drive(stage, page, say=self.said.append, **options)
        self.simulation = self.drive.simulation
        self.robot = self.simulation.scenario.robot

    def wait(self, seconds):
        for _ in range(round(seconds / self.drive.teleop.period)):
            self.drive.step()
        assert not self.simulation.fell

    def wait_for(self, effector, phase, longest=8.0):
        end = self.simulation.time + longest
        while self.status.phase(effector) != phase:
            assert self.simulation.time < end, self.said
            self.wait(0.064)

    def heard(self, text):
        return any(text in line for line in self.said)

    def _eval(self, system, port):
        context = system.GetMyContextFromRoot(self.simulation.simulator.get_context())
        return system.GetOutputPort(port).Eval(context).copy()

    @property
    def status(self):
        return Status(self.robot, self._eval(self.simulation.stack, "status"))

    @property
    def command(self):
        return Command(self.robot, self._eval(self.drive.teleop, "command"))

    @property
    def objects(self):
        """Each one's quaternion and position."""
        port = self.simulation.parts.object_poses
        return self._eval(port.get_system(), port.get_name()).reshape(-1, 7)

    def pose(self, effector):
        """[R, p] of the simulated effector."""
        poses = self._eval(self.simulation.parts.sensor, "poses").reshape(-1, 3, 4)
        return poses[self.robot.effector_index(effector)]

    def position(self, effector):
        return self.pose(effector)[:, 3]

    def travel(self, effector, seconds):
        start = self.position(effector)
        self.wait(seconds)
        return np.linalg.norm(self.position(effector) - start)


@pytest.fixture(scope="session")
def operator_class():
    return Operator


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium: the one on the PATH, or else Playwright's own."""
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--disable-gpu"],
            ignore_default_args=["--enable-unsafe-swiftshader"],
        )
        yield chromium
        chromium.close()
