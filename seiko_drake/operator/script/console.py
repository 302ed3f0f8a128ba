"""What a script sees and can do at one tick: the levers that its commands share."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from pydrake.math import RotationMatrix

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.signals.command import Command, Mode, Request
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.operator.human.mapping import Mapping
from seiko_drake.operator.script.ramps import ROWS, Ramps, command_places
from seiko_drake.robot.model import Robot

POLL = 0.01
"""s between two looks at the status, while a command waits for the robot."""

PATIENCE = 4.0
"""s that an effector is given to catch up with a target that has stopped."""

_REACTION = 0.4  # s before `at_rest` can be believed: the robot needs time to get going


class Console:
    """The command being written, its ramps, and the status. Effectors go by their index."""

    def __init__(self, robot: Robot, terrain: Sequence[Box], latency: float) -> None:
        self.robot = robot
        self.terrain = terrain
        self.latency = latency
        self.t = 0.0
        self.command = Command(robot)
        self.status = Status(robot)
        self.table = np.zeros(ROWS * self.command.vector.size)
        self.ramps = Ramps(self.table, self.command)
        places = command_places(robot)
        self.places, self.heartbeat = places.effectors, places.walking["heartbeat"]
        self.joint_places = places.joints["position"]

    @functools.cached_property
    def mapping(self) -> Mapping:
        """For the commands that follow a person."""
        return Mapping(self.robot, self.terrain)

    def phase(self, e: int) -> Phase:
        return Phase(int(self.status.effectors["phase"][e]))

    def position(self, e: int) -> np.ndarray:
        """Where SEIKO has the effector."""
        return self.status.effectors["position"][e]

    def target(self, e: int) -> np.ndarray:
        """Where the effector is sent, or else held."""
        entry = self.command.effectors[e]
        if entry["mode"] in (Mode.POSITION, Mode.POSE):
            return entry["position"].copy()
        key = "position" if entry["mode"] == Mode.RELEASE else "target"
        return self.status.effectors[key][e].copy()

    def move(self, e: int, first: np.ndarray, last: np.ndarray, start: float, end: float) -> None:
        self.ramps.start(self.places["position"][e], first, last, start, end)
        if self.command.effectors["mode"][e] != Mode.POSE:
            self.command.effectors["mode"][e] = Mode.POSITION

    def turn(self, e: int, first: np.ndarray, last: np.ndarray, start: float, end: float) -> None:
        """Follows a `move`. The quaternions are joined the short way."""
        last = last if first @ last >= 0 else -last
        self.ramps.start(self.places["quaternion"][e], first, last, start, end)
        self.command.effectors["mode"][e] = Mode.POSE

    def glide(
        self, e: int, to: np.ndarray, over: float, R_WE: RotationMatrix | None = None
    ) -> None:
        """Moves the target from where it is, starting now."""
        entry = self.command.effectors[e]
        self.move(e, self.target(e), to, self.t, self.t + over)
        if R_WE is not None:
            first = entry["quaternion"].copy()
            if entry["mode"] != Mode.POSE:
                first = RotationMatrix(self.status.effectors["rotation"][e]).ToQuaternion().wxyz()
            self.turn(e, first, R_WE.ToQuaternion().wxyz(), self.t, self.t + over)

    def motion_end(self, e: int) -> float:
        return self.ramps.end(self.places["position"][e])

    def let_go(self, e: int, mode: Mode = Mode.HOLD) -> None:
        """Stops sending a target."""
        self.ramps.halt(self.places["position"][e])
        self.ramps.halt(self.places["quaternion"][e])
        self.command.effectors["mode"][e] = mode

    def end_push(self, e: int) -> None:
        self.ramps.halt(self.places["push"][e])
        self.command.effectors["push_active"][e] = 0

    def end_grip(self, e: int) -> None:
        """The gripper keeps what it holds."""
        self.ramps.halt(self.places["grip"][e])
        self.command.effectors["grip_active"][e] = 0

    def holders(self) -> list[int]:
        """The two hands of a hold, or none."""
        return np.flatnonzero(self.status.effectors["holding"]).tolist()

    def end_joints(self) -> None:
        """Frees every joint."""
        for place in self.joint_places[self.command.joints["active"] > 0]:
            self.ramps.halt(place)
        self.command.set_joint_targets(None)

    def rests(self, since: float, longest: float = PATIENCE) -> bool:
        """Whether the robot has come to rest after a change at `since`, or has had its time."""
        waited = self.t - since - self.latency
        return waited >= longest or (waited >= _REACTION and bool(self.status.head["at_rest"][0]))

    def near(self, e: int, distance: float) -> bool:
        return bool(np.linalg.norm(self.position(e) - self.target(e)) <= distance)

    def caught_up(self, e: int, distance: float) -> bool:
        """Whether the effector has come as near to the end of its motion as it will."""
        if self.phase(e) >= Phase.PROBING:
            return True
        end = self.motion_end(e)
        return self.t >= end and (self.near(e, distance) or self.rests(end))

    def request(self, e: int, request: Request, normal: Sequence[float] | None = None) -> None:
        entry = self.command.effectors[e]
        entry["request"] = request
        entry["request_id"] += 1
        entry["normal"] = 0.0 if normal is None else normal
        if request == Request.REMOVE:
            self.end_push(e)

    def answer(self, e: int) -> Outcome:
        """What came of the last request. Once it is answered, older targets are forgotten."""
        seen = self.status.effectors[e]
        if seen["request_id"] != self.command.effectors["request_id"][e]:
            return Outcome.PENDING
        outcome = Outcome(int(seen["outcome"]))
        if outcome != Outcome.PENDING:
            has_target = self.command.effectors["mode"][e] in (Mode.POSITION, Mode.POSE)
            if self.phase(e) >= Phase.LOADING or (has_target and self.t >= self.motion_end(e)):
                self.let_go(e)
        return outcome

    def feels_nothing(self, e: int) -> bool:
        """Whether an effector that moves until it touches has stopped in the air."""
        return self.phase(e) == Phase.SEEKING and self.rests(self.motion_end(e) + 0.5)
