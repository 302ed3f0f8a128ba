"""The robot's state as plain data: what the panel shows, and what `/state` streams."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pydrake.math import RotationMatrix

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.body.static_wrenches import StaticProblem
from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.limits import spoken
from seiko_drake.control.signals.status import Phase, Status
from seiko_drake.control.signals.walk import Gait
from seiko_drake.operator.human.anatomy import anatomy_of
from seiko_drake.operator.live.limbs import Limbs
from seiko_drake.operator.live.limits import heading
from seiko_drake.operator.live.messages import Messenger
from seiko_drake.operator.live.page.driver import OrderDriver
from seiko_drake.operator.live.page.headset import headset_state, is_touching
from seiko_drake.robot import Robot

_LOADED = 0.02  # share of the weight from which a contact's margins mean something
_PUSH_PERIOD = 0.25  # s between two linear programs for the largest push, of a few ms each
_PUSHING_FIRST = 4.0  # how much sooner a contact that is not a standing foot gets its turn
_MOVED = 1e-3  # rad or m of a posture, below which the largest push has not changed


class StateWriter:
    """`desired` may stay all zeros: there are then no margins, no base and no largest push."""

    def __init__(
        self,
        robot: Robot,
        settings: Settings,
        terrain: Sequence[Box],
        say: Callable[[str], object],
    ) -> None:
        self.desired = Desired(robot)
        self._robot, self._status = robot, Status(robot, terrain=terrain)
        self._messenger = Messenger(self._status, say)
        self._grippers = {gripper.effector for gripper in robot.grippers}
        arms = anatomy_of(robot).arms.values()
        self._reach = max((round(arm.shoulder[0] + arm.reach, 3) for arm in arms), default=0.0)
        self._most_push = _MostPush(robot, settings)

    def write(self, t: float, driver: OrderDriver) -> dict[str, Any]:
        robot, desired = self._robot, self.desired
        alerts = self._messenger.tell(t, driver, desired)
        known = bool(desired.head["ready"][0])
        if self._status.gait != Gait.STANDING:
            self._most_push.forget()
        elif known:
            self._most_push.update(t, desired, driver.command.effectors["push_active"])
        return {
            "t": round(t, 3),
            "robot": {
                "name": robot.name,
                "height": robot.height,
                "weight": robot.weight,
                "reach": self._reach,
            },
            "base": _base(desired.q) if known else None,
            "gait": self._status.gait.name.lower(),
            "walk": self._status.walk_message(),
            "legs": self._legs(),
            "stopped": bool(driver.command.head["stop"][0]),
            "effectors": {
                effector.name: self._effector(e, driver)
                for e, effector in enumerate(robot.effectors)
            },
            "holds_with": [robot.effectors[e].name for e in driver.hands_to_hold_with()],
            "joints": dict(zip(robot.joints, self._status.joints.round(4).tolist(), strict=True)),
            "alerts": [{"text": text, "level": level} for text, level in alerts],
            "headline": self._messenger.headline,
            "headset": headset_state(driver.console.mapping, driver.person, self._status),
            "margins": margins(robot, desired, self._messenger.words.limbs) if known else {},
        }

    def _legs(self) -> str:
        """As `walk`, but without a refusal that is over."""
        over = self._status.walk_outcome.refused and not self._messenger.walk_refusal.stands
        return self._status.gait.name.lower() if over else self._status.walk_message()

    def _effector(self, e: int, driver: OrderDriver) -> dict[str, Any]:
        effector, status = self._robot.effectors[e], self._status
        name, entry, seen = effector.name, driver.command.effectors[e], status.effectors[e]
        phase, most = status.phase(name), float(self._most_push.forces[e])
        wxyz = RotationMatrix(seen["rotation"]).ToQuaternion().wxyz()
        mode = int(entry["mode"])  # NumPy is slow to compare with an enum
        sent = mode in (Mode.POSITION, Mode.POSE)
        target = _pose(
            entry["position"] if sent else seen["target"],
            entry["quaternion"] if mode == Mode.POSE else wxyz,
        )
        return {
            "index": e,
            "role": "free"
            if effector.kind == "free"
            else "foot"
            if effector.in_contact
            else "hand",
            "phase": phase.name.lower(),
            "message": self._messenger.messages[e].removeprefix(f"{spoken(name)}: "),
            "refusal_stands": self._messenger.refusals[e].stands,
            "refused": status.outcome(name).refused,
            "stepping": bool(driver.stepping[e]),
            "released": bool(driver.own["released"][e]),
            **_pose(seen["position"], wxyz),
            "target": target if driver.cannot_move(e) is None else None,
            "force": round(float(seen["normal_force"]), 1),
            "measured_force": round(float(seen["measured_force"]), 1),
            "touching": is_touching(e, status, self.desired),
            "grip": round(float(seen["grip_target"]), 3) if name in self._grippers else None,
            "holding": status.holding(name).name.lower() if seen["holding"] else None,
            "grasping": bool(seen["grasping"]),
            "weight": round(float(seen["weight"]), 1),
            "push": round(float(entry["push"]), 1) if entry["push_active"] else None,
            "most_push": round(most, 1) if phase == Phase.CONTACT and math.isfinite(most) else None,
        }


class _MostPush:
    """The largest normal force of each contact at the present posture. The contacts take turns."""

    def __init__(self, robot: Robot, settings: Settings) -> None:
        count = len(robot.effectors)
        self.forces = np.full(count, np.nan)
        self._tuning, self._kinematics = resolve(robot, settings).tuning, Kinematics(robot)
        self._feet = np.array([effector.in_contact for effector in robot.effectors])
        self._found_at = np.full(count, -_PUSH_PERIOD)
        self._found_for = np.zeros((count, robot.q_nominal.size + count))

    def forget(self) -> None:
        self.forces[:], self._found_for[:] = np.nan, 0.0

    def update(self, t: float, desired: Desired, pushing: np.ndarray) -> None:
        self.forces[~desired.in_contact] = np.nan
        if 0 <= t - self._found_at.max() < _PUSH_PERIOD:
            return
        stance = np.concatenate([desired.q, desired.in_contact])
        due = desired.in_contact & (abs(self._found_for - stance).max(axis=1) > _MOVED)
        if due.any():
            urgency = np.where(self._feet & (pushing == 0), 1.0, _PUSHING_FIRST)
            e = int(np.argmax(due * urgency * abs(t - self._found_at)))
            self._kinematics.update(desired.q)
            statics = StaticProblem(self._tuning, self._kinematics.model, desired)
            self.forces[e] = statics.max_normal_force(e)
            self._found_at[e], self._found_for[e] = t, stance


def margins(robot: Robot, desired: Desired, limbs: Limbs) -> dict[str, dict[str, Any]]:
    """For each kind of limit, the least share that SEIKO's posture leaves, and where that is."""
    used: dict[str, list[tuple[float, str]]] = {"sole": [], "friction": []}
    for effector, entry in zip(robot.effectors, desired.effectors, strict=True):
        torque, force = (entry["wrench"].reshape(2, 3) @ entry["contact_rotation"]).tolist()
        if entry["in_contact"] and force[2] > _LOADED * robot.weight:
            grip = max(effector.friction, 1e-9) * force[2]
            used["friction"].append((max(map(abs, force[:2])) / grip, spoken(effector.name)))
            if effector.kind == "plane":
                x, y = effector.half_size
                share = max(abs(torque[1]) / x, abs(torque[0]) / y) / force[2]
                used["sole"].append((share, spoken(effector.name)))
    torques = abs(desired.tau) / robot.effort_limit
    used["torque"] = list(zip(torques.tolist(), robot.joints, strict=True))
    ranges = zip(desired.q[7:].tolist(), robot.lower, robot.upper, robot.joints, strict=True)
    used["joint"] = [
        (abs(2 * q - lower - upper) / (upper - lower), name)
        for q, lower, upper, name in ranges
        if 0 < upper - lower < math.inf
    ]
    worst = {kind: max(shares) for kind, shares in used.items() if shares}
    return {
        kind: {
            "left": round(1 - float(share), 3),
            "at": at,
            "label": str(limbs.joints[at]) if kind in ("torque", "joint") else at,
        }
        for kind, (share, at) in worst.items()
    }


def _base(q: np.ndarray) -> dict[str, Any]:
    return {**_pose(q[4:7], q[:4]), "yaw_deg": round(math.degrees(heading(q)), 3)}


def _pose(position: np.ndarray, wxyz: np.ndarray) -> dict[str, list[float]]:
    return {"position": position.round(5).tolist(), "quaternion": wxyz.round(6).tolist()}
