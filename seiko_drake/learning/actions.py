"""What a policy asks for: read from a log's row, and written into a `Command`."""

from __future__ import annotations

from typing import Any

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix
from scipy.spatial.transform import Rotation

from seiko_drake.control.signals.command import Command, Mode, Request
from seiko_drake.control.signals.status import Hold, Phase
from seiko_drake.control.signals.walk import Gait, WalkMode
from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.learning.limbs import Limbs, Row, base_pose, rotation

KINDS = ("effectors", "joints")

_LEVELS = {Phase.FREE: 0.0, Phase.UNLOADING: 0.0, Phase.SEEKING: 0.5}  # the others are 1
_REQUESTS = Request.REMOVE, Request.ON_TOUCH, Request.ADD
_REACH = 2.0  # robot heights from the base, which bound a position
_FASTEST = 2.0  # m/s and rad/s, which bound a walk. The gait has limits of its own
# A policy's zero is never exact, and the robot would mark time or push with no force.
_SLOWEST = np.array([0.02, 0.02, 0.04])
_LEAST_PUSH = 0.005  # robot weights
_DRIFT = 1e-10  # a second: far under what any filter takes for a motion
_OBEYED = 0.1  # robot heights between a command and the target in force: any further, it is stale


class Actions:
    """The targets, then each limb's contact, push, grip and grasp, two hands' hold, and the walk.

    The targets are the limbs' poses in the base's frame, or the joints' positions.
    """

    def __init__(self, limbs: Limbs, kind: str) -> None:
        if kind not in KINDS:
            raise InputError(unknown_name("kind of action", str(kind), KINDS))
        self._limbs, self._kind, robot = limbs, kind, limbs.robot
        bounds: dict[str, Any] = {}
        if kind == "joints":
            for joint, lower, upper in zip(robot.joints, robot.lower, robot.upper, strict=True):
                bounds[f"{joint}.pos"] = (lower, upper) if upper < np.inf else (-np.pi, np.pi)
        else:
            sizes = [_REACH * robot.height] * 3 + [np.pi] * 3
            for e in limbs.indices:
                bounds |= {n: (-s, s) for n, s in zip(limbs.pose_names(e), sizes, strict=False)}
        for e, name in zip(limbs.indices, limbs.names, strict=True):
            if robot.effectors[e].kind != "free":
                pull = -robot.weight if e in limbs.gripping else 0.0
                bounds |= {f"{name}.contact": (0, 1), f"{name}.push": (pull, robot.weight)}
            if e in limbs.gripping:
                bounds |= {f"{name}.grip": (0, 1), f"{name}.grasp": (0, 1)}
        if limbs.pair:
            bounds |= {"hold": (0, 1), "hold.squeeze": (0, robot.weight)}
        bounds |= {f"walk.{axis}": (-_FASTEST, _FASTEST) for axis in ("vx", "vy", "yaw_rate")}
        self.names = list(bounds)
        self.low, self.high = np.array(list(bounds.values()), np.float32).T.copy()

    def read(self, row: Row) -> np.ndarray:
        """The action that asks for what the operator does at this tick."""
        limbs, joints = self._limbs, row["q_desired"][7:]
        values = list(joints) if self._kind == "joints" else self._targets(row)
        for e in limbs.indices:
            effector = limbs.robot.effectors[e]
            if effector.kind != "free":
                placed = effector.in_contact and row["gait"] != Gait.STANDING
                level = 1.0 if placed else _LEVELS.get(Phase(row["phase"][e]), 1.0)
                values += [level, 0.0 if row["stop"] else np.nan_to_num(row["push_target"][e])]
            if e in limbs.gripping:
                values += [row["grip_target"][e], row["contact_request"][e] == Request.GRASP]
        if limbs.pair:
            holds = Hold.CLOSING <= row["holding"][limbs.pair[0]] <= Hold.HOLDING
            values += [holds, row["squeeze_target"] * holds]
        walk = np.zeros(3)
        if row["walk_mode"] == WalkMode.VELOCITY and not row["stop"]:
            walk = row["walk_target"]
        elif row["walk_mode"] > WalkMode.VELOCITY and row["gait"] in (Gait.WALKING, Gait.STEPPING):
            walk = row["walk_velocity"]  # toward the goal that was given
        return np.array([*values, *walk], np.float32)

    def left_out(self, row: Row) -> list[str]:
        """What the operator commands at this tick, and no action holds."""
        robot = self._limbs.robot
        used = np.isin(row["target_mode"], (Mode.POSITION, Mode.POSE))
        used |= (row["contact_request"] > 0) | np.isfinite(row["push_target"])
        used |= row["grip_target"] > 0
        used[self._limbs.indices] = False
        texts = [f"{robot.effectors[e].name}; name it with --effector" for e in used.nonzero()[0]]
        if self._kind != "joints" and np.isfinite(row["com_target"]).all():
            texts.append("the centre of mass's target; the joint targets follow it")
        if self._kind != "joints" and np.isfinite(row["joint_target"]).any():
            texts.append("the joints' own targets; the joint actions follow them")
        return texts + ["the announced loads"] * bool(row["load_target"].any())

    def apply(self, action: np.ndarray, row: Row, command: Command) -> None:
        """Changes the last command into this action's. `row` is the present tick."""
        limbs, robot = self._limbs, self._limbs.robot
        # After a switch or a refusal the scheduler waits for a new command. Each action is one.
        numbers = self._checked(action) + _DRIFT * row["t"]
        values = dict(zip(self.names, numbers.tolist(), strict=True))
        if self._kind == "joints":
            X_WB = self._stand(numbers[: len(robot.joints)], row, command)
        else:
            X_WB = limbs.base(row)
        if holds := bool(limbs.pair) and self._hold(values, command):
            command.set_joint_targets(None)  # they would keep the hands from closing
        for e, name in zip(limbs.indices, limbs.names, strict=True):
            keys = limbs.pose_names(e)
            if self._kind == "joints":
                X_WE = X_WB @ limbs.pose(e)
            else:
                X_WE = X_WB @ limbs.from_numbers(e, np.array([values[key] for key in keys]))
            command.set_target(name, X_WE if len(keys) == 6 else X_WE.translation())
            if robot.effectors[e].kind != "free" and not (holds and e in limbs.pair):
                self._bear(e, values, command)
            if e in limbs.gripping:
                command.grip(name, min(max(values[f"{name}.grip"], 0.0), 1.0))
        walk = numbers[-3:]
        command.walk(*(walk * (abs(walk) > _SLOWEST).any()))

    def _checked(self, action: np.ndarray) -> np.ndarray:
        try:
            numbers = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError(f"the action must be {len(self.names)} numbers") from None
        if numbers.shape != self.low.shape:
            raise InputError(f"the action has the shape {numbers.shape}, not {self.low.shape}")
        if (wrong := ~(abs(numbers) < 1e6)).any():
            k = wrong.argmax()
            raise InputError(f"the action's {self.names[k]} is {numbers[k]}; give under a million")
        return numbers

    def _targets(self, row: Row) -> list[float]:
        """The scheduler's: it carries a resting target in a walk, and forgets one at a stop.

        Where no orientation is in force, it is the one that SEIKO chose.
        """
        limbs, X_BW, numbers = self._limbs, self._limbs.base(row).inverse(), []
        limbs.set_joints(row["q_desired"][7:])
        for e in limbs.indices:
            p_WE, wxyz = row["position_accepted"][e], row["orientation_target"][e]
            R_WE = rotation(row["q_desired"][:4]) @ limbs.pose(e).rotation()
            near = np.linalg.norm(p_WE - row["position_target"][e]) < _OBEYED * limbs.robot.height
            heeded = row["phase"][e] <= Phase.SEEKING and not (row["stop"] or row["home"])
            if near and heeded and 0 < np.linalg.norm(wxyz) < np.inf:
                R_WE = rotation(wxyz)
            numbers += limbs.to_numbers(e, X_BW @ RigidTransform(R_WE, p_WE))
        return numbers

    def _hold(self, values: dict[str, float], command: Command) -> bool:
        """True if the two hands' requests are the hold's in this step."""
        robot, pair = self._limbs.robot, self._limbs.pair
        wanted, asked = values["hold"] > 0.5, command.effectors["request"][pair[0]] == Request.HOLD
        if wanted != asked:
            command.hold([robot.effectors[e].name for e in pair] if wanted else None)
        squeeze = values["hold.squeeze"]
        command.head["squeeze"] = squeeze * (squeeze > _LEAST_PUSH * robot.weight)
        return wanted or asked

    def _bear(self, e: int, values: dict[str, float], command: Command) -> None:
        robot = self._limbs.robot
        effector, entry = robot.effectors[e], command.effectors[e]
        level, push = values[f"{effector.name}.contact"], values[f"{effector.name}.push"]
        wanted = _REQUESTS[(level > 0.25) + (level > 0.75)]
        if wanted == Request.ADD and values.get(f"{effector.name}.grasp", 0.0) > 0.5:
            wanted = Request.GRASP
        if wanted != (entry["request"] or _REQUESTS[2 * effector.in_contact]):
            entry["request"], entry["request_id"] = wanted, entry["request_id"] + 1
        size = abs(push) if wanted == Request.GRASP else push
        command.push(effector.name, push if size > _LEAST_PUSH * robot.weight else None)

    def _stand(self, joints: np.ndarray, row: Row, command: Command) -> RigidTransform:
        """X_WB that best puts this posture on the present contacts. Asks for it, and its centre.

        In a walk the legs are the gait's, and the base is where it is.
        """
        limbs, robot = self._limbs, self._limbs.robot
        joints = joints.clip(robot.lower, robot.upper)
        command.joints["active"], command.joints["position"] = 1.0, joints
        X_WB, bearing = base_pose(row["q_desired"]), np.flatnonzero(row["in_contact"]).tolist()
        if row["gait"] != Gait.STANDING:
            limbs.set_joints(joints)
            command.set_com_target(None)
            return X_WB
        points = []
        for posture in (row["q_desired"][7:], joints):
            limbs.set_joints(posture)
            points.append(np.hstack([limbs.pose(e) @ self._patch(e) for e in bearing]))
        X_WB = X_WB @ _best_fit(*points)
        command.set_com_target(X_WB @ limbs.com())
        return X_WB

    def _patch(self, e: int) -> np.ndarray:
        x, y = self._limbs.robot.effectors[e].half_size
        return np.array([[x, x, -x, -x], [y, -y, y, -y], [0, 0, 0, 0]])


def _best_fit(p_A: np.ndarray, p_B: np.ndarray) -> RigidTransform:
    """X_AB that brings the columns of p_B nearest to those of p_A."""
    a, b = p_A.mean(axis=1), p_B.mean(axis=1)
    R_AB = RotationMatrix(Rotation.align_vectors(p_A.T - a, p_B.T - b)[0].as_matrix())
    return RigidTransform(R_AB, a - R_AB @ b)
