"""The live scene as a Drake system."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from pydrake.geometry import Meshcat
from pydrake.systems.framework import Context, InputPort, LeafSystem

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.command import Command, Mode
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.status import Outcome, Status
from seiko_drake.robot import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.view.props import Drawing
from seiko_drake.view.scene import REFUSAL_TIME, Moment, Scene


def input_period(tick: float) -> float:
    """About 1/60 s. A power of two of ticks, so that its events fall on ticks to the last bit."""
    return tick * 2 ** max(round(math.log2(0.016 / tick)), 0)


def _optional(port: InputPort, context: Context, shape: tuple[int, ...]) -> np.ndarray | None:
    return port.Eval(context).reshape(shape) if port.HasValue(context) else None


class SceneView(LeafSystem):
    """Draws the robot, its ghost, targets and contacts in Meshcat, about 30 times a second.

    Inputs: `state` ([q; v] of the robot), `contact_wrenches`, `command`, `desired` and `status`;
    and optionally `object_poses`, of the bodies of `props`, and `finger_state`.
    It has no state and no output.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        meshcat: Meshcat,
        settings: Settings | None = None,
        *,
        terrain: Sequence[Box] = (),
        props: Drawing | None = None,
    ) -> None:
        super().__init__()
        settings = settings or Settings()
        # What the page shows belongs to the Meshcat, not to a context.
        self.scene = Scene(meshcat, robot, settings, terrain, props)
        self.scene.look_at(robot.q_nominal[4:7])
        self._signals = Command(robot), Desired(robot), Status(robot)
        self._ports = [
            self.DeclareVectorInputPort(type(signal).__name__.lower(), signal.vector.size)
            for signal in self._signals
        ]
        self._state = self.DeclareVectorInputPort("state", 13 + 2 * len(robot.joints))
        self._wrenches = self.DeclareVectorInputPort("contact_wrenches", 6 * len(robot.effectors))
        self._objects = self.DeclareVectorInputPort(
            "object_poses", props.start.size if props else 0
        )
        self._fingers = self.DeclareVectorInputPort("finger_state", 2 * len(robot.fingers))
        self._refused_at, self._requests = np.zeros((2, len(robot.effectors)))
        self.DeclarePeriodicPublishEvent(2 * input_period(settings.period), 0.0, weakly(self._draw))

    def _draw(self, context: Context) -> None:
        for signal, port in zip(self._signals, self._ports, strict=True):
            signal.vector[:] = port.Eval(context)
        command, desired, status = self._signals
        if not status.head["ready"][0]:
            return
        t, mode = context.get_time(), command.effectors["mode"]
        sent = (mode == Mode.POSITION.value) | (mode == Mode.POSE.value)
        refused = status.effectors["outcome"] >= Outcome.CANNOT_UNLOAD.value
        self._refused_at[~refused | (status.effectors["request_id"] != self._requests)] = t
        self._requests[:] = status.effectors["request_id"]
        fingers = _optional(self._fingers, context, (2, -1))
        moment = Moment(
            q_measured=self._state.Eval(context)[: desired.q.size],
            q_desired=desired.q,
            target=np.where(
                sent[:, None], command.effectors["position"], status.effectors["target"]
            ),
            phase=status.effectors["phase"],
            refused=refused & (t - self._refused_at < REFUSAL_TIME),
            wrench=self._wrenches.Eval(context).reshape(-1, 6),
            contact_rotation=desired.effectors["contact_rotation"],
            footholds=[(e, *p, yaw) for planned, e, p, yaw in status.footholds.tolist() if planned],
            capture_point=status.walking["capture_point"][0] if status.gait else None,
            object_poses=_optional(self._objects, context, (-1, 7)),
            q_fingers=None if fingers is None else fingers[0],
        )
        self.scene.draw(moment)
