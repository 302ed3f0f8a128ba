"""What a live operator can do to a `Command`, one frame at a time."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from pydrake.common.eigen_geometry import AngleAxis, Quaternion
from pydrake.math import RotationMatrix

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.status import Outcome, Phase
from seiko_drake.control.signals.walk import Gait
from seiko_drake.kernels.records import record
from seiko_drake.operator.script.console import Console
from seiko_drake.robot import Robot

TURN = 4.0
"""rad that count as much as a metre, in speeds and leashes."""
PUSH_PACE = 0.3
"""The same in robot weights, for a push."""

_LEAST_LEASH = 0.03  # m: enough to press on to a limit, or into a surface


class Notice(IntEnum):
    """Why the robot stands still, or an order did nothing."""

    NONE = 0
    HELD = 1
    SILENT = 2
    LEFT = 3
    NO_SERVER = 4
    IN_CONTACT = 5
    SWITCHING = 6
    NO_CONTACT = 7
    ALREADY_FREE = 8
    OUT_OF_REACH = 9
    NO_SURFACE = 10
    WALKING = 11
    NO_HAND = 12
    NOT_STANDING = 13
    ON_THEIR_WAY = 14


class Driver:
    """Reads `status`, and advances `command` and `memory`. The caller keeps those two.

    Effectors go by their index. A method that returns a `Notice` has changed nothing.
    """

    def __init__(
        self,
        robot: Robot,
        settings: Settings,
        period: float,
        layout: np.dtype,
        terrain: Sequence[Box] = (),
    ) -> None:
        """`layout` is that of `input`, the part of `memory` that is left to a subclass."""
        self.robot, self._period, self._lag = robot, period, settings.response_time
        self.console = Console(robot, terrain, latency=0.0)
        self.command, self.status = self.console.command, self.console.status
        own = record(
            stop_cause=1,
            stopped_at=1,
            notice=1,
            notice_for=1,
            noticed_at=1,
            released=(len(robot.effectors),),
        )
        whole = np.dtype([("own", own), ("input", layout)])
        self.memory = np.zeros(whole.itemsize // 8)
        parts = self.memory.view(whole)[0]
        self.own, self.input = parts["own"], parts["input"]

    def begin_frame(self, t: float) -> None:
        self.console.t = t
        modes, released = self.command.effectors["mode"].tolist(), self.own["released"]
        for e, phase in enumerate(self.status.effectors["phase"].tolist()):
            if modes[e] != Mode.HOLD:
                released[e] = modes[e] == Mode.RELEASE
                if phase > Phase.SEEKING:  # it will be taken up again from wherever it is by then
                    self.console.let_go(e)
            if phase >= Phase.LOADING:
                released[e] = 0.0

    def note(self, notice: Notice | None, e: int) -> None:
        if notice:
            own = self.own
            own["notice"], own["notice_for"], own["noticed_at"] = notice, e, self.console.t

    def applies(self, notice: Notice, e: int) -> bool:
        """Whether the cause of a notice for this effector is still there."""
        phase = self.console.phase(e)
        return {
            Notice.IN_CONTACT: phase == Phase.CONTACT,
            Notice.SWITCHING: self.cannot_push(e) == Notice.SWITCHING,
            Notice.NO_CONTACT: phase == Phase.FREE,
            Notice.ALREADY_FREE: phase == Phase.FREE and e not in self.console.holders(),
            Notice.WALKING: self.walks(e),
        }.get(notice, True)

    def stop(self, cause: Notice) -> None:
        self.forget_all()
        self.command.stop()
        self.own["stop_cause"], self.own["stopped_at"] = cause, self.console.t

    def home(self) -> None:
        self.forget_all()
        self.command.stop(False)
        self.command.home()

    def forget_all(self) -> None:
        for e in range(len(self.robot.effectors)):
            self.console.let_go(e)
            self.console.end_push(e)
            self.console.end_grip(e)
        self.console.end_joints()
        self.command.home(False)
        self.own["notice"] = Notice.NONE

    def resume(self) -> None:
        """Any order that takes effect ends a stop or a homing."""
        self.command.stop(False)
        self.command.home(False)
        self.own["notice"] = Notice.NONE

    def walks(self, e: int) -> bool:
        """Whether it is a foot that the gait is placing."""
        return self.robot.effectors[e].in_contact and self.status.gait != Gait.STANDING

    def cannot_move(self, e: int) -> Notice | None:
        if self.walks(e):
            return Notice.WALKING
        if (phase := self.console.phase(e)) <= Phase.SEEKING:
            return None
        return Notice.IN_CONTACT if phase == Phase.CONTACT else Notice.SWITCHING

    def cannot_push(self, e: int) -> Notice | None:
        seen = self.status.effectors[e]
        if self.walks(e):
            return Notice.WALKING
        if seen["phase"] == Phase.CONTACT and seen["outcome"] != Outcome.PENDING:
            return None
        return Notice.NO_CONTACT if seen["phase"] == Phase.FREE else Notice.SWITCHING

    def switch(
        self, e: int, request: Request, normal: Sequence[float] | None = None
    ) -> Notice | None:
        phase, under_way = self.console.phase(e), False
        if self.walks(e):
            return Notice.WALKING
        if request == Request.REMOVE:
            if self.applies(Notice.ALREADY_FREE, e):
                return Notice.ALREADY_FREE
            # A held key must not start a refused removal again before it has rolled back.
            under_way = phase >= Phase.UNLOADING
        elif request != Request.CANCEL:
            if phase == Phase.CONTACT and self.status.effectors["outcome"][e] != Outcome.PENDING:
                return Notice.IN_CONTACT
            under_way = Phase.PROBING <= phase <= Phase.LOADING
        if not under_way:
            self.resume()
            self.console.request(e, request, normal)
        return None

    def jog(self, e: int, velocity: np.ndarray, angular_velocity: np.ndarray) -> Notice | None:
        """Moves and turns the target for one frame: m/s and rad/s, in world axes."""
        if not (velocity.any() or angular_velocity.any()):
            return None
        if notice := self.cannot_move(e):
            return notice
        self.resume()
        entry, seen = self.command.effectors[e], self.status.effectors[e]
        if entry["mode"] not in (Mode.POSITION, Mode.POSE):
            entry["mode"], entry["position"] = Mode.POSITION, seen["target"]
        entry["position"] += self._advance(entry["position"] - seen["position"], velocity, 1.0)
        if angular_velocity.any():
            R_WE = RotationMatrix(seen["rotation"])
            R_WT = R_WE
            if entry["mode"] == Mode.POSE:
                R_WT = RotationMatrix(Quaternion(entry["quaternion"]))
            ahead = (R_WT @ R_WE.inverse()).ToAngleAxis()
            turn = self._advance(ahead.angle() * ahead.axis(), angular_velocity, TURN)
            if angle := np.linalg.norm(turn):
                R_WT = RotationMatrix(AngleAxis(angle, turn / angle)) @ R_WT
            entry["mode"], entry["quaternion"] = Mode.POSE, R_WT.ToQuaternion().wxyz()
        return None

    def press(self, e: int, rate: float) -> Notice | None:
        """Changes the push for one frame, at `rate` N/s."""
        if not rate:
            return None
        if notice := self.cannot_push(e):
            return notice
        self.resume()
        entry, borne = self.command.effectors[e], self.status.effectors["normal_force"][e]
        push = entry["push"] if entry["push_active"] else borne
        per_metre = PUSH_PACE * self.robot.weight
        push += self._advance(np.array([push - borne]), np.array([rate]), per_metre)[0]
        pulls = self.status.effectors["grasping"][e]
        entry["push_active"], entry["push"] = 1.0, push if pulls else max(push, 0.0)
        return None

    def _advance(self, lead: np.ndarray, rates: np.ndarray, per_metre: float) -> np.ndarray:
        """The step of a target that is `lead` ahead of SEIKO, along each axis.

        A driven target is never behind SEIKO, so a reversal acts at once, and never further ahead
        than a leash, so it cannot wind up. The leash is longer than SEIKO's lag at this speed.
        """
        way, speeds = np.sign(rates), abs(rates)
        leash = np.maximum(1.6 * speeds * self._lag, per_metre * _LEAST_LEASH)
        ahead = np.minimum(np.maximum(way * lead, 0.0) + speeds * self._period, leash)
        return way * ahead - abs(way) * lead
