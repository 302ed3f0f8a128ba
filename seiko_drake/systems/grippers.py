"""Opening and closing the grippers, apart from the QPs."""

from __future__ import annotations

import math

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, EventStatus, LeafSystem

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.kernels.records import record
from seiko_drake.robot.grippers import BLOCKED, SQUEEZE, Gripper
from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly

_PERIOD = 0.008  # s, about
_STROKE_TIME = 0.5  # s at least, from open to closed
_CREEP, _QUIET = 0.01, 0.15  # a finger has stopped if it moves less of its stroke in that many s

_REPORTED = ("grip", "grip_target", "grip_moving")
_MEMORY = record(
    **dict.fromkeys(_REPORTED, 1),
    bad_commands=1,
    ready=1,
    reference=1,  # the grip that the servos are sent to. It follows the target at a limited rate
    stale=1,  # 1 + the grip that was commanded during a stop, which is ignored until it changes
    quiet_grip=1,
    quiet_time=1,
    grasping=1,
)


class GripperController(LeafSystem):
    """Moves each gripper's joints along the line from its open to its closed posture.

    A servo's target stays so near its joint that the torque is within the force limit. A stop
    freezes the grip, so that what is held stays held.

    Inputs: `command`; `finger_state`, [q; v] of `robot.finger_joints`, without which it is idle;
    and optionally the scheduler's `status`, whose grasps overrule the command.
    Outputs, all discrete state: `finger_targets`, [q; 0] of the joints that have a motor, for
    servos with `Gripper.gains`; `memory`, of which `in_status` picks what the status reports; and
    `grips`, for the scheduler.
    """

    __slots__ = NO_SLOTS

    def __init__(self, robot: Robot, tick: float) -> None:
        super().__init__()
        self._robot, self._layout = robot, Command.layout(robot)
        # A power of two of ticks, so that its events fall on ticks to the last bit.
        self._period = tick * 2 ** max(round(math.log2(_PERIOD / tick)), 0)
        self._hands = [_Hand(robot, gripper) for gripper in robot.grippers]
        self._command = self.DeclareVectorInputPort("command", Command.size(robot))
        self._state = self.DeclareVectorInputPort("finger_state", 2 * len(robot.fingers))
        self._status = self.DeclareVectorInputPort("status", Status.size(robot))
        self._grasping = Status(robot, np.arange(Status.size(robot))).effectors["grasping"]
        start = [finger.open for finger in robot.fingers if finger.joint.mimic is None]
        targets = self.DeclareDiscreteState(np.pad(start, (0, len(start))))
        self.DeclareStateOutputPort("finger_targets", targets)
        memory = self.DeclareDiscreteState(len(self._hands) * _MEMORY.itemsize // 8)
        self.DeclareStateOutputPort("memory", memory)
        self.DeclareStateOutputPort("grips", self.DeclareDiscreteState(len(robot.effectors)))
        self.DeclarePeriodicDiscreteUpdateEvent(self._period, 0.0, weakly(self._tick))

    def in_status(self) -> np.ndarray:
        """The matrix that takes `memory` to what must be added to the scheduler's status."""
        size = self.GetOutputPort("memory").size()
        places = Status(self._robot, np.arange(Status.size(self._robot)))
        matrix = np.zeros((places.vector.size, size))
        for hand, own in zip(self._hands, np.arange(float(size)).view(_MEMORY), strict=True):
            for key in _REPORTED:
                matrix[int(places.effectors[key][hand.effector]), int(own[key])] = 1.0
            matrix[int(places.head["bad_commands"][0]), int(own["bad_commands"])] = 1.0
        return matrix

    def _tick(self, context: Context, state: DiscreteValues) -> EventStatus:
        if not self._state.HasValue(context):
            return EventStatus.DidNothing()
        command, measured = (
            self._command.Eval(context).view(self._layout)[0],
            self._state.Eval(context),
        )
        targets, stop = state.get_mutable_value(0), command["head"]["stop"][0] != 0
        status = self._status.Eval(context) if self._status.HasValue(context) else None
        for hand, memory in zip(self._hands, state.get_mutable_value(1).view(_MEMORY), strict=True):
            if np.isfinite(q := measured[hand.joints]).all():
                hand.observe(memory, q, self._period)
                grasps = status is not None and status[int(self._grasping[hand.effector])] > 0
                hand.take(memory, command["effectors"][hand.effector], stop, grasps)
                targets[hand.motors] = hand.advance(memory, q, self._period)
                closed = memory["reference"] == 1 and not memory["grip_moving"]
                blocked = memory["grip"] < 1 - BLOCKED
                state.get_mutable_value(2)[hand.effector] = closed * (1 if blocked else -1)
        return EventStatus.Succeeded()


class _Hand:
    def __init__(self, robot: Robot, gripper: Gripper) -> None:
        driven, motors = gripper.driven, [f for f in robot.fingers if f.joint.mimic is None]
        self.effector = robot.effector_index(gripper.effector)
        self.joints = [robot.fingers.index(finger) for finger in driven]
        self.motors = [motors.index(finger) for finger in driven]
        self._open = np.array([finger.open for finger in driven])
        self._stroke = np.array([finger.closed for finger in driven]) - self._open
        moves = self._stroke != 0
        self._mean = np.divide(1 / moves.sum(), self._stroke, np.zeros(len(driven)), where=moves)
        self._lead = np.where(moves, SQUEEZE * np.abs(self._stroke), np.inf)
        times = np.abs(self._stroke) / [finger.joint.velocity for finger in driven]
        self._rate = 1 / max(_STROKE_TIME, *times)

    def observe(self, memory: np.void, q: np.ndarray, period: float) -> None:
        grip = memory["grip"] = min(max((q - self._open) @ self._mean, 0.0), 1.0)
        if not memory["ready"]:
            memory["ready"], memory["quiet_time"] = 1.0, _QUIET
            memory["grip_target"] = memory["reference"] = memory["quiet_grip"] = grip
        memory["quiet_time"] += period
        if abs(grip - memory["quiet_grip"]) > _CREEP:
            memory["quiet_grip"], memory["quiet_time"] = grip, 0.0

    def take(self, memory: np.void, asked: np.void, stop: bool, grasps: bool) -> None:
        grip, active = asked["grip"], asked["grip_active"] != 0
        if active and not 0 <= grip <= 1:
            memory["bad_commands"] += 1
        elif stop or grasps or memory["grasping"]:
            memory["stale"] = active * (1 + grip)
        elif not active or 1 + grip != memory["stale"]:
            memory["stale"] = 0.0
            memory["grip_target"] = grip if active else memory["grip_target"]
        if grasps or memory["grasping"]:
            memory["grip_target"] = memory["grasping"] = grasps
        elif stop:
            memory["grip_target"] = memory["reference"]

    def advance(self, memory: np.void, q: np.ndarray, period: float) -> np.ndarray:
        """The servos' targets."""
        target, reference, most = memory["grip_target"], memory["reference"], self._rate * period
        if target != reference:
            memory["reference"] = min(max(target, reference - most), reference + most)
            memory["quiet_time"] = 0.0
        memory["grip_moving"] = memory["quiet_time"] < _QUIET
        wanted = self._open + memory["reference"] * self._stroke
        return np.minimum(np.maximum(wanted, q - self._lead), q + self._lead)
