"""From the operator's intent to a `Command`, one frame at a time."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from pydrake.common.eigen_geometry import AngleAxis, Quaternion
from pydrake.math import RotationMatrix

from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.command import Command, Mode
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.kernels.records import record
from seiko_drake.operator.live.input import PUSH, Controls, Intent
from seiko_drake.robot import Robot

SPEEDS = (0.02, 0.05, 0.1, 0.2, 0.3)
"""m/s. Turning and pushing keep pace."""
TURN = 4.0
"""rad for each metre."""
PUSH_PACE = 0.3
"""Robot weights for each metre."""

_FIRST_SPEED = 2
_LEAST_LEASH = 0.03  # m: enough to press on to a limit, or into a surface
_LEAST_STOP = 0.25  # s: presses that were already on their way do not end a stop


class Notice(IntEnum):
    """Why the robot stands still, or a key did nothing."""

    NONE = 0
    STOPPED = 1
    LOST = 2
    FROZEN = 3
    IN_CONTACT = 4
    SWITCHING = 5
    NO_CONTACT = 6
    ALREADY_FREE = 7
    NO_HANDS = 8


_STOPS = {"lost": Notice.LOST, "frozen": Notice.FROZEN, "stop": Notice.STOPPED}


class Driver:
    """Reads `status`, and advances `command` and `memory`. The caller keeps those two."""

    def __init__(self, robot: Robot, settings: Settings, controls: Controls, period: float) -> None:
        self._robot, self._controls, self._period = robot, controls, period
        self._lag = settings.response_time
        self.command, self.status = Command(robot), Status(robot)
        own = record(
            selected=1,
            speed=1,  # an index of SPEEDS
            stop_cause=1,
            stopped_at=1,
            notice=1,
            noticed_at=1,
            released=(len(robot.effectors),),
        )
        layout = np.dtype([("driver", own), ("controls", controls.layout)])
        self.memory = np.zeros(layout.itemsize // 8)
        parts = self.memory.view(layout)[0]
        self.own, self._input = parts["driver"], parts["controls"]
        self._hands = [
            e for e, one in enumerate(robot.effectors) if one.kind != "free" and not one.in_contact
        ]
        self.own["selected"], self.own["speed"] = max(self._hands, default=0), _FIRST_SPEED

    @property
    def selected(self) -> int:
        return int(self.own["selected"])

    @property
    def speed(self) -> float:
        return SPEEDS[int(self.own["speed"])]

    def step(self, t: float) -> None:
        if not self.status.head["ready"][0]:
            return
        intent = self._controls.read(t, self._input)
        for e, phase in enumerate(self.status.effectors["phase"].tolist()):
            if phase > Phase.SEEKING:  # it will be taken up again from wherever it is by then
                self.command.effectors["mode"][e] = Mode.HOLD.value
                self.own["released"][e] *= phase < Phase.LOADING
        if not (intent.actions or intent.rates.any() or intent.chosen is not None):
            return
        self._choose(intent)
        if cause := next((cause for key, cause in _STOPS.items() if key in intent.actions), None):
            self._forget_all()
            self.command.stop()
            self.own["stop_cause"], self.own["stopped_at"] = cause, t
        elif self.command.head["stop"][0] and t < self.own["stopped_at"] + _LEAST_STOP:
            self._controls.let_go(self._input)
        elif "home" in intent.actions:
            self._forget_all()
            self.command.stop(False)
            self.command.home()
        else:
            for notice in (self._switch(intent), self._move(intent), self._push(intent)):
                if notice:
                    self.own["notice"], self.own["noticed_at"] = notice, t

    def _choose(self, intent: Intent) -> None:
        own, actions = self.own, intent.actions
        if intent.chosen is not None or "next" in actions:
            chosen = self.selected + 1 if intent.chosen is None else intent.chosen
            own["selected"], own["notice"] = chosen % len(self._robot.effectors), Notice.NONE
            # What was meant for one effector must not move the next.
            self._controls.let_go(self._input)
            intent.rates[:] = 0.0
        change = ("faster" in actions) - ("slower" in actions)
        own["speed"] = min(max(own["speed"] + change, 0), len(SPEEDS) - 1)

    def _forget_all(self) -> None:
        self._controls.let_go(self._input)
        self.command.effectors["mode"] = Mode.HOLD.value
        self.command.effectors["push_active"] = 0.0
        self.command.home(False)
        self.own["notice"] = Notice.NONE

    def _resume(self) -> None:
        """Any order that takes effect ends a stop or a homing."""
        self.command.stop(False)
        self.command.home(False)
        self.own["notice"] = Notice.NONE

    def _switch(self, intent: Intent) -> Notice | None:
        command, e = self.command, self.selected
        name, seen = self._robot.effectors[e].name, self.status.effectors[e]
        phase = seen["phase"]
        if "release" in intent.actions:
            return self._release()
        if "remove" in intent.actions:
            if phase == Phase.FREE:
                return Notice.ALREADY_FREE
            # A held key must not start a refused removal again before it has rolled back.
            if phase < Phase.UNLOADING:
                self._resume()
                command.remove_contact(name)
                command.push(name, None)
        elif intent.actions & {"add", "on_touch"}:
            if phase == Phase.CONTACT and seen["outcome"] != Outcome.PENDING:
                return Notice.IN_CONTACT
            if phase not in (Phase.PROBING, Phase.SETTLING, Phase.LOADING):
                self._resume()
                if "add" in intent.actions:
                    command.add_contact(name)
                else:
                    command.add_contact_on_touch(name)
        return None

    def _release(self) -> Notice | None:
        hands = [e for e in self._hands if self.status.effectors["phase"][e] == Phase.FREE]
        if not hands:
            return Notice.NO_HANDS
        self._resume()
        self.command.effectors["mode"][hands] = Mode.RELEASE.value
        self.own["released"][hands] = 1.0
        return None

    def _move(self, intent: Intent) -> Notice | None:
        rates, e = intent.rates[:PUSH], self.selected
        entry, seen = self.command.effectors[e], self.status.effectors[e]
        if not rates.any():
            return None
        if seen["phase"] > Phase.SEEKING:
            return Notice.IN_CONTACT if seen["phase"] == Phase.CONTACT else Notice.SWITCHING
        self._resume()
        self.own["released"][e] = 0.0
        if entry["mode"] not in (Mode.POSITION, Mode.POSE):
            entry["mode"], entry["position"] = Mode.POSITION, seen["target"]
        lead = entry["position"] - seen["position"]
        entry["position"] += self._advance(lead, rates[:3], 1.0)
        if rates[3:].any():
            R_WE = RotationMatrix(seen["rotation"])
            R_WT = R_WE
            if entry["mode"] == Mode.POSE:
                R_WT = RotationMatrix(Quaternion(entry["quaternion"]))
            ahead = (R_WT @ R_WE.inverse()).ToAngleAxis()
            turn = self._advance(ahead.angle() * ahead.axis(), rates[3:], TURN)
            if angle := np.linalg.norm(turn):
                R_WT = RotationMatrix(AngleAxis(angle, turn / angle)) @ R_WT
            entry["mode"], entry["quaternion"] = Mode.POSE, R_WT.ToQuaternion().wxyz()
        return None

    def _push(self, intent: Intent) -> Notice | None:
        rate, e = intent.rates[PUSH:], self.selected
        entry, seen = self.command.effectors[e], self.status.effectors[e]
        if not rate.any():
            return None
        if seen["phase"] != Phase.CONTACT or seen["outcome"] == Outcome.PENDING:
            return Notice.NO_CONTACT if seen["phase"] == Phase.FREE else Notice.SWITCHING
        self._resume()
        push = entry["push"] if entry["push_active"] else seen["normal_force"]
        pace = PUSH_PACE * self._robot.weight
        push += self._advance(np.array([push - seen["normal_force"]]), rate, pace)[0]
        entry["push_active"], entry["push"] = 1.0, max(push, 0.0)
        return None

    def _advance(self, lead: np.ndarray, rates: np.ndarray, per_metre: float) -> np.ndarray:
        """The step of a target that is `lead` ahead of SEIKO, along each axis.

        A driven target is never behind SEIKO, so a reversal acts at once, and never further ahead
        than a leash, so it cannot wind up. The leash is longer than SEIKO's lag at this speed.
        """
        leash = per_metre * max(1.6 * self.speed * self._lag, _LEAST_LEASH)
        way, step = np.sign(rates), per_metre * self.speed * self._period * abs(rates)
        ahead = np.minimum(np.maximum(way * lead, 0.0) + step, leash)
        return way * ahead - abs(way) * lead
