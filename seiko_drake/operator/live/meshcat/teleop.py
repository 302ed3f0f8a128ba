"""The operator at Meshcat's own page."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.geometry import Meshcat
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.status import Status
from seiko_drake.operator.live.meshcat.display import Display, key_rows
from seiko_drake.operator.live.meshcat.driver import KeyDriver
from seiko_drake.operator.live.meshcat.input import Controls
from seiko_drake.operator.live.messages import print_now
from seiko_drake.robot import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch
from seiko_drake.view import pen as shapes
from seiko_drake.view.system import input_period
from seiko_drake.view.text import printable

_CURSOR = "/seiko_cursor"
_FRAMES_PER_MESSAGE = 8


class MeshcatTeleop(LeafSystem):
    """Drives a robot with the keyboard, the buttons and the gamepad of a Meshcat page.

    Input: `status` (a `Status`). Output: `command` (a `Command`), from discrete state that is
    updated about 60 times a second, every `period`. It asks for nothing until a key is pressed,
    and stops the robot when a page closes.

    The page shows the keys, the chosen effector's target, and why the robot is held back.
    Each such message also goes to `say`. `terrain` lends its boxes' names to them.

    Meshcat takes input from whoever can reach it. `PageTeleop` asks for a token.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        meshcat: Meshcat,
        settings: Settings | None = None,
        *,
        terrain: Sequence[Box] = (),
        say: Callable[[str], object] = print_now,
    ) -> None:
        super().__init__()
        settings = settings or Settings()
        self.period = input_period(settings.period)
        controls = Controls(meshcat, robot)
        build = functools.partial(KeyDriver, robot, settings, controls, self.period)
        self._driver, first = Scratch(self, build), build()
        self._status = self.DeclareVectorInputPort("status", Status.size(robot))
        self.DeclareStateOutputPort("command", self.DeclareDiscreteState(first.command.vector))
        self.DeclareDiscreteState(first.memory)
        self.DeclarePeriodicDiscreteUpdateEvent(self.period, 0.0, weakly(self._update))
        self.DeclarePeriodicPublishEvent(2 * self.period, 0.0, weakly(self._publish))

        # What the page shows belongs to the Meshcat, not to a context.
        self._robot, self._pen = robot, shapes.Pen(meshcat)
        self._display = Display(meshcat, Status(robot, terrain=terrain), say)
        length = 0.06 + 0.08 * robot.height
        for k, axis in enumerate(np.eye(3)):
            vertices, faces = shapes.arrow(0.004)
            vertices = vertices * (1, 1, length) @ shapes.frame_along(axis).T
            self._pen.add(f"{_CURSOR}/{k}", (vertices, faces), (*axis, 0.95))

    def key_help(self) -> str:
        """The keys, as the page lists them."""
        rows = key_rows(self._robot, self._pen.meshcat)
        lines = ("   ".join(f"[{key}] {meaning}" for key, meaning in row) for row in rows)
        return "\n".join(map(printable, lines))

    def _load(self, context: Context) -> KeyDriver:
        driver = self._driver.get(context)
        driver.status.vector[:] = self._status.Eval(context)
        self._driver.load(context, (driver.command.vector, driver.memory))
        return driver

    def _update(self, context: Context, state: DiscreteValues) -> None:
        driver = self._load(context)
        driver.step(context.get_time())
        self._driver.store(state, (driver.command.vector, driver.memory))

    def _publish(self, context: Context) -> None:
        driver, t = self._load(context), context.get_time()
        if not self._pen.show(_CURSOR, bool(driver.status.head["ready"][0])):
            return
        entry, seen = (s.effectors[driver.selected] for s in (driver.command, driver.status))
        sent = entry["mode"] in (Mode.POSITION, Mode.POSE)
        # The axes are the world's, along which the keys move, until the effector is turned.
        R_WT = Quaternion(entry["quaternion"]).rotation() if entry["mode"] == Mode.POSE else None
        self._pen.move(_CURSOR, entry["position"] if sent else seen["target"], R_WT)
        if round(t / self.period) % _FRAMES_PER_MESSAGE == 2:  # the first is at once
            self._display.show(t, driver)
